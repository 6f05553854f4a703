"""The picture of a scattering state."""

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plotting import density_figure, state_text

if TYPE_CHECKING:
    from ._state import State


def state_figure(state: "State", ax: Axes | None = None, **style: Any) -> Figure:
    """The density of a scattering state; on a logarithmic scale in an opaque chain."""
    figure, (view, *_) = density_figure(state.sample, state.density, state_text(state))
    if view.is_line and state.transmission < 1e-6 and state.density.any():
        floor = max(state.density[state.density > 0].min(), 1e-250)
        view.axes.set_ylim(floor / 2, 2 * state.density.max())
        view.axes.set_yscale("log")
    return figure
