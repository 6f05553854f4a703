"""The paper's Fig. 2: our T(E) and densities against transfer matrices and diagonalization.

The paper gives no seed, so this takes the first 100×100 sample at W = 6 that has a state like the
paper's: near E = 0.025, at the centre, under a high peak. Panels (e) and (f) add the paper's
unplotted claim that transfer matrices lose the wave-function.
"""

import itertools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, SubFigure
from scipy.signal import find_peaks

import necklace as nk

from ._common import COLOURS, PAGE, Results, label, new_figure, run

SIDE, DISORDER, WINDOW = 100, 6, (0.015, 0.035)
OFFSET = 5e-4  # the paper's off-resonant energy lies this far from its peak


def central_state() -> tuple[nk.Sample, float, np.ndarray]:
    """The first sample, eigenvalue and |Ψ|² with 85% in the central 50×50 sites and T > 0.5."""
    middle, seeds = slice(SIDE // 4, 3 * SIDE // 4), itertools.count()
    while True:
        sample = nk.anderson((SIDE, SIDE), DISORDER, next(seeds))
        states = nk.baselines.closed_states(sample, sum(WINDOW) / 2, 6)
        for energy, density in zip(states.energies, states.densities, strict=True):
            if density[middle, middle].sum() > 0.85 and nk.solve(sample, energy).transmission > 0.5:
                return sample, energy, density


def relative_error(found: Any, exact: np.ndarray, axis: int | None = None) -> Any:
    """Of wave-functions [x, ...]: per slice for ``axis=1``, or as a whole."""
    difference, exact = (a.reshape(len(exact), -1) for a in (found - exact, exact))
    return np.linalg.norm(difference, axis=axis) / np.linalg.norm(exact, axis=axis)


def solver_waves(state: nk.State) -> np.ndarray:
    """Ψ in the layout of the baselines, [x, y, orbital, channel]."""
    return np.moveaxis(state.wave_function(), 0, -1)[:, :, None]


def instability(sample: nk.Sample, energy: float, lengths: np.ndarray) -> Results:
    """Errors against ``nk.solve``: along the sample, and for its first slices taken alone."""
    exact = solver_waves(nk.solve(sample, energy))
    printed = nk.baselines.linear_system(sample, energy).wave_functions
    wave_errors, transmission_errors = [], []
    with warnings.catch_warnings(action="ignore", category=nk.AccuracyWarning):
        bare = nk.baselines.transfer_matrix(sample, energy, 1, wave_functions=True).wave_functions
        for length in lengths:
            part = sample.cut((0, length))
            state = nk.solve(part, energy)
            found = nk.baselines.transfer_matrix(part, energy, None, wave_functions=True)
            wave_errors.append(relative_error(found.wave_functions, solver_waves(state)))
            transmission_errors.append(abs(found.transmission / state.transmission - 1))
    return {
        "bare_error": relative_error(bare, exact, axis=1)[::-1],
        "printed_error": relative_error(printed, exact, axis=1)[::-1],
        "lengths": lengths,
        "wave_error": wave_errors,
        "transmission_error": transmission_errors,
    }


def compute(quick: bool = False) -> Results:
    """The quick run uses the same sample, at fewer energies and lengths."""
    sample, resonant, eigenstate = central_state()
    energies, stride = np.linspace(*WINDOW, 201 if quick else 4001), 40 if quick else 50
    transmission = nk.transmission(sample, energies, workers=1)
    circles = [nk.baselines.transfer_matrix(sample, e, 1).transmission for e in energies[::stride]]
    near = abs(energies - resonant) <= OFFSET
    on, off = (nk.solve(sample, e) for e in (resonant, energies[near][transmission[near].argmin()]))
    return {
        "seed": sample.parameters["seed"],
        "energies": energies,
        "transmission": transmission,
        "stride": stride,
        "circles": circles,
        "eigenvalues": nk.baselines.closed_states(sample, sum(WINDOW) / 2, 40).energies,
        "marked_energies": [on.energy, off.energy],
        "marked_transmission": [on.transmission, off.transmission],
        "densities": np.array([eigenstate, on.density, off.density], np.float32),
        **instability(sample, resonant, np.arange(2, 61, 8 if quick else 1)),
    }


def overlap(first: np.ndarray, second: np.ndarray) -> float:
    """(Σ√(pq))² of two densities, each normalised: 1 if they are equal, 0 if they lie apart."""
    return float(np.sqrt(first * second).sum() ** 2 / first.sum() / second.sum())


def report(results: Results) -> str:
    energies, transmission, levels = (
        results[k] for k in ("energies", "transmission", "eigenvalues")
    )
    mismatch = abs(results["circles"] / transmission[:: results["stride"]] - 1)
    distances = abs(energies[:, None] - levels).min(axis=1)
    peaks, inside = find_peaks(transmission)[0], np.sum((levels > WINDOW[0]) & (levels < WINDOW[1]))
    spacing, eigenstate = np.diff(levels).mean(), results["densities"][0]
    lines = [
        f"Fig. 2: seed {results['seed']}, the first of {results['seed'] + 1} samples to qualify",
        f"transfer matrices: T within {mismatch.max():.1e} (relative) at {len(mismatch)} energies",
        f"{len(peaks)} peaks and {inside} eigenvalues in {WINDOW}; mean spacing {spacing:.1e}",
        f"peak to nearest eigenvalue: median {np.median(distances[peaks]):.1e}, largest "
        f"{distances[peaks].max():.1e}; from any energy, median {np.median(distances):.1e}",
        f"peaks within a tenth of a spacing of one: {np.sum(distances[peaks] < spacing / 10)}; "
        f"by chance {len(peaks) * np.mean(distances < spacing / 10):.1f}",
    ]
    marked = results["marked_energies"], results["marked_transmission"], results["densities"][1:]
    for energy, value, density in zip(*marked, strict=True):
        lines.append(
            f"E = {energy:.5f}: T = {value:.3g}, overlap with the eigenstate "
            f"{overlap(density, eigenstate):.3f}, last 10 slices over first 10 "
            f"{density[-10:].sum() / density[:10].sum():.2g}"
        )
    lines.append(f"the paper's linear system: Ψ within {results['printed_error'].max():.1e}")
    for name, key, steps in (
        ("Ψ iterated from a stabilized t", "bare_error", np.arange(SIDE)),
        ("Ψ with no stabilization", "wave_error", results["lengths"]),
        ("T with no stabilization", "transmission_error", results["lengths"]),
    ):
        first = [min(steps[results[key] > limit], default="no") for limit in (1e-6, 1e-2)]
        lines.append("{}: error above 1e-6 after {} slices, above 1% after {}".format(name, *first))
    return "\n".join(lines)


def plot(results: Results) -> Figure:
    figure = new_figure(PAGE, 6.3)
    top, middle, bottom = figure.subfigures(3, 1, squeeze=False, height_ratios=[2, 2.3, 2]).flat
    sample = nk.anderson((SIDE, SIDE), DISORDER, results["seed"])
    _plot_spectrum(top.subplots(), sample, results)
    _plot_densities(middle, sample, results)
    _plot_errors(bottom, results)
    return figure


def _plot_spectrum(axes: Axes, sample: nk.Sample, results: Results) -> None:
    energies, levels = results["energies"], results["eigenvalues"]
    floor = results["transmission"].min() / 3
    nk.scan(sample, WINDOW).plot(axes, color=COLOURS[0], label="our solver", legend=False)
    circles = energies[:: results["stride"]], results["circles"]
    axes.plot(*circles, "ko", fillstyle="none", mew=0.5, ms=3.5, label="transfer matrices")
    axes.plot(levels, np.full(len(levels), floor), "^", c=COLOURS[1], label="closed eigenvalues")
    points = zip(results["marked_energies"], results["marked_transmission"], strict=True)
    for point, text, shift in zip(points, ("(b, c)", "(d)"), ((-30, 2), (0, -22)), strict=True):
        arrow = {"arrowstyle": "->", "linewidth": 0.7}
        axes.annotate(text, point, shift, textcoords="offset points", ha="center", arrowprops=arrow)
    axes.set_ylim(floor / 2.6, 4)
    tight = {"borderpad": 0, "borderaxespad": 0.4, "columnspacing": 1, "handletextpad": 0.4}
    axes.legend(ncols=4, loc="lower right", bbox_to_anchor=(1, 1), **tight)
    label(axes, "a", f"{SIDE}×{SIDE}, $W$ = {DISORDER}, seed {results['seed']}")


def _plot_densities(figure: SubFigure, sample: nk.Sample, results: Results) -> None:
    panels = figure.subplots(1, 3, sharey=True)
    on, off = results["marked_energies"]
    eigenstate = nk.Mode(sample, on, 0.0, np.sqrt(results["densities"][0]))
    shown: dict[str, nk.Mode | nk.State] = {
        f"eigenstate, $E$ = {on:.5f}": eigenstate,
        "open, same $E$": nk.solve(sample, on),
        f"open, $E$ = {off:.5f}": nk.solve(sample, off),
    }
    for axes, letter, (title, state) in zip(panels, "bcd", shown.items(), strict=True):
        top = state.density.max()
        state.plot(axes, norm="log", vmin=1e-4 * top, vmax=top, colorbar=False)
        axes.label_outer()
        label(axes, letter, title)
    scale, name = ScalarMappable(LogNorm(1e-4, 1)), r"$|\Psi|^2\,/\,\max|\Psi|^2$"
    figure.colorbar(scale, ax=panels, label=name, extend="min", pad=0.02, shrink=0.95)


def _plot_errors(figure: SubFigure, results: Results) -> None:
    along, by_length = figure.subplots(1, 2, sharey=True)
    along.semilogy(results["bare_error"], c=COLOURS[1], label="iterated from a stabilized $t$")
    along.semilogy(
        results["printed_error"], c=COLOURS[2], ls="--", label="the paper's linear system"
    )
    along.set(xlabel="slices from the right face, $L - x$", ylabel="relative error", xlim=(0, SIDE))
    label(along, "e", r"$\Psi$ on each slice")
    by_length.plot(results["lengths"], results["wave_error"], c=COLOURS[1], label=r"$\Psi$")
    by_length.plot(results["lengths"], results["transmission_error"], "k:", label="$T$")
    by_length.set(xlabel="length $L$ of the sample (sites)", ylim=(1e-16, 1e4))
    label(by_length, "f", "transfer matrices, never stabilized")
    along.legend(loc="center right")
    by_length.legend(loc="lower right")


def main(argv: Sequence[str] | None = None) -> None:
    run("fig2", compute, plot, report, argv, __doc__)


if __name__ == "__main__":
    main()
