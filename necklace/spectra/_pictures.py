"""The pictures of a spectrum and of a mode."""

from typing import TYPE_CHECKING, Any

from ..core import problem_of
from ..plotting import draw, field_panels, place_text, spectrum_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from ._modes import Mode
    from ._spectrum import Spectrum


def spectrum_figure(spectrum: "Spectrum", ax: Any = None, **style: Any) -> "Figure":
    """T over the window, with its resonances."""
    axis = problem_of(spectrum.sample).axis
    chart = spectrum_chart(axis, spectrum.table, spectrum.resonances, spectrum.window)
    return draw([{"spectrum": chart}], ax, style, width=9)


def mode_figure(mode: "Mode", ax: Any = None, **style: Any) -> "Figure":
    """The density of a resonance's mode."""
    problem = problem_of(mode.sample)
    width = mode.width * problem.axis.per_energy(mode.energy)
    title = f"{place_text(problem.axis, mode.energy)}, width {width:.3g}"
    return draw(field_panels(problem.geometry, mode.density, title=title), ax, style)
