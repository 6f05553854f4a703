"""Substitution through the factors of all the fronts, for many columns at once.

Real factors treat a complex column as two real ones. The rows of each front are gathered first,
so that the arithmetic is that of dense matrices.
"""

from typing import Any, NamedTuple

import numpy as np

from ..runtime import kernel, step
from ._desk import FULL, solve_triangle, subtract
from ._multifrontal import LEVEL, PIVOTS, RECORD_WORDS, ROWS, UNKNOWNS_AT, VALUES_AT
from ._simd import (
    LANES,
    VECTOR_BYTES,
    address,
    lane_sum,
    load,
    minus_times,
    plus_squares,
    pointer,
    pointer_at,
    prefetch,
    short_loops,
    store,
    times,
    zeros,
)
from ._tile import COMPLEX, CONJUGATE

# What a sweep applies. DENSITY is BACKWARD without a source, and keeps only Σ|x|² of each row.
FORWARD, BACKWARD, DENSITY = range(3)


class Columns(NamedTuple):
    """Addresses of the columns to work on, which are ``vectors`` wide, and of scratch memory."""

    values: int
    down: int
    vectors: int
    desk: int
    local: int  # room for the rows of the largest front


@kernel
def substitute(
    records: np.ndarray,
    kind: int,
    columns: Columns,
    sweep: int,
    places: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Apply D⁻¹U⁻† (FORWARD) or U⁻¹ (BACKWARD) to the columns in place, with a row per unknown.

    For DENSITY the rows form a stack, which holds the unknowns of one front and its ancestors.
    ``places`` gives each unknown's row and, counted from its end, each level's first; the caller
    sets those of the last front. Σ|x|² is added to ``sums``.
    """
    short_loops()
    count, across, down = len(records), columns.vectors * LANES, columns.down >> 3
    whole, local = pointer_at(columns.values, np.float64), pointer_at(columns.local, np.float64)
    place, firsts = pointer(places, 0), pointer(places, len(places) - 1)
    x, item = (columns.local, 8 * across), 8 << kind
    for turn in range(count):
        record = pointer(records, (turn if sweep == FORWARD else count - 1 - turn) * RECORD_WORDS)
        pivots, size, factor = record[PIVOTS], record[ROWS], record[VALUES_AT]
        unknowns = pointer_at(record[UNKNOWNS_AT], np.int32)
        stride, first = (size * item + VECTOR_BYTES - 1) & -VECTOR_BYTES, 0
        if turn + 1 < count:
            _look_ahead(pointer(record, RECORD_WORDS if sweep == FORWARD else -RECORD_WORDS))
        if sweep == DENSITY:
            first = firsts[-record[LEVEL]]
            firsts[-record[LEVEL] - 1] = first + pivots
        if not pivots:
            continue

        for i in range(size):
            target = pointer(local, i * across)
            if sweep == DENSITY and i < pivots:
                place[unknowns[i]] = first + i
                for j in range(0, across, LANES):
                    store(target, j, zeros(local))
            else:
                source = pointer(
                    whole, (place[unknowns[i]] if sweep == DENSITY else unknowns[i]) * down
                )
                for j in range(0, across, LANES):
                    store(target, j, load(source, j))

        if sweep == FORWARD:
            conjugated = kind * (COMPLEX | CONJUGATE)
            solve_triangle(
                columns.desk,
                (factor, item, stride),
                x,
                (first, pivots, columns.vectors),
                conjugated,
            )
            border, sizes = (x[0] + pivots * x[1], x[1]), (size - pivots, columns.vectors, pivots)
            subtract(
                columns.desk,
                border,
                (factor + pivots * item, item, stride),
                x,
                sizes,
                conjugated,
                FULL,
            )
            _divide(pointer_at(factor + pivots * stride, np.float64), local, pivots, across)
        else:
            corner = (factor + (size - 1) * (stride + item), -stride, -item)
            upwards = (x[0] + (size - 1) * x[1], -x[1])
            solve_triangle(
                columns.desk, corner, upwards, (size - pivots, size, columns.vectors), kind
            )

        for i in range(size if sweep == FORWARD else pivots):
            source, squares = pointer(local, i * across), zeros(local)
            target = pointer(whole, (first + i if sweep == DENSITY else unknowns[i]) * down)
            for j in range(0, across, LANES):
                squares = plus_squares(squares, load(source, j))
                store(target, j, load(source, j))
            if sweep == DENSITY:
                pointer(sums, 0)[unknowns[i]] += lane_sum(squares)


@step
def _look_ahead(record: Any) -> None:
    """Fetch the end of a front's factors, which for most fronts is all of them."""
    short_loops()
    end = record[UNKNOWNS_AT] + 4 * record[ROWS]
    for place in range(max(record[VALUES_AT], end - 4096), end, 64):
        prefetch(pointer_at(place, np.int64), 0)


@step
def _divide(inverse: Any, x: Any, pivots: int, across: int) -> None:
    """Apply D⁻¹."""
    short_loops()
    k = 0
    while k < pivots:
        a, b, row = inverse[3 * k], inverse[3 * k + 1], pointer(x, k * across)
        imaginary = inverse[3 * k + 2]
        if b == 0 and imaginary == 0:
            for j in range(0, across, LANES):
                store(row, j, times(a, load(row, j)))
            k += 1
            continue
        first, second = (
            pointer_at(address(row, 0), np.complex128),
            pointer_at(address(row, across), np.complex128),
        )
        for j in range(0, across >> 1, LANES // 2):
            u, v = load(first, j), load(second, j)
            store(first, j, minus_times(times(a, u), complex(-b, -imaginary), v))
            store(second, j, minus_times(times(inverse[3 * k + 3], v), complex(-b, imaginary), u))
        k += 2
