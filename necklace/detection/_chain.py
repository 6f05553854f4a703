"""The algebra of coupled modes: from modes to localized parts, and the links between those.

Diagonalizing x in the span of some modes gives the most localized *parts*. In that basis the poles
become a matrix: each part's own complex energy on the diagonal, the couplings κ beside it. A link
with detuning Δ has the mixing 2|κ|/√(|Δ|² + 4|κ|²). With spin, a part is a multiplet.

Arrays may have leading axes, to unmix many sets of modes at once.
"""

from typing import NamedTuple

import numpy as np


class Chain(NamedTuple):
    """Localized parts from left to right, and the links between neighbours."""

    combinations: np.ndarray  # [mode, state]: the parts' states in terms of the modes
    matrix: np.ndarray  # less the mean energy, so that tiny couplings keep their digits
    energies: np.ndarray  # complex
    positions: np.ndarray
    spreads: np.ndarray
    couplings: np.ndarray
    mixings: np.ndarray
    separations: np.ndarray


def moments_of(modes: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """⟨mode|xⁿ|mode⟩ as [n, mode, mode], from the weighted ``powers`` [n, row] of x."""
    bras = modes.conj()
    return np.array([(bras * power) @ modes.T for power in powers])


def whitening(overlaps: np.ndarray) -> np.ndarray:
    """The combinations [state, new state] that are orthonormal."""
    if overlaps.shape[-1] == 1:
        return overlaps.real**-0.5
    weights, vectors = np.linalg.eigh(overlaps)
    return vectors / np.sqrt(np.maximum(weights, 1e-14 * weights[..., -1:]))[..., None, :]


def unmix(moments: np.ndarray, poles: np.ndarray, errors: np.ndarray, spin: int) -> Chain:
    """The chain of modes with these ``moments``; ``spin`` modes make one state."""
    white = whitening(moments[0])
    places, rotation = np.linalg.eigh(white.conj().swapaxes(-1, -2) @ moments[1] @ white)
    basis = white @ rotation
    centre = poles.real.mean(-1, keepdims=True)
    matrix = np.linalg.solve(basis, (poles - centre)[..., None] * basis)
    squares = (basis.conj() * (moments[2] @ basis)).sum(-2).real
    positions = _per_part(places, spin)
    spreads = np.sqrt(np.maximum(_per_part(squares, spin) - positions**2, 1e-14))
    separations = np.diff(positions) / (spreads[..., 1:] + spreads[..., :-1])
    energies, couplings, mixings = links_of(matrix, errors.max(-1, keepdims=True), spin)
    return Chain(
        basis, matrix, energies + centre, positions, spreads, couplings, mixings, separations
    )


def links_of(
    matrix: np.ndarray, error: np.ndarray, spin: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The parts' energies, and the links' couplings and mixings, from the matrix of the poles."""
    count = matrix.shape[-1] // spin
    energies = _per_part(matrix.diagonal(0, -2, -1), spin)
    squares = (abs(matrix) ** 2).reshape(*matrix.shape[:-2], count, spin, count, spin)
    blocks = np.sqrt(squares.sum((-3, -1)))
    couplings = np.sqrt(blocks.diagonal(1, -2, -1) * blocks.diagonal(-1, -2, -1) / spin)

    def mixings_at(detunings: np.ndarray) -> np.ndarray:
        # A coupling within the poles' errors is noise: such parts are degenerate, but not coupled.
        return 2 * couplings / np.hypot(np.maximum(abs(detunings), 30 * error), 2 * couplings)

    mixings = mixings_at(np.diff(energies))
    if count > 2:
        # Ends that leak fast are detuned from the middle by their widths alone, and may yet be
        # hybridised with each other through it.
        in_tune = mixings_at(np.diff(energies.real))
        mixings = np.maximum(mixings, np.minimum(in_tune, _spanning(matrix, spin)))
    return energies, couplings, mixings


def _per_part(values: np.ndarray, spin: int) -> np.ndarray:
    return values if spin == 1 else values.reshape(*values.shape[:-1], -1, spin).mean(-1)


def _spanning(matrix: np.ndarray, spin: int) -> np.ndarray:
    """For each link, the largest 2√(p(1 − p)) of a mode that has the weight p to its left.

    Only neighbours are coupled here, so that a mode cannot span a part by passing it by.
    """
    part = np.arange(matrix.shape[-1]) // spin
    modes = np.linalg.eig(matrix * (abs(part[:, None] - part) <= 1))[1]
    left = np.cumsum(abs(modes) ** 2, axis=-2)[..., spin - 1 : -1 : spin, :].clip(0, 1)
    return 2 * np.sqrt(left * (1 - left)).max(-1)
