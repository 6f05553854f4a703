"""The benchmark's peers. This file runs in each peer's own environment, without necklace.

    PYTHON _peers.py {kwant,kwant-density,pardiso} JOB.npz

It prints the best time for one energy and the answer, as JSON. Building the system and the
symbolic analysis are left out of the time, as our plan is.
"""

import ctypes
import json
import os
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse

ONE_THREAD = os.environ | {f"{name}_NUM_THREADS": "1" for name in ("OPENBLAS", "MKL", "OMP")}


def best_time(work: Callable[[], float], budget: float = 2.0) -> tuple[float, float]:
    """The shortest of the runs that fit in ``budget`` seconds, and the answer."""
    best, deadline = np.inf, time.perf_counter() + budget
    while True:
        start = time.perf_counter()
        answer = work()
        best = min(best, time.perf_counter() - start)
        if time.perf_counter() > deadline:
            return best, float(answer)


def with_kwant(job: Any, wants_density: bool) -> Callable[[], float]:
    """T, or the total density, by Kwant's MUMPS solver."""
    import kwant
    from kwant.solvers import mumps

    onsite, hoppings, energy = job["onsite"], job["hoppings"], float(job["energy"])
    shape, orbitals = onsite.shape, hoppings.shape[-1]
    steps, unit = np.eye(len(shape), dtype=int), np.eye(orbitals)
    lattice = kwant.lattice.general(steps, norbs=orbitals)
    sample, lead = kwant.Builder(), kwant.Builder(kwant.TranslationalSymmetry(-steps[0]))
    for site in np.ndindex(shape):
        sample[lattice(*site)] = onsite[site] * unit
    for site in np.ndindex(1, *shape[1:]):
        lead[lattice(*site)] = 0 * unit
    for place in np.argwhere(hoppings.any((-1, -2))):
        axis, site = place[0], tuple(place[1:])
        bond = lattice(*(site + steps[axis]) % shape), lattice(*site)
        sample[bond] = hoppings[(axis, *site)]
        if site[0] == 0:
            lead[bond] = unit
    for side in (lead, lead.reversed()):
        sample.attach_lead(side)
    system = sample.finalized()
    if wants_density:
        return lambda: (abs(mumps.wave_function(system, energy)(0)) ** 2).sum()
    return lambda: mumps.smatrix(system, energy, out_leads=[1], in_leads=[0]).transmission(1, 0)


def with_pardiso(job: Any) -> Callable[[], float]:
    """T from MKL PARDISO's real Schur complement on the two faces, and one dense complex solve."""
    energy, size = float(job["energy"]), job["onsite"].size
    width = size // len(job["onsite"])
    hamiltonian = scipy.sparse.csr_matrix((job["data"], job["indices"], job["indptr"]))
    upper = scipy.sparse.triu(energy * scipy.sparse.identity(size) - hamiltonian, format="csr")
    upper.sort_indices()
    clean_slice = hamiltonian[:width, :width].toarray() * (1 - np.eye(width))
    levels, modes = np.linalg.eigh(clean_slice)
    roots = np.exp(-1j * np.arccos((energy - levels) / 2 + 0j))
    roots = np.where(abs(roots) > 1 + 1e-12, 1 / roots, roots)
    is_open = abs(energy - levels) < 2
    leads = np.kron(np.eye(2), modes * roots @ modes.T)
    coupling = modes[:, is_open] * np.sqrt(-2 * roots[is_open].imag)

    library = ctypes.CDLL(str(next(Path(sys.prefix, "lib").glob("libmkl_rt.so*"))))
    memory, parameters = np.zeros(64, np.int64), np.zeros(64, np.int32)
    # iparm: no defaults, METIS, pivot perturbation 1e-8, Bunch-Kaufman, index base 0, Schur.
    for index, value in {0: 1, 1: 2, 9: 8, 20: 1, 34: 1, 35: 1}.items():
        parameters[index] = value
    is_face = ((np.arange(size) < width) | (np.arange(size) >= size - width)).astype(np.int32)
    schur, unused, status = np.zeros((2 * width,) * 2), np.zeros(size), ctypes.c_int32()

    def call(phase: int) -> None:
        one, symmetric, step, rows, quiet = (
            ctypes.byref(ctypes.c_int32(n)) for n in (1, -2, phase, size, 0)
        )
        matrix = (a.ctypes for a in (upper.data, upper.indptr, upper.indices, is_face))
        library.pardiso(
            *(memory.ctypes, one, one, symmetric, step, rows, *matrix, one, parameters.ctypes),
            *(quiet, unused.ctypes, schur.ctypes, ctypes.byref(status)),
        )
        if status.value:
            raise RuntimeError(f"PARDISO failed in phase {phase} with code {status.value}")

    def transmission() -> float:
        call(22)
        faces = scipy.linalg.solve(schur - leads, np.vstack([coupling, np.zeros_like(coupling)]))
        return float(np.linalg.norm(coupling.T @ faces[width:]) ** 2)

    call(11)
    return transmission


if __name__ == "__main__":
    peer, arrays = sys.argv[1], dict(np.load(sys.argv[2]))
    solver = with_pardiso(arrays) if peer == "pardiso" else with_kwant(arrays, peer != "kwant")
    print(json.dumps(best_time(solver)))
