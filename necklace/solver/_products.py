"""Matrix products and triangular solves of any size, real or complex, from the tiles of ``_tile``.

A large product is cut into parts whose operands fit the cache, and idle threads may take some.
Each element is summed in the same order however the parts fall, so threads change no bit.
"""

from typing import Any

import numpy as np

from ..runtime import kernel, step
from ._desk import BOARD_AT, FULL, Grid, Rows, subtract
from ._simd import (
    LANES,
    VECTOR_BYTES,
    atomic_add,
    atomic_read,
    atomic_write,
    load,
    pointer,
    pointer_at,
    prefetch,
    short_loops,
    store,
)
from ._tile import COLD, COMPLEX, SOLVE, middle_tile, narrow_tile, wide_tile

# A packed block of B has this many rows and tiles: 450 KiB, to stay in the L2 cache.
_DEPTH, _TILES = 160, 120 // LANES
_TILE_BYTES: Any = np.int64(3 * VECTOR_BYTES)  # numba would compile anew for a literal
DESK_BYTES = 64 + _DEPTH * (1 + 3 * _TILES) * VECTOR_BYTES

# Words of a board. The counters that threads contend for have cache lines of their own.
_UNCLAIMED, _FINISHED, RECALLED, THREADS, _JOB, BOARD_WORDS = 0, 16, 32, 33, 34, 64

# Rows · vectors · depth from which packing pays.
_LARGE = 150_000


@step
def _strip(c: Rows, a: Grid, b: Grid, sizes: tuple[int, int, int], kind: int) -> None:
    """One row of tiles. The last item of ``b`` is the distance from one tile to the next."""
    short_loops()
    rows, vectors, depth = sizes
    target, source = c[0], b[0]
    while vectors > 0:
        if vectors > 2:
            wide_tile((target, c[1]), a, (source, b[1]), rows, depth, kind)
        elif vectors == 2:
            middle_tile((target, c[1]), a, (source, b[1]), rows, depth, kind)
        else:
            narrow_tile((target, c[1]), a, (source, b[1]), rows, depth, kind)
        target, source, vectors = target + _TILE_BYTES, source + b[2], vectors - 3


