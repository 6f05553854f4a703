"""Dense complex solvers for what is left of a segment: its two faces, with the leads attached."""

import numpy as np
from scipy.linalg.lapack import zgetrf, zgetrs

from ..core import EPSILON, mixed_product
from ._layers import Index

# Eliminating one face before the other may magnify rounding errors by at most this.
_MOST_GROWTH = 100.0


class DenseLU:
    """LU with partial pivoting. The matrix is overwritten."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.size = len(matrix)
        self._lu, self._pivots, _ = zgetrf(matrix, overwrite_a=True)
        # A bound state exactly at this energy makes a pivot vanish. It carries no current, so t
        # and r do not depend on the value that replaces a zero.
        diagonal = abs(self._lu.diagonal())
        self.smallest_pivot = float(diagonal.min())
        if not self.smallest_pivot:
            zeros = np.flatnonzero(diagonal == 0)
            self._lu[zeros, zeros] = EPSILON

    def solve(self, source: np.ndarray) -> np.ndarray:
        """The solution for each column."""
        return zgetrs(self._lu, self._pivots, source)[0]

    def solve_at(self, rows: Index, drive: np.ndarray) -> np.ndarray:
        """The solution for a source on these rows alone."""
        source = np.zeros((self.size, drive.shape[1]), complex, order="F")
        source[rows] = drive
        return self.solve(source)


class TwoFaces:
    """[[A − Σ, B], [C, D − Σ′]], with the right face eliminated first: 60% of the work of one LU.

    That order is stable unless the sample, closed off on the left, has a sharp level here.
    """

    def __init__(
        self, matrix: np.ndarray, left: np.ndarray, right: np.ndarray, scale: float
    ) -> None:
        width, self.size = len(left), len(matrix)
        self._across = matrix[:width, width:]
        self._right = DenseLU(np.subtract(matrix[width:, width:], right, order="F"))
        self._onward = np.ascontiguousarray(self._right.solve(-matrix[width:, :width]))
        self._left = DenseLU(
            matrix[:width, :width] - left + mixed_product(self._across, self._onward)
        )
        self.smallest_pivot = self._left.smallest_pivot
        self.is_stable = (
            self._right.smallest_pivot > 1e-6 * scale and largest_part(self._onward) < _MOST_GROWTH
        )

    def solve(self, source: np.ndarray) -> np.ndarray:
        """The solution for each column."""
        width = len(self._across)
        right = self._right.solve(source[width:])
        solved = self.solve_at(slice(width), source[:width] - mixed_product(self._across, right))
        solved[width:] += right
        return solved

    def solve_at(self, rows: Index, drive: np.ndarray) -> np.ndarray:
        """The solution for a source on the left face alone, which these ``rows`` must be."""
        solved = np.empty((self.size, drive.shape[1]), complex)
        solved[: len(drive)] = self._left.solve(drive)
        np.matmul(self._onward, solved[: len(drive)], out=solved[len(drive) :])
        return solved


def largest_part(array: np.ndarray) -> float:
    """The largest real or imaginary part in size; NaN if there is one. Cheaper than abs."""
    parts = np.ascontiguousarray(array).view(float)
    return float(max(parts.max(initial=0), -parts.min(initial=0)))
