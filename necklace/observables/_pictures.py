"""Pictures of the S-matrix, densities, currents, eigenchannels and delay times."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ..core import problem_of
from ..plotting import (
    COLOURS,
    DENSITY_LABEL,
    GREY,
    Bonds,
    Chart,
    Curve,
    Matrix,
    Note,
    Rows,
    Scene,
    draw,
    field_panels,
    place_text,
    plain,
    side_by_side,
    state_text,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ..solver import State
    from ._currents import Currents
    from ._delays import DelayTimes
    from ._densities import Density
    from ._scattering import Eigenchannels, ScatteringMatrix

_WAVES_SHOWN = 2
_PER_AXIS = {
    "energy": "per site and $E$",
    "frequency": r"per site and $\omega$",
    "wavelength": r"per cell and $\omega/c$",
}


def scattering_figure(result: "ScatteringMatrix", ax: Any = None, **style: Any) -> "Figure":
    """|S|² on a logarithmic scale, with its blocks named."""
    if not result.matrix.size:
        return _closed_figure(result.state, "matrix", ax, style)
    sizes = result.channels
    names = {(0, 0): "$r$", (0, 1): "$t'$", (1, 0): "$t$", (1, 1): "$r'$"}
    order = "left lead, then right"
    if len(sizes) > 2:
        names = {(to, by): f"{by}→{to}" for to, by in np.ndindex(len(sizes), len(sizes))}
        order = "lead by lead"
    labels = f"incoming channel: {order}", f"outgoing channel: {order}", "$|S|^2$"
    panel = Matrix(abs(result.matrix) ** 2, sizes, names, *labels, _title(result.state))
    return draw([{"matrix": panel}], ax, style)


def field_figure(result: "Density", ax: Any = None, **style: Any) -> "Figure":
    """A scattering density, or the local density of states."""
    problem, label = problem_of(result.state.sample), DENSITY_LABEL
    if result.side is None:
        unit = f" ({plain(problem.axis.unit)})" * bool(problem.axis.unit)
        label = f"LDOS {_PER_AXIS[problem.axis.name]}{unit}"
    title = _title(result.state, result.side)
    return draw(field_panels(problem.geometry, result.values, label, title), ax, style)


def currents_figure(result: "Currents", ax: Any = None, **style: Any) -> "Figure":
    """Streamlines over the density, or on a line the current below it."""
    scene = Scene(problem_of(result.state.sample).geometry)
    title = _title(result.state, result.side)
    if not scene.is_line:
        bonds = Bonds(result.pairs, result.flows, result.error)
        rows = field_panels(scene, result.density, title=title, name="currents", currents=bonds)
        return draw(rows, ax, style)
    ends = scene.low[0], scene.high[0]
    zero = Curve(ends, [0, 0], colour=GREY, kind="dotted", guide=True)
    layers = np.unique(scene.positions[:, 0])
    net = Curve([ends[0], *(layers[1:] + layers[:-1]) / 2, ends[1]], result.net, colour=COLOURS[0])
    rows = field_panels(scene, result.density, title=title)
    rows.append({"currents": Chart([net, zero], scene.label(0), "current", xlim=ends, height=1.5)})
    return draw(rows, ax, style, share_x=True)


def eigenchannels_figure(result: "Eigenchannels", ax: Any = None, **style: Any) -> "Figure":
    """The eigenvalues above the most open waves."""
    state, logs = result.state, result.log_transmissions / np.log(10)
    if not logs.size:
        return _closed_figure(state, "eigenvalues", ax, style)
    chart = _ranked(logs, "eigenchannel $n$", r"$\log_{10} T_n$", _title(state, result.side))
    titles = [f"eigenchannel {n}" for n in np.flatnonzero(np.isfinite(logs))]
    return draw([{"eigenvalues": chart}, *_waves(state, result.wave_function, titles)], ax, style)


def delays_figure(result: "DelayTimes", ax: Any = None, **style: Any) -> "Figure":
    """The proper delay times above the longest-lived waves."""
    state, times = result.state, result.times
    if not times.size:
        return _closed_figure(state, "times", ax, style)
    label = problem_of(state.sample).axis.delay_label
    chart = _ranked(times, "wave $n$", label, _title(state))
    if times[0] > 30 * np.median(abs(times)) > 0:
        chart = replace(chart, yscale="symlog")
    titles = [f"wave {n}, delay {time:.4g}" for n, time in enumerate(times)]
    return draw([{"times": chart}, *_waves(state, result.wave_function, titles)], ax, style)


def _title(state: "State", side: str | int | None = None) -> str:
    sources: dict[Any, str] = {None: "", "both": ", from both sides", "all": ", from all leads"}
    sources |= {name: f", from the {name}" for name in ("left", "right")}
    text = state_text(problem_of(state.sample).axis, state.energy, state.log_transmission)
    return text + sources.get(side, f", from lead {side}")


def _closed_figure(state: "State", name: str, ax: Any, style: dict[str, Any]) -> "Figure":
    place = place_text(problem_of(state.sample).axis, state.energy)
    return draw([{name: Note(f"No channel is open at {place}")}], ax, style)


def _ranked(values: np.ndarray, xlabel: str, ylabel: str, title: str) -> Chart:
    points = Curve(np.arange(len(values)), values, kind="points")
    return Chart([points], xlabel, ylabel, title, height=2.6)


def _waves(state: "State", wave: Callable[[int], np.ndarray], titles: list[str]) -> Rows:
    """|Ψ|² of the first few waves, side by side."""
    scene = Scene(problem_of(state.sample).geometry)

    def density(number: int) -> np.ndarray:
        return (abs(wave(number)) ** 2).reshape(len(scene.positions), -1).sum(1)

    return side_by_side(
        [
            field_panels(scene, partial(density, number), title=title, name=f"wave {number}")
            for number, title in enumerate(titles[:_WAVES_SHOWN])
        ]
    )
