"""Kernels that walk a plan: eliminate a box's interior, and substitute through its factors.

The matrix is real symmetric: E·mass − onsite on the diagonal, and minus the hoppings beside it.
"""

from typing import Any, NamedTuple

import numpy as np

from ..runtime import kernel, step
from ._front import Front, eliminate, subtract_rows
from ._plan import BONDS, CHILDREN, DEPTH, FIRST_BOND, OWN, SIZE, START, Plan
from ._simd import add_to, load, minus_times, pointer, splat, store, times

# Columns of Factors.records.
_VALUES_AT, _UNKNOWNS_AT, _PIVOTS, _ROWS = range(4)

# ``subtract_rows`` reads up to three rows past its operand; buffers leave room for that.
_SPARE_ROWS = 4


class Matrix(NamedTuple):
    """Flat arrays over the unknowns of a box."""

    mass: np.ndarray
    onsite: np.ndarray
    hoppings: np.ndarray  # [site, axis, unknown ahead, unknown behind]


class Task(NamedTuple):
    """The energy, the pivot threshold, and whether the faces are left uneliminated."""

    energy: float
    threshold: float
    keeps_faces: bool


class Workspace(NamedTuple):
    """Scratch memory. Fronts alternate between two stacks, so children are never moved."""

    stacks: np.ndarray
    unknown_stacks: np.ndarray
    work: np.ndarray
    inverse: np.ndarray
    slots: np.ndarray


class Factors(NamedTuple):
    """Per front: the rows of Lᵀ and then D⁻¹ in ``values``, and its unknowns in final order."""

    records: np.ndarray
    values: np.ndarray  # empty if the factors are not kept
    unknowns: np.ndarray


