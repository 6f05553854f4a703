"""Pictures of the search's single stages, and of the tests made on request."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plotting import (
    COLOURS,
    View,
    density_figure,
    draw_spectrum,
    label_spectrum,
    new_figure,
    panel_height,
    part_colour,
    place_text,
    plain,
    transverse_axes,
)
from ..plotting import overview_figure as overview_figure
from ._pictures_sheet import sheet_figure as sheet_figure

if TYPE_CHECKING:
    from ._centres import Centres
    from ._experiments import GateSweep, Phase
    from ._model import Group
    from ._subsamples import SubSample


def group_figure(group: "Group", ax: Axes | None = None, **style: Any) -> Figure:
    """The unmixed parts, side by side."""
    sample, axes = group.sample, transverse_axes(group.sample)
    figure = new_figure(4.6 * group.order, len(axes) * panel_height(sample, 4.6) + 0.4)
    grid = figure.subplots(len(axes), group.order, squeeze=False)
    for number, (part, energy) in enumerate(zip(group.densities, group.parts.energy, strict=True)):
        for axis in axes:
            View(grid[axis - 1, number], sample, axis).density(part, colour=part_colour(number))
        grid[0, number].set_title(f"part {number + 1}, {place_text(sample, energy)}")
    figure.suptitle("mixing " + ", ".join(f"{mixing:.2f}" for mixing in group.mixings))
    return figure


def centres_figure(centres: "Centres", ax: Axes | None = None, **style: Any) -> Figure:
    """A density with its centres ringed."""
    figure, views = density_figure(centres.sample, centres.density, "localization centres")
    for view in views:
        view.centres(centres.sites)
    return figure


def subsample_figure(subsample: "SubSample", ax: Axes | None = None, **style: Any) -> Figure:
    """A sub-sample's spectrum, above its matching state."""
    spectrum, mode = subsample.spectrum, subsample.mode
    axes = transverse_axes(spectrum.sample) if mode else ()
    heights = [2.6] + [panel_height(spectrum.sample, 5)] * len(axes)
    figure = new_figure(6, sum(heights))
    panels = figure.subplots(len(heights), squeeze=False, height_ratios=heights)[:, 0]
    draw_spectrum(panels[0], spectrum, spectrum.window)
    panels[0].set_title(f"cut {subsample.box}, overlap {subsample.overlap:.2f}")
    if mode:
        panels[0].axvline(spectrum.sample._from_energy(mode.energy), color=COLOURS[1], ls=":")
        for axis in axes:
            View(panels[axis], spectrum.sample, axis).density(mode.density)
    return figure


def gate_figure(sweep: "GateSweep", ax: Axes | None = None, **style: Any) -> Figure:
    """The branches against the gate, each with its width shaded."""
    figure, sample = new_figure(6, 4), sweep.group.sample
    axes = figure.add_subplot()
    for number, (_, branch) in enumerate(sweep.table.groupby("branch")):
        colour = COLOURS[number % len(COLOURS)]
        axes.plot(branch.gate, sample._from_energy(branch.energy), "o-", color=colour, ms=4)
        edges = (sample._from_energy(branch.energy + side * branch.width) for side in (-0.5, 0.5))
        axes.fill_between(branch.gate, *edges, color=colour, alpha=0.2, lw=0)
    start, stop = sweep.span
    unit = "hopping units" if sample._axis_name == "energy" else r"$(kh)^2\,\Delta n^2$"
    axes.set(xlabel=f"gate on slices {start} to {stop - 1} ({unit})", ylabel=sample._axis_label)
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.locator_params(axis="x", nbins=6)
    axes.set_title(plain(sweep.summary()), fontsize=11)
    return figure


def phase_figure(phase: "Phase", ax: Axes | None = None, **style: Any) -> Figure:
    """T above its phase."""
    figure, sample, table = new_figure(6, 5), phase.group.sample, phase.table
    above, below = figure.subplots(2, sharex=True)
    above.plot(sample._from_energy(table.energy), table.transmission, color="0.15")
    below.plot(sample._from_energy(table.energy), table.phase / np.pi, color=COLOURS[0])
    label_spectrum(below, sample)
    above.set(ylabel="transmission $T$", title=f"the phase gains {phase.gain:.2f}π")
    below.set(ylabel="phase of $t$ (π)", yticks=range(phase.group.order + 1))
    below.grid(axis="y")
    return figure
