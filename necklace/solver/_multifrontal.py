"""The kernel that walks a plan: assemble each front from its children, and eliminate it.

The matrix is real symmetric or complex Hermitian, as its hoppings are: E·mass − onsite on the
diagonal, and minus the hoppings beside it.
"""

from typing import Any, NamedTuple

import numpy as np

from ..runtime import kernel, step
from ._dissection import BONDS, CHILDREN, DEPTH, FIRST_BOND, OWN, SIZE, START, Plan
from ._front import Front, eliminate
from ._simd import (
    LANES,
    address,
    load,
    plus_spread,
    pointer,
    pointer_at,
    prefetch,
    short_loops,
    store,
    width,
    zeros,
)

# Columns of the records, one row per front. The first four are addresses: of the front and its
# unknowns while they wait on a stack, and of their copies among the factors.
FRONT_AT, NAMES_AT, VALUES_AT, UNKNOWNS_AT, PIVOTS, ROWS, DELAYED, LEVEL, RECORD_WORDS = range(9)


class Matrix(NamedTuple):
    """Flat arrays over the unknowns, and over the bonds."""

    mass: np.ndarray
    onsite: np.ndarray
    hoppings: np.ndarray


class Task(NamedTuple):
    """The energy, the pivot threshold, and whether the last front is left uneliminated."""

    energy: float
    threshold: float
    keeps_faces: bool


class Workspace(NamedTuple):
    """Addresses in scratch memory; each region ends where the next begins.

    Fronts alternate between two stacks, so children are never moved. Each is followed by its
    unknowns.
    """

    desk: int
    rows: int  # the most that a front may have
    inverse: int  # 24 bytes per row
    slots: int  # 16 bytes per row
    waiting: int  # 16 bytes per front
    work: int
    even_stack: int
    odd_stack: int
    end: int


