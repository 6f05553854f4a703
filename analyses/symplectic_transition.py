"""Two published numbers of the 2D spin-orbit transition: ⟨g⟩ of Ando squares, and α₀ of SU(2).

α₀ comes from the estimator of ``multifractality``, so this also checks that estimator.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

import necklace as nk

from ._common import PAGE, Results, label, new_figure, run
from .multifractality import moments

# Markoš and Schweitzer, cond-mat/0511434; and cond-mat/0608560.
PUBLISHED_CONDUCTANCE, PUBLISHED_EXPONENT = 1.42, 2.172
ANDO_DISORDER, ANDO_ENERGY = 5.84, 0.01  # just off the channel threshold at 0
SU2_DISORDER, SU2_ENERGY = 5.95, 1.0  # where Λ of the published strips stops changing with M
SAMPLES, QUICK_SAMPLES = {12: 1200, 24: 600, 48: 300}, {8: 60, 24: 30}


def measure(side: int, seeds: range) -> list[tuple[float, float]]:
    """⟨g⟩ of Ando squares and ⟨ln μ⟩ of closed SU(2) squares, each with its standard error."""
    shape = side, side
    ando = nk.ensemble(nk.ando, ANDO_ENERGY, seeds, shape=shape, disorder=ANDO_DISORDER, workers=1)
    logs = [closed_moment(nk.su2(shape, SU2_DISORDER, seed)) for seed in seeds]
    return [
        (ando.table.mean_transmission[0], ando.table.mean_transmission_error[0]),
        (np.mean(logs, 0), np.std(logs, ddof=1) / np.sqrt(len(logs))),
    ]


def closed_moment(square: nk.Sample) -> float:
    """⟨ln μ⟩ of three Kramers doublets."""
    states = nk.baselines.closed_states(square, SU2_ENERGY, 6)
    return float(np.mean([moments(density)[0] for density in states.densities]))


def compute(quick: bool = False) -> Results:
    """``mean`` and ``error`` as [side, quantity]. No two sizes share a seed."""
    samples = QUICK_SAMPLES if quick else SAMPLES
    seeds = itertools.starmap(range, itertools.pairwise(np.cumsum([0, *samples.values()])))
    mean, error = np.moveaxis(np.array(list(map(measure, samples, seeds))), -1, 0)
    return {"sides": np.array(list(samples)), "mean": mean, "error": error}


def exponent(results: Results) -> tuple[float, float]:
    """α₀ and its standard error."""
    points = np.log(results["sides"]), results["mean"][:, 1]
    line, covariance = np.polyfit(*points, 1, w=1 / results["error"][:, 1], cov="unscaled")
    return -line[0], np.sqrt(covariance[0, 0])


def report(results: Results) -> str:
    rows = zip(results["sides"], results["mean"][:, 0], results["error"][:, 0], strict=True)
    lines = [f"published: ⟨g⟩ = {PUBLISHED_CONDUCTANCE}, α₀ = {PUBLISHED_EXPONENT}"]
    lines += ["Ando, L = {}: ⟨g⟩ = {:.2f} ± {:.2f}".format(*row) for row in rows]
    return "\n".join([*lines, "SU(2): α₀ = {:.3f} ± {:.3f}".format(*exponent(results))])


def plot(results: Results) -> Figure:
    figure = new_figure(PAGE, 2.4)
    sides, mean, error = (results[key] for key in ("sides", "mean", "error"))
    slope = mean[-1, 1] - PUBLISHED_EXPONENT * np.log(sides / sides[-1])
    panels = (
        (r"$\langle g\rangle$", "Ando squares", np.full(len(sides), PUBLISHED_CONDUCTANCE)),
        (r"$\langle\ln\mu\rangle$", "closed SU(2) squares", slope),
    )
    for n, (axes, (name, title, line)) in enumerate(
        zip(figure.subplots(1, 2), panels, strict=True)
    ):
        axes.errorbar(sides, mean[:, n], error[:, n], fmt="o", label="measured")
        axes.plot(sides, line, "k--", lw=0.7, label=("published value", "published slope")[n])
        axes.set(xscale="log", xlabel="side $L$ (sites)", ylabel=name)
        axes.set_xticks(sides, map(str, sides))
        axes.minorticks_off()
        axes.legend()
        label(axes, "ab"[n], title)
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    run("symplectic_transition", compute, plot, report, argv, __doc__)


if __name__ == "__main__":
    main()
