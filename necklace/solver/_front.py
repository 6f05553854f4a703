"""Dense U†DU of one front, real symmetric or complex Hermitian, with threshold pivoting.

A front is a matrix whose first rows may be eliminated. A 1×1 or 2×2 pivot is taken only if no
multiplier exceeds 1/threshold (the test of Duff and Reid). Rows that fail are *delayed*: they join
the parent front. That is what keeps a sub-box with an eigenvalue at E harmless.

The upper triangle is stored by rows, padded with zeros to ``stride``, a whole number of vectors.
What lies below the diagonal is undefined, as is the diagonal's imaginary part. An eliminated row
holds U, and its twin in ``work`` holds DU. Numba compiles this source once for each kind of number.
"""

from typing import Any, NamedTuple

from ..runtime import step
from ._desk import subtract
from ._simd import (
    LANES,
    VECTOR_BYTES,
    address,
    always_inline,
    from_lane,
    largest_lane,
    load,
    max_abs,
    minus_times,
    pointer,
    short_loops,
    store,
    times,
    width,
    zeros,
)
from ._tile import COMPLEX, CONJUGATE

# Candidates' rows of more vectors than this outgrow the cache; longer panels then save passes.
_CACHED = 2**13


class Front(NamedTuple):
    """Pointers into the workspace, and the front's dimensions."""

    matrix: Any
    work: Any
    unknowns: Any  # which unknown of the sample each row stands for
    inverse: Any  # per pivot: the diagonal of D⁻¹, then both parts of the element to its right
    size: int
    stride: int


@step
def eliminate(
    front: Front, candidates: int, threshold: float, desk: int
) -> tuple[int, float, int, float]:
    """Eliminate as many of the first ``candidates`` rows as is stable.

    Returns their number, the largest update that any made, how many pivots were negative, and the
    largest element of D⁻¹.
    """
    short_loops()
    matrix, work, stride, lanes = front.matrix, front.work, front.stride, width(front.matrix)
    panel = 16 if candidates * stride < _CACHED * lanes else 48 * lanes // LANES
    k = start = pass_start = negative = candidates - candidates  # typed as int, not as literal 0
    untried, growth, most = candidates, 0.0, 0.0
    while k < candidates:
        if k >= untried:
            if k == pass_start:
                break
            pass_start, untried = k, candidates  # the failed rows have changed, so try them again
        largest = _updated_row(front, k, start, k)
        pivot = work[k * stride + k].real
        if abs(pivot) >= threshold * largest:
            # An isolated site exactly at its own level is never excited: leave its amplitude zero.
            inverse = 1 / pivot if abs(pivot) > 1e-300 else 0.0
            j = k * stride + (k & -lanes)
            while j < (k + 1) * stride:
                store(matrix, j, times(inverse, load(work, j)))
                j += lanes
            front.inverse[3 * k] = inverse
            front.inverse[3 * k + 1] = front.inverse[3 * k + 2] = 0.0
            growth = max(growth, largest * largest * abs(inverse))
            most, negative = max(most, abs(inverse)), negative + (pivot < 0)
            k += 1
        else:
            update, count = _try_pair(front, k, start, candidates, threshold)
            if update < 0:
                untried -= 1
                _swap(front, k, untried, k)
                continue
            growth = max(growth, update)
            for i in range(3 * k, 3 * k + 4):
                most = max(most, abs(front.inverse[i]))
            negative += count
            k += 2
        if k - start >= panel:
            _update_rows(front, start, k, k, candidates, desk)
            start = k
    if k < candidates:
        _update_rows(front, start, k, k, candidates, desk)
    _update_rows(front, k - k, k, candidates, front.size, desk)
    return k, growth, negative, most


@step
def _updated_row(front: Front, k: int, start: int, stop: int) -> float:
    """Put row k, with the pivots ``start:stop`` applied, in ``work``; return its largest bond."""
    short_loops()
    always_inline()
    stride, lanes = front.stride, width(front.matrix)
    row, out = pointer(front.matrix, k * stride), pointer(front.work, k * stride)
    largest, last, h = zeros(row), stride - lanes, k & -lanes
    while h < stride:
        # Four sums hide the latency of one. Past the row's end they repeat its last vector.
        i, j, m = min(h + lanes, last), min(h + 2 * lanes, last), min(h + 3 * lanes, last)
        a, b, c, d = load(row, h), load(row, i), load(row, j), load(row, m)
        q = start * stride
        while q < stop * stride:
            factor, above = front.matrix[q + k].conjugate(), pointer(front.work, q)
            a, b = minus_times(a, factor, load(above, h)), minus_times(b, factor, load(above, i))
            c, d = minus_times(c, factor, load(above, j)), minus_times(d, factor, load(above, m))
            q += stride
        store(out, m, d)
        store(out, j, c)
        store(out, i, b)
        store(out, h, from_lane(a, k - h))
        largest = max_abs(largest, from_lane(a, k + 1 - h))
        if h < last:
            largest = max_abs(max_abs(max_abs(largest, b), c), d)
        h += 4 * lanes
    return largest_lane(largest)