@kernel
def factorize(
    plan: Plan,
    matrix: Matrix,
    task: Task,
    numbers: np.ndarray,
    records: np.ndarray,
    space: Workspace,
    kept: tuple[int, int],
) -> tuple[bool, float, int, float]:
    """Eliminate the fronts with these ``numbers``; those that have a record are done already.

    The factors go between the two addresses ``kept``, unless these are zero: for each front the
    rows of U, then D⁻¹, then its unknowns in final order. Returns whether the memory sufficed for
    the delayed pivots, the pivot growth, the number of negative pivots, and the largest element
    of D⁻¹.
    """
    short_loops()
    energy, threshold, keeps_faces = task
    hoppings, last = pointer(matrix.hoppings, 0), len(plan.fronts) - 1
    fronts, notes = pointer(plan.fronts, 0), pointer(records, 0)
    columns = plan.fronts.shape[1]
    lanes, item = width(hoppings), matrix.hoppings.itemsize
    # Fronts that wait for their parent: each one's number, and the top of its stack before it.
    waiting, slots = pointer_at(space.waiting, np.int64), pointer_at(space.slots, np.int32)
    tops = pointer(waiting, 0)
    tops[0], tops[1], waiting = space.even_stack, space.odd_stack, pointer(waiting, 2)
    count, negative, used = 0, 0, kept[0]
    growth = inverse = 0.0
    for turn in range(len(numbers)):
        number = pointer(numbers, 0)[turn]
        planned, record = pointer(fronts, number * columns), pointer(notes, number * RECORD_WORDS)
        side = planned[DEPTH] & 1
        if record[FRONT_AT]:
            waiting[2 * count], waiting[2 * count + 1] = number, tops[side]
            count += 1
            continue
        first_child, delayed = count - planned[CHILDREN], 0
        if first_child < count:  # there are at most two
            delayed = notes[waiting[2 * first_child] * RECORD_WORDS + DELAYED]
        if first_child + 1 < count:
            delayed += notes[waiting[2 * first_child + 2] * RECORD_WORDS + DELAYED]
        size = delayed + planned[SIZE]
        stride = (size + lanes - 1) & -lanes
        candidates = 0 if keeps_faces and number == last else delayed + planned[OWN]
        names_at = tops[side] + stride * stride * item
        top = (names_at + 4 * size + 63) & -64
        if (
            top + 64 > (space.end if side else space.odd_stack)
            or space.work + candidates * stride * item > space.even_stack
            or size > space.rows
        ):
            return False, growth, negative, inverse
        front = Front(
            pointer_at(tops[side], hoppings),
            pointer_at(space.work, hoppings),
            pointer_at(names_at, np.int32),
            pointer_at(space.inverse, np.float64),
            size,
            stride,
        )

        if number + 2 <= last:
            _look_ahead(plan, matrix, pointer(planned, columns), pointer(planned, 2 * columns))
        _clear(front)
        own = pointer(plan.unknowns, planned[START])
        for i in range(size - delayed):
            front.unknowns[delayed + i] = own[i]
        corner = pointer(front.matrix, delayed * (stride + 1))
        mass, onsite = pointer(matrix.mass, 0), pointer(matrix.onsite, 0)
        for i in range(planned[OWN]):
            corner[i * (stride + 1)] = energy * mass[own[i]] - onsite[own[i]]
        bonds = pointer(plan.bonds, 3 * planned[FIRST_BOND])
        for i in range(planned[BONDS]):
            corner[bonds[3 * i] * stride + bonds[3 * i + 1]] = -hoppings[bonds[3 * i + 2]]

        placed = 0
        for c in range(first_child, count):
            child = pointer(fronts, waiting[2 * c] * columns)
            done = pointer(notes, waiting[2 * c] * RECORD_WORDS)
            pivots, border = done[PIVOTS], child[SIZE] - child[OWN]
            late, names = done[DELAYED], pointer_at(done[NAMES_AT], np.int32)
            for i in range(late):
                slots[i], front.unknowns[placed + i] = placed + i, names[pivots + i]
            placed += late
            rows = pointer(plan.slots, child[START] + child[OWN])
            for i in range(border):
                slots[late + i] = delayed + rows[i]
            down = (done[ROWS] + lanes - 1) & -lanes
            left_over = pointer(pointer_at(done[FRONT_AT], hoppings), pivots * (down + 1))
            _extend_add(front, left_over, down, slots, late + border)
        if first_child < count:
            tops[1 - side] = waiting[2 * first_child + 1]

        pivots, update, negatives, most = eliminate(front, candidates, threshold, space.desk)
        growth, negative, inverse = max(growth, update), negative + negatives, max(inverse, most)
        record[FRONT_AT], record[NAMES_AT] = tops[side], names_at
        record[PIVOTS], record[ROWS], record[LEVEL] = pivots, size, planned[DEPTH]
        record[DELAYED] = candidates - pivots
        waiting[2 * first_child], waiting[2 * first_child + 1] = number, tops[side]
        count, tops[side] = first_child + 1, top

        if used:
            record[VALUES_AT], record[UNKNOWNS_AT] = used, used + pivots * (stride * item + 24)
            used = (record[UNKNOWNS_AT] + 4 * size + 63) & -64
            if used > kept[1]:
                return False, growth, negative, inverse
            _keep(front, pivots, record)
    return True, growth, negative, inverse


@step
def _look_ahead(plan: Plan, matrix: Matrix, following: Any, later: Any) -> None:
    """Fetch the next front's elements and the plan of a later one, which lie all over memory."""
    short_loops()
    if following[SIZE] - following[OWN] > 8:  # the rows of a thin strip lie in order
        own = pointer(plan.unknowns, following[START])
        for i in range(following[OWN]):
            prefetch(pointer(matrix.mass, 0), own[i])
            prefetch(pointer(matrix.onsite, 0), own[i])
        bonds = pointer(plan.bonds, 3 * following[FIRST_BOND] + 2)
        for i in range(following[BONDS]):
            prefetch(pointer(matrix.hoppings, 0), bonds[3 * i])
    for i in range(0, 48, 16):
        prefetch(pointer(plan.unknowns, later[START]), i)
        prefetch(pointer(plan.slots, later[START]), i)
    for i in range(0, 128, 16):
        prefetch(pointer(plan.bonds, 3 * later[FIRST_BOND]), i)
    prefetch(later, 32)


