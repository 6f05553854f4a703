"""Densities on a sample: a curve in 1D, a map in 2D, and projections in 3D."""

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from ._style import COLOURS, DENSITY_MAP, new_figure, plain

if TYPE_CHECKING:
    from ..models import Sample
    from ..solver import State

DENSITY_LABEL = r"$|\Psi|^2$"


class View:
    """One panel that shows a sample against x and, beyond 1D, against the transverse ``axis``."""

    def __init__(self, axes: Axes, sample: "Sample", axis: int = 1) -> None:
        self.axes, self.sample, self.axis = axes, sample, axis
        self.is_line = sample._is_line
        self.step = sample._site_length
        unit = plain(sample._length_unit)
        axes.set_xlabel(f"$x$ ({unit})")
        axes.set_xlim(-self.step / 2, (sample.shape[0] - 0.5) * self.step)
        if self.step == 1:
            for ticks in (axes.xaxis,) if self.is_line else (axes.xaxis, axes.yaxis):
                ticks.set_major_locator(
                    MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
                )
        if not self.is_line:
            axes.set_ylabel(f"${'xyz'[axis]}$ ({unit})")
            axes.set_ylim(-self.step / 2, (sample.shape[axis] - 0.5) * self.step)

    def density(self, values: np.ndarray, label: str = DENSITY_LABEL, colour: str = "0.15") -> None:
        """Draw a field that is not negative; NaN marks sites that are left blank."""
        if self.is_line:
            self.axes.plot(np.arange(len(values)) * self.step, values.ravel(), color=colour, lw=0.8)
            self.axes.set_ylabel(label)
            self.axes.set_ylim(bottom=0)
            return
        if values.ndim == 3:
            hidden = 3 - self.axis
            values = np.where(np.isnan(values).all(hidden), np.nan, np.nansum(values, hidden))
            label = f"{label}, summed over ${'xyz'[hidden]}$"
        # The square root brings out the tails, and the few brightest sites may saturate.
        top = np.nanquantile(values, 0.999) or np.nanmax(values) or 1
        image = self.axes.imshow(
            values.T,
            origin="lower",
            extent=(*self.axes.get_xlim(), *self.axes.get_ylim()),
            cmap=DENSITY_MAP,
            norm=PowerNorm(0.5, 0, top),
            aspect="equal" if 0.25 <= values.shape[0] / values.shape[1] <= 4 else "auto",
            interpolation="nearest" if max(values.shape) < 400 else "antialiased",
        )
        self.axes.set_facecolor("0.9")
        bar = self.axes.inset_axes((1.03, 0, 0.04, 1))
        self.axes.figure.colorbar(image, cax=bar, label=label, extend="max", ticks=MaxNLocator(4))

    def centres(self, sites: np.ndarray) -> None:
        """Ring each centre in its own colour."""
        for number, site in enumerate(sites * self.step):
            if self.is_line:
                self.axes.axvline(site[0], color=part_colour(number), lw=1, ls=":")
            else:
                ring: dict[str, Any] = {"ms": 13, "mfc": "none", "mew": 1.6, "clip_on": False}
                self.axes.plot(site[0], site[self.axis], "o", color=part_colour(number), **ring)

    def box(self, box: tuple[tuple[int, int], ...], number: int) -> None:
        """Outline a cut, on both sides of the seam if it crosses that."""
        (left, right), colour = (np.array(box[0]) - 0.5) * self.step, part_colour(number)
        if self.is_line:
            height = 0.97 - 0.04 * (number % 2)
            place = self.axes.get_xaxis_transform()
            self.axes.plot([left, right], [height] * 2, "--|", color=colour, transform=place)
            return
        (start, stop), size = box[self.axis], self.sample.shape[self.axis]
        inset = 0.012 * size * (1 + number % 2)  # keeps outlines off the frame and off each other
        for bottom in (start % size, start % size - size):
            corner = left, (bottom - 0.5 + inset) * self.step
            height = (stop - start - 2 * inset) * self.step
            self.axes.add_patch(
                Rectangle(corner, right - left, height, fill=False, ec=colour, ls="--", lw=1.4)
            )


def part_colour(number: int) -> str:
    """A colour that shows on white and on the density map."""
    return COLOURS[(2, 5, 3, 4, 0)[number % 5]]


def transverse_axes(sample: "Sample") -> tuple[int, ...]:
    """One for each panel that a density needs."""
    return (1, 2) if len(sample.shape) == 3 and not sample._is_line else (1,)


def panel_height(sample: "Sample", width: float) -> float:
    """Inches for a panel of this width, with its labels."""
    ratio = 0.45 if sample._is_line else max(sample.shape[1:]) / sample.shape[0]
    return 0.8 + (width - 1.75) * float(np.clip(ratio, 0.3, 1.2))


def density_figure(sample: "Sample", density: np.ndarray, title: str) -> tuple[Figure, list[View]]:
    """A figure of one density, and its views for drawing more on."""
    axes = transverse_axes(sample)
    figure = new_figure(6, len(axes) * panel_height(sample, 6))
    views = [View(figure.add_subplot(len(axes), 1, axis), sample, axis) for axis in axes]
    for view in views:
        view.density(density)
    views[0].axes.set_title(title)
    return figure, views


def place_text(sample: "Sample", energy: float) -> str:
    """An energy, or for light its wavelength."""
    symbol = "E" if sample._axis_name == "energy" else r"\lambda"
    return f"${symbol}$ = {sample._from_energy(energy):.7g}".replace("-", "−")


def state_text(state: "State") -> str:
    """A state's energy and T; ln T where that underflows."""
    is_faint = -np.inf < state.log_transmission < -700
    name, value = (r"\ln T", state.log_transmission) if is_faint else ("T", state.transmission)
    return f"{place_text(state.sample, state.energy)}, ${name}$ = {value:.{3 + 2 * is_faint}g}"
