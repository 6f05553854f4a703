"""The bands E(k) of a periodic lead, and their extrema, which are its thresholds.

Bands are numbered by rising energy at each k, so where two cross, each has a kink. A range of k in
which a band may turn is halved until at most one turn is plausible. A change of sign of the
velocity then marks an extremum or a kink. All this is done only for the energies asked for.
"""

import heapq
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._leads import around

# Points of k over the zone; small cells, which are cheap, get the most.
_FEWEST, _MOST = 96, 512

# Two turns closer in k than this are not told apart. They differ by some 1e-7 in energy.
_FINEST = 4e-4

# A band that changes by less than this is flat.
_FLAT = 1e-13


class _Doubt(NamedTuple):
    """A band that may turn between two k, somewhere between the energies ``low`` and ``high``."""

    low: float
    high: float
    band: int
    left: float
    right: float


class Bands:
    """Of H(k) = cell + hopping·e^{−ik} + hopping†·e^{ik}, whose largest hopping is about 1."""

    def __init__(self, cell: np.ndarray, hopping: np.ndarray) -> None:
        self._cell, self._hopping = cell, hopping
        self._points: dict[float, tuple[np.ndarray, np.ndarray]] = {}
        self._doubts: dict[tuple[float, float], list[_Doubt]] = {}
        self._known: list[tuple[float, float, np.ndarray]] = []  # all extrema between two energies
        self._extrema: dict[_Doubt, list[float]] = {}

    def levels(self, k: float) -> np.ndarray:
        """The energies at one k."""
        return np.linalg.eigvalsh(self._matrix(k))

    def thresholds_around(self, low: float, high: float) -> np.ndarray:
        """The extrema from ``low`` to ``high``, and the nearest beyond each end."""
        for bottom, top, known in reversed(self._known):
            if bottom < low and high < top:
                return around(known, low, high)

        def ranked(doubt: _Doubt) -> tuple[float, _Doubt]:
            return max(doubt.low - high, low - doubt.high), doubt

        found, below, above = [], -np.inf, np.inf
        waiting, seen = sorted(map(ranked, self._first)), set()
        while waiting:
            doubt = heapq.heappop(waiting)[1]
            if doubt.high <= below or doubt.low >= above:
                continue
            if doubt.right - doubt.left < _FINEST or doubt.high - doubt.low < _FLAT:
                for energy in self._extremum(doubt):
                    found.append(energy)
                    below = max(below, energy) if energy < low else below
                    above = min(above, energy) if energy > high else above
            elif (ends := (doubt.left, doubt.right)) not in seen:
                seen.add(ends)
                for half in pairwise((ends[0], 0.52 * ends[0] + 0.48 * ends[1], ends[1])):
                    for finer in self._doubts_in(*half):
                        heapq.heappush(waiting, ranked(finer))
        values = np.sort(found)
        values[abs(values) < 2 * _FLAT] = 0
        values = around(values[np.diff(values, prepend=-np.inf) > 1e-12], low, high)
        bottom, top = (
            values[0] if values[0] < low else -np.inf,
            values[-1] if values[-1] > high else np.inf,
        )
        self._known.append((bottom, top, values))
        return values

    @cached_property
    def _first(self) -> list[_Doubt]:
        """The doubts on an even grid that straddles 0 and π."""
        count = 2 * int(np.clip(4096 // len(self._cell), _FEWEST // 2, _MOST // 2))
        is_even = np.isrealobj(self._cell) and np.isrealobj(self._hopping)
        ks = 2 * np.pi / count * (np.arange(count // 2 + 2 if is_even else count + 1) - 0.43)
        return [doubt for ends in pairwise(ks.tolist()) for doubt in self._doubts_in(*ends)]

    def _doubts_in(self, left: float, right: float) -> list[_Doubt]:
        """A band may turn if its velocity changes by more than its own size, if it rises much less
        than its slopes promise, or if a band that runs the other way passes it."""
        if (left, right) not in self._doubts:
            for k in {left, right} - self._points.keys():
                self._points[k] = self._at(k)
            (before, first), (after, second) = self._points[left], self._points[right]
            step, fastest = right - left, np.maximum(abs(first), abs(second))
            may_turn = np.minimum(abs(first), abs(second)) < 2 * abs(first - second)
            may_turn |= np.sign(first) * (after - before) / step < abs(first + second) / 6
            ahead = before + step * first
            passes = (before[:, None] < before) & (ahead[:, None] > ahead)
            passes &= (first[:, None] > 0) & (first < 0)
            for one, other in np.argwhere(passes):
                may_turn[one : other + 1] = True
            lows = np.minimum(before, after) - step * fastest
            highs = np.maximum(before, after) + step * fastest
            self._doubts[left, right] = [
                _Doubt(float(lows[band]), float(highs[band]), band, left, right)
                for band in np.flatnonzero(may_turn | (highs - lows < _FLAT)).tolist()
            ]
        return self._doubts[left, right]

    def _extremum(self, doubt: _Doubt) -> list[float]:
        """Its energy; none if the band does not turn here, or has only a kink."""
        if doubt.high - doubt.low < _FLAT:
            return [(doubt.low + doubt.high) / 2]
        if doubt not in self._extrema:
            ends = [(k, self._points[k][1][doubt.band]) for k in (doubt.left, doubt.right)]
            is_turn = ends[0][1] * ends[1][1] < 0
            self._extrema[doubt] = self._close_in(doubt.band, ends) if is_turn else []
        return self._extrema[doubt]

    def _close_in(self, band: int, ends: list[tuple[float, float]]) -> list[float]:
        """By turns where the velocity's secant vanishes, and where another band would be met.

        The first is exact for a parabola, and the second for a kink. ``ends`` hold k and velocity.
        """
        sign, meeting = np.sign(ends[0][1]), np.nan
        for step in range(80):
            (left, first), (right, second) = ends
            k = left + (right - left) * first / (first - second)
            if step % 2:
                k = meeting if left <= meeting <= right else (left + right) / 2
            levels, velocities = self._at(k)
            velocity, gaps = velocities[band], levels - levels[band]
            is_found = min(1, 1e8 * (right - left)) * abs(velocity) < 1e-8
            is_touching = (abs(gaps) < 1e-10).sum() > 1
            if (step % 2 or is_found) and is_touching and self._is_crossing(k, levels[band]):
                return []
            if is_found:
                break
            is_coming = (sign * gaps > 0) & (velocities * velocity < 0)
            steps = gaps[is_coming] / (velocity - velocities[is_coming])
            meeting = k + steps[abs(steps).argmin()] if steps.size else np.nan
            ends[int(velocity * sign < 0)] = k, velocity
        return [float(levels[band])]

    def _matrix(self, k: float) -> np.ndarray:
        ahead = self._hopping * np.exp(-1j * k)
        return self._cell + ahead + ahead.conj().T

    def _at(self, k: float) -> tuple[np.ndarray, np.ndarray]:
        """The energies and velocities."""
        energies, vectors = np.linalg.eigh(self._matrix(k))
        ahead = np.exp(-1j * k) * (vectors.conj() * (self._hopping @ vectors)).sum(0)
        return energies, 2 * ahead.imag

    def _is_crossing(self, k: float, energy: float) -> bool:
        """Whether the bands that meet here all keep moving, and some in each direction."""
        levels, vectors = np.linalg.eigh(self._matrix(k))
        meeting = vectors[:, abs(levels - energy) < 1e-9]
        ahead = -1j * np.exp(-1j * k) * meeting.conj().T @ self._hopping @ meeting
        speeds = np.linalg.eigvalsh(ahead + ahead.conj().T)
        return bool(speeds[0] < 0 < speeds[-1] and abs(speeds).min() > 1e-6)
