"""Checks of the matrices and values that users give."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._checks import finite_array
from .._errors import InputError


def sparse_matrix(matrix: Any, name: str) -> sp.csr_array:
    """A copy of a sparse or dense matrix, real if it can be, with no entry stored twice."""
    if not sp.issparse(matrix):
        matrix = np.atleast_2d(finite_array(matrix, name, allow_complex=True))
    if matrix.ndim != 2:
        raise InputError(f"{name} must be a matrix, but has shape {matrix.shape}")
    result = sp.csr_array(matrix, copy=True)
    result.sum_duplicates()
    if not np.isfinite(result.data).all():
        entries = result.tocoo()
        bad = np.flatnonzero(~np.isfinite(entries.data))[0]
        place = f"({entries.row[bad]}, {entries.col[bad]})"
        raise InputError(f"{name} must be finite, but is {entries.data[bad]} at {place}")
    result.data = finite_array(result.data, name, allow_complex=True)
    result.eliminate_zeros()
    return result


def require_zero(matrix: Any, complaint: str, tolerance: float = 1e-12) -> None:
    """Refuse a matrix that is not zero, and say where."""
    entries = sp.coo_array(matrix)
    if entries.nnz and abs(entries.data).max() > tolerance:
        worst = abs(entries.data).argmax()
        place = f"({entries.row[worst]}, {entries.col[worst]})"
        raise InputError(f"{complaint} is {entries.data[worst]:.3g} at {place}")


def passive(values: Any, name: str) -> np.ndarray:
    """Read-only on-site energies, which may absorb but not amplify."""
    array = finite_array(values, name, allow_complex=True)
    if array.dtype.kind == "c":
        array.imag[abs(array.imag) < 1e-15 * abs(array.real)] = 0  # left by a product's rounding
        if array.imag.max() > 0:
            place = tuple(int(i) for i in np.unravel_index(array.imag.argmax(), array.shape))
            raise InputError(
                f"{name} has gain, which is not supported: its imaginary part is "
                f"{array.imag.max():+.3g} at index {place}. A negative one absorbs"
            )
        array = array if array.imag.any() else array.real.copy()
    return frozen(array)


def checked_mass(mass: Any, rows: int, name: str = "mass") -> np.ndarray:
    """One positive number per row."""
    values = finite_array(mass, name)
    if values.shape not in ((), (rows,)):
        raise InputError(f"{name} must be one number or {rows}, one per row; not {values.shape}")
    if values.min() <= 0:
        raise InputError(f"{name} must be positive, but reaches {values.min():g}")
    return frozen(np.broadcast_to(values, rows).copy())


def frozen(array: np.ndarray) -> np.ndarray:
    """The same array, read-only."""
    array.flags.writeable = False
    return array
