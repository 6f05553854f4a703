"""Reducing a piece to its faces: the Schur complement of A = E·mass − H.

The kernels know only real symmetric matrices, and any other enters as a larger one of those.

- If A = B + iC absorbs, with B and C Hermitian, it enters as [[B, −C], [−C, −B]]. That turns
  (ψ, −iψ) into (Aψ, iAψ).
- A complex Hermitian P + iQ enters as [[P, −Q], [Q, P]], which acts on (ψ, −iψ) as it does on ψ.

So one kernel, with one pivoting rule, serves every model.
"""

import math
from typing import NamedTuple

import numpy as np

from .._checks import require_memory
from ..core import Geometry, Operator
from ._dissection import DEPTH, OWN, SIZE
from ._layers import Layers, Piece
from ._multifrontal import Factors, Matrix, Task, Workspace, factorize, substitute, unpack
from ._plan import Plan

_PAIR = np.array([1, -1j]) / math.sqrt(2)


class Reduction(NamedTuple):
    """What is left of a piece: its kept rows, then any delayed unknowns."""

    matrix: np.ndarray
    delayed: int
    growth: float
    smallest_pivot: float
    factors: Factors
    unknowns: np.ndarray  # the kernel's numbers for the rows that are left
    size: int  # the kernel's number of unknowns in the piece


