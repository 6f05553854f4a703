"""Kernels for the LU factors of a dense complex matrix, with partial pivoting, and solves by them.

P·A = L·D·U with unit triangles, stored in place by rows; the diagonal holds D⁻¹. P is kept
as ``swaps``: the address of each row's partner, and the number of rows.
"""

from typing import Any

import numpy as np

from ..core import EPSILON
from ..runtime import kernel, step
from ._desk import FULL, Rows, solve_triangle, subtract
from ._simd import (
    LANES,
    address,
    from_lane,
    load,
    minus_times,
    pointer,
    pointer_at,
    short_loops,
    store,
    times,
)
from ._tile import COMPLEX

# The most columns that are eliminated before the rest of the matrix is updated.
PANEL = 32
_WIDTH = LANES // 2


@kernel
def decompose(desk: int, rows: Rows, swaps: tuple[int, int], scratch: int) -> float:
    """Factorize in place, and return the smallest pivot. ``scratch`` has room for PANEL rows."""
    short_loops()
    size, down, smallest = swaps[1], rows[1] >> 4, np.inf
    matrix, panel = pointer_at(rows[0], np.complex128), pointer_at(scratch, np.complex128)
    top, vectors = size - size, (size + _WIDTH - 1) // _WIDTH
    while top < size:
        tall, corner = size - top, pointer(matrix, top * (down + 1))
        wide, along = min(tall, PANEL if tall > 256 else PANEL // 2), (tall + _WIDTH - 1) & -_WIDTH
        for i in range(along):  # the panel is transposed, so that its columns are vectors
            for j in range(wide):
                panel[j * along + i] = corner[i * down + j] if i < tall else 0
        for j in range(wide):
            partner, pivot = _eliminate(panel, j, (tall, wide, along))
            smallest = min(smallest, pivot)
            pointer_at(swaps[0], np.int64)[top + j] = top + partner
            _swap_rows(matrix, down, top + j, top + partner, vectors)
        for i in range(tall):
            for j in range(wide):
                value = panel[j * along + i]
                corner[i * down + j] = value * panel[j * (along + 1)] if i > j else value
        if wide < tall:
            right = (address(corner, wide), rows[1])
            rest = vectors - (top + wide) // _WIDTH
            solve_triangle(desk, (address(corner, 0), rows[1], 16), right, (0, wide, rest), COMPLEX)
            below = (address(corner, wide * down), rows[1], 16)
            remainder = (address(corner, wide * (down + 1)), rows[1])
            subtract(desk, remainder, below, right, (tall - wide, rest, wide), COMPLEX, FULL)
        for i in range(wide):
            row = pointer(corner, i * down)
            for j in range(i + 1, wide):
                row[j] *= row[i]
            for j in range(wide, tall, _WIDTH):
                store(row, j, times(row[i], load(row, j)))
        top += wide
    return smallest


@step
def _eliminate(panel: Any, j: int, sizes: tuple[int, int, int]) -> tuple[int, float]:
    """Eliminate column j from those after it. Returns the pivot's row and its size."""
    short_loops()
    tall, wide, along = sizes
    column, partner, largest = pointer(panel, j * along), j, -1.0
    for i in range(j, tall):
        size = abs(column[i].real) + abs(column[i].imag)
        if size > largest:
            partner, largest = i, size
    for q in range(0, wide * along, along):
        panel[q + j], panel[q + partner] = panel[q + partner], panel[q + j]
    # A bound state exactly at this energy makes a pivot vanish. It carries no current, so t and r
    # do not depend on the value that replaces a zero.
    unit, scale = 1 + 0j, 1 / EPSILON
    if not 0 <= largest < 1e-300:
        scale = 1 / largest
        unit = column[j] * scale
    square = unit.real * unit.real + unit.imag * unit.imag
    inverse = unit.conjugate() * (scale / square)
    start = j & -_WIDTH
    multipliers = from_lane(load(column, start), j + 1 - start)
    for q in range(j + 1, wide):
        other = pointer(panel, q * along)
        factor = other[j] * inverse
        store(other, start, minus_times(load(other, start), factor, multipliers))
        for i in range(start + _WIDTH, along, _WIDTH):
            store(other, i, minus_times(load(other, i), factor, load(column, i)))
    column[j] = inverse
    return partner, largest * np.sqrt(square)


@step
def _swap_rows(matrix: Any, down: int, i: int, k: int, vectors: int) -> None:
    short_loops()
    first, second = pointer(matrix, i * down), pointer(matrix, k * down)
    for j in range(0, vectors * _WIDTH if i != k else 0, _WIDTH):
        held = load(first, j)
        store(first, j, load(second, j))
        store(second, j, held)


@kernel
def solve_in_place(desk: int, rows: Rows, swaps: tuple[int, int], x: Rows, vectors: int) -> None:
    """Replace the columns ``x`` by A⁻¹x."""
    short_loops()
    size, down = swaps[1], x[1] >> 4
    values, sizes = pointer_at(x[0], np.complex128), (0, size, vectors)
    for i in range(size):
        _swap_rows(values, down, i, pointer_at(swaps[0], np.int64)[i], vectors)
    solve_triangle(desk, (rows[0], rows[1], 16), x, sizes, COMPLEX)
    for i in range(size):
        inverse = pointer_at(rows[0] + i * rows[1], np.complex128)[i]
        for j in range(i * down, i * down + vectors * _WIDTH, _WIDTH):
            store(values, j, times(inverse, load(values, j)))
    corner = (rows[0] + (size - 1) * (rows[1] + 16), -rows[1], -16)
    solve_triangle(desk, corner, (x[0] + (size - 1) * x[1], -x[1]), sizes, COMPLEX)
