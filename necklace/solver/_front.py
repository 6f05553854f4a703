"""Dense LDLᵀ of one front, with threshold pivoting.

A front is a symmetric matrix whose first rows may be eliminated. A 1×1 or 2×2 pivot is taken only
if no multiplier exceeds 1/threshold (the test of Duff and Reid). Rows that fail are *delayed*:
they join the parent front. That is what keeps a sub-box with an eigenvalue at E harmless.

The upper triangle is stored by rows, padded with zeros to ``stride``, a multiple of four. What lies
below the diagonal is undefined. An eliminated row holds Lᵀ, and its twin in ``work`` holds DLᵀ.
"""

from typing import Any, NamedTuple

from ..runtime import step
from ._simd import (
    add_to,
    blas_subtract,
    from_lane,
    largest_lane,
    load,
    max_abs,
    minus_times,
    pointer,
    splat,
    store,
    times,
)

# From this many rows on, DGEMM's packing of its operands pays for itself.
_BLAS_ROWS = 260


class Front(NamedTuple):
    """Pointers into the workspace, and the front's dimensions."""

    matrix: Any
    work: Any
    unknowns: Any  # which unknown of the sample each row stands for
    inverse: Any  # per pivot: the diagonal of D⁻¹, then the element to its right
    size: int
    stride: int


@step
def eliminate(front: Front, candidates: int, threshold: float) -> tuple[int, float, int]:
    """Eliminate as many of the first ``candidates`` rows as is stable.

    Returns their number, the largest update that any made, and how many pivots were negative.
    """
    panel = 16 if front.size < _BLAS_ROWS else 48
    k = start = pass_start = negative = candidates - candidates  # typed as int, not as literal 0
    untried, growth = candidates, 0.0
    while k < candidates:
        if k >= untried:
            if k == pass_start:
                break
            pass_start, untried = k, candidates  # the failed rows have changed, so try them again
        largest = _updated_row(front, k, start)
        pivot = front.work[k * front.stride + k]
        if abs(pivot) >= threshold * largest:
            # An isolated site exactly at its own level is never excited: leave its amplitude zero.
            inverse = 1 / pivot if abs(pivot) > 1e-300 else 0.0
            row, twin = (
                pointer(front.matrix, k * front.stride),
                pointer(front.work, k * front.stride),
            )
            for j in range(k & ~3, front.stride, 4):
                store(row, j, times(inverse, load(twin, j)))
            front.inverse[2 * k], front.inverse[2 * k + 1] = inverse, 0.0
            growth = max(growth, largest * largest * abs(inverse))
            negative += pivot < 0
            k += 1
        else:
            update, count = _try_pair(front, k, start, candidates, threshold)
            if update < 0:
                untried -= 1
                _swap(front, k, untried, k)
                continue
            growth = max(growth, update)
            negative += count
            k += 2
        if k - start >= panel:
            _update_rows(front, start, k, k, candidates)
            start = k
    _update_rows(front, start, k, k, candidates)
    _update_rows(front, k - k, k, candidates, front.size)
    return k, growth, negative


@step
def _updated_row(front: Front, k: int, start: int) -> float:
    """Put row k, with the pivots from ``start`` applied, in ``work``; return its largest bond."""
    stride = front.stride
    row, out = pointer(front.matrix, k * stride), pointer(front.work, k * stride)
    largest = splat(0.0)
    j = k & ~3
    if (stride - j) & 4:
        a = load(row, j)
        for q in range(start, k):
            a = minus_times(a, front.matrix[q * stride + k], load(front.work, q * stride + j))
        store(out, j, from_lane(a, k - j))
        largest = max_abs(largest, from_lane(a, k + 1 - j))
        j += 4
    while j < stride:
        a, b = load(row, j), load(row, j + 4)
        for q in range(start, k):
            multiplier = front.matrix[q * stride + k]
            a = minus_times(a, multiplier, load(front.work, q * stride + j))
            b = minus_times(b, multiplier, load(front.work, q * stride + j + 4))
        store(out, j, from_lane(a, k - j))
        store(out, j + 4, b)
        largest = max_abs(max_abs(largest, b), from_lane(a, k + 1 - j))
        j += 8
    return largest_lane(largest)