@kernel
def factorize(
    plan: Plan, matrix: Matrix, task: Task, space: Workspace, kept: Factors
) -> tuple[int, float, int, float]:
    """Eliminate the interior, leaving the last front at the bottom of stack 0.

    Returns that front's size (−1 if a buffer was too small for the delayed pivots), the pivot
    growth, the number of negative pivots, and the largest element of D⁻¹.
    """
    fronts, records = plan.fronts, kept.records
    energy, threshold, keeps_faces = task
    capacity, unknown_capacity = space.stacks.shape[1], space.unknown_stacks.shape[1]
    # Fronts that wait for their parent: number, and place in each of the two kinds of stack.
    waiting = np.zeros((len(fronts), 3), np.int64)
    tops = np.zeros((2, 2), np.int64)
    count = values_used = unknowns_used = negative = size = 0
    growth = inverse = 0.0
    for number in range(len(fronts)):
        side, first_child = fronts[number, DEPTH] & 1, count - fronts[number, CHILDREN]
        delayed = 0
        for c in range(first_child, count):
            child = waiting[c, 0]
            border = fronts[child, SIZE] - fronts[child, OWN]
            delayed += records[child, _ROWS] - records[child, _PIVOTS] - border
        size = delayed + fronts[number, SIZE]
        stride = (size + 3) & ~3
        candidates = (
            0 if keeps_faces and number == len(fronts) - 1 else delayed + fronts[number, OWN]
        )
        if (
            tops[side, 0] + (size + _SPARE_ROWS) * stride > capacity
            or tops[side, 1] + size > unknown_capacity
            or candidates * stride > len(space.work)
            or size > len(space.slots)
        ):
            return -1, growth, negative, inverse
        front = Front(
            pointer(space.stacks, side * capacity + tops[side, 0]),
            pointer(space.work, 0),
            pointer(space.unknown_stacks, side * unknown_capacity + tops[side, 1]),
            pointer(space.inverse, 0),
            size,
            stride,
        )

        own = pointer(plan.unknowns, fronts[number, START])
        for i in range(size):
            for j in range(i & ~3, stride, 4):
                store(front.matrix, i * stride + j, splat(0.0))
        for i in range(size - delayed):
            front.unknowns[delayed + i] = own[i]
        corner = pointer(front.matrix, delayed * (stride + 1))
        mass, onsite = pointer(matrix.mass, 0), pointer(matrix.onsite, 0)
        for i in range(fronts[number, OWN]):
            corner[i * (stride + 1)] = energy * mass[own[i]] - onsite[own[i]]
        bonds, hoppings = (
            pointer(plan.bonds, 3 * fronts[number, FIRST_BOND]),
            pointer(matrix.hoppings, 0),
        )
        for i in range(0, 3 * fronts[number, BONDS], 3):
            corner[bonds[i] * stride + bonds[i + 1]] = -hoppings[bonds[i + 2]]

        slots, placed = pointer(space.slots, 0), 0
        for c in range(first_child, count):
            child = waiting[c, 0]
            pivots, rows = records[child, _PIVOTS], records[child, _ROWS]
            border = fronts[child, SIZE] - fronts[child, OWN]
            late = rows - pivots - border
            names = pointer(space.unknown_stacks, (1 - side) * unknown_capacity + waiting[c, 2])
            for i in range(late):
                slots[i], front.unknowns[placed + i] = placed + i, names[pivots + i]
            placed += late
            planned = pointer(plan.slots, fronts[child, START] + fronts[child, OWN])
            for i in range(border):
                slots[late + i] = delayed + planned[i]
            child_stride = (rows + 3) & ~3
            at = (1 - side) * capacity + waiting[c, 1] + pivots * (child_stride + 1)
            _extend_add(front, pointer(space.stacks, at), child_stride, slots, rows - pivots)
        if first_child < count:
            tops[1 - side, 0], tops[1 - side, 1] = waiting[first_child, 1], waiting[first_child, 2]

        pivots, update, negatives = eliminate(front, candidates, threshold)
        growth, negative = max(growth, update), negative + negatives
        for i in range(2 * pivots):
            inverse = max(inverse, abs(front.inverse[i]))
        records[number, _PIVOTS], records[number, _ROWS] = pivots, size
        waiting[first_child, 0] = number
        waiting[first_child, 1], waiting[first_child, 2] = tops[side, 0], tops[side, 1]
        count = first_child + 1
        tops[side, 0] += size * stride
        tops[side, 1] += size

        if len(kept.values):
            end = values_used + pivots * (stride + 2)
            if end + _SPARE_ROWS * stride > len(kept.values) or unknowns_used + size > len(
                kept.unknowns
            ):
                return -1, growth, negative, inverse
            _keep(
                front,
                pivots,
                pointer(kept.values, values_used),
                pointer(kept.unknowns, unknowns_used),
            )
            records[number, _VALUES_AT], records[number, _UNKNOWNS_AT] = values_used, unknowns_used
            values_used, unknowns_used = end, unknowns_used + size
    return size, growth, negative, inverse


@step
def _extend_add(front: Front, child: Any, stride: int, slots: Any, size: int) -> None:
    """Add what a child left over to its parent. Slots rise, so the upper triangles match."""
    i = 0
    while i + 4 <= size:  # four rows at a time share the look-up of each column
        r0, r1 = (
            pointer(front.matrix, slots[i] * front.stride),
            pointer(front.matrix, slots[i + 1] * front.stride),
        )
        r2, r3 = (
            pointer(front.matrix, slots[i + 2] * front.stride),
            pointer(front.matrix, slots[i + 3] * front.stride),
        )
        c0, c1 = pointer(child, i * stride), pointer(child, (i + 1) * stride)
        c2, c3 = pointer(child, (i + 2) * stride), pointer(child, (i + 3) * stride)
        j = i
        while j < size:
            slot = slots[j]
            if j + 4 <= size and slots[j + 3] == slot + 3:
                add_to(r0, slot, load(c0, j))
                add_to(r1, slot, load(c1, j))
                add_to(r2, slot, load(c2, j))
                add_to(r3, slot, load(c3, j))
                j += 4
            else:
                r0[slot] += c0[j]
                r1[slot] += c1[j]
                r2[slot] += c2[j]
                r3[slot] += c3[j]
                j += 1
        i += 4
    for k in range(i, size):
        for j in range(k, size):
            front.matrix[slots[k] * front.stride + slots[j]] += child[k * stride + j]


