"""A candidate's sheet, after the paper's Fig. 4."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plotting import (
    COLOURS,
    View,
    label_spectrum,
    new_figure,
    panel_height,
    part_colour,
    place_text,
    transverse_axes,
)
from ..solver import state_at

if TYPE_CHECKING:
    from ..models import Sample
    from ._subsamples import SubSample
    from ._verdict import Candidate

_PANEL_WIDTH, _MOST_COLUMNS = 4.6, 4


def sheet_figure(candidate: "Candidate", ax: Axes | None = None, **style: Any) -> Figure:
    """The spectrum; below it |Ψ|² at each sub-peak; below that each part's own state."""
    group, sample = candidate.group, candidate.group.sample
    columns, axes = min(group.order, _MOST_COLUMNS), transverse_axes(sample)
    block = math.ceil(group.order / columns) * len(axes)
    heights = [3.2] + [panel_height(sample, _PANEL_WIDTH)] * 2 * block
    figure = new_figure(_PANEL_WIDTH * columns, sum(heights) + 0.6)
    title = f"{candidate.verdict.capitalize()}: {candidate.reason}"
    figure.suptitle(textwrap.fill(title, 50 * columns), fontsize=11)
    halves = figure.add_gridspec(2, height_ratios=[heights[0], sum(heights[1:])])
    top, below = figure.add_subfigure(halves[0]), figure.add_subfigure(halves[1])
    _draw_band(top.add_subplot(), candidate)
    grid = below.add_gridspec(2 * block, columns)

    def views(number: int, first_row: int, title: str) -> list[View]:
        row = first_row + number // columns * len(axes)
        made = [
            View(below.add_subplot(grid[row + axis - 1, number % columns]), sample, axis)
            for axis in axes
        ]
        made[0].axes.set_title(title, fontsize=10)
        return made

    for number, energy in enumerate(group.energies):
        density = state_at(sample, energy).density
        for view in views(number, 0, f"sub-peak at {place_text(sample, energy)}"):
            view.density(density)
            view.centres(candidate.centres.sites)
            for cut, subsample in enumerate(candidate.subsamples):
                view.box(subsample.box, cut)
    for number, part in enumerate(group.densities):
        title, cut_out = f"unmixed part {number + 1}", candidate.subsamples[number : number + 1]
        if cut_out:
            title, part = _placed(sample, cut_out[0], number)
        for view in views(number, block, title):
            view.density(part, colour=part_colour(number))
            for subsample in cut_out:
                view.box(subsample.box, number)
    return figure


def _placed(sample: "Sample", subsample: "SubSample", number: int) -> tuple[str, np.ndarray]:
    """A title, and the sub-sample's state at its place in the parent."""
    whole, mode = np.full(sample.shape, np.nan), subsample.mode
    whole[np.ix_(*sample._indices(subsample.box))] = mode.density if mode else 0
    size = "×".join(str(stop - start) for start, stop in subsample.box)
    found = (
        f"{place_text(sample, mode.energy)}, overlap {subsample.overlap:.2f}"
        if mode
        else "no resonance"
    )
    return f"sub-sample {number + 1} ({size})\n{found}", whole


def _draw_band(axes: Axes, candidate: "Candidate") -> None:
    group, sample = candidate.group, candidate.group.sample
    peaks = [cut.mode.energy for cut in candidate.subsamples if cut.mode]
    ends = np.array([*group._span(2.5), *peaks])
    low, high = sample._widened((ends.min(), ends.max()), 0.3 * group.bandwidth)
    curves = [(group.spectrum, "0.1", "-", "sample")]
    for number, cut in enumerate(candidate.subsamples):
        curves.append((cut.spectrum, part_colour(number), "--", f"sub-sample {number + 1}"))
    for spectrum, colour, style, label in curves:
        grid = spectrum._grid(max(low, spectrum._window[0]), min(high, spectrum._window[1]), 400)
        axes.plot(
            sample._from_energy(grid),
            np.exp(spectrum._logs(grid)),
            style,
            color=colour,
            lw=1.3,
            label=label,
        )
    if fit := candidate.line_shape:
        shown = fit.energy[::2]
        axes.plot(
            sample._from_energy(shown),
            fit(shown),
            "o",
            ms=3.5,
            mfc="none",
            color=COLOURS[1],
            label="line-shape fit",
        )
    for energy in group.energies:
        axes.axvline(sample._from_energy(energy), color="0.6", lw=0.6, zorder=0)
    label_spectrum(axes, sample)
    axes.set(xlim=sorted(sample._from_energy(np.array([low, high]))), ylim=(0, None))
    axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
