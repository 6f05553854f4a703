"""The inside of a spectrum: poles, modes and ln T, all in energy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from ..core import Model, NoModesError, problem_of
from ..runtime import one_blas_thread, thread_map
from ..solver import direct_log_transmission, state_at
from ._curve import Curve, Fit
from ._interpolation import Interpolant
from ._nodes import DRAIN, SOURCE, Sampler
from ._panels import SAME_THRESHOLD, Panel, Widest
from ._poles import search
from ._store import Store
from ._verification import Poles

# A peak counts as resolved if it is this many times wider than the error of its position.
_RESOLVED = 100


@dataclass(frozen=True, eq=False)
class Part:
    """One searched panel. Spectra of overlapping windows may share it."""

    sampler: Sampler
    poles: Poles
    is_narrow: np.ndarray  # whether each pole is within the limit on widths
    curve: Curve | None  # if T is to be fitted

    @property
    def panel(self) -> Panel:
        """Its range of energies."""
        return self.sampler.panel

    @property
    def channels(self) -> list[int]:
        """How many are open in the source and in the drain."""
        return self.sampler.channels[:2]


@dataclass(frozen=True, eq=False)
class Scan:
    """What ``scan`` found in ``window``. Arrays have one entry per resonance, by rising energy."""

    sample: Model
    window: tuple[float, float]
    tolerance: float
    widest: Widest
    workers: int
    parts: list[Part]
    store: Store  # for modes, and for t at the nodes
    fitted: Store  # for the fits of T

    @cached_property
    def poles(self) -> np.ndarray:
        """energy − i·width/2."""
        return self.column("energies").astype(complex)

    @cached_property
    def errors(self) -> np.ndarray:
        """How well each pole is known."""
        return self.column("errors")

    @cached_property
    def shares(self) -> np.ndarray:
        """[resonance, way out]: the partial width of each lead, then the absorbed one."""
        return self.column("shares").reshape(-1, len(problem_of(self.sample).leads) + 1)

    @property
    def left_widths(self) -> np.ndarray:
        """The partial widths into lead 0."""
        return self.shares[:, SOURCE]

    @property
    def right_widths(self) -> np.ndarray:
        """The partial widths into lead 1."""
        return self.shares[:, DRAIN]

    @cached_property
    def is_resolved(self) -> np.ndarray:
        """Whether T can be followed across each peak."""
        return -2 * self.poles.imag > _RESOLVED * self.errors

    @property
    def is_open(self) -> bool:
        """Whether waves can come in from the source anywhere in the window."""
        return any(part.channels[SOURCE] for part in self.parts)

    def column(self, name: str) -> np.ndarray:
        """Any field of ``Poles``, such as "positions", "spreads" or "participations"."""
        columns = [getattr(part.poles, name)[listed] for part, listed in self._listed]
        return np.concatenate(columns) if columns else np.zeros(0)

    def modes(self, rows: ArrayLike) -> np.ndarray:
        """[row, unknown]; modes that were dropped to bound the memory are computed again."""
        homes = [self._homes[row] for row in np.ravel(rows)]
        return np.array([self._modes_of(part)[i] for part, i in homes])

    def logs(
        self, energies: np.ndarray, tolerance: float | None = None, floor: bool = False
    ) -> np.ndarray:
        """ln T from a fit where that meets ``tolerance``, and from direct solves elsewhere.

        With ``floor``, an error may be that share of the largest T among ``energies``.
        """
        energies, back = np.unique(energies, return_inverse=True)
        logs = np.full(len(energies), -np.inf)
        # Outside the cores no channel is open, except between two thresholds that count as one.
        blur = 2 * SAME_THRESHOLD * problem_of(self.sample).operator.scale
        below, above = (self._thresholds.searchsorted(energies + side) for side in (-blur, blur))
        is_left = (energies <= self.window[0]) | (energies >= self.window[1]) | (below < above)
        with one_blas_thread():
            for part, inside in self._covering(energies):
                is_left[inside] |= all(part.channels)  # where no channel is open, T = 0
                for chosen, values, _ in self._served(part, energies, inside, tolerance, floor):
                    logs[chosen], is_left[chosen] = values, False
        if is_left.any():
            logs[is_left] = direct_log_transmission(self.sample, energies[is_left], self.workers)
        return logs[back]

    def t(self, energies: np.ndarray) -> list[np.ndarray]:
        """The matrix t at each energy, as ``solve`` gives it; from T's fits where they serve."""
        energies, back = np.unique(energies, return_inverse=True)
        matrices: dict[int, np.ndarray] = {}
        with one_blas_thread():
            for part, inside in self._covering(energies):
                for chosen, _, fit in self._served(part, energies, inside):
                    assert part.curve
                    framed = part.curve.matrices(fit, energies[chosen], self.workers)
                    unframed = map(part.sampler.unframed, energies[chosen].tolist(), framed)
                    matrices.update(zip(chosen.tolist(), unframed, strict=True))
        rest = [i for i in range(len(energies)) if i not in matrices]
        solved = thread_map(lambda i: state_at(self.sample, energies[i]).t, rest, self.workers)
        matrices.update(zip(rest, solved, strict=True))
        return [matrices[i] for i in back]

    def fits(self) -> list[Fit]:
        """All fits of T, made now if they have not been."""
        with one_blas_thread():
            curves = [part.curve for part in self.parts if part.curve and part.channels[DRAIN]]
            return [fit for c in curves for fit in c.fits(self.tolerance, self.workers)]

    def grid(self, low: float, high: float, points: int) -> np.ndarray:
        """Even steps, and around each pole steps that grow from a fifth of its width."""
        step = (high - low) / points
        thresholds = self._thresholds[(low <= self._thresholds) & (self._thresholds <= high)]
        parts = [np.linspace(low, high, points + 1), thresholds]
        near = slice(*np.searchsorted(self._places, [low - 5 * step, high + 5 * step]))
        poles = self.poles[near]
        for pole in poles[self.is_resolved[near] & (-2 * poles.imag < 10 * step)]:
            count = int(np.arcsinh(4 * step / -pole.imag) / 0.3)
            parts.append(pole.real + pole.imag * np.sinh(0.3 * np.arange(-count, count + 1)))
        grid, gap = np.unique(np.concatenate(parts)), 1e-7 * problem_of(self.sample).operator.scale
        for flat in (energy for energy in thresholds.tolist() if not self._has_modes(energy)):
            grid = np.union1d(grid[abs(grid - flat) > gap], [flat - gap, flat + gap])
        return grid[(low <= grid) & (grid <= high)]

    @cached_property
    def _places(self) -> np.ndarray:
        return self.poles.real.copy()

    @cached_property
    def _thresholds(self) -> np.ndarray:
        return np.unique([part.panel.ends for part in self.parts])

    @cached_property
    def _cores(self) -> np.ndarray:
        return np.reshape([part.panel.core for part in self.parts], (-1, 2))

    def _covering(self, energies: np.ndarray) -> Iterator[tuple[Part, np.ndarray]]:
        """The parts whose cores hold some of the rising ``energies``, with the indices of those."""
        starts = np.searchsorted(energies, self._cores[:, 0], "left")
        stops = np.searchsorted(energies, self._cores[:, 1], "right")
        for i in np.flatnonzero(starts < stops):
            yield self.parts[i], np.arange(starts[i], stops[i])

    def _served(
        self,
        part: Part,
        energies: np.ndarray,
        inside: np.ndarray,
        tolerance: float | None = None,
        floor: bool = False,
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Interpolant]]:
        if part.curve and part.channels[DRAIN]:
            served = part.curve.served(
                energies[inside], tolerance or self.tolerance, floor, self.workers
            )
            yield from ((inside[at], logs, fit) for at, logs, fit in served if at.size)

    def _has_modes(self, energy: float) -> bool:
        """Whether the leads have, which at a flat band they do not."""
        try:
            for lead in problem_of(self.sample).leads:
                lead.channels(energy)
        except NoModesError:
            return False
        return True

    def _modes_of(self, part: Part) -> np.ndarray:
        def again() -> np.ndarray:
            with one_blas_thread():
                return search(part.sampler, False, self.workers).modes

        return self.store.get((part.panel, "modes"), again)

    @cached_property
    def _homes(self) -> list[tuple[Part, int]]:
        return [(part, i) for part, listed in self._listed for i in listed.tolist()]

    @cached_property
    def _listed(self) -> list[tuple[Part, np.ndarray]]:
        """Share out the poles that two panels both saw, and apply the window and width limit."""
        seams = [-np.inf, *(_seam(left, right) for left, right in pairwise(self.parts)), np.inf]
        listed, unit = [], problem_of(self.sample).operator.scale
        for part, (start, stop) in zip(self.parts, pairwise(seams), strict=False):
            energies, widths = part.poles.energies.real, -2 * part.poles.energies.imag
            # The nudge exceeds a pole's error, so a pole on an edge goes to the window above it.
            nudged = (
                energies
                + np.minimum(1e-4 * widths, 30 * part.poles.errors + 1e-11 * unit)
                + 1e-13 * unit
            )
            is_kept = (start <= energies) & (energies < stop) & part.is_narrow
            is_kept &= (self.window[0] <= nudged) & (nudged < self.window[1])
            listed.append((part, np.flatnonzero(is_kept)))
        return listed


def _seam(left: Part, right: Part) -> float:
    """The place in the overlap of two panels that is furthest from any pole."""
    slack = 0.015 * min(left.panel.half_width, right.panel.half_width)
    places = left.panel.core[1] + slack * (left.panel.ends == right.panel.ends) * np.linspace(
        -1, 1, 41
    )
    near = np.concatenate([left.poles.energies, right.poles.energies]).real
    return places[abs(places[:, None] - near).min(1, initial=np.inf).argmax()]
