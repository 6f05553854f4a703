"""Pictures of fitted line shapes: the data, the curve, the resonances and the residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..plotting import COLOURS, GREY, Chart, Curve, Mark, Rows, draw, plain

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ._line_shape import LineShape


def plot_line_shape(
    shape: "LineShape",
    labels: tuple[str, str] = ("energy", "transmission"),
    listed: "pd.DataFrame | None" = None,
    ax: Any = None,
    **style: Any,
) -> "Figure":
    """The fit and residuals. Each resonance, or each ``listed`` one, is marked with its width."""
    energies, widths, groups = shape.energies, shape.widths, np.ones(len(shape.widths), int)
    if listed is not None:
        energies, widths, groups = (listed[n].to_numpy() for n in ("energy", "width", "group"))
    ends, marks = energies[:, None] + widths[:, None] * [-0.5, 0.5], []
    for group in np.unique(groups):
        colour = COLOURS[1 + (group - 1) % (len(COLOURS) - 1)]
        marks.append(Mark("lines", energies[groups == group], colour=colour))
        marks.append(Mark("bars", ends[groups == group], "resonance and width", colour))
    fine, (xlabel, ylabel) = _fine_axis(shape), map(plain, labels)
    xlim = fine[0], fine[-1]
    data = Curve(shape.energy, shape.transmission, "data", GREY, "points")
    fit = Curve(fine, shape(fine), "fit", COLOURS[0], guide=True)
    rest = Curve(shape.energy, shape.transmission - shape(shape.energy), "", GREY, "points")
    zero = Curve(xlim, [0, 0], colour=COLOURS[0], guide=True)
    rows: Rows = [
        {"fit": Chart([data, fit], xlabel, ylabel, xlim=xlim, marks=marks, legend="above")},
        {"residuals": Chart([rest, zero], xlabel, "data − fit", xlim=xlim, height=1.3)},
    ]
    return draw(rows, ax, style, width=7, share_x=True)


def _fine_axis(shape: "LineShape") -> np.ndarray:
    """Energies that resolve every resonance, however narrow."""
    low, high = shape.energy[0], shape.energy[-1]
    offsets = np.tan(np.linspace(-1.5, 1.5, 61)) / 2
    near = shape.energies[:, None] + shape.widths[:, None] * offsets
    return np.unique(np.clip(np.append(np.linspace(low, high, 800), near), low, high))
