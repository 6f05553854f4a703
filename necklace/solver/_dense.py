"""Dense products and LU by the solver's own kernels, for the faces.

They use the processor's full vector width and the solve's threads, and at the usual hundred rows
they are several times faster than LAPACK.
"""

import numpy as np

from ._blocks import Block, largest
from ._desk import FULL
from ._lu import PANEL, decompose, solve_in_place
from ._products import subtract_routine
from ._simd import VECTOR_BYTES
from ._team import address_of, aligned, desk, scratch
from ._tile import ADD, COMPLEX
from ._two_faces import bytes_for, factorize_faces, solve_faces

# Below this many multiplications, the call costs more than NumPy's whole product.
_SMALL = 20_000


def padded(rows: int, columns: int, dtype: type | np.dtype = complex) -> np.ndarray:
    """Zeros whose rows each begin a vector and have room to end one, as the kernels need."""
    item = np.dtype(dtype).itemsize
    down = -(-columns * item // VECTOR_BYTES) * VECTOR_BYTES
    return np.ndarray((rows, columns), dtype, aligned(rows * down, np.zeros)[0], 0, (down, item))


def padded_copy(matrix: np.ndarray, dtype: type | np.dtype = complex) -> np.ndarray:
    """``matrix`` in the layout of ``padded``."""
    copy = padded(len(matrix), matrix.shape[1], dtype)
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
    subtract_routine(
        desk(),
        (address_of(onto), onto.strides[0]),
        (address_of(first), *first.strides),
        (place, second.strides[0]),
        (rows, vectors_in(onto), depth),
        ADD | COMPLEX * (first.dtype.kind == "c"),
        FULL,
    )
    return onto


def block_of(matrix: np.ndarray) -> Block:
    """How the kernels see a matrix of floats or complex numbers, which must outlive their call."""
    return (matrix.ctypes.data, *matrix.strides, *matrix.shape, matrix.itemsize >> 4)  # type: ignore[return-value]


def largest_part(matrix: np.ndarray) -> float:
    """The largest real or imaginary part in size; NaN unless all are finite."""
    return largest(block_of(matrix))


class DenseLU:
    """LU with partial pivoting of a complex ``padded`` matrix, which is overwritten."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.size, (partners, place) = len(matrix), aligned(8 * len(matrix))
        self._memory = matrix, partners
        self._factors = (address_of(matrix), matrix.strides[0]), (place, self.size)
        _owner, panel = scratch(PANEL * matrix.strides[0])
        self.smallest_pivot: float = decompose(desk(), *self._factors, panel)

    def solve(self, columns: np.ndarray) -> np.ndarray:
        """Replace ``padded`` columns by their solution, and return them."""
        rows = address_of(columns), columns.strides[0]
        solve_in_place(desk(), *self._factors, rows, vectors_in(columns))
        return columns


class TwoFaces:
    """The same for ``matrix`` less the self-energies of a source, and of a drain that follows it.

    It takes less work, but may be used only if it ``is_stable`` for bonds of this ``scale``.
    """

    def __init__(self, matrix: np.ndarray, sigmas: list[np.ndarray], scale: float) -> None:
        self.size, width, block = len(matrix), len(sigmas[0]), block_of(matrix)
        owner, place = aligned(bytes_for(self.size, width))
        self._memory, self._factors = (matrix, owner), (block, width, place)
        blocks = block_of(sigmas[0]), block_of(sigmas[1])
        self.smallest_pivot: float = factorize_faces(desk(), block, blocks, float(scale), place)
        self.is_stable = self.smallest_pivot >= 0

    def solve(self, columns: np.ndarray) -> np.ndarray:
        """Replace ``padded`` columns by their solution, and return them."""
        rows = address_of(columns), columns.strides[0]
        solve_faces(desk(), *self._factors, rows, columns.shape[1])
        return columns
