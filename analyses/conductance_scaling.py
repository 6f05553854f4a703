"""The 3D Anderson transition from the conductance g = T of cubes.

⟨ln g⟩ grows with the side L in a metal and falls in an insulator, so the curves cross at W_c.
Hard walls give the estimate. Periodic sides are there to show how far finite size can move it.
"""

import warnings
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.optimize import curve_fit

import necklace as nk

from ._common import COLOURS, PAGE, Results, label, new_figure, run

PUBLISHED_DISORDER, PUBLISHED_EXPONENT = 16.53, 1.59  # Rodriguez et al., arXiv:1107.5736
ENERGY = 0.5  # near the band centre, but off the channel thresholds that lie exactly on it
DISORDERS = (15.0, 15.75, 16.5, 17.25, 18.0)
BOUNDARIES = ("hard", "periodic")
# Samples per disorder, by side. Periodic cubes get a quarter as many.
SAMPLES, QUICK_SAMPLES = {6: 8000, 8: 8000, 12: 3000, 16: 1500}, {4: 200, 6: 200, 9: 120}


def compute(quick: bool = False) -> Results:
    """⟨ln g⟩ and its standard error, as [boundary, side, disorder]. No two cubes share a seed."""
    samples, seeds = QUICK_SAMPLES if quick else SAMPLES, range(0)
    sides, counts = list(samples), np.array([list(samples.values())]) // [[1], [4]]
    mean, error = np.empty((2, len(BOUNDARIES), len(sides), len(DISORDERS)))
    for b, s, w in np.ndindex(mean.shape):
        seeds = range(seeds.stop, seeds.stop + counts[b, s])
        cube: dict = {"shape": (sides[s],) * 3, "disorder": DISORDERS[w], "boundary": BOUNDARIES[b]}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "the mean of T rests")  # only ⟨ln g⟩ is used
            row = nk.ensemble(nk.anderson, ENERGY, seeds, workers=1, **cube).table.iloc[0]
        mean[b, s, w], error[b, s, w] = row.mean_log_transmission, row.mean_log_transmission_error
    return {"sides": sides, "disorders": DISORDERS, "samples": counts, "mean": mean, "error": error}


def scaling_form(point: np.ndarray, *parameters: float) -> np.ndarray:
    """⟨ln g⟩ at ``point`` = (L, W), as a parabola in (W − W_c)·L^(1/ν)."""
    (side, disorder), (critical, exponent, *coefficients) = point, parameters
    return np.polyval(coefficients, (disorder - critical) * side ** (1 / exponent))


def fit(results: Results, boundary: int, sides: slice) -> tuple[np.ndarray, np.ndarray, float, int]:
    """The parameters of ``scaling_form`` for these sides, their errors, χ² and its degrees."""
    grid = np.meshgrid(results["sides"][sides], results["disorders"], indexing="ij")
    points = np.reshape(grid, (2, -1))
    mean, error = (results[key][boundary, sides].ravel() for key in ("mean", "error"))
    start = [np.mean(results["disorders"]), 1, 0, -0.05, mean.mean()]
    bounds = [0, 0.2, -np.inf, -np.inf, -np.inf], [50, 20, np.inf, np.inf, np.inf]
    best, covariance = curve_fit(scaling_form, points, mean, start, error, True, bounds=bounds)
    misfit = np.sum(((scaling_form(points, *best) - mean) / error) ** 2)
    return best, np.sqrt(covariance.diagonal()), misfit, len(mean) - len(best)


def crossings(results: Results, boundary: int) -> list[tuple[int, int, float, float]]:
    """(L₁, L₂, W, error) where the straight lines through sides two steps apart cross."""
    found, sides = [], results["sides"]
    for i in range(len(sides) - 2):
        mean, error = (results[key][boundary, [i, i + 2]] for key in ("mean", "error"))
        weights = 1 / np.hypot(*error)
        line, covariance = np.polyfit(
            results["disorders"], mean[1] - mean[0], 1, w=weights, cov="unscaled"
        )
        root = -line[1] / line[0]
        gradient = np.array([root, 1]) / line[0]
        found.append((sides[i], sides[i + 2], root, np.sqrt(gradient @ covariance @ gradient)))
    return found


def report(results: Results) -> str:
    lines = [f"published: W_c = {PUBLISHED_DISORDER}, ν = {PUBLISHED_EXPONENT}"]
    for b, boundary in enumerate(BOUNDARIES):
        lines.append(f"{boundary} sides, {results['samples'][b].tolist()} cubes per disorder")
        for first in (0, 1):
            best, errors, misfit, degrees = fit(results, b, slice(first, None))
            lines.append(
                f"  fit to L = {results['sides'][first:].tolist()}: "
                f"W_c = {best[0]:.2f} ± {errors[0]:.2f} ({best[0] / PUBLISHED_DISORDER - 1:+.1%}), "
                f"ν = {best[1]:.2f} ± {errors[1]:.2f}, χ² = {misfit:.1f} for {degrees} degrees"
            )
        for crossing in crossings(results, b):
            lines.append("  L = {} crosses L = {} at W = {:.2f} ± {:.2f}".format(*crossing))
    return "\n".join(lines)


def plot(results: Results) -> Figure:
    figure = new_figure(PAGE, 2.7)
    disorders = results["disorders"]
    for b, axes in enumerate(figure.subplots(1, 2)):
        best, errors, _, _ = fit(results, b, slice(None))
        for s, side in enumerate(results["sides"]):
            mean, error = results["mean"][b, s], results["error"][b, s]
            axes.errorbar(
                disorders, mean, error, fmt="osD^"[s], ms=3, color=COLOURS[s], label=f"$L$ = {side}"
            )
            curve = scaling_form(np.array(np.broadcast_arrays(side, disorders)), *best)
            axes.plot(disorders, curve, color=COLOURS[s], linewidth=0.7)
        axes.axvspan(best[0] - errors[0], best[0] + errors[0], color="0.85", label="fitted $W_c$")
        axes.axvline(PUBLISHED_DISORDER, color="k", ls="--", lw=0.7, label="published $W_c$")
        axes.set(xlabel="disorder $W$ (hopping units)", ylabel=r"$\langle \ln g \rangle$")
        label(axes, "ab"[b], f"{BOUNDARIES[b]} sides: $W_c$ = {best[0]:.2f} ± {errors[0]:.2f}")
    figure.axes[0].legend(loc="lower left")
    return figure


def main(argv: Sequence[str] | None = None) -> None:
    run("conductance_scaling", compute, plot, report, argv, __doc__)


if __name__ == "__main__":
    main()
