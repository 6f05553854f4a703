"""How points lie on a picture: a box pixel by pixel, and any other lattice by nearest site.

A periodic axis may be turned, so that the edge of the picture falls where the states are weakest.
What passes the seam then lies one period further on, and the ticks still name true coordinates.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from ._text import plain

Box = Sequence[tuple[float, float]]

# Pixels per spacing off a grid, and the most along either side of a picture.
_FINE, _LONGEST = 5, 4000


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


class Bonds(NamedTuple):
    """``values`` flow from the points ``start`` to the points ``end``, to within ``error``."""

    start: np.ndarray
    end: np.ndarray
    values: np.ndarray
    error: float


class Raster(NamedTuple):
    """The linear map from values on points to an image [x, across] that fills ``extent``."""

    matrix: sp.csr_array
    shape: tuple[int, ...]
    extent: list[float]

    def __call__(self, values: np.ndarray) -> np.ndarray:
        """The image, with NaN where there is no site, or none that has a value."""
        is_given = ~np.isnan(values)
        image = self.matrix @ np.where(is_given, values, 0)
        return np.where(self.matrix @ is_given > 0, image, np.nan).reshape(self.shape)


class Scene:
    """A sample's points in the user's lengths, turned to keep the field ``states`` off the seam.

    ``views`` are the axes to show against x: one, or two for a sample that is solid.
    """

    def __init__(self, geometry: Geometry, states: np.ndarray | None = None) -> None:
        self._length, self._unit = geometry.length, plain(geometry.unit)
        self.spacing = geometry.spacing * self._length
        self.periods = np.asarray(geometry.periods, float) * self._length
        self.positions = np.asarray(geometry.positions, float) * self._length
        self._origin = self.positions.min(0)
        self._start = self._origin.copy()
        sizes = np.ptp(self.positions, axis=0)
        wide = [axis for axis in range(1, len(sizes)) if sizes[axis] > 1e-6 * self.spacing]
        self.is_line, self.views = geometry.is_line or not wide, wide or [0]
        if states is not None:
            for axis in np.flatnonzero(self.periods):
                self._start[axis] = _quietest(self.positions[:, axis], states.ravel())
            self.positions = self._turned(self.positions)
        self.low = self.positions.min(0) - self.spacing / 2
        self.high = self.positions.max(0) + self.spacing / 2
        self._rasters: dict[tuple[int, float], Raster] = {}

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
        decade = 10.0 ** math.floor(math.log10(period / 5))
        step = next(m * decade for m in (1, 2, 5, 10) if m * decade >= period / 5)
        step = max(step, 1.0) if self.spacing == 1 else step
        true = np.arange(math.ceil(origin / step), (origin + period) / step - 0.4) * step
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
        places, which = _distinct(self.positions[:, 0], self.spacing)
        return places, np.bincount(which, values)

    def net_current(self, bonds: Bonds) -> tuple[np.ndarray, np.ndarray]:
        """Places between the layers of sites, and the current to the right through each."""
        places, which = _distinct(self.positions[:, 0], self.spacing)
        sent, taken = (
            np.bincount(which[points], bonds.values, len(places)) for points in bonds[:2]
        )
        return (places[1:] + places[:-1]) / 2, np.cumsum(sent - taken)[:-1]

    def raster(self, across: int, pixels: float = 2e6) -> Raster:
        """The map to an image of about so many ``pixels`` at most; a line's has one axis."""
        if (across, pixels) not in self._rasters:
            points = self.positions[:, [0] if self.is_line else [0, across]]
            self._rasters[across, pixels] = _raster(
                points, self.spacing, pixels, is_projected=len(self.views) > 1
            )
        return self._rasters[across, pixels]

    def _turned(self, points: np.ndarray) -> np.ndarray:
        return points + self.periods * (points < self._start - 1e-6 * self.spacing)


