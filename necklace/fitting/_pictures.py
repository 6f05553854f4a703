"""Pictures of fitted line shapes: the data, the curve, the resonances and the residuals."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.figure import Figure

from ..plotting import COLOURS, new_figure, plain

if TYPE_CHECKING:
    import pandas as pd

    from ._line_shape import LineShape


def plot_line_shape(
    shape: "LineShape",
    labels: tuple[str, str] = ("energy", "transmission"),
    listed: "pd.DataFrame | None" = None,
) -> Figure:
    """The fit and residuals. Each resonance, or each ``listed`` one, is marked with its width."""
    figure = new_figure(7.0, 5.0)
    top, bottom = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    fine = _fine_axis(shape)
    top.plot(shape.energy, shape.transmission, ".", color="0.45", markersize=3, label="data")
    top.plot(fine, shape(fine), color=COLOURS[0], linewidth=1.2, label="fit")
    if listed is None:
        marks = [(*pole, 1) for pole in zip(shape.energies, shape.widths, strict=True)]
    else:
        marks = list(zip(listed["energy"], listed["width"], listed["group"], strict=True))
    for k, (energy, width, group) in enumerate(marks):
        colour = COLOURS[1 + (group - 1) % (len(COLOURS) - 1)]
        top.axvline(energy, color=colour, linewidth=0.8, linestyle=":")
        ends, level = [energy - width / 2, energy + width / 2], [0.015 + 0.015 * (k % 2)] * 2
        label = None if k else "resonance and width"
        top.plot(ends, level, color=colour, transform=top.get_xaxis_transform(), label=label)
    top.set(ylabel=plain(labels[1]), xlim=(fine[0], fine[-1]))
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    bottom.axhline(0, color=COLOURS[0], linewidth=0.8)
    residuals = shape.transmission - shape(shape.energy)
    bottom.plot(shape.energy, residuals, ".", color="0.45", markersize=3)
    bottom.set(xlabel=plain(labels[0]), ylabel="data − fit")
    bottom.locator_params(axis="x", nbins=6)
    return figure


def _fine_axis(shape: "LineShape") -> np.ndarray:
    """Energies that resolve every resonance, however narrow."""
    low, high = shape.energy[0], shape.energy[-1]
    offsets = np.tan(np.linspace(-1.5, 1.5, 61)) / 2
    near = shape.energies[:, None] + shape.widths[:, None] * offsets
    return np.unique(np.clip(np.append(np.linspace(low, high, 800), near), low, high))
