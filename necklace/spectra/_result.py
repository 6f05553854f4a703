"""The inside of a spectrum: poles, modes and ln T, all in energy."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..models import Sample
from ..runtime import one_blas_thread
from ..solver import direct_log_transmission
from ._interpolation import Fit
from ._modes import Poles
from ._panels import Panel, Widest
from ._poles import search
from ._store import Store

# A peak counts as resolved if it is this many times wider than the error of its position.
_RESOLVED = 100


@dataclass(frozen=True, eq=False)
class Part:
    """One searched panel. Spectra of overlapping windows may share it."""

    panel: Panel
    poles: Poles
    is_narrow: np.ndarray  # whether each pole is within the limit on widths
    fit: Fit


@dataclass(frozen=True, eq=False)
class Scan:
    """What ``scan`` found in ``window``. Arrays have one entry per resonance, by rising energy."""

    sample: Sample
    window: tuple[float, float]
    tolerance: float
    widest: Widest
    workers: int
    parts: list[Part]
    store: Store = field(default_factory=Store)

    @cached_property
    def poles(self) -> np.ndarray:
        """energy − i·width/2."""
        return self.column("energies").astype(complex)

    @cached_property
    def errors(self) -> np.ndarray:
        """How well each pole is known."""
        return self.column("errors")

    @cached_property
    def left_widths(self) -> np.ndarray:
        """The partial widths into lead 0."""
        return self.column("left_widths")

    @cached_property
    def right_widths(self) -> np.ndarray:
        """The partial widths into lead 1."""
        return self.column("right_widths")

    @cached_property
    def is_resolved(self) -> np.ndarray:
        """Whether T can be followed across each peak."""
        return -2 * self.poles.imag > _RESOLVED * self.errors

    @property
    def is_open(self) -> bool:
        """Whether a channel is open anywhere in the window."""
        return bool(self.parts)

    def column(self, name: str) -> np.ndarray:
        """Any field of ``Poles``, such as "positions", "spreads" or "participations"."""
        columns = [getattr(part.poles, name)[listed] for part, listed in self._listed]
        return np.concatenate(columns) if columns else np.zeros(0)

    def modes(self, rows: ArrayLike) -> np.ndarray:
        """[row, unknown]; modes that were dropped to bound the memory are computed again."""
        return np.array([self._modes_of(part)[i] for part, i in self._homes_of(np.ravel(rows))])

    def logs(self, energies: np.ndarray, tolerance: float | None = None) -> np.ndarray:
        """ln T from the fit where it meets ``tolerance``, and from direct solves elsewhere."""
        tolerance = self.tolerance if tolerance is None else tolerance
        energies, back = np.unique(energies, return_inverse=True)
        logs, is_left = np.full(len(energies), -np.inf), np.ones(len(energies), bool)
        with one_blas_thread():
            for part in self.parts:
                start = np.searchsorted(energies, part.panel.core[0], "left")
                stop = np.searchsorted(energies, part.panel.core[1], "right")
                for first in range(start, stop if part.fit.interpolant else start, 2048):
                    chunk = slice(first, min(first + 2048, stop))
                    logs[chunk], errors = part.fit.interpolant(energies[chunk])
                    is_left[chunk] = errors >= tolerance
        if is_left.any():
            logs[is_left] = direct_log_transmission(self.sample, energies[is_left], self.workers)
        return logs[back]

    def grid(self, low: float, high: float, points: int) -> np.ndarray:
        """Even steps, and around each pole steps that grow from a fifth of its width."""
        step = (high - low) / points
        parts = [np.linspace(low, high, points + 1), self.sample._lead.thresholds]
        near = slice(*np.searchsorted(self._places, [low - 5 * step, high + 5 * step]))
        poles = self.poles[near]
        for pole in poles[self.is_resolved[near] & (-2 * poles.imag < 10 * step)]:
            count = int(np.arcsinh(4 * step / -pole.imag) / 0.3)
            parts.append(pole.real + pole.imag * np.sinh(0.3 * np.arange(-count, count + 1)))
        grid = np.unique(np.concatenate(parts))
        return grid[(low <= grid) & (grid <= high)]

    @cached_property
    def _places(self) -> np.ndarray:
        return self.poles.real.copy()

    def _modes_of(self, part: Part) -> np.ndarray:
        def again() -> np.ndarray:
            with one_blas_thread():
                return search(self.sample, part.panel, self.workers).poles.modes

        return self.store.get((part.panel, "modes"), again)

    def _homes_of(self, rows: Iterable[int]) -> list[tuple[Part, int]]:
        return [self._homes[row] for row in rows]

    @cached_property
    def _homes(self) -> list[tuple[Part, int]]:
        return [(part, i) for part, listed in self._listed for i in listed.tolist()]

    @cached_property
    def _listed(self) -> list[tuple[Part, np.ndarray]]:
        """Share out the poles that two panels both saw, and apply the window and width limit."""
        seams = [-np.inf, *(_seam(left, right) for left, right in pairwise(self.parts)), np.inf]
        listed = []
        for part, (start, stop) in zip(self.parts, pairwise(seams), strict=False):
            energies, widths = part.poles.energies.real, -2 * part.poles.energies.imag
            # The nudge exceeds a pole's error, so a pole on an edge goes to the window above it.
            nudged = energies + np.minimum(1e-4 * widths, 30 * part.poles.errors + 1e-11) + 1e-13
            is_kept = (start <= energies) & (energies < stop) & part.is_narrow
            is_kept &= (self.window[0] <= nudged) & (nudged < self.window[1])
            listed.append((part, np.flatnonzero(is_kept)))
        return listed


def _seam(left: Part, right: Part) -> float:
    """The place in the overlap of two panels that is furthest from any pole."""
    slack = 0.015 * min(left.panel.half_width, right.panel.half_width)
    places = left.panel.core[1] + slack * (left.panel.ends == right.panel.ends) * _ACROSS
    near = np.concatenate([left.poles.energies, right.poles.energies]).real
    return places[abs(places[:, None] - near).min(1, initial=np.inf).argmax()]


_ACROSS = np.linspace(-1, 1, 41)
