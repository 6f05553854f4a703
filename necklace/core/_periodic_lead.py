"""Any periodic lead: its self-energy and channels from the waves of its crystal.

Beyond its first cell the lead holds outgoing and decaying waves with amplitudes c, and incoming
ones with amplitudes a. With V the coupling to the sample's Ψ, the first cell's ψ obeys

    (E − cell)ψ − B·y(c) = VΨ + B·y(a),      B†ψ − x(c) = x(a).

Solving these for ψ and c gives the contact. They are singular where a state is bound to the end.
"""

import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np
from cachetools import LRUCache, cached
from scipy.linalg import null_space
from scipy.linalg.lapack import zgetrf, zgetrs

from ..runtime import one_blas_thread
from ._crystal import Crystal, Moving, NoModesError
from ._dense import adjoint, mixed_product
from ._gauges import GramFrame, Tracks, carried
from ._leads import Contact, Frame, Terminal

# A Σ of more hoppings than this would cost too many digits, so its pole is kept as an unknown.
_LARGEST = 1e3

# Steps for derivatives by E, in hoppings: a one-sided one into the complex plane, a central one.
_TINY_STEP, _STEP = 1e-8, 1e-6

# This far from a threshold, even a nearly flat band has its modes.
_FAR = 1e-4


@cached(LRUCache(8), key=lambda *blocks: tuple(map(_bytes, blocks)), lock=threading.Lock())
def _crystal_of(cell: np.ndarray, hopping: np.ndarray) -> tuple[float, Crystal]:
    """The largest hopping, and the crystal in that unit. All leads that are alike share it."""
    unit, kind = float(np.linalg.norm(hopping, 2)), np.result_type(cell, hopping)
    return unit, Crystal(*(np.ascontiguousarray(part / unit, kind) for part in (cell, hopping)))


def _bytes(matrix: np.ndarray) -> bytes:
    return (matrix.astype(complex) + 0.0).tobytes()  # adding zero drops the sign of −0


