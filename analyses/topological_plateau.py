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
GRID, BLOCK = 5.0, (10, 4)  # nm, and sites
DISORDERS = [0, 25, 50, 75, 100, 125, 150, 162.5, 175, 200, 225, 250, 275, 300, 350]

# Disorder, and ⟨T⟩ of 10 samples from Kwant 1.5; good to 0.1 off the plateau.
KWANT = np.array([[0, 50, 100, 150, 175, 200, 250, 300], [6.79, 4.31, 2, 0.59, 1, 1, 0.94, 0.6]])


def smoothed_current(shape: Sequence[int], seed: int) -> np.ndarray:
    """[axis, x, y]: the current per site of the waves from the left, averaged over blocks."""
    well = nk.bhz(shape, SHOWN, seed, doping=DOPING)
    currents = nk.bond_currents(nk.solve(well, ENERGY))
    starts, stops = well.positions[currents.pairs] / GRID
    field = np.zeros((2, shape[0] // BLOCK[0], shape[1] // BLOCK[1]))
    for axis, steps in enumerate((stops - starts).T):
        np.add.at(
            field[axis], tuple((starts.round() // BLOCK).T.astype(int)), currents.flows * steps
        )
    return field / np.prod(BLOCK)


def compute(quick: bool = False) -> Results:
    shape, seeds = ((120, 60), 2) if quick else ((400, 100), 20)
    disorders = [0, 100, 200] if quick else DISORDERS
    table = nk.ensemble(
        nk.bhz, ENERGY, range(seeds), shape=shape, disorder=disorders, doping=DOPING
    ).table.sort_values("disorder")
    return {
        "shape": shape,
        "seeds": seeds,
        "disorder": table.disorder,
        "mean": table.mean_transmission,
        "error": table.mean_transmission_error,
        "deviation": np.sqrt(table.variance_transmission),
        # Single samples hold vortices far stronger than the net current; the median drops those.
        "current": np.median([smoothed_current(shape, seed) for seed in range(2 * seeds)], 0),
    }


def profile_of(results: Results) -> np.ndarray:
    """The share of the current at each y, in the middle half of the length."""
    along = results["current"][0]
    profile = along[len(along) // 4 : -len(along) // 4].sum(0)
    return profile / profile.sum()


def report(results: Results) -> str:
    kwant, profile = dict(KWANT.T), profile_of(results)
    lines = ["W (meV)   ⟨T⟩               deviation   Kwant"]
    for row in zip(*(results[k] for k in ("disorder", "mean", "error", "deviation")), strict=True):
        theirs = f"{kwant[row[0]]:.2f}" if row[0] in kwant else ""
        lines.append("{:7g}   {:.4f} ± {:.4f}   {:.1e}     ".format(*row) + theirs)
    edge = max(profile[: len(profile) // 4].sum(), profile[-(len(profile) // 4) :].sum())
    return "\n".join(
        [*lines, f"at W = {SHOWN:g}, one outer quarter carries {edge:.1%} of the current"]
    )


def plot(results: Results) -> Figure:
    figure = new_figure(PAGE, 4.6)
    axes = figure.subplot_mosaic("ab;cc", height_ratios=[1.1, 1], width_ratios=[2, 1])
    axes["a"].axhline(1, color="0.6", lw=0.6)
    means, deviations = results["mean"], results["deviation"]
    axes["a"].errorbar(results["disorder"], means, deviations, fmt="o-", label="necklace")
    axes["a"].plot(*KWANT, "x", color="k", zorder=3, label="Kwant, 400×100")
    axes["a"].set(xlabel="disorder $W$ (meV)", ylabel="$T$: mean and deviation", ylim=(0, None))
    axes["a"].legend()
    along, across = results["current"]
    x, y = (GRID * step * (np.arange(n) + 0.5) for step, n in zip(BLOCK, along.shape, strict=True))
    axes["b"].plot(profile_of(results), y)
    axes["b"].set(xlabel="share of the current", ylabel="$y$ (nm)")
    sizes = np.hypot(along, across).T
    image = axes["c"].pcolormesh(x, y, sizes, vmin=0, vmax=np.quantile(sizes, 0.99))
    figure.colorbar(image, label="median current per site", extend="max")
    arrows = np.ma.masked_where(
        [sizes < 0.2 * np.quantile(sizes, 0.99)] * 2, [along.T, across.T] / sizes
    )
    axes["c"].quiver(
        x, y[::2], *arrows[:, ::2], color="#1FA3E0", pivot="mid", scale=55, width=0.002
    )
    axes["c"].set(xlabel="$x$ (nm)", ylabel="$y$ (nm)", aspect="equal")
    size = "×".join(map(str, results["shape"]))
    titles = f"{results['seeds']} samples of {size}", "in the middle half", f"$W$ = {SHOWN:g} meV"
    for letter, title in zip("abc", titles, strict=True):
        label(axes[letter], letter, title)
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    run("topological_plateau", compute, plot, report, argv, __doc__)


if __name__ == "__main__":
    main()
