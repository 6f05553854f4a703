"""The bands E(k) of a periodic lead, and their extrema, which are its thresholds.

Bands are numbered by rising energy at each k, so where two cross, each has a kink. Kinks and
extrema both show as a change of sign of the velocity on a grid of k. Each is refined only when a
window needs it.
"""

from collections import deque
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._leads import around

# Points of k over the zone; small cells, which are cheap, get the most.
_FEWEST, _MOST = 96, 512

# Where a band may turn and turn back between two points, more are added, up to this factor.
_MOST_REFINED = 5


class _Point(NamedTuple):
    k: float
    energy: float
    velocity: float


class _Turn(NamedTuple):
    """A band's change of direction, between the energies ``low`` and ``high``."""

    band: int
    left: _Point
    right: _Point
    low: float
    high: float


class Bands:
    """Of H(k) = cell + hopping·e^{−ik} + hopping†·e^{ik}, whose largest hopping is about 1."""

    def __init__(self, cell: np.ndarray, hopping: np.ndarray) -> None:
        self._cell, self._hopping = cell, hopping
        self._refined: dict[_Turn, tuple[float, bool]] = {}

    def levels(self, k: float) -> np.ndarray:
        """The energies at one k."""
        return np.linalg.eigvalsh(self._matrix(k))

    @property
    def ranges(self) -> np.ndarray:
        """[band, (bottom, top)]"""
        energies = self._grid[1]
        ranges = np.column_stack([energies.min(0), energies.max(0)])
        for turn in self._turns:
            bottom, top = ranges[turn.band]
            if turn.low < bottom or turn.high > top:
                energy = self._refine(turn)[0]
                ranges[turn.band] = min(bottom, energy), max(top, energy)
        return ranges

    def thresholds_around(self, low: float, high: float) -> np.ndarray:
        """The extrema from ``low`` to ``high``, and the nearest beyond each end."""
        _, energies, velocities = self._grid
        found = energies[abs(velocities) < 1e-13].tolist()  # flat bands
        for turn in sorted(self._turns, key=lambda t: max(t.low - high, low - t.high)):
            below = max((energy for energy in found if energy < low), default=-np.inf)
            above = min((energy for energy in found if energy > high), default=np.inf)
            if turn.high > below and turn.low < above:
                energy, is_smooth = self._refine(turn)
                found += [energy] * is_smooth
        values = np.sort(found)
        values[abs(values) < 1e-14] = 0
        return around(values[np.diff(values, prepend=-np.inf) > 1e-12], low, high)

    def _matrix(self, k: float) -> np.ndarray:
        ahead = self._hopping * np.exp(-1j * k)
        return self._cell + ahead + ahead.conj().T

    def _velocities(self, k: float, vectors: np.ndarray) -> np.ndarray:
        return 2 * (np.exp(-1j * k) * (vectors.conj() * (self._hopping @ vectors)).sum(0)).imag

    @cached_property
    def _grid(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """k, and the energies and velocities [k, band]. Points straddle 0 and π."""
        count = 2 * int(np.clip(4096 // len(self._cell), _FEWEST // 2, _MOST // 2))
        is_even = np.isrealobj(self._cell) and np.isrealobj(self._hopping)
        ks = 2 * np.pi / count * (np.arange(count // 2 + 2 if is_even else count + 1) - 0.5)
        points = {k: self._bands_at(k) for k in ks.tolist()}
        waiting = deque(pairwise(points))
        while waiting and len(points) < _MOST_REFINED * count:
            left, right = waiting.popleft()
            if right - left > 1e-4 and _may_hide_turns(right - left, points[left], points[right]):
                middle = 0.52 * left + 0.48 * right
                points[middle] = self._bands_at(middle)
                waiting += [(left, middle), (middle, right)]
        ks = np.sort(list(points))
        energies, velocities = np.swapaxes([points[k] for k in ks], 0, 1)
        return ks, energies, velocities

    def _bands_at(self, k: float) -> tuple[np.ndarray, np.ndarray]:
        energies, vectors = np.linalg.eigh(self._matrix(k))
        return energies, self._velocities(k, vectors)

    @cached_property
    def _turns(self) -> list[_Turn]:
        ks, energies, velocities = self._grid
        turns = []
        for i, band in np.argwhere(velocities[:-1] * velocities[1:] < 0).tolist():
            left, right = (
                _Point(ks[j], energies[j, band], velocities[j, band]) for j in (i, i + 1)
            )
            reach = 2 * (right.k - left.k) * max(abs(left.velocity), abs(right.velocity))
            low, high = sorted((left.energy, right.energy))
            is_top = left.velocity > 0
            turns.append(
                _Turn(band, left, right, low - reach * (not is_top), high + reach * is_top)
            )
        return turns

    def _refine(self, turn: _Turn) -> tuple[float, bool]:
        """The energy of a turn, and whether it is an extremum and no mere kink."""
        if turn not in self._refined:
            self._refined[turn] = self._close_in(turn.band, turn.left, turn.right)
        return self._refined[turn]

    def _close_in(self, band: int, left: _Point, right: _Point) -> tuple[float, bool]:
        """By turns where the velocity's secant vanishes, and where another band would be met.

        The first is exact for a parabola, and the second for a kink.
        """
        sign, meeting = np.sign(left.velocity), np.nan
        for step in range(80):
            width = right.k - left.k
            k = left.k + width * left.velocity / (left.velocity - right.velocity)
            if step % 2:
                k = meeting if left.k <= meeting <= right.k else left.k + width / 2
            levels, velocities = self._bands_at(k)
            point, gaps = _Point(k, levels[band], velocities[band]), levels - levels[band]
            is_found = min(1, 1e8 * width) * abs(point.velocity) < 1e-8
            is_touching = (abs(gaps) < 1e-11).sum() > 1
            if (step % 2 or is_found) and is_touching and self._is_crossing(k, point.energy):
                return point.energy, False
            if is_found:
                break
            is_coming = (sign * gaps > 0) & (velocities * point.velocity < 0)
            steps = gaps[is_coming] / (point.velocity - velocities[is_coming])
            meeting = k + steps[abs(steps).argmin()] if steps.size else np.nan
            if point.velocity * sign > 0:
                left = point
            else:
                right = point
        return point.energy, True

    def _is_crossing(self, k: float, energy: float) -> bool:
        """Whether the bands that meet here all keep moving, and some in each direction."""
        levels, vectors = np.linalg.eigh(self._matrix(k))
        meeting = vectors[:, abs(levels - energy) < 1e-10]
        ahead = -1j * np.exp(-1j * k) * meeting.conj().T @ self._hopping @ meeting
        speeds = np.linalg.eigvalsh(ahead + ahead.conj().T)
        return bool(speeds[0] < 0 < speeds[-1] and abs(speeds).min() > 1e-6)


def _may_hide_turns(
    step: float, left: tuple[np.ndarray, ...], right: tuple[np.ndarray, ...]
) -> bool:
    """Whether a band could turn twice within this ``step`` of k, from its energies and velocities.

    It could if it rises by much less than its slopes promise. It also could if a band that runs the
    other way passes both it and the one beyond.
    """
    (before, first), (after, second) = left, right
    slopes, signs = (after - before) / step, np.sign(first)
    is_steady = (first * second > 0) & (np.maximum(abs(first), abs(second)) > 1e-9)
    if (is_steady & (signs * slopes < (abs(first) + abs(second)) / 6)).any():
        return True
    ahead = before + step * first
    passes = (before[:, None] < before - 1e-9) & (ahead[:, None] > ahead)
    passes &= (first[:, None] > 0) & (first < 0)
    distinct = np.diff(before, prepend=-np.inf) > 1e-9
    return bool(max(passes[distinct].sum(0).max(), passes[:, distinct].sum(1).max()) > 1)
