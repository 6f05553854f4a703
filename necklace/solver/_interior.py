"""Reducing a run of slices to its two faces: the Schur complement of E·mass − H.

The kernels know only real symmetric matrices. A complex Hermitian H = A + iB (field, spin-orbit)
enters as [[A, −B], [B, A]], which acts on (ψ, −iψ)/√2 as H does on ψ. So one kernel, with one
pivoting rule, serves every model.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._checks import require_memory
from ..models import Sample
from ._multifrontal import Factors, Matrix, Task, Workspace, factorize, substitute, unpack
from ._plan import DEPTH, OWN, SIZE, plan_of

_EMBED = np.array([1, -1j]) / math.sqrt(2)


class Reduction(NamedTuple):
    """What is left of a run of slices: its faces, left then right, then any delayed unknowns."""

    matrix: np.ndarray
    delayed: int
    growth: float
    smallest_pivot: float
    factors: Factors
    unknowns: np.ndarray  # the kernel's numbers for the rows that are left
    size: int  # the kernel's number of unknowns in the run


class Interior:
    """A sample's matrix in the kernels' form."""

    def __init__(self, sample: Sample) -> None:
        self.shape, self.wraps = sample.shape, sample._wraps
        self.is_complex = sample._is_complex
        self.block = sample.orbitals * (1 + self.is_complex)
        self.slice_size = math.prod(self.shape[1:]) * self.block
        hoppings, self.scale = np.ones(sample.onsite.size * len(self.shape)), 1.0
        if sample._bonds is not None:
            hoppings = np.moveaxis(sample._bonds, 0, -3)
            self.scale = max(1.0, abs(hoppings).max())
        if self.is_complex:
            hoppings = np.kron(hoppings.real, np.eye(2)) + np.kron(hoppings.imag, [[0, -1], [1, 0]])
        mass, onsite = (
            np.repeat(sample._masses, 1 + self.is_complex),
            np.repeat(sample.onsite, self.block),
        )
        self._matrix = Matrix(mass, onsite, hoppings.flatten())

    def reduce(
        self, start: int, stop: int, energy: float, threshold: float, keep: bool
    ) -> Reduction:
        """Eliminate all but the faces of the slices ``start:stop``."""
        space, factors, (size, growth, _, inverse) = self._factorize(
            start, stop, Task(energy, threshold, True), keep
        )
        delayed = size - self.slice_size * min(stop - start, 2)
        matrix = np.empty((size, size))
        unpack(space.stacks[0], delayed, matrix)
        if self.is_complex:
            matrix = self._leave(self._leave(matrix, delayed).conj().T, delayed)
        names = space.unknown_stacks[0]
        unknowns = np.concatenate([names[delayed:size], names[:delayed]])
        total = (stop - start) * self.slice_size
        return Reduction(
            matrix, delayed, growth / self.scale, 1 / max(inverse, 1), factors, unknowns, total
        )

    def levels_above(self, start: int, stop: int, energy: float) -> int:
        """How many levels of these slices, closed off, lie above ``energy`` (Sylvester's law)."""
        _, _, (_, _, negative, _) = self._factorize(start, stop, Task(energy, 0.1, False), False)
        return negative // (1 + self.is_complex)

    def push(self, reduction: Reduction, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Carry a source to the faces. Returns the half-solved vectors and the reduced source."""
        vectors = self._embedded(source).astype(complex)
        substitute(reduction.factors, vectors.view(float), True)
        return vectors, self._leave(vectors[reduction.unknowns], reduction.delayed)

    def lift(
        self, reduction: Reduction, solved: np.ndarray, pushed: np.ndarray | None
    ) -> np.ndarray:
        """The solution in the whole run, from its reduced part. Columns must be even in number."""
        vectors = np.zeros((reduction.size, solved.shape[1]), complex) if pushed is None else pushed
        faces = len(solved) - reduction.delayed
        vectors[reduction.unknowns] = np.concatenate(
            [self._embedded(solved[:faces]), solved[faces:]]
        )
        substitute(reduction.factors, vectors.view(float), False)
        return self._projected(vectors)

    def _embedded(self, rows: np.ndarray) -> np.ndarray:
        if not self.is_complex:
            return rows
        return (rows[:, None] * _EMBED[:, None]).reshape(2 * len(rows), -1)

    def _projected(self, rows: np.ndarray) -> np.ndarray:
        return (rows[::2] + 1j * rows[1::2]) / math.sqrt(2) if self.is_complex else rows

    def _leave(self, rows: np.ndarray, delayed: int) -> np.ndarray:
        """From the kernel's last front to the rows of a Reduction."""
        faces = len(rows) - delayed
        return np.concatenate([self._projected(rows[:faces]), rows[faces:]])

    def _factorize(
        self, start: int, stop: int, task: Task, keep: bool
    ) -> tuple[Workspace, Factors, tuple[int, float, int, float]]:
        box = (stop - start, *self.shape[1:]), self.wraps, self.block
        per_slice = (len(array) // self.shape[0] for array in self._matrix)
        matrix = Matrix(
            *(a[start * n : stop * n] for a, n in zip(self._matrix, per_slice, strict=True))
        )
        slack = 1.0
        while True:
            space, factors = _buffers(_sizes(box, slack), keep)
            outcome = factorize(plan_of(*box), matrix, task, space, factors)
            if outcome[0] >= 0:
                return space, factors, outcome
            del space, factors
            slack *= 2


class _Sizes(NamedTuple):
    fronts: int
    rows: int  # of the largest front
    stack: int
    unknown_stack: int
    values: int
    unknowns: int


@lru_cache(maxsize=64)
def _sizes(box: tuple[tuple[int, ...], tuple[bool, ...], int], slack: float) -> _Sizes:
    """What one elimination needs, with room for delayed pivots in proportion to ``slack``."""
    fronts = plan_of(*box).fronts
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
