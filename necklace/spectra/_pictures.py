"""Pictures of a spectrum and of its modes."""

from typing import TYPE_CHECKING, Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plotting import density_figure, place_text, spectrum_figure

if TYPE_CHECKING:
    from ._modes import Mode

__all__ = ["mode_figure", "spectrum_figure"]


def mode_figure(mode: "Mode", ax: Axes | None = None, **style: Any) -> Figure:
    """The density of a resonance's mode."""
    width = mode.width * mode.sample._axis_per_energy(mode.energy)
    title = f"{place_text(mode.sample, mode.energy)}, width {width:.3g}"
    return density_figure(mode.sample, mode.density, title)[0]
