"""Charts, matrices and notes on matplotlib's axes."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.ticker import MaxNLocator

from ._keywords import Keywords, scaled
from ._paint_fields import colour_scale, paint_field, paint_image
from ._panels import COLOURS, INK, Chart, Curve, Field, Mark, Matrix, Panel

_LOOKS: dict[str, dict[str, Any]] = {
    "line": {},
    "dashed": {"linestyle": "--"},
    "dotted": {"linestyle": ":"},
    "steps": {"drawstyle": "steps-mid"},
    "joined": {"marker": "o"},
    "points": {"marker": "o", "linestyle": "none"},
    "rings": {"marker": "o", "linestyle": "none", "markerfacecolor": "none"},
    "peaks": {"marker": "v", "linestyle": "none", "markeredgewidth": 3},
}


def paint(axes: Axes, panel: Panel, keywords: Keywords) -> None:
    """Draw one panel, but for its title."""
    if isinstance(panel, Chart):
        _paint_chart(axes, panel, keywords)
    elif isinstance(panel, Field):
        paint_field(axes, panel, keywords)
    elif isinstance(panel, Matrix):
        _paint_matrix(axes, panel, keywords)
    else:
        axes.text(0.5, 0.5, panel.text, ha="center", va="center", transform=axes.transAxes)
        axes.set_axis_off()
    axes.set(xlabel=panel.xlabel, ylabel=panel.ylabel)
    if keywords.figure.get("legend", True):
        _legend(axes, panel.legend if isinstance(panel, Chart) else "best", keywords.is_our_figure)


def _paint_chart(axes: Axes, chart: Chart, keywords: Keywords) -> None:
    is_overlay, earlier = bool(axes.lines), axes.get_xlim()
    is_alone = sum(not curve.guide for curve in chart.curves) == 1
    turns = cycle([None] if is_overlay else [INK] if is_alone else COLOURS)
    colour, chosen = None, dict(keywords.line)
    for curve in chart.curves:
        colour = curve.colour or (colour if curve.guide else next(turns))
        colour = _paint_curve(axes, curve, {"color": colour} | ({} if curve.guide else chosen))
        if not curve.guide:
            chosen.pop("label", None)
    for mark in chart.marks:
        if np.size(mark.x):
            _paint_mark(axes, mark)

    if chart.xscale != "linear" or axes.get_xscale() == "linear":
        axes.set_xscale(chart.xscale)
    if chart.yscale != "linear":
        axes.set_yscale(chart.yscale, **_symlog(chart) if chart.yscale == "symlog" else {})
    if axes.get_xscale() == "linear":
        is_whole = all(np.asarray(curve.x).dtype.kind in "iu" for curve in chart.curves)
        axes.xaxis.set_major_locator(_Ticks(integer=is_whole))
        axes.ticklabel_format(axis="x", useOffset=False)
    if axes.get_yscale() == "linear":
        axes.ticklabel_format(axis="y", useOffset=False)
    if chart.marks:
        axes.margins(y=0.12)
    if chart.xlim:
        ends = (*chart.xlim, *earlier) if is_overlay else chart.xlim
        axes.set_xlim(min(ends), max(ends))
    if chart.ylim:
        axes.set_ylim(*chart.ylim)


class _Ticks(MaxNLocator):
    """As many ticks as their digits leave room for: a narrow peak needs many."""

    def __init__(self, integer: bool) -> None:
        super().__init__(steps=[1, 2, 5, 10], integer=integer, min_n_ticks=1 if integer else 2)

    def tick_values(self, vmin: float, vmax: float) -> Any:
        digits = 3 + np.log10(1 + max(abs(vmin), abs(vmax)) / max(abs(vmax - vmin), 1e-300))
        room: Any = getattr(self.axis, "get_tick_space", lambda: 9)()
        self.set_params(nbins=int(np.clip(3.5 * room / digits, 2, 9)))
        return super().tick_values(vmin, vmax)


def _symlog(chart: Chart) -> dict[str, Any]:
    """Linear up to the typical value."""
    typical = np.median(abs(np.concatenate([np.ravel(curve.y) for curve in chart.curves])))
    return {"linthresh": 10 ** np.floor(np.log10(typical or 1))}


def _paint_curve(axes: Axes, curve: Curve, chosen: dict[str, Any]) -> Any:
    """Returns the colour that it took."""
    x, y = np.asarray(curve.x, float), np.asarray(curve.y, float)
    usual = scaled(0.9 if len(x) < 900 else 0.7, 0.7 if len(x) < 80 else 0.5)
    usual["label"] = curve.label
    (line,) = axes.plot(x, y, **usual | _LOOKS[curve.kind] | chosen)
    if curve.errors is not None and curve.shaded:
        errors = np.asarray(curve.errors)
        axes.fill_between(x, y - errors, y + errors, color=line.get_color(), alpha=0.2, lw=0)
    elif curve.errors is not None:
        axes.errorbar(x, y, curve.errors, fmt="none", ecolor=line.get_color(), elinewidth=1)
    return line.get_color()


def _paint_mark(axes: Axes, mark: Mark) -> None:
    x, along = np.asarray(mark.x, float), axes.get_xaxis_transform()
    look: dict[str, Any] = {"color": mark.colour, "transform": along, "label": mark.label}
    if mark.label in axes.get_legend_handles_labels()[1]:
        del look["label"]
    if mark.kind in ("ticks", "crosses"):
        marker, height = ("|", 0.025) if mark.kind == "ticks" else ("x", 0.07)
        axes.plot(x, np.full(len(x), height), linestyle="none", marker=marker, **look)
    elif mark.kind == "lines":
        axes.vlines(x, 0, 1, linewidth=0.8, linestyle=":", zorder=1, **look)
    elif mark.kind == "bars":
        axes.hlines(0.015 * (1 + np.arange(len(x)) % 2), x[:, 0], x[:, 1], **look)
    else:  # the outline keeps a span visible however narrow it is
        corners = [[(low, 0), (low, 1), (high, 1), (high, 0)] for low, high in x]
        look["color"] = to_rgba(mark.colour, 0.3)
        axes.add_collection(PolyCollection(corners, zorder=1, **look), autolim=False)
    for place, text in zip(x, mark.texts, strict=False):
        top: dict[str, Any] = {"ha": "center", "va": "top", "weight": "bold", "clip_on": True}
        axes.text(np.mean(place), 0.985, text, transform=along, **top)


def _legend(axes: Axes, where: str, is_our_figure: bool) -> None:
    if not axes.get_legend_handles_labels()[0]:
        return
    if not is_our_figure or where == "best":
        is_dense = sum(np.size(line.get_xdata()) for line in axes.lines) > 20_000
        axes.legend(loc="lower right" if is_dense else "best", fontsize="small", framealpha=0.8)
    elif where == "above":
        place: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "ncols": 5}
        axes.legend(frameon=False, fontsize="small", borderaxespad=0.1, **place)
    else:
        axes.legend(frameon=False, loc="upper left", bbox_to_anchor=(1, 1))


def _paint_matrix(axes: Axes, matrix: Matrix, keywords: Keywords) -> None:
    floor = float(np.clip(np.quantile(matrix.values, 0.05), 1e-10, 1e-2))
    look = {"origin": "upper"} | colour_scale(LogNorm(floor, 1), keywords)
    paint_image(axes, matrix.values.clip(floor), look, matrix.label, "min", keywords)
    edges = np.cumsum([0, *matrix.sizes]) - 0.5
    for edge in edges[1:-1]:
        axes.axhline(edge, color="w", lw=1)
        axes.axvline(edge, color="w", lw=1)
    box = {"facecolor": "w", "edgecolor": "none", "boxstyle": "round"}
    for (row, column), name in matrix.names.items():
        if matrix.sizes[row] and matrix.sizes[column]:
            corner = edges[column], edges[row]
            axes.annotate(name, corner, (8, -8), textcoords="offset points", va="top", bbox=box)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))
