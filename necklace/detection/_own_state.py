"""The resonance of a cut that is most like a given wave, from one factorization.

This is Davidson's method for (z·mass − H − Σ(z))ψ = 0. A small basis grows by G(E)·residual, with
G at a real energy E near the pole. Within it Σ is made linear in z, which is Newton's method. The
wave only starts the search and chooses among the poles: the result solves the cut alone.
"""

import numpy as np

from ..core import EPSILON, Model, problem_of
from ..solver import checked_factorization, system_of
from ._chain import whitening

_ROUNDS, _STEPS_PER_ROUND = 14, 2

# The residual at which to stop, and the step for Σ′, both in level spacings.
_TOLERANCE, _STEP = 1e-8, 1e-6


def own_state(sample: Model, waves: np.ndarray, energy: float) -> tuple[complex, np.ndarray] | None:
    """The pole near ``energy`` and its modes [spin, row], or None if the search does not settle.

    ``waves`` [spin, row] is one state, or both states of a Kramers doublet.
    """
    problem, spin = problem_of(sample), len(waves)
    operator, spacing = problem.operator, problem.level_spacing(energy)
    mass, weights = operator.mass[:, None], operator.weights[:, None]
    # A wall of 10⁹ multiplies rounding errors that have no bearing on the pole.
    stiffness = np.maximum(abs(operator.diagonal)[:, None] / (10 * operator.scale), 1)
    tolerance = _TOLERANCE * spacing + 100 * EPSILON * operator.scale / weights.min()
    green = checked_factorization(system_of(sample), energy, keep=True)
    basis, pole, residual = np.zeros((operator.size, 0), complex), complex(energy), mass * waves.T
    for _ in range(_ROUNDS):
        for _ in range(_STEPS_PER_ROUND):
            basis = _grown(basis, green.response(volume=residual), weights)
            residual = mass * basis[:, -spin:]
        if (count := basis.shape[1]) < spin:
            return None
        # (z·mass − H − Σ(z))·basis = value + (z − pole)·slope
        value, slope = pole * mass * basis - operator.matrix @ basis, mass * basis
        step = -1j * _STEP * spacing
        for lead in problem.leads:
            places = np.repeat([pole, pole + step], count)
            both = lead.respond(places, pole.real, np.tile(basis[lead.rows], 2))[0]
            value[lead.rows] -= both[:, :count]
            slope[lead.rows] -= (both[:, count:] - both[:, :count]) / step
        bras = basis.conj().T
        try:
            shifts, vectors = np.linalg.eig(np.linalg.solve(bras @ slope, -bras @ value))
        except np.linalg.LinAlgError:
            return None
        overlaps = (abs((waves.conj() * weights.T) @ basis @ vectors) ** 2).sum(0)
        chosen = np.argsort(abs(shifts - shifts[overlaps.argmax()]))[:spin]
        shift, vectors = shifts[chosen].mean(), np.linalg.qr(vectors[:, chosen])[0]
        residual, pole = value @ vectors + shift * (slope @ vectors), pole + shift
        defect = np.linalg.norm(residual / (stiffness * np.sqrt(weights)))
        if defect < tolerance and abs(shift) < _STEP * spacing + tolerance:
            return complex(pole.real, min(pole.imag, 0)), (basis @ vectors).T
        if abs(pole - energy) > 10 * spacing and abs(pole.imag) > 3 * spacing:
            return None
    return None


def _grown(basis: np.ndarray, new: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The orthonormal ``basis``, with as much of ``new`` as it lacks."""
    if basis.shape[1] + new.shape[1] > len(basis) or not new.any():
        return basis
    new = new / abs(new).max()
    for _ in range(2):
        new = new - basis @ ((weights * new).conj().T @ basis).conj().T
        if not (overlaps := new.conj().T @ (weights * new)).any():
            return basis
        new = new @ whitening(overlaps)
    return np.hstack([basis, new])