@step
def _keep(front: Front, pivots: int, values: Any, unknowns: Any) -> None:
    for i in range(pivots):
        for j in range(i * front.stride + (i & ~3), (i + 1) * front.stride, 4):
            store(values, j, load(front.matrix, j))
    for i in range(2 * pivots):
        values[pivots * front.stride + i] = front.inverse[i]
    for i in range(front.size):
        unknowns[i] = front.unknowns[i]


@kernel
def unpack(front: np.ndarray, delayed: int, matrix: np.ndarray) -> None:
    """Copy the last front into a full symmetric ``matrix``, with its delayed rows moved last."""
    size = len(matrix)
    source, target = pointer(front, 0), pointer(matrix, 0)
    for i in range(size):
        row = i - delayed if i >= delayed else i + size - delayed
        for j in range(i, size):
            column = j - delayed if j >= delayed else j + size - delayed
            target[row * size + column] = target[column * size + row] = source[
                i * ((size + 3) & ~3) + j
            ]


@kernel
def substitute(kept: Factors, vectors: np.ndarray, is_forward: bool) -> None:
    """Apply D⁻¹L⁻¹ (forward) or L⁻ᵀ (backward) to ``vectors`` in place.

    ``vectors`` is [unknown, column], with a multiple of four columns.
    """
    records, columns = kept.records, vectors.shape[1]
    largest = 0
    for number in range(len(records)):
        largest = max(largest, records[number, _ROWS])
    buffer = np.zeros((largest, columns), np.float64)
    for turn in range(len(records)):
        number = turn if is_forward else len(records) - 1 - turn
        pivots, size = records[number, _PIVOTS], records[number, _ROWS]
        if not pivots:
            continue
        factor = pointer(kept.values, records[number, _VALUES_AT])
        unknowns = pointer(kept.unknowns, records[number, _UNKNOWNS_AT])
        local, whole = pointer(buffer, 0), pointer(vectors, 0)
        for i in range(size):
            for j in range(0, columns, 4):
                store(local, i * columns + j, load(whole, unknowns[i] * columns + j))
        if is_forward:
            _forward(factor, local, pivots, size, columns)
        else:
            _backward(factor, local, pivots, size, columns)
        for i in range(size if is_forward else pivots):
            for j in range(0, columns, 4):
                store(whole, unknowns[i] * columns + j, load(local, i * columns + j))


@step
def _forward(factor: Any, x: Any, pivots: int, size: int, columns: int) -> None:
    stride = (size + 3) & ~3
    for top in range(0, size, 4):
        bottom = min(top + 4, size)
        sizes = (bottom - top, columns, min(top, pivots))
        subtract_rows(
            pointer(x, top * columns), pointer(factor, top), x, (columns, 1, stride), sizes
        )
        for k in range(top, min(bottom, pivots)):
            for i in range(k + 1, bottom):
                _subtract_row(x, i, factor[k * stride + i], k, columns)
    inverse, k = pointer(factor, pivots * stride), 0
    while k < pivots:
        a, b = inverse[2 * k], inverse[2 * k + 1]
        for j in range(k * columns, (k + 1) * columns, 4):
            u = load(x, j)
            if b == 0:
                store(x, j, times(a, u))
            else:
                v = load(x, j + columns)
                store(x, j, minus_times(times(a, u), -b, v))
                store(x, j + columns, minus_times(times(b, u), -inverse[2 * k + 2], v))
        k += 1 if b == 0 else 2


@step
def _backward(factor: Any, x: Any, pivots: int, size: int, columns: int) -> None:
    stride = (size + 3) & ~3
    for top in range((pivots - 1) & ~3, -1, -4):
        bottom = min(top + 4, pivots)
        rows, known = pointer(factor, top * stride + bottom), pointer(x, bottom * columns)
        sizes = (bottom - top, columns, size - bottom)
        subtract_rows(pointer(x, top * columns), rows, known, (columns, stride, 1), sizes)
        for k in range(bottom - 1, top, -1):
            for i in range(top, k):
                _subtract_row(x, i, factor[i * stride + k], k, columns)


@step
def _subtract_row(x: Any, target: int, multiplier: float, source: int, columns: int) -> None:
    into, other = pointer(x, target * columns), pointer(x, source * columns)
    for j in range(0, columns, 4):
        store(into, j, minus_times(load(into, j), multiplier, load(other, j)))
