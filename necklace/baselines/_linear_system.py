"""The paper's linear system, eq. (9), for the slices 0 to L+1, solved by a general sparse LU.

    −R₂₁R₁₁⁻¹Ψ(0) + Ψ(1)                  = R₂₂ − R₂₁R₁₁⁻¹R₁₂
    Ψ(x−1) + (H(x) − E)Ψ(x) + Ψ(x+1)      = 0
    Ψ(L) − R₁₂R₂₂⁻¹Ψ(L+1)                 = 0

The paper calls R the eigenvectors of the lead's transfer matrix, which by its eq. (1) stack
Ψ(x+1) above Ψ(x). Its eqs. (4) to (11) need them the other way up, and so they are here.
"""

import math

import numpy as np
import scipy.sparse as sp
from numpy.linalg import inv
from scipy.sparse.linalg import SuperLU, splu

from .._checks import require_memory
from .._errors import InputError
from ..core import problem_of
from ..models import Sample
from ._scattering import LeadWaves, Scattering, checked_energy, lead_waves, warn_if_inexact

_SINGULAR = "the system is singular, or nearly, at a bound state or a clean channel's threshold"


def linear_system(sample: Sample, energy: float) -> Scattering:
    """Scattering by the paper's eq. (9), with t and r from its eqs. (10) and (11).

    Where the sample's bonds along x are not 1, they take the place of the unit matrices.
    """
    energy = checked_energy(sample, energy)
    width = math.prod(sample.shape[1:]) * sample.orbitals
    require_memory(64 * (sample.shape[0] + 4) * width**2, "the paper's linear system")
    lead = lead_waves(sample, energy)
    r11, r12, r21, r22 = _r_blocks(lead)
    left, right = r21 @ inv(r11), r12 @ inv(r22)
    matrix = _matrix(sample, energy, left, right)
    source = np.zeros((matrix.shape[0], lead.is_open.sum()), complex)
    source[:width] = (r22 - left @ r12)[:, lead.is_open]

    try:
        factors = splu(matrix)
    except RuntimeError:
        raise InputError(_SINGULAR) from None
    warn_if_inexact(_rounding_error(factors), _SINGULAR)
    psi = factors.solve(source)

    t = inv(r22) @ psi[-width:]
    r = inv(r11) @ (psi[:width] - r12[:, lead.is_open])
    t /= lead.roots[:, None]  # the paper reads t on slice L+1, and necklace.solve on slice L
    inside = psi[width:-width].reshape(*sample.shape, sample.orbitals, source.shape[1])
    return Scattering(t[lead.is_open], r[lead.is_open], inside)


def _r_blocks(lead: LeadWaves) -> tuple[np.ndarray, ...]:
    """R₁₁, R₁₂, R₂₁, R₂₂: rows for Ψ(x) then Ψ(x+1), columns for leftward then rightward waves."""
    return lead.modes * lead.roots, lead.modes / lead.roots, lead.modes, lead.modes


def _matrix(sample: Sample, energy: float, left: np.ndarray, right: np.ndarray) -> sp.csc_array:
    """The left side of eq. (9)."""
    inside = sample.hamiltonian() - sp.diags_array(energy * problem_of(sample).operator.mass)
    width, size = len(left), inside.shape[0]
    first, last = sp.eye_array(width, size), sp.eye_array(width, size, k=size - width)
    blocks = [
        [sp.coo_array(-left), first, None],
        [first.T, inside, last.T],
        [None, last, sp.coo_array(-right)],
    ]
    return sp.block_array(blocks, format="csc", dtype=complex)


def _rounding_error(factors: SuperLU) -> float:
    """The machine's precision times the amplification of a random source."""
    probe = np.random.default_rng(0).standard_normal(factors.shape[0])
    return float(np.finfo(float).eps * abs(factors.solve(probe)).max())
