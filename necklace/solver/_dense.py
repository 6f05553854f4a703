"""Dense products and LU by the solver's own kernels, for the faces.

They use the processor's full vector width and the solve's threads, and at the usual hundred rows
they are several times faster than LAPACK.
"""

import numpy as np

from ._lu import PANEL, decompose, solve_in_place
from ._products import FULL, subtract
from ._simd import VECTOR_BYTES
from ._team import address_of, desk, scratch
from ._tile import ADD, COMPLEX

# Below this many multiplications, the call costs more than NumPy's whole product.
_SMALL = 20_000


def padded(rows: int, columns: int, dtype: type | np.dtype = complex) -> np.ndarray:
    """Zeros whose rows each begin a vector and have room to end one, as the kernels need."""
    item = np.dtype(dtype).itemsize
    down = -(-columns * item // VECTOR_BYTES) * VECTOR_BYTES
    owner = np.zeros(rows * down + 64, np.uint8)
    return np.ndarray((rows, columns), dtype, owner, -address_of(owner) % 64, (down, item))


def padded_copy(matrix: np.ndarray, dtype: type | np.dtype = complex) -> np.ndarray:
    """``matrix`` in the layout of ``padded``."""
    copy = padded(*matrix.shape, dtype)
    copy[...] = matrix
    return copy


def vectors_in(matrix: np.ndarray) -> int:
    """How many vectors cover a row."""
    return -(-matrix.shape[1] * matrix.itemsize // VECTOR_BYTES)


def product(first: np.ndarray, second: np.ndarray, onto: np.ndarray | None = None) -> np.ndarray:
    """first @ second, at half the cost if ``first`` is real. ``onto``, if given, is added to.

    That must be whole rows of a ``padded`` matrix, and is returned.
    """
    (rows, depth), columns = first.shape, second.shape[1]
    if rows * depth * columns < _SMALL:
        return first @ second if onto is None else np.add(onto, first @ second, out=onto)
    if onto is None:
        onto = padded(rows, columns, np.result_type(first, second))
    place = address_of(second)
    if (
        second.dtype != onto.dtype
        or second.strides[1] != second.itemsize
        or (place | second.strides[0]) % VECTOR_BYTES
    ):
        second = padded_copy(second, onto.dtype)
        place = address_of(second)
    subtract(
        desk(),
        (address_of(onto), onto.strides[0]),
        (address_of(first), *first.strides),
        (place, second.strides[0]),
        (rows, vectors_in(onto), depth),
        ADD | COMPLEX * (first.dtype.kind == "c"),
        FULL,
    )
    return onto


def largest_part(array: np.ndarray) -> float:
    """The largest real or imaginary part in size; NaN if there is one. Cheaper than abs."""
    parts = (array if array.strides[-1] == array.itemsize else array.copy()).view(float)
    return float(max(parts.max(initial=0), -parts.min(initial=0)))


class DenseLU:
    """LU with partial pivoting of a complex ``padded`` matrix, which is overwritten."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.size, self._matrix = len(matrix), matrix
        self._rows = address_of(matrix), matrix.strides[0]
        self._swaps = np.empty(self.size, np.int64)
        _owner, panel = scratch(PANEL * matrix.strides[0])
        self.smallest_pivot: float = decompose(desk(), self._rows, self._swaps, panel)

    def solve(self, source: np.ndarray) -> np.ndarray:
        """The solution for each column."""
        return self.solve_in_place(padded_copy(source))

    def solve_at(self, rows: slice | np.ndarray, drive: np.ndarray) -> np.ndarray:
        """The solution for a source on these rows alone."""
        source = padded(self.size, drive.shape[1])
        source[rows] = drive
        return self.solve_in_place(source)

    def solve_in_place(self, source: np.ndarray) -> np.ndarray:
        """``solve``, over whole rows of a ``padded`` source."""
        rows = address_of(source), source.strides[0]
        solve_in_place(desk(), self._rows, self._swaps, rows, vectors_in(source))
        return source