@step
def _clear(front: Front) -> None:
    short_loops()
    stride, lanes = front.stride, width(front.matrix)
    for top in range(0, stride, lanes):
        for j in range(top * stride + top, (top + 1) * stride, lanes):
            for i in range(lanes):
                store(front.matrix, j + i * stride, zeros(front.matrix))


@step
def _extend_add(front: Front, child: Any, down: int, slots: Any, size: int) -> None:
    """Add what a child left over to its parent. Slots rise, so the upper triangles match."""
    short_loops()
    # A piece is the columns that go to one vector of the parent: the first of them, that vector's
    # place, and a bit for each of its numbers that receives one.
    lanes, pieces = width(child), pointer(slots, size)
    end, first, place, chosen = 0, 0, -1, 0
    for j in range(size):
        is_new = slots[j] & -lanes != place
        end, place = end + 3 * is_new, slots[j] & -lanes
        first, chosen = j if is_new else first, (0 if is_new else chosen) | 1 << slots[j] - place
        pieces[end - 3], pieces[end - 2], pieces[end - 1] = first, place, chosen
    start, last, matrix, stride = 0, size - 1, front.matrix, front.stride
    for h in range(0, size, 4):
        # Four rows share the look-up of each piece. Past the last row they repeat it.
        i, j, k = min(h + 1, last), min(h + 2, last), min(h + 3, last)
        r0, r1 = pointer(matrix, slots[h] * stride), pointer(matrix, slots[i] * stride)
        r2, r3 = pointer(matrix, slots[j] * stride), pointer(matrix, slots[k] * stride)
        while pieces[start + 1] + lanes <= slots[h]:
            start += 3
        piece = start
        while piece < end:
            source, place, chosen = (
                pointer(child, pieces[piece]),
                pieces[piece + 1],
                pieces[piece + 2],
            )
            a = plus_spread(load(r0, place), load(source, h * down), chosen)
            b = plus_spread(load(r1, place), load(source, i * down), chosen)
            c = plus_spread(load(r2, place), load(source, j * down), chosen)
            d = plus_spread(load(r3, place), load(source, k * down), chosen)
            store(r0, place, a)
            store(r1, place, b)
            store(r2, place, c)
            store(r3, place, d)
            piece += 3


@step
def _keep(front: Front, pivots: int, record: Any) -> None:
    short_loops()
    values, lanes = pointer_at(record[VALUES_AT], front.matrix), width(front.matrix)
    for i in range(pivots):
        for j in range(i * front.stride + (i & -lanes), (i + 1) * front.stride, lanes):
            store(values, j, load(front.matrix, j))
    inverse = pointer_at(address(values, pivots * front.stride), np.float64)
    for i in range(3 * pivots):
        inverse[i] = front.inverse[i]
    unknowns = pointer_at(record[UNKNOWNS_AT], np.int32)
    for i in range(front.size):
        unknowns[i] = front.unknowns[i]


@kernel
def unpack(records: np.ndarray, delayed: int, kind: int, matrix: int, unknowns: np.ndarray) -> None:
    """Copy the last front to a full, contiguous ``matrix``, with its delayed rows moved last."""
    short_loops()
    record = pointer(records, (len(records) - 1) * RECORD_WORDS)
    size, target = record[ROWS], pointer_at(matrix, np.float64)
    source, names = pointer_at(record[FRONT_AT], np.float64), pointer_at(record[NAMES_AT], np.int32)
    stride = ((size << kind) + LANES - 1) & -LANES
    for top in range(0, size, 16):  # in bands, so that the mirror image fills whole cache lines
        for j in range(top, size):
            column = j - delayed if j >= delayed else j + size - delayed
            unknowns[column] = names[j]
            for i in range(top, min(top + 16, j + 1)):
                row = i - delayed if i >= delayed else i + size - delayed
                value = pointer(source, i * stride + (j << kind))
                upper, lower = row * size + column << kind, column * size + row << kind
                target[upper] = target[lower] = value[0]
                if kind:
                    imaginary = value[1] if i < j else 0.0
                    target[upper + 1], target[lower + 1] = imaginary, -imaginary
