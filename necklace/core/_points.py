"""The geometry of a general system: any positions, with rows at one position forming a site."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .._checks import finite_array
from .._errors import InputError
from ._geometry import Box, Geometry, Image
from ._operator import Pattern

# Sites that lie on no rectangular grid are drawn with pixels this fine, by their dimension.
_PIXELS_PER_SPACING = {1: 2.0, 2: 1.5, 3: 1.0}

# A fine image in 2D has this many pixels per spacing, and at most this many in all.
_FINE, _MOST_FINE = 5, 2e6

# Enough bonds to tell their usual length.
_SAMPLED_BONDS = 50_000


class _Canvas(NamedTuple):
    nearest: np.ndarray  # the site that each pixel shows; one past the last where there is none
    origin: np.ndarray
    pixel: np.ndarray


class Points(Geometry):
    """``positions`` [row, axis]. The bonds of ``pattern`` tell the spacing and the periods."""

    def __init__(self, positions: np.ndarray, pattern: Pattern, unit: str = "") -> None:
        self._positions, self._pattern, self.unit = positions, pattern, unit
        self.shape = (len(positions),)
        self._canvases: dict[bool, _Canvas] = {}

    @property
    def positions(self) -> np.ndarray:
        return self._positions

    def of_rows(self, rows: np.ndarray) -> np.ndarray:
        return self._positions[rows]

    @cached_property
    def sites(self) -> np.ndarray:  # type: ignore[override]
        order = np.lexsort(self._positions.T[::-1])
        is_new = np.diff(self._positions[order], axis=0, prepend=np.inf).any(1)
        sites = np.empty(len(order), int)
        sites[order] = np.cumsum(is_new) - 1
        return sites

    @cached_property
    def site_positions(self) -> np.ndarray:
        """[site, axis]"""
        places = np.empty((self.sites.max() + 1, self._positions.shape[1]))
        places[self.sites] = self._positions
        return places

    @cached_property
    def orbitals(self) -> int:  # type: ignore[override]
        return int(np.bincount(self.sites).max())

    @cached_property
    def spacing(self) -> float:  # type: ignore[override]
        starts, columns = self._pattern.starts, self._pattern.columns
        entries = np.arange(0, len(columns), len(columns) // _SAMPLED_BONDS * 2 + 1)
        rows = np.searchsorted(starts, entries, "right") - 1
        lengths = np.linalg.norm(self._positions[rows] - self._positions[columns[entries]], axis=1)
        lengths = lengths[lengths > 0]
        return float(np.quantile(lengths, 0.25, method="lower")) if lengths.size else 1.0

    @cached_property
    def periods(self) -> tuple[float, ...]:  # type: ignore[override]
        """An axis is periodic if its bonds are either short or span nearly all of it."""
        periods = [0.0]
        for values in self._positions.T[1:]:
            spans, extent = (
                abs(values[self._pattern.rows] - values[self._pattern.columns]),
                np.ptp(values),
            )
            is_long = spans > 0.5001 * extent
            is_seam = is_long.any() and spans[is_long].min() > 0.7 * extent > 1.05 * self.spacing
            steps = spans[~is_long & (spans > 1e-6 * self.spacing)]
            if is_seam and steps.size > is_long.sum():
                periods.append(
                    float(max(np.median(spans[is_long]) + np.median(steps), extent * 1.001))
                )
            else:
                periods.append(0.0)
        return tuple(periods)

    @cached_property
    def bounds(self) -> Box:  # type: ignore[override]
        lows, highs = self._positions.min(0).tolist(), self._positions.max(0).tolist()
        return tuple(
            (low, low + period if period else high + self.spacing)
            for low, high, period in zip(lows, highs, self.periods, strict=True)
        )

    def checked_box(self, ranges: Any) -> Box:
        if len(ranges) > self.dimensions:
            raise InputError(f"{len(ranges)} ranges were given for {self.dimensions} coordinates")
        for ends in ranges:
            values = finite_array(ends, "a range")
            if values.shape != (2,) or values[0] >= values[1]:
                raise InputError(f"a range must be two rising numbers (start, stop), not {ends!r}")
        box = tuple((float(a), float(b)) for a, b in [*ranges, *self.bounds[len(ranges) :]])
        if not self.contains(box).any():
            raise InputError(f"no site lies in {tuple(ranges)}; the system fills {self.bounds}")
        return box

    def image(self, field: np.ndarray, fine: bool = False) -> Image:
        if fine not in self._canvases:
            self._canvases[fine] = self._canvas(fine)
        nearest, origin, pixel = self._canvases[fine]
        count = len(self.site_positions)
        values = np.append(np.bincount(self.sites, field, count), 0)[nearest]
        wraps = tuple(period > 0 for period in self.periods)
        inside = nearest < count if nearest.max() == count else None
        return Image(values, origin, pixel, wraps, inside)

    def _canvas(self, fine: bool) -> _Canvas:
        """The sites' own grid if they nearly fill one; otherwise each pixel's nearest site."""
        places, periods = self.site_positions, np.array(self.periods)
        origin, extents = places.min(0), np.ptp(places, axis=0)
        tree = KDTree(places - origin, boxsize=periods if periods.any() else None)
        lines = [np.unique((values / self.spacing).round(6)) for values in places.T]
        counts = np.array([len(line) for line in lines])
        is_even = all(len(line) < 3 or np.ptp(np.diff(line)) < 1e-5 for line in lines)
        if is_even and np.prod(counts, dtype=float) < 1.8 * len(places):
            pixel = np.where(counts > 1, extents / np.maximum(counts - 1, 1), self.spacing)
            reach = 0.1 * pixel.min()
        else:
            axes, volume = max(int((extents > 0).sum()), 1), np.prod(extents[extents > 0])
            # However sparse the sites, the image has no more than a few dozen pixels for each.
            finest = (volume / (40 * len(places))) ** (1 / axes)
            size = max(self.spacing / _PIXELS_PER_SPACING[axes], finest)
            gaps = tree.query(tree.data[:: len(places) // 1000 + 1], [min(4, len(places))])[0]
            reach = max(1.2 * max(self.spacing, size), 1.05 * np.median(gaps))
            if fine and axes == 2:
                size = min(size, max(self.spacing / _FINE, (volume / _MOST_FINE) ** 0.5))
            lengths = np.where(periods > 0, periods, extents + size)
            counts = np.ceil(lengths / size - 1e-9).astype(int)
            pixel = np.where(periods > 0, periods / counts, size)
        centres = pixel * np.indices(counts.tolist()).reshape(len(counts), -1).T
        nearest = tree.query(centres, distance_upper_bound=reach)[1]
        return _Canvas(nearest.reshape(counts), origin, pixel)
