"""Reducing a piece to its faces: the Schur complement of A = E·mass − H.

The kernels know only Hermitian matrices. One that absorbs, A = B + iC with B and C Hermitian,
enters as [[B, −C], [−C, −B]], which turns (ψ, −iψ) into (Aψ, iAψ). So one pivoting rule serves
every model.
"""

import math

import numpy as np

from ..core import Geometry, Operator
from ._elimination import Elimination, Schedule
from ._layers import Layers, Piece
from ._multifrontal import Matrix, Task

# How an absorbing row's unknown, and its equation, are spread over the kernel's two.
_UNKNOWN, _EQUATION = np.array([[1, -1j], [1, 1j]]) / math.sqrt(2)
_SIGNS = np.array([1.0, -1.0])


class Reduction:
    """What is left of a piece, as ``matrix``: its kept rows, then any delayed unknowns."""

    def __init__(self, elimination: Elimination, is_paired: bool, scale: float) -> None:
        self._elimination, self._is_paired = elimination, is_paired
        self.growth = elimination.growth / scale
        self.smallest_pivot = 1 / max(elimination.largest_inverse * scale, 1)
        self.matrix, elimination.matrix = elimination.matrix, np.empty(0)
        self._faces = len(self.matrix) - elimination.delayed
        if is_paired:
            columns = _joined(self.matrix, self._faces, _UNKNOWN).conj().T
            self.matrix = _joined(columns, self._faces, _EQUATION)

    def push(self, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Carry a source to the faces. Returns the half-solved vectors and the reduced source."""
        if self._is_paired:
            source = _paired(source, len(source), _EQUATION)
        pushed = self._elimination.push(source)
        reduced = pushed[self._elimination.unknowns]
        return pushed, _joined(reduced, self._faces, _EQUATION) if self._is_paired else reduced

    def lift(self, solved: np.ndarray, pushed: np.ndarray | None) -> np.ndarray:
        """The solution in the whole piece, from that of the faces."""
        waves = self._elimination.lift(self._left_over(solved), pushed)
        return _joined(waves, len(waves), _UNKNOWN) if self._is_paired else waves

    def density(self, solved: np.ndarray) -> np.ndarray:
        """Σ|Ψ|² over the columns of ``lift(solved, None)``."""
        sums = self._elimination.summed_squares(self._left_over(solved))
        return sums[::2] + sums[1::2] if self._is_paired else sums

    def _left_over(self, solved: np.ndarray) -> np.ndarray:
        solved = solved[: len(self.matrix)]
        return _paired(solved, self._faces // 2, _UNKNOWN) if self._is_paired else solved


class Interior:
    """An operator in the kernels' form. Unless ``absorbs``, only its Hermitian part."""

    def __init__(
        self, operator: Operator, layers: Layers, geometry: Geometry, absorbs: bool
    ) -> None:
        self._operator, self._layers, self._geometry = operator, layers, geometry
        self._absorbs = absorbs
        self._last: tuple[Piece, Matrix] | None = None

    def reduce(self, piece: Piece, energy: float, threshold: float, keep: bool) -> Reduction:
        """Eliminate all but the kept rows."""
        task = Task(energy, threshold, True)
        elimination = Elimination(self.schedule(piece), self._matrix(piece, energy), task, keep)
        return Reduction(elimination, self._absorbs, self._operator.scale)

    def levels_above(self, piece: Piece, energy: float) -> int:
        """How many levels of the piece, closed off, lie above ``energy`` (Sylvester's law)."""
        task = Task(float(energy), 0.1, False)
        return Elimination(self.schedule(piece), self._matrix(piece, energy), task, False).negative

    def schedule(self, piece: Piece) -> Schedule:
        """The piece's plan, with its layouts of memory."""
        block = 1 + self._absorbs
        if block not in piece.cache:
            piece.cache[block] = Schedule(self._layers.plan(piece, block, self._geometry))
        return piece.cache[block]

    def _matrix(self, piece: Piece, energy: float) -> Matrix:
        if (last := self._last) is not None and last[0] is piece:
            return last[1]
        operator = self._operator
        mass, onsite = operator.mass[piece.rows], operator.diagonal[piece.rows]
        bonds = operator.bonds[piece.entries]
        if self._absorbs:
            lossy = operator.lossy_bonds
            losses = np.zeros(len(bonds)) if lossy is None else lossy[piece.entries]
            losses = np.append(losses, onsite.imag - energy * mass.imag)[:, None, None]
            blocks = np.append(bonds, np.zeros(len(mass)))[:, None, None]
            bonds = (blocks * np.diag(_SIGNS) - losses * (1 - np.eye(2))).ravel()
            mass, onsite = (np.outer(part.real, _SIGNS).ravel() for part in (mass, onsite))
        matrix = Matrix(plain(mass.real), plain(onsite.real), plain(bonds))
        if not self._absorbs or operator.mass.dtype.kind != "c":  # else it varies with the energy
            self._last = piece, matrix
        return matrix


def plain(values: np.ndarray) -> np.ndarray:
    """Contiguous and read-only: any other kind of array would be compiled for anew."""
    view = np.ascontiguousarray(values).view()
    view.setflags(write=False)
    return view


def _paired(rows: np.ndarray, count: int, weights: np.ndarray) -> np.ndarray:
    """With each of the first ``count`` rows spread over two."""
    pairs = (rows[:count, None] * weights[:, None]).reshape(2 * count, rows.shape[1])
    return np.concatenate([pairs, rows[count:]])


def _joined(rows: np.ndarray, count: int, weights: np.ndarray) -> np.ndarray:
    """With the first ``count`` rows joined in pairs."""
    first, second = weights.conj()
    return np.concatenate([first * rows[:count:2] + second * rows[1:count:2], rows[count:]])