@step
def _try_pair(
    front: Front, k: int, start: int, candidates: int, threshold: float
) -> tuple[float, int]:
    """Eliminate row k together with its strongest partner, if that is stable.

    Returns the largest update (negative on failure) and the number of negative eigenvalues.
    """
    short_loops()
    if k + 1 >= candidates:
        return -1.0, 0
    stride, lanes = front.stride, width(front.matrix)
    first, second = pointer(front.work, k * stride), pointer(front.work, (k + 1) * stride)
    partner, bond = k + 1, 0.0
    for j in range(k + 1, candidates):
        strength = abs(first[j].real) + abs(first[j].imag)
        if strength > bond:
            partner, bond = j, strength
    _swap(front, k + 1, partner, k)
    first[k + 1], first[partner] = first[partner], first[k + 1]

    second_largest = _updated_row(front, k + 1, start, k)
    largest = zeros(first)
    for j in range((k + 2) & -lanes, stride, lanes):
        largest = max_abs(largest, from_lane(load(first, j), k + 2 - j))
    first_largest = largest_lane(largest)

    a, b, c = first[k].real, first[k + 1], second[k + 1].real
    square = b.real * b.real + b.imag * b.imag
    determinant = a * c - square
    first_bound = abs(c) * first_largest + bond * second_largest
    second_bound = bond * first_largest + abs(a) * second_largest
    if not abs(determinant) > max(threshold * max(first_bound, second_bound), square / 4, 1e-300):
        return -1.0, 0
    a, b, c = c / determinant, b * (-1 / determinant), a / determinant
    row = pointer(front.matrix, (k + 1) * stride)
    for j in range((k + 1) & -lanes, stride, lanes):
        u, v = from_lane(load(first, j), k + 2 - j), from_lane(load(second, j), k + 2 - j)
        store(row, j - stride, minus_times(times(a, u), -b, v))
        store(row, j, minus_times(times(c, v), -b.conjugate(), u))
    inverse = pointer(front.inverse, 3 * k)
    inverse[0], inverse[1], inverse[2] = a, b.real, b.imag
    inverse[3], inverse[4], inverse[5] = c, 0.0, 0.0
    update = (first_largest * first_bound + second_largest * second_bound) / abs(determinant)
    return update, 1 if determinant < 0 else 2 if a < 0 else 0


@step
def _swap(front: Front, i: int, j: int, finished: int) -> None:
    """Exchange the unknowns i ≤ j, in the rows already ``finished`` too."""
    short_loops()
    if i == j:
        return
    f, w, s = front.matrix, front.work, front.stride
    front.unknowns[i], front.unknowns[j] = front.unknowns[j], front.unknowns[i]
    for q in range(finished):
        w[q * s + i], w[q * s + j] = w[q * s + j], w[q * s + i]
    for q in range(i):
        f[q * s + i], f[q * s + j] = f[q * s + j], f[q * s + i]
    f[i * s + i], f[j * s + j] = f[j * s + j], f[i * s + i]
    f[i * s + j] = f[i * s + j].conjugate()
    for q in range(i + 1, j):
        f[i * s + q], f[q * s + j] = f[q * s + j].conjugate(), f[i * s + q].conjugate()
    for q in range(j + 1, front.size):
        f[i * s + q], f[j * s + q] = f[j * s + q], f[i * s + q]


@step
def _update_rows(front: Front, start: int, stop: int, top: int, bottom: int, desk: int) -> None:
    """Apply the pivots ``start:stop`` to the rows ``top:bottom``."""
    if start == stop or top == bottom:
        return
    stride, lanes = front.stride, width(front.matrix)
    item, left = VECTOR_BYTES // lanes, top & -lanes
    subtract(
        desk,
        (address(front.matrix, top * stride + left), stride * item),
        (address(front.matrix, start * stride + top), item, stride * item),
        (address(front.work, start * stride + left), stride * item),
        (bottom - top, (stride - left) // lanes, stop - start),
        0 if lanes == LANES else COMPLEX | CONJUGATE,
        top - left,
    )
