"""A candidate's sheet, after the paper's Fig. 4, as panels.

Below the mini-band stand the hybrid modes, then |Ψ|² at each sub-peak, then each part's own state.
The modes are there because a wave from the left hardly lights the far members of a chain.
"""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import Problem, cut_of, problem_of
from ..plotting import (
    COLOURS,
    INK,
    TRANSMISSION_LABEL,
    Chart,
    Curve,
    Mark,
    Rows,
    Scene,
    field_panels,
    part_colour,
    place_text,
    side_by_side,
)
from ..solver import state_at
from ..spectra import scan_of

if TYPE_CHECKING:
    from ..spectra import Mode, Spectrum
    from ._model import Group
    from ._subsamples import SubSample
    from ._verdict import Candidate

# A sub-sample's peak is magnified if it is lower than this share of the necklace's.
_LOW = 0.25


def sheet_panels(candidate: "Candidate", *, scans_cuts: bool = True) -> Rows:
    """The panels of the sheet. Without ``scans_cuts``, a Lorentzian stands for each cut's T."""
    group, cuts = candidate.group, candidate.subsamples
    problem, parts = problem_of(group.sample), group.densities
    scene = Scene(problem.geometry, parts.sum(0))
    on_scene = partial(field_panels, scene)
    centres, boxes = candidate.centres.sites, dict(enumerate(cut.box for cut in cuts))
    hybrids = group.hybrids
    modes, peaks, own = [], [], []
    for number, energy in enumerate(group.energies):
        name, place = f"mode {number + 1}", place_text(problem.axis, energy)
        hybrid, lit = hybrids[number], partial(_lit, group, energy)
        modes.append(on_scene(hybrid, title=f"{name}, {place}", name=name, centres=centres))
        name = f"peak {number + 1}"
        title = f"{name}, lit from the left"
        peaks.append(on_scene(lit, title=title, name=name, centres=centres, boxes=boxes))
        name, look = f"part {number + 1}", {"colour": part_colour(number)}
        if cuts:
            state, title = (
                partial(_placed, group, cuts[number]),
                _cut_title(problem, cuts[number], number),
            )
            own.append(
                on_scene(state, title=title, name=name, boxes={number: boxes[number]}, **look)
            )
        else:
            own.append(on_scene(parts[number], title=f"unmixed {name}", name=name, **look))
    rows = side_by_side([*modes, *peaks, *own], group.order)
    if group.order > 4:  # a long chain runs down the page
        rows = side_by_side(
            [each for trio in zip(modes, peaks, own, strict=True) for each in trio], 3
        )
    return [{"spectrum": _band_chart(candidate, scans_cuts)}, *rows]


def _lit(group: "Group", energy: float) -> np.ndarray:
    return state_at(group.sample, energy).density


def _placed(group: "Group", cut: "SubSample") -> np.ndarray:
    """The sub-sample's state at its place in the parent."""
    problem, rows = problem_of(group.sample), cut_of(group.sample, cut.box).rows
    weights = np.full(problem.operator.size, np.nan)
    wave = cut.mode.wave_function.ravel() if cut.mode else 0
    weights[rows] = np.abs(wave) ** 2 * problem.operator.weights[rows]
    return problem.geometry.field(weights)


def _cut_title(problem: Problem, cut: "SubSample", number: int) -> str:
    found = "no resonance"
    if cut.mode:
        found = f"{place_text(problem.axis, cut.mode.energy)}, overlap {cut.overlap:.2f}"
    sizes = np.ptp(cut.box, axis=1) * problem.geometry.length
    size = "×".join(f"{each:.3g}" if each < 100 else f"{each:.0f}" for each in sizes)
    return f"part {number + 1} in its sub-sample ({size})\n{found}"


def _band_chart(candidate: "Candidate", scans_cuts: bool) -> Chart:
    """T across the mini-band, with the fit and each sub-sample's peak."""
    group, axis = candidate.group, problem_of(candidate.group.sample).axis
    reach = np.maximum(group.widths / 2, 10 * scan_of(group.spectrum).errors[group.rows].max())
    peaks = [cut.mode.energy for cut in candidate.subsamples if cut.mode]
    ends = np.concatenate([group.energies - reach, group.energies + reach, peaks])
    window = axis.widened((ends.min(), ends.max()), 0.7 * group.bandwidth)
    energies, logs = _logs(group.spectrum, window)
    curves = [Curve(axis.from_energy(energies), np.exp(logs), "sample", INK)]
    top = float(group.peak_transmission)
    for number, cut in enumerate(candidate.subsamples):
        if cut.mode:
            spectrum = cut.spectrum if scans_cuts else None
            curves += _cut_curves(cut.mode, spectrum, number, window, top or 1.0)
    highest = max([top, *(np.max(c.y) for c in curves if c.kind in ("line", "peaks"))])
    if fit := candidate.line_shape:
        shown = fit.energy[:: max(len(fit.energy) // 60, 1)]
        places = axis.from_energy(shown)
        curves.append(Curve(places, fit(shown), "line-shape fit", COLOURS[1], "rings", guide=True))
    low, high = sorted(axis.from_energy(np.array(window)))
    return Chart(
        curves,
        axis.label,
        TRANSMISSION_LABEL,
        xlim=(low, high),
        ylim=(0, 1.12 * highest or None),
        marks=[Mark("lines", axis.from_energy(group.energies))],
        height=3.0,
        legend="beside",
    )


def _cut_curves(
    mode: "Mode", spectrum: "Spectrum | None", number: int, window: Any, top: float
) -> list[Curve]:
    """A sub-sample's T, magnified by a round factor if it is low, and a pointer at its peak."""
    axis, label = problem_of(mode.sample).axis, f"sub-sample {number + 1}"
    half = max(mode.width / 2, 1e-9 * (window[1] - window[0]))
    if spectrum is None:
        near = mode.energy + half * np.sinh(np.linspace(-7, 7, 71))
        energies = np.union1d(np.linspace(window[0], window[1], 60), near.clip(*window))
        logs = np.log(0.6 * top) - np.log1p(((energies - mode.energy) / half) ** 2)
        label += ", height arbitrary"
    else:
        energies, logs = _logs(spectrum, window)
    peak = np.interp(mode.energy, energies, logs)
    highest = logs[abs(energies - mode.energy) <= 2 * half].max(initial=peak)
    if -np.inf < highest < np.log(_LOW * top):
        power, rest = divmod((np.log(0.9 * top) - highest) / np.log(10), 1)
        digit = max(each for each in (1, 2, 5) if each <= 10**rest)
        logs, peak = (each + np.log(digit) + power * np.log(10) for each in (logs, peak))
        factor = f"{digit * 10**power:.0f}" if power < 4 else f"{digit}e{power:.0f}"
        label += f", $T$ × {factor}"
    places, colour = axis.from_energy(energies), part_colour(number)
    pointer = [axis.from_energy(mode.energy)], [np.exp(peak) + 0.04 * top]
    return [
        Curve(places, np.exp(logs.clip(max=50)), label, colour, "dashed", guide=True),
        Curve(*pointer, "", colour, "peaks", guide=True),
    ]


def _logs(spectrum: "Spectrum", window: tuple[float, float]) -> tuple[np.ndarray, np.ndarray]:
    """Energies in the window that resolve every peak, and ln T there."""
    scan = scan_of(spectrum)
    energies = scan.grid(max(scan.window[0], window[0]), min(scan.window[1], window[1]), 200)
    return energies, scan.logs(energies, tolerance=max(scan.tolerance, 1e-4))