@step
def _part(desk: int, job: Any, number: int) -> None:
    """Do one part of the product that ``job`` describes: some rows of some columns of tiles."""
    short_loops()
    c, c_down, a, a_down, a_along = job[0], job[1], job[2], job[3], job[4]
    b, b_down, all_rows, all_vectors = job[5], job[6], job[7], job[8]
    depth, kind, diagonal, tall, wide, bands = job[9], job[10], job[11], job[12], job[13], job[14]
    height, column = LANES >> (kind & COMPLEX), number // bands
    top, left = (number - column * bands) * tall, column * wide
    vectors = min(wide, all_vectors - left)
    bottom = min(top + tall, all_rows, (left + vectors) * height - diagonal)
    packed_a = desk + 64
    packed_b = packed_a + _DEPTH * VECTOR_BYTES
    start = 0
    while start < depth and top < bottom:
        deep = depth - start if depth - start <= _DEPTH else min(_DEPTH, (depth - start + 1) >> 1)
        for k in range(deep):
            source = pointer_at(b + (start + k) * b_down + left * VECTOR_BYTES, np.float64)
            target = pointer_at(packed_b + k * _TILE_BYTES, np.float64)
            for j in range(vectors):
                tile = np.int64(np.uint32(j) // np.uint32(3))
                store(target, (j + 3 * tile * (deep - 1)) * LANES, load(source, j * LANES))
        i = top
        while i < bottom:
            rows = min(height, all_rows - i)
            strip = (a + i * a_down + start * a_along, a_down, a_along)
            if rows == height and a_down * rows == VECTOR_BYTES:  # each column is one vector
                for k in range(deep):
                    source = pointer_at(strip[0] + k * a_along, np.float64)
                    prefetch(source, 16)
                    store(pointer_at(packed_a, np.float64), k * LANES, load(source, 0))
                strip = (packed_a, a_down, VECTOR_BYTES)
            skipped = max(diagonal + i - left * height, 0) // (3 * height)
            _strip(
                (c + i * c_down + (left + 3 * skipped) * VECTOR_BYTES, c_down),
                strip,
                (packed_b + skipped * deep * _TILE_BYTES, _TILE_BYTES, deep * _TILE_BYTES),
                (rows, vectors - 3 * skipped, deep),
                kind | COLD,
            )
            i += height
        start += deep


@step
def _take_part(desk: int, board: Any) -> bool:
    """Do one of the parts offered on a board, if any is left."""
    if atomic_read(pointer(board, _UNCLAIMED)) <= 0:
        return False
    number = atomic_add(pointer(board, _UNCLAIMED), -1) - 1
    if number >= 0:
        _part(desk, pointer(board, _JOB), number)
        atomic_add(pointer(board, _FINISHED), 1)
    return True


@kernel
def assist(desk: int, boards: np.ndarray, patience: int) -> None:
    """Do the parts offered on ``boards``, until recalled or idle for ``patience`` looks."""
    idle = 0
    while idle < patience and not atomic_read(pointer(boards, RECALLED)):
        for i in range(len(boards)):
            idle = 0 if _take_part(desk, pointer(boards, i * BOARD_WORDS)) else idle + 1


@kernel
def subtract_routine(
    desk: int, c: Rows, a: Grid, b: Rows, sizes: tuple[int, int, int], kind: int, diagonal: int
) -> None:
    """C −= AB, with ``sizes`` = (rows, vectors, depth).

    Row i is wanted from column ``diagonal + i`` on; what lies before that becomes undefined.
    """
    short_loops()
    rows, vectors, depth = sizes
    is_complex = kind & COMPLEX
    height = LANES >> is_complex
    if rows < 4 * height or (rows << is_complex) * vectors * depth < _LARGE:
        i = 0
        while i < rows and depth:
            skipped = (max(diagonal + i, 0) << is_complex) // LANES
            _strip(
                (c[0] + i * c[1] + skipped * VECTOR_BYTES, c[1]),
                (a[0] + i * a[1], a[1], a[2]),
                (b[0] + skipped * VECTOR_BYTES, b[1], _TILE_BYTES),
                (min(height, rows - i), vectors - skipped, depth),
                kind,
            )
            i += height
        return
    board = pointer_at(pointer_at(desk, np.int64)[BOARD_AT], np.int64)
    tiles = (vectors + 2) // 3
    columns = (tiles + _TILES - 1) // _TILES
    wide = 3 * ((tiles + columns - 1) // columns)
    bands = min((8 * board[THREADS] - 8) // columns, rows // (16 * height)) + 1
    tall = (rows // (bands * height) + 1) * height
    job = (*c, *a, *b, rows, vectors, depth, kind, diagonal, tall, wide, bands)
    for i in range(len(job)):
        board[_JOB + i] = job[i]
    board[_FINISHED] = 0
    atomic_write(pointer(board, _UNCLAIMED), columns * bands)
    while atomic_read(pointer(board, _FINISHED)) < columns * bands:
        _take_part(desk, board)


@kernel
def triangle_routine(desk: int, t: Grid, x: Rows, sizes: tuple[int, int, int], kind: int) -> None:
    """x[i] −= Σ t[i, q] x[q] over q < i, for i in turn; ``sizes`` = (first i, end of i, vectors).

    With negative strides this is the substitution through an upper triangle.
    """
    short_loops()
    top, end, vectors = sizes
    height, known = LANES >> (kind & COMPLEX), 0
    while top < end:
        bottom = end
        if end > 128:  # the rows just finished act on all the rest in one product
            block = (t[0] + top * t[1] + known * t[2], t[1], t[2])
            rest, finished = (x[0] + top * x[1], x[1]), (x[0] + known * x[1], x[1])
            subtract(desk, rest, block, finished, (end - top, vectors, top - known), kind, FULL)
            known, bottom = top, min(top + 48, end)
        while top < bottom:
            _strip(
                (x[0] + top * x[1], x[1]),
                (t[0] + top * t[1] + known * t[2], t[1], t[2]),
                (x[0] + known * x[1], x[1], _TILE_BYTES),
                (min(height, bottom - top), vectors, top - known),
                kind | SOLVE,
            )
            top += height