class Interior:
    """An operator in the kernels' form. Unless ``absorbs``, only its Hermitian part."""

    def __init__(
        self, operator: Operator, layers: Layers, geometry: Geometry, absorbs: bool
    ) -> None:
        self._operator, self._layers, self._geometry = operator, layers, geometry
        self._absorbs = absorbs
        # How a row's unknown, and its equation, are spread over the kernel's.
        self._unknown = self._equation = np.ones(1)
        if absorbs:
            self._unknown, self._equation = _PAIR, _PAIR.conj()
        if operator.is_complex:
            self._unknown, self._equation = (
                np.kron(v, _PAIR) for v in (self._unknown, self._equation)
            )
        self.block = len(self._unknown)
        self._last: tuple[Piece, Matrix] | None = None

    def reduce(self, piece: Piece, energy: float, threshold: float, keep: bool) -> Reduction:
        """Eliminate all but the kept rows."""
        space, factors, (size, growth, _, inverse) = self._factorize(
            piece, Task(energy, threshold, True), keep
        )
        delayed, scale = size - self.block * len(piece.kept), self._operator.scale
        matrix = np.empty((size, size))
        unpack(space.stacks[0], delayed, matrix)
        if self.block > 1:
            matrix = _leave(matrix, delayed, self._unknown).conj().T
            matrix = _leave(matrix, delayed, self._equation)
        names = space.unknown_stacks[0]
        unknowns = np.concatenate([names[delayed:size], names[:delayed]])
        total = (len(piece.graph.starts) - 1) * self.block
        smallest = 1 / max(inverse * scale, 1)
        return Reduction(matrix, delayed, growth / scale, smallest, factors, unknowns, total)

    def levels_above(self, piece: Piece, energy: float) -> int:
        """How many levels of the piece, closed off, lie above ``energy`` (Sylvester's law)."""
        _, _, (_, _, negative, _) = self._factorize(piece, Task(energy, 0.1, False), False)
        return negative // self.block

    def push(self, reduction: Reduction, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Carry a source to the faces. Returns the half-solved vectors and the reduced source."""
        vectors = np.array(_spread(source, self._equation), complex, order="C")
        substitute(reduction.factors, vectors.view(float), True)
        return vectors, _leave(vectors[reduction.unknowns], reduction.delayed, self._equation)

    def lift(
        self, reduction: Reduction, solved: np.ndarray, pushed: np.ndarray | None
    ) -> np.ndarray:
        """The solution in the whole piece, from its reduced part. Columns must be even in number."""
        vectors = np.zeros((reduction.size, solved.shape[1]), complex) if pushed is None else pushed
        faces = len(solved) - reduction.delayed
        vectors[reduction.unknowns] = np.concatenate(
            [_spread(solved[:faces], self._unknown), solved[faces:]]
        )
        substitute(reduction.factors, vectors.view(float), False)
        return _gathered(vectors, self._unknown)

    def _matrix(self, piece: Piece, energy: float) -> Matrix:
        if (last := self._last) is not None and last[0] is piece:
            return last[1]
        operator = self._operator
        mass, onsite = operator.mass[piece.rows], operator.diagonal[piece.rows]
        bonds = operator.bonds[piece.entries]
        if self.block == 1:
            matrix = Matrix(*(np.array(part.real) for part in (mass, onsite, bonds)))
        else:
            blocks, signs = np.append(bonds, np.zeros(len(mass)))[:, None, None], np.ones(1)
            if self._absorbs:
                losses = np.append(0 * bonds.real, onsite.imag - energy * mass.imag)
                if operator.lossy_bonds is not None:
                    losses[: len(bonds)] = operator.lossy_bonds[piece.entries]
                signs = np.array([1.0, -1.0])
                blocks = blocks * np.diag(signs) - losses[:, None, None] * (1 - np.eye(2))
            if operator.is_complex:
                blocks = np.kron(blocks.real, np.eye(2)) + np.kron(blocks.imag, [[0, -1], [1, 0]])
                signs = np.repeat(signs, 2)
            mass, onsite = (np.outer(part.real, signs).ravel() for part in (mass, onsite))
            matrix = Matrix(mass, onsite, blocks.flatten())
        if not self._absorbs or operator.mass.dtype.kind != "c":  # else it varies with the energy
            self._last = piece, matrix
        return matrix

    def _factorize(
        self, piece: Piece, task: Task, keep: bool
    ) -> tuple[Workspace, Factors, tuple[int, float, int, float]]:
        plan = self._layers.plan(piece, self.block, self._geometry)
        matrix, slack = self._matrix(piece, task.energy), 1.0
        while True:
            if (sizes := piece.cache.get((self.block, slack))) is None:
                sizes = piece.cache[self.block, slack] = _sizes(plan, slack)
            space, factors = _buffers(sizes, keep)
            outcome = factorize(plan, matrix, task, space, factors)
            if outcome[0] >= 0:
                return space, factors, outcome
            del space, factors
            slack *= 2


def _spread(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if len(weights) == 1:
        return rows
    return (rows[:, None] * weights[:, None]).reshape(-1, rows.shape[1])


def _gathered(rows: np.ndarray, weights: np.ndarray) -> np.ndarray:
    if len(weights) == 1:
        return rows
    return sum(w * rows[i :: len(weights)] for i, w in enumerate(weights.conj()))  # type: ignore[return-value]


def _leave(rows: np.ndarray, delayed: int, weights: np.ndarray) -> np.ndarray:
    """From the kernel's last front to the rows of a Reduction."""
    faces = len(rows) - delayed
    return np.concatenate([_gathered(rows[:faces], weights), rows[faces:]])


class _Sizes(NamedTuple):
    fronts: int
    rows: int  # of the largest front
    stack: int
    unknown_stack: int
    values: int
    unknowns: int


def _sizes(plan: Plan, slack: float) -> _Sizes:
    """What one elimination needs, with room for delayed pivots in proportion to ``slack``."""
    fronts = plan.fronts
    widest = np.zeros(fronts[:, DEPTH].max() + 2)
    np.maximum.at(widest, fronts[:, DEPTH], fronts[:, SIZE].astype(float))
    widest = (widest + 8) * (1 + slack / 8) + 24 * slack
    # At most two siblings of each depth wait on the stacks.
    stack = 2 * max((widest[side::2] ** 2).sum() for side in (0, 1))
    values = (1 + slack / 4) * (
        fronts[:-1, OWN] @ (fronts[:-1, SIZE] + 6)
    ) + 64 * slack * widest.max()
    unknowns = (1 + slack) * fronts[:, SIZE].sum()
    return _Sizes(*map(int, (len(fronts), widest.max(), stack, 2 * widest.sum(), values, unknowns)))


def _buffers(sizes: _Sizes, keep: bool) -> tuple[Workspace, Factors]:
    require_memory(8 * (sizes.stack + keep * sizes.values), "the elimination")
    space = Workspace(
        np.empty((2, sizes.stack)),
        np.empty((2, sizes.unknown_stack), np.int32),
        np.empty(sizes.rows**2),
        np.empty(2 * sizes.rows),
        np.empty(sizes.rows, np.int32),
    )
    records = np.zeros((sizes.fronts, 4), np.int64)
    return space, Factors(
        records, np.empty(keep * sizes.values), np.empty(keep * sizes.unknowns, np.int32)
    )
