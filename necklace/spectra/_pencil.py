"""Poles from the values of a matrix function X(y) = Σₖ ψₖgₖ/(y − ηₖ) + smooth, at real nodes.

Weights cⱼ that cancel the smooth part leave Σⱼ cⱼX(yⱼ) = Σₖ ψₖgₖ f(ηₖ), with f(η) = Σⱼ cⱼ/(yⱼ − η).
The same sum over yⱼX(yⱼ) has each term multiplied by ηₖ. All such weights together thus give a
small matrix pencil with the eigenvalues ηₖ. It is the method of Sakurai and Sugiura on real nodes,
as Austin and Trefethen proposed for closed systems, with as many moments as the nodes allow.

X is periodic in θ, so y is the tangent of half the angle from the panel's middle. A narrow pole
then has just one mirror image that shares its mode, and shifted moments tell the two apart.
"""

from functools import cached_property
from typing import Literal

import numpy as np
from scipy.linalg import solve_triangular
from scipy.linalg.lapack import zgeqp3, zunmqr

from ._nodes import annihilators


class Pencil:
    """The pencil of ``values`` [row, node, source] at the nodes ``x`` of a panel of ``arc`` in θ.

    The smooth part has ``order`` terms, and the rows are repeated with so many ``shifts``. Each
    node's errors are about its entry in ``noises``.
    """

    def __init__(
        self,
        x: np.ndarray,
        arc: float,
        values: np.ndarray,
        noises: np.ndarray,
        order: int,
        shifts: int,
    ) -> None:
        self._quarter, noise = arc / 4, noises.min()
        self._y = self._folded(x)
        # With this factor, the polynomials include the first harmonics of θ.
        factor = np.cos(x * self._quarter) ** 4
        self._weights = annihilators(self._y, order, noises / noise, factor)
        rows, _, self._sources = values.shape
        chebyshev = np.cos(np.outer(np.arange(shifts + 1), np.arccos(self._y)))
        moments = (self._weights.T * chebyshev[:, None, :])[:, None] @ values.view(float)
        moments = moments.view(complex).reshape(shifts + 1, rows, -1)
        plain = moments[:-1].reshape(shifts * rows, -1)
        shifted = (moments[1:] + moments[abs(np.arange(shifts) - 1)]).reshape(plain.shape) / 2

        # With pivots, QR reveals the rank, and chooses the columns that span the others.
        factors, columns, reflectors = zgeqp3(plain, 64 * (plain.shape[1] + 1))[:3]
        rank = max(int((abs(factors.diagonal()) > noise).sum()), 1)
        room = 128 * len(columns) + 4160  # LAPACK's workspace for its blocked code
        turned = zunmqr("L", "C", factors[:, :rank], reflectors[:rank], shifted, room)[0]
        self._chosen, self._upper = columns[:rank] - 1, np.triu(factors[:rank])
        self._defect = noise + np.linalg.norm(turned[rank:])
        self._reduced = turned[:rank, self._chosen]
        # Columns times this give their own shifts, but for the defect.
        self._shift = np.zeros((len(columns),) * 2, complex)
        self._shift[self._chosen] = self._divided(turned[:rank])

    @property
    def positions(self) -> np.ndarray:
        """The x of the poles."""
        return np.arctan(self._eigen[0] * np.tan(self._quarter)) / self._quarter

    def combinations(self, chosen: np.ndarray) -> np.ndarray:
        """[node, source, pole]: the mix of X's columns that gives ψ, for the ``chosen`` poles."""
        mixes = np.zeros((len(self._shift), len(chosen)), complex)
        mixes[self._chosen] = self._divided(self._eigen[1][:, chosen])
        mixes = mixes.reshape(self._weights.shape[1], -1)
        mixes = (self._weights @ mixes.view(float)).view(complex)
        return mixes.reshape(len(self._y), self._sources, -1)

    @cached_property
    def residues(self) -> np.ndarray:
        """|ψ||g| of each pole. Noise makes poles too, but with tiny residues."""
        positions, vectors = self._eigen
        strengths = np.linalg.norm(np.linalg.solve(vectors, self._upper), axis=1)
        return strengths / np.linalg.norm(self._filter(positions), axis=1) / (1 + abs(positions))

    def largest_hidden(self, places: np.ndarray) -> np.ndarray:
        """The largest residue per source that a further pole could have at each of ``places``.

        Such a pole would leave a term that no shift of the others explains.
        """
        places = self._folded(places)
        filters = self._filter(places)
        count, moments = filters.shape
        seen = filters @ self._shift.reshape(moments, -1)
        seen = seen.reshape(count, self._sources, moments, self._sources)
        own = np.arange(self._sources)
        seen[:, own, :, own] -= filters * places[:, None]
        return self._defect / np.linalg.norm(seen.reshape(count, -1), axis=1)

    @cached_property
    def _eigen(self) -> tuple[np.ndarray, np.ndarray]:
        return np.linalg.eig(self._divided(self._reduced.T, "T").T)  # SciPy's would hold the GIL

    def _divided(self, columns: np.ndarray, transposed: Literal["N", "T"] = "N") -> np.ndarray:
        triangle = self._upper[:, : len(self._upper)]
        return solve_triangular(triangle, columns, transposed, check_finite=False)

    def _folded(self, x: np.ndarray) -> np.ndarray:
        return np.tan(x * self._quarter) / np.tan(self._quarter)

    def _filter(self, places: np.ndarray) -> np.ndarray:
        """f[place, moment]."""
        return 1 / (self._y - places[:, None] + 1e-30j) @ self._weights
