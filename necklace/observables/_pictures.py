"""Pictures of the S-matrix, densities, currents, eigenchannels and delay times."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import map_coordinates, uniform_filter

from ..plotting import (
    COLOURS,
    DENSITY_LABEL,
    DENSITY_MAP,
    View,
    density_figure,
    new_figure,
    panel_height,
    place_text,
    plain,
    state_text,
    transverse_axes,
)
from ._waves import is_light, site_density

if TYPE_CHECKING:
    from ..solver import State
    from ._currents import Currents
    from ._delays import DelayTimes
    from ._densities import Density
    from ._scattering import Eigenchannels, ScatteringMatrix

_PANEL_WIDTH, _WAVES_SHOWN = 4.4, 2

# Streamlines follow currents averaged over this share of the sample, which hides the vortices
# of the speckle; they are left out below this share of the strongest.
_SMOOTHING, _WEAKEST = 0.08, 0.03


def scattering_figure(result: "ScatteringMatrix", ax: Axes | None = None, **style: Any) -> Figure:
    """|S|² on a logarithmic scale, with its four blocks named."""
    if not (count := result.state.channels):
        return _closed_figure(result.state)
    figure, weights = new_figure(5.6, 4.7), abs(result.matrix) ** 2
    axes = figure.add_subplot()
    floor = float(np.clip(np.quantile(weights, 0.05), 1e-10, 1e-2))
    image = axes.imshow(
        weights.clip(floor), cmap=DENSITY_MAP, norm=LogNorm(floor, 1), origin="upper"
    )
    figure.colorbar(image, label="$|S|^2$", extend="min")
    for draw_line in (axes.axhline, axes.axvline):
        draw_line(count - 0.5, color="w", lw=1)
    box = {"facecolor": "w", "edgecolor": "none", "boxstyle": "round"}
    for name, x, y in (("r", 0, 1), ("t'", 0.5, 1), ("t", 0, 0.5), ("r'", 0.5, 0.5)):
        axes.text(x + 0.03, y - 0.03, f"${name}$", transform=axes.transAxes, va="top", bbox=box)
    for axis, name in ((axes.xaxis, "incoming"), (axes.yaxis, "outgoing")):
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_label_text(f"{name} channel: left lead, then right")
    axes.set_title(_title(result.state))
    return figure


def field_figure(result: "Density", ax: Axes | None = None, **style: Any) -> Figure:
    """A scattering density, or the local density of states."""
    state, sample = result.state, result.state.sample
    name = DENSITY_LABEL
    if result.side is None:
        unit = f"cell, {plain(sample._length_unit)}" if is_light(state) else "site, 1/hopping"
        name = f"LDOS (per {unit})"
    axes = transverse_axes(sample)
    figure = new_figure(6, len(axes) * panel_height(sample, 6))
    for axis in axes:
        View(figure.add_subplot(len(axes), 1, axis), sample, axis).density(result.values, name)
    figure.axes[0].set_title(_title(state, result.side))
    return figure


def currents_figure(result: "Currents", ax: Axes | None = None, **style: Any) -> Figure:
    """Streamlines over the density, or in 1D the current below it."""
    sample, title = result.state.sample, _title(result.state, result.side)
    if not sample._is_line:
        figure, views = density_figure(sample, result.density, title)
        for view in views:
            _draw_streamlines(view, result)
        return figure
    figure = new_figure(6, 4.4)
    above, below = (View(axes, sample) for axes in figure.subplots(2, height_ratios=[2, 1]))
    above.density(result.density)
    above.axes.set(title=title, xlabel="")
    net = result.net
    below.axes.plot((np.arange(len(net)) - 0.5) * below.step, net, color=COLOURS[0])
    below.axes.axhline(0, color="0.6", lw=0.6)
    below.axes.margins(y=0.2)
    below.axes.set_ylabel("current")
    return figure


def eigenchannels_figure(result: "Eigenchannels", ax: Axes | None = None, **style: Any) -> Figure:
    """The eigenvalues above the most open waves."""
    if not result.state.channels:
        return _closed_figure(result.state)
    logs = result.log_transmissions / np.log(10)
    titles = [f"eigenchannel {n}" for n in np.flatnonzero(np.isfinite(logs))]
    figure, axes = _ranked_figure(result.state, logs, result.wave_function, titles)
    axes.set(xlabel="eigenchannel $n$", ylabel=r"$\log_{10} T_n$")
    axes.set_title(_title(result.state, result.side))
    return figure


def delays_figure(result: "DelayTimes", ax: Axes | None = None, **style: Any) -> Figure:
    """The proper delay times above the longest-lived waves."""
    state, times = result.state, result.times
    if not state.channels:
        return _closed_figure(state)
    titles = [f"wave {n}, delay {time:.4g}" for n, time in enumerate(times)]
    figure, axes = _ranked_figure(state, times, result.wave_function, titles)
    name = r"delay $\tau$ ($\hbar$/hopping)"
    if is_light(state):
        name = rf"delay $c\tau$ ({plain(state.sample._length_unit)})"
    if times[0] > 30 * (typical := np.median(abs(times))) > 0:
        axes.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(typical)))
    axes.set(xlabel="wave $n$", ylabel=name, title=_title(state))
    return figure


def _title(state: "State", side: str | None = None) -> str:
    source = {None: "", "both": ", from both sides"}.get(side, f", from the {side}")
    return state_text(state) + source


def _closed_figure(state: "State") -> Figure:
    figure = new_figure(5, 1)
    text = f"No channel is open at {place_text(state.sample, state.energy)}"
    figure.text(0.5, 0.5, text, ha="center", va="center")
    return figure


def _ranked_figure(
    state: "State", values: np.ndarray, wave: Callable[[int], np.ndarray], titles: list[str]
) -> tuple[Figure, Axes]:
    """Values against their rank, and below them |Ψ|² of the first few."""
    sample, axes, titles = state.sample, transverse_axes(state.sample), titles[:_WAVES_SHOWN]
    columns, height = max(len(titles), 1), len(axes) * panel_height(sample, _PANEL_WIDTH)
    figure = new_figure(_PANEL_WIDTH * columns, 2.6 + height)
    halves = figure.add_gridspec(2, height_ratios=[2.6, height])
    top, below = figure.add_subfigure(halves[0]).add_subplot(), figure.add_subfigure(halves[1])
    top.plot(values, "o", color=COLOURS[0], ms=4)
    top.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    grid = below.add_gridspec(len(axes), columns)
    for number, title in enumerate(titles):
        density = site_density(state, wave(number))
        views = [View(below.add_subplot(grid[axis - 1, number]), sample, axis) for axis in axes]
        views[0].axes.set_title(title, fontsize=10)
        for view in views:
            view.density(density)
    return figure, top


def _draw_streamlines(view: View, result: "Currents") -> None:
    """Lines whose width follows the current; in 3D it is summed over the hidden axis."""
    sample, flows = view.sample, result.values[[0, view.axis]]
    if flows.ndim == 4:
        flows = flows.sum(4 - view.axis)
    shape = flows.shape[1:]
    sizes = [2 * int(_SMOOTHING * n / 2) + 1 for n in shape]
    modes = ["nearest", "grid-wrap" if sample._wraps[view.axis] else "nearest"]
    x, y = (np.linspace(-0.5, n - 0.5, 150) for n in shape)
    fields = []
    for flow, offset in zip(flows, np.eye(2) / 2, strict=True):  # a bond lies between its sites
        smooth = uniform_filter(uniform_filter(flow, sizes, mode=modes), sizes, mode=modes)
        places = np.meshgrid(x - offset[0], y - offset[1])
        fields.append(map_coordinates(smooth, places, order=1, mode="nearest"))
    speeds = np.hypot(*fields)
    if speeds.max() <= 10 * result.error:
        return
    strengths = speeds / speeds.max()
    along, across = (np.ma.masked_where(strengths < _WEAKEST, f / speeds.max()) for f in fields)
    limits = {"xlim": view.axes.get_xlim(), "ylim": view.axes.get_ylim()}
    view.axes.streamplot(
        x * view.step,
        y * view.step,
        along,
        across,
        color="#BFF3FF",
        linewidth=0.25 + 1.6 * strengths,
        density=1.7,
        arrowsize=0.7,
    )
    view.axes.set(**limits)
