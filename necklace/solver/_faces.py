"""The dense system of a sample between two leads, solved one face after the other."""

import numpy as np

from ._dense import DenseLU, largest_part, padded, product
from ._layers import Index

# Eliminating one face before the other may magnify rounding errors by at most this.
_MOST_GROWTH = 100.0


class TwoFaces:
    """[[A − Σ, B], [C, D − Σ′]], with the right face eliminated first: 60% of the work of one LU.

    That order is stable unless the sample, closed off on the left, has a sharp level here.
    """

    def __init__(
        self, matrix: np.ndarray, left: np.ndarray, right: np.ndarray, scale: float
    ) -> None:
        width, self.size = len(left), len(matrix)
        self._across = matrix[:width, width:]
        self._right = DenseLU(np.subtract(matrix[width:, width:], right, padded(*right.shape)))
        back = np.negative(matrix[width:, :width], padded(len(right), width))
        self._onward = self._right.solve_in_place(back)
        near = np.subtract(matrix[:width, :width], left, padded(width, width))
        self._left = DenseLU(product(self._across, self._onward, near))
        self.smallest_pivot = self._left.smallest_pivot
        self.is_stable = (
            self._right.smallest_pivot > 1e-6 * scale and largest_part(self._onward) < _MOST_GROWTH
        )

    def solve(self, source: np.ndarray) -> np.ndarray:
        """The solution for each column."""
        width, solved = len(self._across), padded(*source.shape)
        left, right = solved[:width], solved[width:]
        solved[...] = source
        if right.any():
            left -= product(self._across, self._right.solve_in_place(right))
        product(self._onward, self._left.solve_in_place(left), right)
        return solved

    def solve_at(self, rows: Index, drive: np.ndarray) -> np.ndarray:
        """The solution for a source on the left face alone, which these ``rows`` must be."""
        width, solved = len(drive), padded(self.size, drive.shape[1])
        solved[:width] = drive
        product(self._onward, self._left.solve_in_place(solved[:width]), solved[width:])
        return solved
