"""Running the kernels over a plan: their memory, their share-out among threads, and the factors."""

import heapq
from typing import NamedTuple

import numpy as np

from .._checks import require_memory
from ._dense import padded, padded_copy, vectors_in
from ._dissection import DEPTH, OWN, SIZE, Plan
from ._multifrontal import (
    LEVEL,
    PIVOTS,
    RECORD_WORDS,
    ROWS,
    Matrix,
    Task,
    Workspace,
    factorize,
    unpack,
)
from ._simd import VECTOR_BYTES
from ._substitution import BACKWARD, DENSITY, FORWARD, Columns, substitute
from ._team import address_of, aligned, desk, scratch, share, team_size

# Substitution takes this many vectors of each row at a time, so that a small front stays in L1.
_BLOCK = 12

# Per element of the last front: it and its factors, the leads' matrices, the waves, t and r.
_FACE_BYTES = 64

_NO_PLACES, _NO_SUMS = np.zeros(1, np.int32), np.zeros(0)


class _Share(NamedTuple):
    """The fronts of one call of ``factorize``, and its memory as offsets."""

    numbers: np.ndarray
    rows: int
    regions: tuple[int, ...]  # as in a Workspace
    kept: tuple[int, int]


class Schedule:
    """A plan, with the layouts of memory that have been worked out for it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self._layouts: dict[tuple[int, int, int], list[_Share]] = {}

    def shares(self, item: int, slack: int, threads: int) -> list[_Share]:
        """Subtrees, longest first, and then the rest. Room for delays grows with ``slack``."""
        if (key := (item, slack, threads)) not in self._layouts:
            shares, used, kept = [], 0, 0
            for numbers, own in _subtrees(self.plan.fronts, threads):
                rows, sizes, values = _needs(self.plan.fronts[own], len(numbers), item, slack)
                regions = used + np.cumsum([0, *(-(-int(size) // 64) * 64 for size in sizes)])
                shares.append(_Share(numbers, rows, tuple(regions.tolist()), (kept, kept + values)))
                used, kept = int(regions[-1]), kept + values
            self._layouts[key] = shares
        return self._layouts[key]


def _subtrees(fronts: np.ndarray, threads: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each call of the kernel, the fronts that it visits and those that it eliminates."""
    everything, depth = np.arange(len(fronts)), fronts[:, DEPTH]
    if threads == 1:
        return [(everything, everything)]
    size, own = fronts[:, SIZE].astype(float), fronts[:, OWN]
    before = np.cumsum(np.r_[0, (size**3 - (size - own) ** 3) / 3 + 50 * size**2])
    trees, top = [(0, len(fronts))], []
    while len(trees) < 8 * threads and trees[0][1] - trees[0][0] > 1:
        start, stop = trees.pop(0)
        top.append(stop - 1)
        ends = start + 1 + np.flatnonzero(depth[start:stop] == depth[stop - 1] + 1)
        trees += zip([start, *ends[:-1]], ends, strict=True)
        trees.sort(key=lambda tree: before[tree[0]] - before[tree[1]])
        loads = [0.0] * threads
        for start, stop in trees:
            heapq.heapreplace(loads, loads[0] + before[stop] - before[start])
        if max(loads) < 1.05 * sum(loads) / threads:
            break
    if not top:
        return [(everything, everything)]
    rest = np.sort([*top, *(stop - 1 for _, stop in trees)]), np.array(top)
    return [*((everything[start:stop],) * 2 for start, stop in trees), rest]


def _needs(fronts: np.ndarray, visits: int, item: int, slack: int) -> tuple[int, list[float], int]:
    """The most rows of a front, and the bytes of a Workspace's regions and of the factors."""
    depth = fronts[:, DEPTH]
    widest = np.zeros(depth.max() + 2, np.int64)
    np.maximum.at(widest, depth, fronts[:, SIZE])
    rows = np.where(widest, (widest + 8) * (1 + slack / 16) + 24 * slack, 0)
    waiting = 2 * (rows + 1) ** 2 * item  # at most two siblings of each depth wait on the stacks
    waiting[: depth.min() + 1] /= 2
    most = int(rows.max())
    pivots = min(most, fronts[:, OWN].max() + most * slack / 8 + 32 * slack)
    regions = [24 * most, 16 * most, 16 * visits + 16, (pivots + 1) * most * item]
    values = fronts[:, OWN] @ (item * fronts[:, SIZE] + 88) + 4 * fronts[:, SIZE].sum()
    values = (1 + slack / 8) * (values + 64 * len(fronts)) + 64 * slack * most * item
    return most, [*regions, waiting[::2].sum() + 64, waiting[1::2].sum() + 64], int(values) & -64


