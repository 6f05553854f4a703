"""``ribbon``: a strip of any crystal between two leads of the same, from its unit cell."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._checks import checked_shape, finite_array, real_number, require_memory
from .._errors import InputError
from ._stored import with_origin
from ._system import Lead, System

Hoppings = Mapping[tuple[int, ...], Any]


def ribbon(
    vectors: ArrayLike,
    sites: ArrayLike,
    hoppings: Hoppings | complex,
    shape: Sequence[int] | int,
    *,
    onsite: ArrayLike = 0.0,
    doping: float = 0.0,
    unit: str = "",
    length_unit: str = "",
) -> System:
    """A clean ribbon with hard edges; ``with_potential`` adds the disorder.

    Parameters
    ----------
    vectors
        The lattice's 1 to 3 primitive vectors. The first points along x, where the leads lie.
    sites
        The positions of the unit cell's sites.
    hoppings
        One number for all nearest neighbours; or a dict ``{(to, from, *offset): value}`` that gives
        H[site ``to`` of the cell ``offset`` further on, site ``from``], with each bond named once.
        A value is a number, or an (orbitals, orbitals) block.
    shape
        The number of cells along each vector. Slanted rows are moved along x to give straight ends.
    onsite
        One number, one per site, an (orbitals, orbitals) block, or one block per site.
    doping
        The leads' on-site energies lie this much lower.

    Rows run over x, then the cells across, the sites and the orbitals.
    """
    sizes = checked_shape(shape)
    lattice, basis = _checked_lattice(vectors, sites, len(sizes))
    bonds = _checked_hoppings(hoppings, lattice, basis)
    levels = finite_array(onsite, "onsite", allow_complex=True)
    if (levels.diagonal(0, -2, -1) if levels.ndim > 1 else levels).imag.any():
        raise InputError("onsite is the leads' too and cannot absorb; add loss by with_potential")
    orbitals = max(v.shape[-1] if v.ndim > 1 else 1 for v in [levels, *bonds.values()])
    require_memory(400 * math.prod(sizes) * len(basis) * orbitals**2, f"a ribbon of shape {sizes}")

    # One period of the ribbon holds each row of cells once, with its sites folded back along x.
    across = np.array(list(np.ndindex(1, *sizes[1:])))
    places = ((across @ lattice)[:, None] + basis).reshape(-1, lattice.shape[1])
    folds = np.floor((places[:, 0] - basis[:, 0].min()) / lattice[0, 0] + 1e-9).astype(int)
    places -= folds[:, None] * lattice[0]
    numbers, size = np.arange(len(places)).reshape(*sizes[1:], len(basis)), len(places) * orbitals
    blocks = {0: sp.kron(sp.eye_array(len(across)), _cell_onsite(levels, len(basis), orbitals))}
    for (to, start, along, *offset), value in bonds.items():
        moved = across[:, 1:] + np.array(offset, int)
        is_inside = ((moved >= 0) & (moved < sizes[1:])).all(1)
        ends = np.ravel(numbers[(*moved[is_inside].T, to)])
        starts = np.ravel(numbers[(*across[is_inside, 1:].T, start)])
        steps, block = along + folds[ends] - folds[starts], _block(value, orbitals, "a hopping")
        for step in np.unique(steps).tolist():
            at = ends[steps == step], starts[steps == step]
            part = sp.kron(sp.csr_array((np.ones(len(at[0])), at), (len(places),) * 2), block)
            blocks[step] = blocks.get(step, 0) + part
            blocks[-step] = blocks.get(-step, 0) + part.conj().T

    def strip(periods: int) -> sp.csr_array:
        near = (step for step in blocks if abs(step) < periods)
        return sp.csr_array(sum(sp.kron(sp.eye_array(periods, k=-s), blocks[s]) for s in near))

    # A lead's cell is as long as the longest bond.
    if not (reach := max(blocks)):
        raise InputError("no bond leads along x, so the ribbon would carry no wave")
    if sizes[0] < reach:
        raise InputError(
            f"bonds reach over {reach} cells, so the ribbon needs at least that length"
        )
    ends = strip(2 * reach)
    cell, ahead = ends[: reach * size, : reach * size], ends[reach * size :, : reach * size]
    cell = cell - real_number(doping, "doping") * sp.eye_array(reach * size)
    total = sizes[0] * size
    leads = [
        Lead(cell, hopping, hopping @ sp.eye_array(reach * size, total, k=first))
        for hopping, first in ((ahead.conj().T, 0), (ahead, total - reach * size))
    ]
    positions = places + np.arange(sizes[0])[:, None, None] * lattice[0]
    positions = np.repeat(positions.reshape(-1, lattice.shape[1]), orbitals, 0)
    system = System(strip(sizes[0]), positions, leads, unit=unit, length_unit=length_unit)
    return with_origin(system, model="ribbon", shape="x".join(map(str, sizes)), boundary="hard")


def _checked_lattice(vectors: ArrayLike, sites: ArrayLike, axes: int) -> tuple[np.ndarray, ...]:
    lattice = np.atleast_2d(finite_array(vectors, "vectors"))
    if lattice.ndim != 2 or len(lattice) != axes or not axes <= lattice.shape[1] <= 3:
        raise InputError(
            f"vectors needs one row of up to 3 coordinates for each of the shape's {axes} axes, "
            f"but has shape {lattice.shape}"
        )
    if lattice[0, 0] <= 0 or abs(lattice[0, 1:]).max(initial=0) > 1e-12 * lattice[0, 0]:
        raise InputError(f"the first vector must point along +x, but is {lattice[0].tolist()}")
    if np.linalg.matrix_rank(lattice) < axes:
        raise InputError("the vectors must be independent")
    basis = np.atleast_2d(finite_array(sites, "sites"))
    if basis.ndim != 2 or basis.shape[1] != lattice.shape[1] or not basis.size:
        raise InputError(
            f"sites needs one row of {lattice.shape[1]} coordinates per site, not {basis.shape}"
        )
    return lattice, basis


def _checked_hoppings(
    hoppings: Hoppings | complex, lattice: np.ndarray, basis: np.ndarray
) -> dict[tuple[int, ...], np.ndarray]:
    if not isinstance(hoppings, Mapping):
        if np.ndim(hoppings):
            raise InputError("hoppings must be one number, or a dict {(to, from, *offset): value}")
        keys = itertools.product(*[range(len(basis))] * 2, *[range(-3, 4)] * len(lattice))
        lengths = {
            key: np.linalg.norm(key[2:] @ lattice + basis[key[0]] - basis[key[1]])
            for key in keys
            if key > _reversed(key)
        }
        nearest = min(lengths.values()) * (1 + 1e-6)
        hoppings = {key: hoppings for key, length in lengths.items() if length <= nearest}
    for key in hoppings:
        numbers = np.asarray(key)
        if numbers.shape != (2 + len(lattice),) or numbers.dtype.kind not in "iu":
            raise InputError(
                f"a hopping's key is (to, from) and a whole offset for each of the {len(lattice)} "
                f"vectors, not {key!r}"
            )
        if not 0 <= min(key[:2]) <= max(key[:2]) < len(basis):
            raise InputError(f"the hopping {key} names a site beyond the cell's {len(basis)}")
        if _reversed(key) in hoppings:
            kind = "an on-site term" if key == _reversed(key) else "named in both directions"
            raise InputError(f"the hopping {key} is {kind}; name each bond between two sites once")
    return {k: finite_array(v, f"the hopping {k}", allow_complex=True) for k, v in hoppings.items()}


def _reversed(key: tuple[int, ...]) -> tuple[int, ...]:
    return (key[1], key[0], *(-n for n in key[2:]))


def _block(value: np.ndarray, orbitals: int, name: str) -> np.ndarray:
    if value.shape not in ((), (orbitals, orbitals)):
        raise InputError(
            f"{name} has shape {value.shape}, but must be a number or a {orbitals}×{orbitals} block"
        )
    return value if value.ndim else value * np.eye(orbitals)


def _cell_onsite(levels: np.ndarray, sites: int, orbitals: int) -> sp.csr_array:
    if levels.ndim % 2 and len(levels) != sites:
        raise InputError(f"onsite has {len(levels)} entries, but the cell has {sites} sites")
    entries = list(levels) if levels.ndim % 2 else [levels] * sites
    return sp.csr_array(sp.block_diag([_block(np.asarray(e), orbitals, "onsite") for e in entries]))
