"""General systems in Kwant, for the benchmark. This file runs in Kwant's own environment.

    PYTHON _kwant_systems.py NAME ENERGY OUT.pickle

It writes all that ``from_kwant`` asks of the finalized system, with Kwant's T and its best times:
for a new energy, and with the leads' modes kept.
"""

import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import kwant
import numpy as np
from _peers import best_time
from kwant.solvers import mumps
from scipy.spatial import KDTree

SQUARE = kwant.lattice.square(norbs=1)
RANDOM = np.random.default_rng(1)


def ribbon(
    lattice: Any,
    size: tuple[float, float],
    onsite: Any,
    bonds: Any,
    disorder: float,
    doping: float = 0,
) -> Any:
    """A rectangle with on-site disorder; ``bonds`` are pairs of a kind of hopping and its value."""
    unit = np.eye(len(onsite)) if np.ndim(onsite) else 1
    sample, lead = kwant.Builder(), kwant.Builder(kwant.TranslationalSymmetry((-1, 0)))
    lead[lattice.shape(lambda p: -0.01 < p[1] < size[1], (0, 0))] = onsite - doping * unit
    for site in lattice.shape(lambda p: min(p) > -0.01 and np.less(p, size).all(), (0, 0))():
        sample[site] = onsite + disorder * RANDOM.uniform(-0.5, 0.5) * unit
    for kind, value in bonds:
        sample[kind] = lead[kind] = value
    for each in (lead, lead.reversed()):
        sample.attach_lead(each)
    return sample


def graphene(length: int, chains: int) -> Any:
    lattice = kwant.lattice.honeycomb(norbs=1)
    return ribbon(lattice, (length, (chains - 0.2) * 3**0.5 / 2), 0, [(lattice.neighbors(), -1)], 3)


def bhz(length: int, width: int) -> Any:
    x, y, z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
    lattice, even = kwant.lattice.square(norbs=2), (-686 * z - 512 * np.eye(2)) / 25
    steps = ((1, 0), x), ((0, 1), y)
    bonds = [(kwant.HoppingKind(step, lattice), even + 36.45j * pauli) for step, pauli in steps]
    return ribbon(lattice, (length, width), z - 4 * even, bonds, 100)


def with_square_leads(sample: Any, left: range, right: range) -> Any:
    for direction, across in ((-1, left), (1, right)):
        lead = kwant.Builder(kwant.TranslationalSymmetry((direction, 0)))
        lead[(SQUARE(0, y) for y in across)] = 0
        lead[SQUARE.neighbors()] = -1
        sample.attach_lead(lead)
    return sample


def ring(outer: int, inner: int) -> Any:
    sample = kwant.Builder()
    sample[SQUARE.shape(lambda p: inner < np.hypot(*p) < outer, (outer - 1, 0))] = 0
    sample[SQUARE.neighbors()] = -1
    return with_square_leads(sample, range(-4, 4), range(-2, 9))


def amorphous(length: int, width: int) -> Any:
    """Random points between two ordered columns, bonded up to a distance of 1.7."""
    points = RANDOM.uniform((0.5, 0), (length - 1.5, width - 1), ((length - 2) * width, 2))

    class Loose(kwant.builder.SiteFamily):
        def normalize_tag(self, tag: Any) -> Any:
            return tag

        def pos(self, tag: Any) -> Any:
            return points[tag[0]]

    family, sample = Loose("loose", "", 1), kwant.Builder()
    sites = [family(n) for n in range(len(points))]
    sites += [SQUARE(x, y) for x in (0, length - 1) for y in range(width)]
    sample[sites], places = 0, np.array([site.pos for site in sites])
    for a, b in KDTree(places).query_pairs(1.7):
        sample[sites[a], sites[b]] = -np.exp(1 - max(np.hypot(*places[a] - places[b]), 0.7))
    return with_square_leads(sample, range(width), range(width))


SYSTEMS: dict[str, Callable[[], Any]] = {
    "square 100×100": lambda: ribbon(SQUARE, (100, 100), 0, [(SQUARE.neighbors(), 1)], 3),
    "graphene 100×50": lambda: graphene(100, 50),
    "graphene 1000×20": lambda: graphene(1000, 20),
    "HgTe well 200×50": lambda: bhz(200, 50),
    "amorphous 100×100": lambda: amorphous(100, 100),
    "ring of radii 100 and 60": lambda: ring(100, 60),
}

if __name__ == "__main__":
    system, energy = SYSTEMS[sys.argv[1]]().finalized(), float(sys.argv[2])

    def timed(solved: Any) -> tuple[float, float]:
        return best_time(
            lambda: mumps.smatrix(solved, energy, out_leads=[1], in_leads=[0]).transmission(1, 0)
        )

    matrix, orbitals, _ = system.hamiltonian_submatrix(sparse=True, return_norb=True)
    answers = {
        "entries": [part.tolist() for part in (matrix.data, matrix.row, matrix.col)],
        "orbitals": np.asarray(orbitals).tolist(),
        "positions": [list(site.pos) for site in system.sites],
        "leads": [
            (a.cell_hamiltonian().tolist(), a.inter_cell_hopping().tolist()) for a in system.leads
        ],
        "interfaces": [np.asarray(each).tolist() for each in system.lead_interfaces],
        "times": [timed(system), timed(system.precalculate(energy))],
    }
    Path(sys.argv[3]).write_bytes(pickle.dumps(answers))
