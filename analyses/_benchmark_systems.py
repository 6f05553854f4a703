"""The benchmark's general systems: Kwant builds each one, and ``from_kwant`` takes it over."""

import itertools
import pickle
import subprocess
import tempfile
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

import necklace as nk

from ._peers import ONE_THREAD, best_time

ENERGIES = dict.fromkeys(("square 100×100", "graphene 100×50", "graphene 1000×20"), 0.61)
ENERGIES |= {"HgTe well 200×50": 25, "amorphous 100×100": 0.61, "ring of radii 100 and 60": 0.61}


def taken_over(answers: dict[str, Any]) -> nk.System:
    """The system, from a stand-in that repeats Kwant's answers."""
    values, rows, columns = answers["entries"]
    matrix = sp.coo_array((values, (rows, columns)), (sum(answers["orbitals"]),) * 2)

    def lead(cell: Any, hopping: Any) -> Any:
        return SimpleNamespace(
            cell_hamiltonian=lambda **_: np.array(cell),
            inter_cell_hopping=lambda **_: np.array(hopping),
        )

    finalized = SimpleNamespace(
        hamiltonian_submatrix=lambda **_: (matrix, answers["orbitals"], None),
        pos=answers["positions"].__getitem__,
        leads=[lead(*blocks) for blocks in answers["leads"]],
        lead_interfaces=answers["interfaces"],
    )
    return nk.from_kwant(finalized)


def times_of(system: nk.System, energy: float) -> tuple[float, float]:
    """For a new energy, and for new disorder at the same one."""
    steps = itertools.count(1)
    extra = np.random.default_rng(0).uniform(-1e-3, 1e-3, len(system.mass))
    return (
        best_time(lambda: nk.solve(system, energy + 1e-6 * next(steps)).transmission)[0],
        best_time(lambda: nk.solve(system.with_potential(extra), energy).transmission)[0],
    )


def systems(peers: dict[str, str]) -> None:
    """T of general systems against Kwant, on one thread."""
    if "kwant" not in peers:
        return
    print(
        "| system | new energy | Kwant | new disorder | Kwant, modes kept |\n" + "| --- " * 5 + "|"
    )
    script = str(Path(__file__).with_name("_kwant_systems.py"))
    for name, energy in ENERGIES.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "answers.pickle")
            subprocess.run(
                [peers["kwant"], script, name, str(energy), path], env=ONE_THREAD, check=True
            )
            answers = pickle.loads(path.read_bytes())
        system = taken_over(answers)
        ours, theirs = nk.solve(system, energy).transmission, answers["times"][0][1]
        if not abs(ours / theirs - 1) < 1e-6:
            raise SystemExit(f"Kwant gives {theirs!r} for {name}, but we give {ours!r}")
        cells = [
            f"{1e3 * own:.1f} ms | {1e3 * other:,.0f} ms, {other / own:.3g}×"
            for own, (other, _) in zip(times_of(system, energy), answers["times"], strict=True)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
