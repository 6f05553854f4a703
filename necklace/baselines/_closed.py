"""Eigenstates of the closed sample, with its two ends joined: HΨ = E·mass·Ψ near one energy."""

import math
from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator, SuperLU, eigsh, splu

from .._checks import require_memory, whole_number
from .._errors import InputError
from ..core import problem_of
from ..models import Sample, hopping_matrix
from ._scattering import checked_energy, warn_if_inexact

# Up to this size a dense diagonalization is as quick as an iteration.
_DENSE_SIZE = 300
# The shift lies this many level spacings off the energy, which may itself be an eigenvalue.
_NUDGE = math.pi * 1e-5


@dataclass(frozen=True, eq=False)
class ClosedStates:
    """Rising ``energies`` (wavelengths for light) and ``wave_functions[state, x, ..., orbital]``.

    Each state has Σ|Ψ|² = 1, or Σn²|Ψ|² = 1 for light.
    """

    energies: np.ndarray
    wave_functions: np.ndarray

    @property
    def densities(self) -> np.ndarray:
        """|Ψ|² as [state, x, ...], summed over orbitals."""
        return np.sum(abs(self.wave_functions) ** 2, axis=-1)


def closed_states(sample: Sample, energy: float, count: int = 6) -> ClosedStates:
    """The ``count`` eigenstates nearest to ``energy`` of the sample without its leads.

    A copy of the last bonds along x joins the two ends, if there are at least three slices. The
    cross-section keeps its boundary, so a periodic sample becomes periodic in every direction.
    """
    energy, count = checked_energy(sample, energy), whole_number(count, "count", 1)
    size = sample.onsite.size * sample.orbitals
    if count > size:
        raise InputError(f"count is {count}, but the sample has only {size} states")
    weights = sp.diags_array(problem_of(sample).operator.mass ** -0.5)
    matrix = sp.csc_array(weights @ _closed_hamiltonian(sample) @ weights)
    spacing = problem_of(sample).level_spacing(energy)
    if size <= max(_DENSE_SIZE, 4 * count):
        require_memory(64 * size**2, "a dense diagonalization")
        levels, vectors = np.linalg.eigh(matrix.toarray())
    else:
        # The LU factors hold a few dense blocks as large as the smallest cut through the sample.
        cut = size // max(sample.shape)
        require_memory(64 * size * count + 400 * cut**2, f"finding {count} closed states")
        basis = _nearest_subspace(matrix, energy + _NUDGE * spacing, count)
        levels, rotation = np.linalg.eigh(basis.conj().T @ (matrix @ basis))
        vectors = basis @ rotation
    nearest = np.argsort(abs(levels - energy), kind="stable")[:count]
    levels, vectors = levels[nearest], vectors[:, nearest]
    residual = np.linalg.norm(matrix @ vectors - vectors * levels, axis=0).max()
    warn_if_inexact(residual / spacing, "the eigenvectors have not converged")
    with np.errstate(divide="ignore", invalid="ignore"):  # light's uniform state has E = ±0
        values = np.nan_to_num(
            problem_of(sample).axis.from_energy(levels), nan=np.inf, posinf=np.inf
        )
    order = np.argsort(values)
    states = (weights @ vectors).T.reshape(count, *sample.shape, sample.orbitals)
    return ClosedStates(values[order], states[order])


def _closed_hamiltonian(sample: Sample) -> sp.csr_array:
    closing = np.zeros_like(sample.hoppings)
    if sample.shape[0] > 2:
        closing[0, -1] = sample.hoppings[0, -2]
    return sample.hamiltonian() + hopping_matrix(closing)


def _nearest_subspace(matrix: sp.csc_array, shift: float, count: int) -> np.ndarray:
    """An orthonormal basis that holds the ``count`` eigenvectors nearest to ``shift``.

    Lanczos iteration can miss copies of a degenerate level, so it is repeated on what is left
    until that holds nothing nearer.
    """
    shifted = sp.csc_array(matrix - shift * sp.eye_array(matrix.shape[0]))
    options = {"SymmetricMode": True}
    factors = splu(shifted, "MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options=options)
    found, basis = _lanczos(factors, np.empty((matrix.shape[0], 0), matrix.dtype), count)
    while True:
        extra, wider = _lanczos(factors, basis, 1)
        if extra[0] <= np.sort(found)[-count] * (1 + 1e-8):
            return basis
        found, basis = np.append(found, extra), wider


def _lanczos(factors: SuperLU, known: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest 1/|E − shift| outside the span of ``known``, and the basis with their states."""

    def outside(vector: np.ndarray) -> np.ndarray:
        return vector - known @ (known.conj().T @ vector)

    inverse = LinearOperator(
        factors.shape, lambda vector: outside(factors.solve(outside(vector))), dtype=known.dtype
    )
    start = np.random.default_rng(known.shape[1]).standard_normal(len(known))
    values, vectors = eigsh(inverse, count, v0=start.astype(known.dtype), tol=1e-11)
    return abs(values), np.linalg.qr(np.hstack([known, vectors]))[0]
