"""Kernels that copy and measure dense blocks of any layout, real or complex."""

import numpy as np

from ..runtime import kernel, step
from ._desk import Rows
from ._simd import (
    LANES,
    lane_sum,
    largest_lane,
    load,
    max_abs,
    minus_times,
    pointer_at,
    short_loops,
    zeros,
)

# Address, bytes from row to row and from column to column, rows, columns, and 1 if complex.
Block = tuple[int, int, int, int, int, int]


@step
def complex_block(start: Rows, rows: int, columns: int) -> Block:
    """The block of complex rows. Its constants are typed, lest numba compile anew for them."""
    return start[0], start[1], np.int64(16), rows, columns, np.int64(1)  # type: ignore[return-value]


@kernel
def put(target: Rows, block: Block, factor: float, adds: bool) -> None:
    """Add ``factor`` times a block to complex rows, or set them to it and their padding to zero."""
    short_loops()
    start, down, along, rows, columns, is_complex = block
    for i in range(rows):
        row = pointer_at(target[0] + i * target[1], np.float64)
        for j in range(columns):
            parts = pointer_at(start + i * down + j * along, np.float64)
            real, imaginary = factor * parts[0], factor * parts[1] if is_complex else 0.0
            if adds:
                real, imaginary = real + row[2 * j], imaginary + row[2 * j + 1]
            row[2 * j], row[2 * j + 1] = real, imaginary
        for j in range(2 * columns, 0 if adds else (2 * columns + LANES - 1) & -LANES):
            row[j] = 0.0


@kernel
def largest(block: Block) -> float:
    """The largest real or imaginary part in size; NaN unless all are finite."""
    short_loops()
    start, down, along, rows, columns, is_complex = block
    whole = columns & -(LANES >> is_complex) if along == 8 << is_complex else 0
    first = pointer_at(start, np.float64)
    # Zero times a number stays zero unless that is not finite.
    sizes, naughts, size, naught = zeros(first), zeros(first), 0.0, 0.0
    for i in range(rows):
        row = pointer_at(start + i * down, np.float64)
        for j in range(0, whole << is_complex, LANES):
            sizes, naughts = max_abs(sizes, load(row, j)), minus_times(naughts, 0.0, load(row, j))
        for j in range(whole, columns):
            parts = pointer_at(start + i * down + j * along, np.float64)
            size = max(size, abs(parts[0]), abs(parts[is_complex]))
            naught += 0 * parts[0] + 0 * parts[is_complex]
    return max(size, largest_lane(sizes)) + naught + lane_sum(naughts)
