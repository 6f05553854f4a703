"""The traditional transfer matrix method, the paper's eqs. (1) to (5).

One wave for each outgoing mode of the right lead is carried back to the left lead. What comes in
there is t⁻¹. On the way the fastest-growing wave swamps the others, unless the waves are
"re-orthogonalized": as in the paper, multiplied by the inverse of their values on one slice.
"""

import math

import numpy as np
from scipy.linalg import lapack

from .._checks import require_memory, whole_number
from .._errors import InputError
from ..models import Sample
from ._recursion import Slices, advance, slices_of
from ._scattering import LeadWaves, Scattering, checked_energy, lead_waves, warn_if_inexact

_ADVICE = "re-orthogonalize more often, or move off a bound state or a clean channel's threshold"


def transfer_matrix(
    sample: Sample, energy: float, every: int | None = 7, *, wave_functions: bool = False
) -> Scattering:
    """Scattering by transfer matrices, re-orthogonalized after ``every`` slices (None: never).

    With ``wave_functions``, the transmitted waves are then carried back through the sample by the
    bare recursion. Beyond one dimension they soon diverge, which is the paper's point. Lost digits
    raise an ``AccuracyWarning``.
    """
    energy, length = checked_energy(sample, energy), sample.shape[0]
    every = length if every is None else whole_number(every, "every", 1)
    width = math.prod(sample.shape[1:]) * sample.orbitals
    require_memory(16 * width**2 * (12 + length * bool(wave_functions)), "the transfer matrices")
    lead, slices = lead_waves(sample, energy), slices_of(sample, energy, backwards=True)

    psi, phi, outgoing, error = _carry_back(slices, lead, every)
    # Now psi is Ψ(0) and phi is Ψ(1). In Ψ(0) − λΨ(1) the reflected waves cancel.
    to_modes = (lead.modes / np.sum(lead.modes**2, axis=0)).T
    on_slice_1 = to_modes @ phi
    inverse, last_error = _invert(to_modes @ psi - lead.roots[:, None] * on_slice_1)
    mixture = inverse[:, lead.is_open] * (1 / lead.roots - lead.roots)[lead.is_open]
    t = outgoing @ mixture
    r = on_slice_1[lead.is_open] @ mixture - np.eye(mixture.shape[1])
    warn_if_inexact(max(error, last_error), _ADVICE)
    if not wave_functions:
        return Scattering(t[lead.is_open], r)

    waves = _bare_waves(slices, lead, t)
    expected = phi @ mixture
    mismatch = abs(waves[0] - expected).max(initial=0) / abs(expected).max(initial=1e-300)
    warn_if_inexact(mismatch, "the wave-functions of the bare recursion diverge")
    return Scattering(t[lead.is_open], r, waves.reshape(*sample.shape, sample.orbitals, len(r)))


def _carry_back(
    slices: Slices, lead: LeadWaves, every: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Ψ(0) and Ψ(1) of independent waves, their amplitudes in the right lead, and their error."""
    length, unit = len(slices.diagonal), np.eye(len(lead.roots), dtype=complex)
    psi, phi = lead.modes @ unit, np.ascontiguousarray(lead.modes * lead.roots)
    outgoing, worst = unit, 0.0
    for start in range(0, length, every):
        if start:
            inverse, error = _invert(psi)
            psi, phi, outgoing = unit.copy(), phi @ inverse, outgoing @ inverse
            worst = max(worst, error)
        advance(slices, start, min(start + every, length), psi, phi)
        if not np.isfinite(psi).all():
            raise InputError(f"the waves overflow within {every} slices: re-orthogonalize sooner")
    return psi, phi, outgoing, worst


def _invert(matrix: np.ndarray) -> tuple[np.ndarray, float]:
    """The inverse, and the relative error that its condition number allows."""
    factors, pivots, singular = lapack.zgetrf(matrix)
    if singular:
        raise InputError(f"the waves are no longer independent: {_ADVICE}")
    inverse, _ = lapack.zgetri(factors, pivots, lwork=64 * len(matrix))
    condition = float(np.linalg.norm(matrix, 1)) * float(np.linalg.norm(inverse, 1))
    return inverse, math.ulp(1) * condition


def _bare_waves(slices: Slices, lead: LeadWaves, t: np.ndarray) -> np.ndarray:
    """Ψ[x, site·orbital, channel] from the amplitudes ``t`` of all modes on the last slice."""
    psi, phi = lead.modes @ t, lead.modes * lead.roots @ t
    waves = np.empty((len(slices.diagonal), *psi.shape), complex)
    for step in range(len(waves)):
        waves[-1 - step] = psi
        advance(slices, step, step + 1, psi, phi)
    return waves