def _distinct(coordinates: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """The different values, but for rounding, and which of them each coordinate is."""
    keys = np.round((coordinates - coordinates.min()) * (1e5 / spacing))
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return coordinates[first], which


def _quietest(coordinates: np.ndarray, weights: np.ndarray) -> float:
    """The layer with the least weight around its lower side; the first, if as good."""
    layers, which = np.unique(coordinates, return_inverse=True)
    profile, count = np.bincount(which, weights), len(layers)
    distances = abs(np.arange(count) + 0.5 - count * (np.arange(count) >= count / 2))
    window = np.exp(-0.5 * (distances / max(0.12 * count, 0.5)) ** 2)
    near = np.fft.irfft(np.fft.rfft(profile) * np.fft.rfft(window).conj(), count)
    return layers[0 if near[0] <= max(1.3 * near.min(), 0.03 * near.max()) else near.argmin()]


def _grid_steps(points: np.ndarray, spacing: float) -> np.ndarray | None:
    """The steps of the rectangular grid that holds the points, unless it is finer than they."""
    steps = []
    for coordinates in points.T:
        layers = _distinct(coordinates, spacing)[0]
        steps.append(np.diff(layers).min() if len(layers) > 1 else spacing)
        counts = (layers - layers[0]) / steps[-1]
        if steps[-1] < 0.9 * spacing or abs(counts - counts.round()).max() > 1e-2:
            return None
    return np.array(steps)


def _raster(points: np.ndarray, spacing: float, pixels: float, is_projected: bool) -> Raster:
    """Points at one place add up; a pixel has the mean of its places, or else the nearest one."""
    from scipy.spatial import KDTree

    steps = _grid_steps(points, spacing)
    is_grid = steps is not None or is_projected  # a projection is summed in cells of one spacing
    steps = np.full(points.shape[1], spacing) if steps is None else steps
    low = points.min(0) - steps / 2
    cells = np.floor((points - low) / (steps if is_grid else spacing * 1e-4 * np.e))
    keys = np.ravel_multi_index(tuple(cells.astype(int).T), cells.max(0).astype(int) + 1)
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    places = low + (cells[first] + 0.5) * steps if is_grid else points[first]
    sizes = places.max(0) + steps / 2 - low

    counts = np.round(sizes / steps * (1 if is_grid else _FINE))
    counts = counts * min(1, pixels / counts.prod()) ** (1 / len(counts))
    shape = tuple(int(n) for n in np.round(counts).clip(1, min(_LONGEST, pixels)))
    at = np.ravel_multi_index(tuple(((places - low) / sizes * shape).astype(int).T), shape)
    filled, sources = np.bincount(at, minlength=math.prod(shape)), np.arange(len(places))
    weights = 1 / filled[at]
    if not is_grid:
        tree, empty = KDTree(places), np.flatnonzero(filled == 0)
        # Far enough to fill a hexagon, or the gaps of an amorphous solid; no further into a hole.
        reach = 1.05 * np.median(tree.query(places[::7], [min(4, len(places))])[0])
        centres = low + (np.column_stack(np.unravel_index(empty, shape)) + 0.5) * sizes / shape
        distances, nearest = tree.query(centres, distance_upper_bound=reach)
        is_near = np.isfinite(distances)
        at, sources = np.append(at, empty[is_near]), np.append(sources, nearest[is_near])
        weights = np.append(weights, np.ones(is_near.sum()))
    laid = sp.csr_array((weights, (at, sources)), (len(filled), len(places)))
    summed = sp.csr_array((np.ones(len(points)), (which, np.arange(len(points)))))
    return Raster(laid @ summed, shape, np.column_stack([low, low + sizes]).ravel().tolist())


def brightest(image: np.ndarray) -> float:
    """The top of a map's colour scale; the few brightest sites may saturate."""
    values = image[~np.isnan(image)]
    return float(np.quantile(values, 0.999) or values.max() or 1) if values.size else 1.0