class PeriodicLead(Terminal):
    """A lead of unit mass. Inside it, energies are in units of its largest hopping."""

    def __init__(
        self, rows: np.ndarray, cell: np.ndarray, hopping: np.ndarray, coupling: np.ndarray
    ) -> None:
        super().__init__(rows)
        self._direction = 1 if _bytes(hopping) <= _bytes(adjoint(hopping)) else -1
        ahead = hopping if self._direction > 0 else adjoint(hopping)
        self._unit, self._crystal = _crystal_of(cell, ahead)
        self._coupling = coupling / self._unit

    @cached_property
    def thresholds(self) -> np.ndarray:  # type: ignore[override]
        return self.thresholds_around(-np.inf, np.inf)

    def thresholds_around(self, low: float, high: float) -> np.ndarray:
        bands = self._crystal.bands
        with one_blas_thread():
            return self._unit * bands.thresholds_around(low / self._unit, high / self._unit)

    @cached_property
    def bands(self) -> np.ndarray:  # type: ignore[override]
        far = self._unit * (abs(self._crystal.cell).sum(1).max() + 3)
        return np.array([[self.thresholds_around(end, end)[0] for end in (-far, far)]])

    def _contact(self, energy: float, offset: float) -> Contact:
        level, size = (energy + offset) / self._unit, len(self.rows)
        outgoing, incoming, closed = self._crystal.waves(level, self._direction)
        matrix, given = self._equations(
            level, np.hstack([outgoing.boundaries, closed]), incoming.boundaries
        )
        lu, pivots, is_singular = zgetrf(matrix)
        if not is_singular:
            whole = self._read(zgetrs(lu, pivots, given)[0], len(outgoing.steps))
            if abs(whole[:size, :size]).max() < _LARGEST * abs(self._coupling).max() ** 2:
                return self._scaled(whole, size)

        left, sizes, right = np.linalg.svd(matrix)
        count = max(int((sizes < 10 / _LARGEST).sum()), 1)
        read, fed = self._read(adjoint(right), len(outgoing.steps)), adjoint(left) @ given
        regular = read[:, :-count] / sizes[:-count] @ fed[:-count]
        read, fed, sizes = read[:, -count:], fed[-count:], sizes[-count:]
        bordered = np.block(
            [
                [regular[:size, :size], read[:size], regular[:size, size:]],
                [fed[:, :size], -np.diag(sizes), fed[:, size:]],
                [regular[size:, :size], read[size:], regular[size:, size:]],
            ]
        )
        plain = self._scaled(regular + read / np.maximum(sizes, 1e-16) @ fed, size)
        return plain._replace(bordered=self._scaled(bordered, size + count))

    def slope(self, energy: float) -> Contact:
        sides = []
        here = self._crystal.waves(energy / self._unit, self._direction)
        for moved in (energy + _STEP * self._unit, energy - _STEP * self._unit):
            sigma, source, sink, direct, _ = self.contact(moved)
            there = self._crystal.waves(moved / self._unit, self._direction)
            if len(direct) != len(here.outgoing.steps):  # a threshold: nothing is finite
                return self.contact(energy)._replace(sigma=np.full(sigma.shape, np.nan))
            out, into = (
                carried(there.outgoing, here.outgoing),
                carried(there.incoming, here.incoming),
            )
            sides.append((sigma, source @ into, adjoint(out) @ sink, adjoint(out) @ direct @ into))
        return Contact(*((a - b) / (2 * _STEP * self._unit) for a, b in zip(*sides, strict=True)))

    def tracks(self, energies: Sequence[float], outgoing: bool) -> Callable[[float], np.ndarray]:
        return Tracks(partial(self._moving, outgoing), energies)

    def _moving(self, outgoing: bool, energy: float) -> Moving:
        waves = self._crystal.waves(energy / self._unit, self._direction)
        return waves.outgoing if outgoing else waves.incoming

    def self_energy(self, energy: complex, sheet: float) -> np.ndarray:
        start = sheet if energy.imag > 0 else self._start(energy.real, sheet)
        if energy == start:
            return self.contact(start).sigma
        level = complex(energy) / self._unit
        waves = self._crystal.continued(level, start / self._unit, self._direction)
        matrix, given = self._equations(level, waves, waves[:, :0])
        return self._unit * self._read(np.linalg.solve(matrix, given), 0)

    def respond(
        self, poles: np.ndarray, sheet: float, faces: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        pushed, (flux, tails) = np.empty(faces.shape, complex), np.empty((2, len(poles)))
        for pole in np.unique(poles).tolist():
            start, same = self._start(pole.real, sheet), poles == pole
            contact, step, face = self.contact(start), pole - start, faces[:, same]
            if abs(step) < _TINY_STEP * self._unit:
                step = 1j * _TINY_STEP * self._unit
            slope = (self.self_energy(start + step, sheet) - contact.sigma) @ face / step
            pushed[:, same] = contact.sigma @ face + (pole - start) * slope
            flux[same] = np.linalg.norm(contact.sink @ face, axis=0) ** 2
            tails[same] = -(face.conj() * slope).real.sum(0)
        return pushed, flux, tails

    def frame(self, ends: tuple[float, float], energy: float) -> Frame:
        basis, sizes, _ = np.linalg.svd(self.contact(energy).source, full_matrices=False)
        basis = basis[:, sizes > 1e-10 * sizes.max(initial=0)]
        # At a threshold the slow channels' couplings vanish, which leaves some directions unfed.
        unfed = []
        for end, inward in zip(ends, (1, -1), strict=True):
            beside = self._beside(end, inward * (ends[1] - ends[0]) / 4)
            waves = self._crystal.waves(beside / self._unit, self._direction)
            fast = self.contact(beside).source[:, abs(waves.incoming.speeds) > 1e-3]
            unfed.append(null_space(adjoint(fast) @ basis) if fast.size else np.eye(len(basis.T)))
        return GramFrame(basis, unfed)

    def _start(self, energy: float, sheet: float) -> float:
        """The real energy nearest to ``energy`` that no threshold parts from ``sheet``."""
        ends = np.concatenate([[-np.inf], self.thresholds_around(sheet, sheet), [np.inf]])
        low, high = ends[ends <= sheet].max(), ends[ends > sheet].min()
        for end, inward in ((low, 1), (high, -1)):
            if inward * (energy - end) < _FAR * self._unit:
                beside = self._beside(end, inward * (high - low) / 4)
                energy = inward * max(inward * energy, inward * beside)
        return float(energy)

    def _beside(self, threshold: float, most: float) -> float:
        """The nearest energy with modes, up to ``most`` away. A flat band needs some distance."""
        for step in self._unit * np.geomspace(1e-10, _FAR, 4):
            energy = float(threshold + np.sign(most) * min(step, abs(most)))
            with suppress(NoModesError):
                self.contact(energy)
                break
        return energy

    def _equations(
        self, level: complex, leaving: np.ndarray, incoming: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Their matrix on (ψ, c), and their right side as a matrix on (Ψ, a)."""
        crystal = self._crystal
        b = crystal.b if self._direction > 0 else crystal.a
        size, rank = b.shape
        matrix = np.empty((size + rank,) * 2, complex, order="F")
        matrix[:size, :size] = level * np.eye(size) - crystal.cell
        matrix[:size, size:] = -mixed_product(b, leaving[rank:])
        matrix[size:, :size], matrix[size:, size:] = adjoint(b), -leaving[:rank]
        given = np.zeros((size + rank, len(self.rows) + incoming.shape[1]), complex, order="F")
        given[:size, : len(self.rows)] = self._coupling
        given[:, len(self.rows) :] = np.vstack([b @ incoming[rank:], incoming[:rank]])
        return matrix, given

    def _read(self, solved: np.ndarray, channels: int) -> np.ndarray:
        """From (ψ, c) to V†ψ and the outgoing amplitudes."""
        size = len(self._coupling)
        back = mixed_product(adjoint(self._coupling), solved[:size])
        return np.vstack([back, solved[size : size + channels]])

    def _scaled(self, whole: np.ndarray, size: int) -> Contact:
        root = self._unit**0.5
        return Contact(
            self._unit * whole[:size, :size],
            root * whole[:size, size:],
            root * whole[size:, :size],
            whole[size:, size:],
        )
