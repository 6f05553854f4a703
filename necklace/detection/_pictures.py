"""Pictures of a search, of its single stages, and of the tests made on request."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import problem_of
from ..plotting import (
    COLOURS,
    TRANSMISSION_LABEL,
    Chart,
    Curve,
    Mark,
    Rows,
    Scene,
    draw,
    field_panels,
    part_colour,
    place_text,
    plain,
    side_by_side,
    spectrum_chart,
)
from ._pictures_sheet import sheet_panels

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._centres import Centres
    from ._experiments import GateSweep, Phase
    from ._find import Findings
    from ._model import Group
    from ._subsamples import SubSample
    from ._verdict import Candidate


def overview_figure(found: "Findings", ax: Any = None, **style: Any) -> "Figure":
    """The spectrum with each necklace's mini-band shaded, and numbered as its sheet is."""
    axis, marks = problem_of(found.sample).axis, []
    texts, last = {}, np.inf
    for number, necklace in enumerate(found.necklaces, 1):  # as many as there is room for
        place = axis.from_energy(necklace.energy)
        if abs(place - last) > 0.014 * len(str(number)) * np.ptp(found.window):
            texts[number], last = str(number), place
    for verdict, colour in (("confirmed", COLOURS[2]), ("unconfirmed", COLOURS[1])):
        groups = {n: c.group for n, c in enumerate(found.necklaces, 1) if c.verdict == verdict}
        ends = [
            [(g.energies - g.widths / 2).min(), (g.energies + g.widths / 2).max()]
            for g in groups.values()
        ]
        numbers = [texts.get(number, "") for number in groups]
        spans = axis.from_energy(np.array(ends))
        marks.append(Mark("spans", spans, f"{verdict} necklace", colour, numbers))
    rejected = [each.energy for each in found.candidates if each.verdict == "rejected"]
    marks.append(Mark("crosses", axis.from_energy(np.array(rejected)), "rejected"))
    spectrum = found.spectrum
    chart = spectrum_chart(axis, spectrum.table, spectrum.resonances, found.window, marks)
    return draw([{"spectrum": chart}], ax, style, width=9)


def sheet_figure(candidate: "Candidate", ax: Any = None, **style: Any) -> "Figure":
    """A candidate's sheet, under its verdict."""
    title = plain(f"{candidate.verdict.capitalize()}: {candidate.reason}")
    return draw(sheet_panels(candidate), ax, style, title=title)


def group_figure(group: "Group", ax: Any = None, **style: Any) -> "Figure":
    """The unmixed parts, side by side."""
    problem, parts = problem_of(group.sample), group.densities
    scene, columns = Scene(problem.geometry, parts.sum(0)), []
    for number, energy in enumerate(group.parts.energy):
        name, colour = f"part {number + 1}", part_colour(number)
        title = f"{name}, {place_text(problem.axis, energy)}"
        columns.append(field_panels(scene, parts[number], title=title, name=name, colour=colour))
    title = "mixing " + ", ".join(f"{mixing:.2f}" for mixing in group.mixings)
    return draw(side_by_side(columns), ax, style, title=title)


def centres_figure(centres: "Centres", ax: Any = None, **style: Any) -> "Figure":
    """A density with its centres ringed."""
    scene = Scene(problem_of(centres.sample).geometry, centres.density)
    rows = field_panels(scene, centres.density, title="localization centres", centres=centres.sites)
    return draw(rows, ax, style)


def subsample_figure(subsample: "SubSample", ax: Any = None, **style: Any) -> "Figure":
    """A sub-sample's spectrum, above its matching state."""
    spectrum, mode = subsample.spectrum, subsample.mode
    problem = problem_of(spectrum.sample)
    box = ", ".join(f"{start:.6g}:{stop:.6g}" for start, stop in subsample.box)
    title = f"cut {box}, overlap {subsample.overlap:.2f}"
    marks, states = [], []
    if mode:
        marks = [Mark("lines", [problem.axis.from_energy(mode.energy)], "its state", COLOURS[1])]
        states = field_panels(problem.geometry, mode.density)
    tables = spectrum.table, spectrum.resonances
    chart = spectrum_chart(problem.axis, *tables, spectrum.window, marks, title)
    return draw([{"spectrum": chart}, *states], ax, style)


def gate_figure(sweep: "GateSweep", ax: Any = None, **style: Any) -> "Figure":
    """The branches against the gate, each with its width shaded."""
    problem = problem_of(sweep.group.sample)
    axis, curves = problem.axis, []
    for _, branch in sweep.table.groupby("branch"):
        energies = branch.energy.to_numpy()
        halves = branch.width.to_numpy() / 2 * axis.per_energy(energies)
        places = axis.from_energy(energies)
        curves.append(Curve(branch.gate, places, kind="joined", errors=halves, shaded=True))
    unit = {"energy": plain(axis.unit), "wavelength": r"$(kh)^2\,\Delta n^2$"}.get(axis.name)
    start, stop = np.multiply(sweep.span, problem.geometry.length)
    xlabel = f"gate on {start:.6g} ≤ $x$ < {stop:.6g}" + f" ({unit})" * bool(unit)
    chart = Chart(curves, xlabel, axis.label, plain(sweep.summary()), height=4)
    return draw([{"branches": chart}], ax, style, width=7)


def phase_figure(phase: "Phase", ax: Any = None, **style: Any) -> "Figure":
    """T above its phase, which counts the resonances, whether they are coupled or not."""
    axis, table = problem_of(phase.group.sample).axis, phase.table
    places = axis.from_energy(table.energy.to_numpy())
    title = f"the phase gains {phase.gain:.2f}π: π per resonance, coupled or not"
    above = Curve(places, table.transmission)
    below = Curve(places, table.phase / np.pi, colour=COLOURS[0])
    rows: Rows = [
        {"spectrum": Chart([above], axis.label, TRANSMISSION_LABEL, title, height=2.5)},
        {"phase": Chart([below], axis.label, "phase of $t$ (π)", height=2.5)},
    ]
    return draw(rows, ax, style, share_x=True)
