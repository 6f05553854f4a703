"""Pictures of fitted line shapes: the data, the curve, the resonances and the residuals."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..plotting import COLOURS, GREY, Chart, Curve, Mark, draw, plain
from ._curve import FittedCurve, intensity_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_fit(
    data: tuple[np.ndarray, np.ndarray],
    curve: FittedCurve,
    marked: tuple[np.ndarray, ...],
    labels: tuple[str, str],
    ax: Any,
    style: dict[str, Any],
) -> "Figure":
    """The fit, any phase, and the residuals. ``marked`` holds energies, widths and groups."""
    (x, values), (energies, widths, groups) = data, marked
    ends, marks = energies[:, None] + widths[:, None] * [-0.5, 0.5], []
    for group in np.unique(groups):
        colour = COLOURS[1 + (group - 1) % (len(COLOURS) - 1)]
        marks.append(Mark("lines", energies[groups == group], colour=colour))
        marks.append(Mark("bars", ends[groups == group], "resonance and width", colour))
    fine, (xlabel, ylabel), xlim = (
        _fine_axis(x, energies, widths),
        map(plain, labels),
        (x[0], x[-1]),
    )
    measured = Curve(x, intensity_of(values), "data", GREY, "points")
    fit = Curve(fine, intensity_of(curve(fine)), "fit", COLOURS[0], guide=True)
    panels = {"fit": Chart([measured, fit], xlabel, ylabel, xlim=xlim, marks=marks, legend="above")}
    if curve.model.delay is not None:
        slope = curve.model.delay / curve.half * (-1 if curve.mirrored else 1)
        fitted = np.unwrap(np.angle(curve(fine) * np.exp(-1j * slope * (fine - curve.centre))))
        # Each point is drawn on the turn of the phase that the fit is on.
        phase = np.interp(x, fine, fitted) + np.angle(values * curve(x).conj())
        both = [
            Curve(x, phase, "", GREY, "points"),
            Curve(fine, fitted, "", COLOURS[0], guide=True),
        ]
        panels["phase"] = Chart(both, xlabel, "phase less delay (rad)", xlim=xlim, height=2.0)
    rest = Curve(x, intensity_of(values) - intensity_of(curve(x)), "", GREY, "points")
    zero = Curve(xlim, [0, 0], colour=COLOURS[0], guide=True)
    panels["residuals"] = Chart([rest, zero], xlabel, "data − fit", xlim=xlim, height=1.3)
    return draw([{name: chart} for name, chart in panels.items()], ax, style, width=7, share_x=True)


def _fine_axis(x: np.ndarray, energies: np.ndarray, widths: np.ndarray) -> np.ndarray:
    """Energies that resolve every resonance, however narrow."""
    offsets = np.tan(np.linspace(-1.5, 1.5, 61)) / 2
    near = energies[:, None] + widths[:, None] * offsets
    even = np.linspace(x[0], x[-1], min(max(800, len(x)), 8000))
    return np.unique(np.clip(np.append(even, near), x[0], x[-1]))