@step
def _try_pair(
    front: Front, k: int, start: int, candidates: int, threshold: float
) -> tuple[float, int]:
    """Eliminate row k together with its strongest partner, if that is stable.

    Returns the largest update (negative on failure) and the number of negative eigenvalues.
    """
    if k + 1 >= candidates:
        return -1.0, 0
    stride = front.stride
    first, second = pointer(front.work, k * stride), pointer(front.work, (k + 1) * stride)
    partner = k + 1
    for j in range(k + 2, candidates):
        if abs(first[j]) > abs(first[partner]):
            partner = j
    _swap(front, k + 1, partner, k)
    first[k + 1], first[partner] = first[partner], first[k + 1]

    # The partner sees only the finished pivots, so row k must not act on it.
    row = pointer(front.matrix, (k + 1) * stride)
    saved, front.matrix[k * stride + k + 1] = front.matrix[k * stride + k + 1], 0.0
    second_largest = _updated_row(front, k + 1, start)
    front.matrix[k * stride + k + 1] = saved
    lanes = splat(0.0)
    for j in range((k + 2) & ~3, stride, 4):
        lanes = max_abs(lanes, from_lane(load(first, j), k + 2 - j))
    first_largest = largest_lane(lanes)

    a, b, c = first[k], first[k + 1], second[k + 1]
    determinant = a * c - b * b
    first_bound = abs(c) * first_largest + abs(b) * second_largest
    second_bound = abs(b) * first_largest + abs(a) * second_largest
    if not abs(determinant) > max(threshold * max(first_bound, second_bound), b * b / 4, 1e-300):
        return -1.0, 0
    a, b, c = c / determinant, -b / determinant, a / determinant
    for j in range((k + 1) & ~3, stride, 4):
        u, v = from_lane(load(first, j), k + 2 - j), from_lane(load(second, j), k + 2 - j)
        store(row, j - stride, minus_times(times(a, u), -b, v))
        store(row, j, minus_times(times(b, u), -c, v))
    front.inverse[2 * k], front.inverse[2 * k + 1] = a, b
    front.inverse[2 * k + 2], front.inverse[2 * k + 3] = c, 0.0
    update = (first_largest * first_bound + second_largest * second_bound) / abs(determinant)
    return update, 1 if determinant < 0 else 2 if a < 0 else 0


@step
def _swap(front: Front, i: int, j: int, finished: int) -> None:
    """Exchange the unknowns i ≤ j, in the rows already ``finished`` too."""
    if i == j:
        return
    f, w, s = front.matrix, front.work, front.stride
    front.unknowns[i], front.unknowns[j] = front.unknowns[j], front.unknowns[i]
    for q in range(finished):
        w[q * s + i], w[q * s + j] = w[q * s + j], w[q * s + i]
    for q in range(i):
        f[q * s + i], f[q * s + j] = f[q * s + j], f[q * s + i]
    f[i * s + i], f[j * s + j] = f[j * s + j], f[i * s + i]
    for q in range(i + 1, j):
        f[i * s + q], f[q * s + j] = f[q * s + j], f[i * s + q]
    for q in range(j + 1, front.size):
        f[i * s + q], f[j * s + q] = f[j * s + q], f[i * s + q]


@step
def _update_rows(front: Front, start: int, stop: int, top: int, bottom: int) -> None:
    """Apply the pivots ``start:stop`` to the rows ``top:bottom``."""
    if start == stop:
        return
    stride = front.stride
    use_blas = front.size - top >= _BLAS_ROWS and stop - start >= 32
    height = 96 if use_blas else 4
    for i in range(top, bottom, height):
        j = i & ~3
        target = pointer(front.matrix, i * stride + j)
        left, right = (
            pointer(front.matrix, start * stride + i),
            pointer(front.work, start * stride + j),
        )
        sizes = (min(height, bottom - i), stride - j, stop - start)
        if use_blas:
            blas_subtract(target, left, right, stride, sizes)
        else:
            subtract_rows(target, left, right, (stride, 1, stride), sizes)


@step
def subtract_rows(
    c: Any, a: Any, b: Any, strides: tuple[int, int, int], sizes: tuple[int, int, int]
) -> None:
    """C −= AB for at most four rows, with the sums held in registers.

    ``strides`` are those of the rows of B and C, of A's rows and of A's columns; ``sizes`` are
    (rows, columns, depth), with columns a multiple of four. Four rows of A are read regardless.
    """
    stride, down, along = strides
    rows, columns, depth = sizes
    a1, a2, a3 = pointer(a, down), pointer(a, 2 * down), pointer(a, 3 * down)
    for j in range(0, columns - 4, 8):
        u0 = u1 = u2 = u3 = v0 = v1 = v2 = v3 = splat(0.0)
        for k in range(depth):
            u, v, i = load(b, k * stride + j), load(b, k * stride + j + 4), k * along
            u0, v0 = minus_times(u0, a[i], u), minus_times(v0, a[i], v)
            u1, v1 = minus_times(u1, a1[i], u), minus_times(v1, a1[i], v)
            u2, v2 = minus_times(u2, a2[i], u), minus_times(v2, a2[i], v)
            u3, v3 = minus_times(u3, a3[i], u), minus_times(v3, a3[i], v)
        _add_column(pointer(c, j), stride, rows, (u0, u1, u2, u3))
        _add_column(pointer(c, j + 4), stride, rows, (v0, v1, v2, v3))
    if columns & 4:
        u0 = u1 = u2 = u3 = splat(0.0)
        for k in range(depth):
            u, i = load(b, k * stride + columns - 4), k * along
            u0, u1 = minus_times(u0, a[i], u), minus_times(u1, a1[i], u)
            u2, u3 = minus_times(u2, a2[i], u), minus_times(u3, a3[i], u)
        _add_column(pointer(c, columns - 4), stride, rows, (u0, u1, u2, u3))


@step
def _add_column(c: Any, stride: int, rows: int, sums: Any) -> None:
    add_to(c, 0, sums[0])
    if rows > 1:
        add_to(c, stride, sums[1])
    if rows > 2:
        add_to(c, 2 * stride, sums[2])
    if rows > 3:
        add_to(c, 3 * stride, sums[3])
