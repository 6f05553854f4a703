"""Seeded ribbons of two materials: graphene, and one spin block of a HgTe quantum well."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from .._checks import checked_shape, real_number
from .._errors import InputError
from ._ensembles import box_disorder
from ._ribbon import ribbon
from ._stored import with_origin
from ._system import Lead, System

_ROOT = math.sqrt(3)

# The primitive vectors and the two sites, for a lattice constant of 1.
_HONEYCOMBS = {
    "zigzag": ([(1, 0), (0.5, _ROOT / 2)], [(0, 0), (0.5, 0.5 / _ROOT)]),
    "armchair": ([(_ROOT, 0), (_ROOT / 2, 0.5)], [(0, 0), (1 / _ROOT, 0)]),
}

# A, B and D of the HgTe well in meV·nm and meV·nm², as Li et al. take them (arXiv:0811.3045).
_A, _B, _D, _GRID = 364.5, -686.0, -512.0, 5.0


def graphene(
    shape: Sequence[int],
    disorder: float = 0.0,
    seed: int | None = None,
    *,
    edge: str = "zigzag",
    vacancies: float = 0.0,
    doping: float = 0.0,
) -> System:
    """A graphene ribbon with the hopping −1 and the lattice constant 1.

    ``shape`` is (periods, zigzag chains), or for the ``"armchair"`` edge (periods, dimer lines); a
    period is 1 or √3 long. On-site energies are ``default_rng(seed).uniform(-W/2, W/2, rows)``.
    Then each atom that no lead touches is missing with the chance ``vacancies``. The leads'
    energies lie ``doping`` lower.
    """
    if not isinstance(edge, str) or edge not in _HONEYCOMBS:
        raise InputError(f"edge must be 'zigzag' or 'armchair', not {edge!r}")
    if not 0 <= (vacancies := real_number(vacancies, "vacancies")) < 1:
        raise InputError(f"vacancies is a chance from 0 to below 1, not {vacancies:g}")
    sizes, doping = _plane(shape, "graphene"), real_number(doping, "doping")
    values, rng, origin = box_disorder((*sizes, 2), disorder, seed, 1)
    clean = _honeycomb(edge, sizes, doping)
    system = clean.with_potential(values.ravel())
    if vacancies:
        is_kept = rng.random(values.size) >= vacancies
        for lead in clean.leads:
            is_kept[lead.coupling.indices] = True
        rows = np.flatnonzero(is_kept)
        leads = [Lead(each.cell, each.hopping, each.coupling[:, rows]) for each in clean.leads]
        matrix = system.hamiltonian()[rows][:, rows]
        system = System(matrix, clean.positions[rows], leads, unit="hopping units", length_unit="a")
    origin = clean.parameters | origin | {"edge": edge, "vacancies": vacancies, "doping": doping}
    return with_origin(system, **origin | {"model": "graphene"})


def bhz(
    shape: Sequence[int],
    disorder: float = 0.0,
    seed: int | None = None,
    *,
    gap: float = 1.0,
    doping: float = 0.0,
) -> System:
    """One spin block of a HgTe well (Bernevig, Hughes and Zhang), in meV, on a grid of 5 nm.

    H(k) = −Dk² + A(kₓσₓ + k_yσ_y) + (``gap`` − Bk²)σ_z, so a negative gap is inverted. The other
    spin block is its time reverse and has the same T. Both orbitals of a site gain
    ``default_rng(seed).uniform(-W/2, W/2, shape)``. The leads' energies lie ``doping`` lower.
    """
    sizes, gap = _plane(shape, "a HgTe well"), real_number(gap, "gap")
    values, _, origin = box_disorder(sizes, disorder, seed, 2)
    system = _well(sizes, gap, real_number(doping, "doping")).with_potential(np.repeat(values, 2))
    return with_origin(system, model="bhz", **origin, gap=gap, doping=float(doping))


def _plane(shape: Sequence[int], what: str) -> tuple[int, ...]:
    if len(sizes := checked_shape(shape)) != 2:
        raise InputError(f"{what} is two-dimensional, but the shape is {sizes}")
    return sizes


@lru_cache(maxsize=4)  # so that the samples of an ensemble share their plan and their leads
def _honeycomb(edge: str, sizes: tuple[int, ...], doping: float) -> System:
    units = {"unit": "hopping units", "length_unit": "a"}
    return ribbon(*_HONEYCOMBS[edge], -1.0, sizes, doping=doping, **units)  # type: ignore[arg-type]


@lru_cache(maxsize=4)
def _well(sizes: tuple[int, ...], gap: float, doping: float) -> System:
    x, y, z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    even, odd = (_B * z + _D * np.eye(2)) / _GRID**2, 0.5j * _A / _GRID
    return ribbon(
        _GRID * np.eye(2),
        [(0, 0)],
        {(0, 0, 1, 0): even + odd * x, (0, 0, 0, 1): even + odd * y},
        sizes,
        onsite=gap * z - 4 * even,
        doping=doping,
        unit="meV",
        length_unit="nm",
    )
