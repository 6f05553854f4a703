"""The topological Anderson insulator: disorder gives a trivial HgTe well a quantized edge channel.

One spin block of 400×100 sites, with a gap parameter of +1 meV and leads doped by 120 meV, at
25 meV. The plateau is that of Li, Chu, Jain and Shen (arXiv:0811.3045).
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import necklace as nk

from ._common import PAGE, Results, label, new_figure, run

ENERGY, DOPING, SHOWN = 25.0, 120.0, 190.0  # meV
DISORDERS = [0, 25, 50, 75, 100, 125, 150, 162.5, 175, 200, 225, 250, 275, 300, 350]

# Disorder, and ⟨T⟩ of 10 samples from Kwant 1.5; good to 0.1 off the plateau.
KWANT = np.array([[0, 50, 100, 150, 175, 200, 250, 300], [6.79, 4.31, 2, 0.59, 1, 1, 0.94, 0.6]])


def currents_in(shape: Sequence[int]) -> nk.Currents:
    return nk.bond_currents(nk.solve(nk.bhz(shape, SHOWN, 0, doping=DOPING), ENERGY))


def compute(quick: bool = False) -> Results:
    shape, seeds = ((120, 60), 2) if quick else ((400, 100), 20)
    disorders = [0, 100, 200] if quick else DISORDERS
    table = nk.ensemble(
        nk.bhz, ENERGY, range(seeds), shape=shape, disorder=disorders, doping=DOPING
    ).table.sort_values("disorder")
    currents = currents_in(shape)
    x, y = currents.state.sample.positions[currents.pairs].transpose(2, 0, 1) / 5  # type: ignore[attr-defined]
    along = currents.flows * (x[1] - x[0]) * (abs(x[0] / shape[0] - 0.5) < 0.25)
    return {
        "shape": shape,
        "seeds": seeds,
        "disorder": table.disorder,
        "mean": table.mean_transmission,
        "error": table.mean_transmission_error,
        "deviation": np.sqrt(table.variance_transmission),
        "profile": np.bincount(y[0].round().astype(int), along) / along.sum(),
    }


def report(results: Results) -> str:
    kwant, profile = dict(KWANT.T), results["profile"]
    lines = ["W (meV)   ⟨T⟩               deviation   Kwant"]
    for row in zip(*(results[k] for k in ("disorder", "mean", "error", "deviation")), strict=True):
        theirs = f"{kwant[row[0]]:.2f}" if row[0] in kwant else ""
        lines.append("{:7g}   {:.4f} ± {:.4f}   {:.1e}     ".format(*row) + theirs)
    edge = max(profile[: len(profile) // 4].sum(), profile[-len(profile) // 4 :].sum())
    return "\n".join(
        [*lines, f"at W = {SHOWN:g}, one outer quarter carries {edge:.1%} of the current"]
    )


def plot(results: Results) -> Figure:
    figure = new_figure(PAGE, 4.6)
    axes = figure.subplot_mosaic("ab;cc", height_ratios=[1.1, 1], width_ratios=[2, 1])
    axes["a"].axhline(1, color="0.6", lw=0.6)
    axes["a"].errorbar(
        *(results[k] for k in ("disorder", "mean", "deviation")), fmt="o-", label="necklace"
    )
    axes["a"].plot(*KWANT, "x", color="k", zorder=3, label="Kwant, 400×100")
    axes["a"].set(xlabel="disorder $W$ (meV)", ylabel="$T$: mean and deviation", ylim=(0, None))
    axes["a"].legend()
    axes["b"].plot(results["profile"], 5 * np.arange(len(results["profile"])))
    axes["b"].set(xlabel="share of the current", ylabel="$y$ (nm)")
    currents_in(results["shape"].tolist()).plot(axes["c"])
    size = "×".join(map(str, results["shape"]))
    titles = f"{results['seeds']} samples of {size}", "in the middle half", f"$W$ = {SHOWN:g} meV"
    for letter, title in zip("abc", titles, strict=True):
        label(axes[letter], letter, title)
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    run("topological_plateau", compute, plot, report, argv, __doc__)


if __name__ == "__main__":
    main()
