"""How a sample lies on a picture: its views, its pixels, and the places of what is marked on it.

A periodic axis may be turned, so that the edge of the picture falls where the states are weakest.
What passes the seam then lies one period further on, and the ticks still name true coordinates.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from ._text import plain

Box = Sequence[tuple[float, float]]


class Geometry(Protocol):
    """What a picture needs to know of a sample."""

    @property
    def positions(self) -> np.ndarray: ...
    @property
    def periods(self) -> Any: ...
    @property
    def spacing(self) -> float: ...
    @property
    def is_line(self) -> bool: ...
    @property
    def length(self) -> float: ...
    @property
    def unit(self) -> str: ...
    def image(self, field: np.ndarray, fine: bool = ...) -> Any: ...


class Bonds(NamedTuple):
    """``values`` flow from the points ``pairs[0]`` to ``pairs[1]``, to within ``error``."""

    pairs: np.ndarray
    values: np.ndarray
    error: float


class Picture(NamedTuple):
    """Pixels [x, across] that fill ``extent``, with NaN where there is nothing to show."""

    values: np.ndarray
    extent: list[float]

    @property
    def top(self) -> float:
        """The top of the colour scale; the few brightest sites may saturate."""
        values = self.values[~np.isnan(self.values)]
        return float(np.quantile(values, 0.999) or values.max() or 1) if values.size else 1.0

    def coarsened(self, pixels: float) -> "Picture":
        """Averaged over blocks, so as to have about so many ``pixels`` at most."""
        sums, counts = np.nan_to_num(self.values), np.isfinite(self.values).astype(float)
        for done, axis in enumerate(np.argsort(sums.shape)):
            size, rest = sums.shape[axis], sums.ndim - done
            kept = int(np.clip(size * (pixels / sums.size) ** (1 / rest), 1, size))
            starts = np.arange(kept) * size // kept
            sums, counts = (np.add.reduceat(each, starts, axis) for each in (sums, counts))
        return Picture(sums / np.where(counts, counts, np.nan), self.extent)


class Scene:
    """A sample's points in the user's lengths, turned to keep the field ``states`` off the seam.

    ``views`` are the axes to show against x: one, or two for a sample that is solid.
    """

    def __init__(self, geometry: Geometry, states: np.ndarray | None = None) -> None:
        self._geometry, self._length, self._unit = geometry, geometry.length, plain(geometry.unit)
        self.spacing = geometry.spacing * self._length
        self.periods = np.asarray(geometry.periods, float) * self._length
        self.positions = np.asarray(geometry.positions, float) * self._length
        self._origin = self.positions.min(0)
        self._start = self._origin.copy()
        sizes = np.ptp(self.positions, axis=0)
        wide = [axis for axis in range(1, len(sizes)) if sizes[axis] > 1e-6 * self.spacing]
        self.is_line = geometry.is_line or not wide
        self.views = [0] if self.is_line else wide
        if states is not None:
            for axis in np.flatnonzero(self.periods):
                self._start[axis] = _quietest(self.positions[:, axis], states.ravel())
            self.positions = self._turned(self.positions)
        self.low = self.positions.min(0) - self.spacing / 2
        self.high = self.positions.max(0) + self.spacing / 2

    def label(self, axis: int) -> str:
        """The name of an axis, with its unit."""
        return f"${'xyz'[axis]}$" + f" ({self._unit})" * bool(self._unit)

    def shape(self, across: int) -> float:
        """Height over width of the sample in this view."""
        return float((self.high - self.low)[across] / (self.high - self.low)[0])

    def places(self, points: ArrayLike) -> np.ndarray:
        """Where points, given in the sample's coordinates, lie on the picture."""
        return self._turned(np.reshape(points, (-1, len(self.periods))) * self._length)

    def seam(self, axis: int) -> float | None:
        """Where the seam lies on the picture, unless that is at its edge."""
        if self._start[axis] == self._origin[axis]:
            return None
        return self._origin[axis] + self.periods[axis] - self.spacing / 2

    def ticks(self, axis: int) -> tuple[np.ndarray, list[str]]:
        """Round true coordinates along a turned axis: their places, and their names."""
        period, origin = self.periods[axis], self._origin[axis]
        decade = 10.0 ** math.floor(math.log10(period / 6))
        step = next(m * decade for m in (1, 2, 5, 10) if m * decade >= period / 6)
        step = max(step, 1.0) if self.spacing == 1 else step
        true = np.arange(math.ceil(origin / step), (origin + period) / step - 0.59) * step
        is_past = true < self._start[axis] - 1e-6 * self.spacing
        return true + period * is_past, [f"{value:g}".replace("-", "−") for value in true]

    def outlines(self, box: Box, across: int, number: int) -> list[list[float]]:
        """A cut as [left, right, bottom, top]: two pieces if it passes the picture's edge."""
        ends = np.array(box, float) * self._length - self.spacing / 2
        left, right = ends[0].clip(self.low[0], self.high[0])
        low, high, period = self.low[across], self.high[across], self.periods[across]
        bottom, top = ends[across] if across < len(ends) else (low, high)
        pieces = [(max(bottom, low), min(top, high))]
        if period and top - bottom > period - self.spacing / 2:
            pieces = [(low, high)]
        elif period:
            first = (bottom - low + self.spacing / 4) % period + low - self.spacing / 4
            pieces = [(start, start + top - bottom) for start in (first, first - period)]
        inset = 0.012 * (high - low) * (1 + number % 2)  # keeps off the frame and off each other
        return [[left, right, a + inset, b - inset] for a, b in pieces if b - inset > low]

    def profile(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each x that has sites, and the sum of the values there."""
        places, which = np.unique(self.positions[:, 0], return_inverse=True)
        return places, np.bincount(which, values)

    def picture(self, values: np.ndarray, across: int) -> Picture:
        """The values against x and ``across``, summed over any other axis."""
        image = self._geometry.image(values, fine=True)
        pixels = (
            image.values if image.inside is None else np.where(image.inside, image.values, np.nan)
        )
        shown = sorted({0, across})
        hidden = tuple(set(range(pixels.ndim)) - set(shown))
        pixels = np.where(np.isnan(pixels).all(hidden), np.nan, np.nansum(pixels, hidden))
        step = image.pixel[shown] * self._length
        turn = np.round((self._start - self._origin)[shown] / step).astype(int)
        low = image.origin[shown] * self._length + (turn - 0.5) * step
        extent = np.column_stack([low, low + step * pixels.shape]).ravel().tolist()
        return Picture(np.roll(pixels, -turn, tuple(range(len(shown)))), extent)

    def _turned(self, points: np.ndarray) -> np.ndarray:
        return points + self.periods * (points < self._start - 1e-6 * self.spacing)


def _quietest(coordinates: np.ndarray, weights: np.ndarray) -> float:
    """The layer with the least weight around its lower side; the first, if as good."""
    layers, which = np.unique(coordinates, return_inverse=True)
    profile, count = np.bincount(which, weights), len(layers)
    distances = abs(np.arange(count) + 0.5 - count * (np.arange(count) >= count / 2))
    window = np.exp(-0.5 * (distances / max(0.12 * count, 0.5)) ** 2)
    near = np.fft.irfft(np.fft.rfft(profile) * np.fft.rfft(window).conj(), count)
    return layers[0 if near[0] <= max(1.3 * near.min(), 0.03 * near.max()) else near.argmin()]
