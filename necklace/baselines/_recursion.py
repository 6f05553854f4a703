"""The paper's eqs. (1) and (2): carrying waves from slice to slice.

With V(x) the bonds from slice x to the next, and Φ(x) = V(x−1)Ψ(x−1),

    Ψ(x+1) = V(x)⁻† [(E − H(x))Ψ(x) − Φ(x)],      Φ(x+1) = V(x)Ψ(x).

For V = 1 this is the paper's transfer matrix. It is applied bond by bond, never built.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from ..core import problem_of
from ..models import Sample
from ..runtime import kernel, step

# Dividing by a weaker bond than this would cost half the digits in a single step.
_WEAKEST_BOND = 1e-8


class Slices(NamedTuple):
    """A sample in the order of the recursion. A bond is an (orbital, orbital) block."""

    diagonal: np.ndarray  # [x, site]: E·mass − onsite
    across: np.ndarray  # [axis, x, site]: −H[neighbour, site] within a slice
    neighbours: np.ndarray  # [axis, site]
    along: np.ndarray  # [x, site]: V, which is 1 from the last slice into the lead
    inverse: np.ndarray  # [x, site]: V⁻†


def slices_of(sample: Sample, energy: float, *, backwards: bool = False) -> Slices:
    """The slices from left to right, or from right to left."""
    (length, *section), orbitals = sample.shape, sample.orbitals
    sites = np.arange(math.prod(section)).reshape(section)
    neighbours = np.array([np.roll(sites, -1, axis) for axis in range(sites.ndim)], int)
    bonds = sample.hoppings.reshape(-1, length, sites.size, orbitals, orbitals)
    diagonal = (
        energy * problem_of(sample).operator.mass[::orbitals] - sample.onsite.ravel()
    ).reshape(length, -1)
    along, across = bonds[0, :-1], -bonds[1:]
    if backwards:
        diagonal, along, across = diagonal[::-1], _adjoint(along[::-1]), across[:, ::-1]
    into_lead = np.broadcast_to(np.eye(orbitals), (1, *along.shape[1:]))
    along = np.concatenate([along, into_lead])
    arrays = diagonal, across, neighbours.reshape(-1, sites.size), along, _inverse(_adjoint(along))
    return Slices(*(np.ascontiguousarray(array) for array in arrays))


def _adjoint(blocks: np.ndarray) -> np.ndarray:
    return blocks.conj().swapaxes(-2, -1)


def _inverse(blocks: np.ndarray) -> np.ndarray:
    """The inverse of every bond. Those of all built-in models are unitary, which is quick."""
    products = np.einsum("...ab,...cb->...ac", blocks, blocks.conj())
    if abs(products - np.eye(blocks.shape[-1])).max() < 1e-15:
        return _adjoint(blocks)
    if (weakest := np.linalg.svd(blocks, compute_uv=False).min()) < _WEAKEST_BOND:
        raise InputError(
            "transfer matrices divide by the bonds along x, but one of them is missing or "
            f"singular (strength {weakest:.1g}); necklace.solve can treat such a sample"
        )
    return np.linalg.inv(blocks)


@kernel
def advance(slices: Slices, start: int, stop: int, psi: np.ndarray, phi: np.ndarray) -> None:
    """Carry Ψ and Φ, each [site·orbital, wave], from slice ``start`` to ``stop``, in place."""
    diagonal, across, neighbours, along, inverse = slices
    orbitals = along.shape[-1]
    bracket = np.empty_like(psi)
    for x in range(start, stop):
        for row in range(len(psi)):
            level = diagonal[x, row // orbitals]
            for wave in range(psi.shape[1]):
                bracket[row, wave] = level * psi[row, wave] - phi[row, wave]
        for axis, site in np.ndindex(neighbours.shape):
            for a, b in np.ndindex(orbitals, orbitals):
                there, here = neighbours[axis, site] * orbitals + a, site * orbitals + b
                _add_row(bracket, there, across[axis, x, site, a, b], psi, here)
                _add_row(bracket, here, np.conj(across[axis, x, site, a, b]), psi, there)
        _multiply(phi, along[x], psi)
        _multiply(psi, inverse[x], bracket)


@step
def _multiply(target: np.ndarray, blocks: np.ndarray, source: np.ndarray) -> None:
    """target = the block-diagonal matrix of ``blocks`` × source."""
    orbitals = blocks.shape[-1]
    target.fill(0)
    for site, a, b in np.ndindex(blocks.shape):
        _add_row(target, site * orbitals + a, blocks[site, a, b], source, site * orbitals + b)


@step
def _add_row(target: np.ndarray, row: int, factor: Any, source: np.ndarray, other: int) -> None:
    for wave in range(target.shape[1]):
        target[row, wave] += factor * source[other, wave]