class Elimination:
    """A matrix eliminated along a plan, down to its last front.

    Attributes
    ----------
    matrix, unknowns, delayed
        If the task keeps the faces: what is left, the unknown of each of its rows, and how many of
        these, at the end, are delayed pivots.
    growth, negative, largest_inverse
        The largest update that a pivot made, the number of negative pivots, and max |D⁻¹|.
    """

    def __init__(self, schedule: Schedule, matrix: Matrix, task: Task, keep: bool) -> None:
        self.size, self._kind = len(matrix.mass), int(matrix.hoppings.dtype.kind == "c")
        slack = 1
        while not self._run(schedule, matrix, task, keep, slack):
            slack *= 2

    def _run(self, schedule: Schedule, matrix: Matrix, task: Task, keep: bool, slack: int) -> bool:
        """Whether the memory sufficed."""
        plan, self._factors = schedule.plan, None
        *subtrees, last = schedule.shares(matrix.hoppings.itemsize, slack, team_size())
        faces = _FACE_BYTES * int(plan.fronts[-1, SIZE]) ** 2
        require_memory(last.regions[-1] + keep * last.kept[1] + faces, "the elimination")
        records = self._records = np.zeros((len(plan.fronts), RECORD_WORDS), np.int64)
        memory = scratch(last.regions[-1])
        factors = aligned(last.kept[1]) if keep else None

        def run(part: _Share) -> tuple[bool, float, int, float]:
            space = Workspace(desk(), part.rows, *[memory[1] + offset for offset in part.regions])
            kept = (factors[1] + part.kept[0], factors[1] + part.kept[1]) if factors else (0, 0)
            return factorize(plan, matrix, task, part.numbers, records, space, kept)

        outcomes = share(run, subtrees)
        if not all(outcome[0] for outcome in outcomes) or not (outcome := run(last))[0]:
            return False
        _, growths, negatives, inverses = zip(outcome, *outcomes, strict=True)
        self.growth, self.largest_inverse = max(growths), max(inverses)
        self.negative = sum(negatives)
        self._factors, self._rows = factors, max(part.rows for part in (last, *subtrees))
        if task.keeps_faces:
            size = int(records[-1, ROWS])
            self.delayed = size - int(plan.fronts[-1, SIZE])
            self.matrix = np.empty((size, size), matrix.hoppings.dtype)
            self.unknowns = np.empty(size, np.int32)
            unpack(records, self.delayed, self._kind, address_of(self.matrix), self.unknowns)
        return True

    def push(self, source: np.ndarray) -> np.ndarray:
        """The source, half solved. Its rows ``unknowns`` are the source for ``matrix``."""
        columns = padded_copy(source)
        self._sweep(columns, FORWARD)
        return columns

    def lift(self, solved: np.ndarray, pushed: np.ndarray | None) -> np.ndarray:
        """The whole solution, from the rows ``unknowns`` of it and from what ``push`` gave."""
        columns = padded(self.size, solved.shape[1]) if pushed is None else pushed
        columns[self.unknowns] = solved
        self._sweep(columns, BACKWARD)
        return columns

    def summed_squares(self, solved: np.ndarray) -> np.ndarray:
        """Σ|x|² over the columns of ``lift(solved, None)``, which are never held whole."""
        levels = self._records[:, LEVEL]
        tallest = np.zeros(levels.max() + 2, np.int64)
        np.maximum.at(tallest, levels, self._records[:, PIVOTS])
        rows, step = len(solved) + int(tallest.sum()), 2 * _BLOCK * VECTOR_BYTES // 16

        def squares(start: int) -> np.ndarray:
            block = solved[:, start : start + step]
            stack, sums = padded(rows, block.shape[1]), np.zeros(self.size)
            places = np.empty(self.size + len(tallest), np.int32)
            stack[: len(block)], sums[self.unknowns] = block, (abs(block) ** 2).sum(1)
            places[self.unknowns], places[-1] = np.arange(len(block)), len(block)
            self._substitute(
                address_of(stack), stack.strides[0], vectors_in(stack), DENSITY, places, sums
            )
            return sums

        total, starts = np.zeros(self.size), range(0, solved.shape[1], step)
        for first in range(0, len(starts), team_size()):
            for sums in share(squares, starts[first : first + team_size()]):
                total += sums
        return total

    def _sweep(self, columns: np.ndarray, sweep: int) -> None:
        place, down, count = address_of(columns), columns.strides[0], vectors_in(columns)
        if count <= _BLOCK:
            self._substitute(place, down, count, sweep)
            return

        def block(start: int) -> None:
            self._substitute(place + start * VECTOR_BYTES, down, min(_BLOCK, count - start), sweep)

        share(block, range(0, count, _BLOCK))

    def _substitute(
        self,
        place: int,
        down: int,
        vectors: int,
        sweep: int,
        places: np.ndarray = _NO_PLACES,
        sums: np.ndarray = _NO_SUMS,
    ) -> None:
        assert self._factors is not None
        _owner, local = scratch(self._rows * vectors * VECTOR_BYTES)
        columns = Columns(place, down, vectors, desk(), local)
        substitute(self._records, self._kind, columns, sweep, places, sums)
