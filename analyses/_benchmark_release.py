"""The benchmark against another version of necklace. Each runs the same code in a process."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from ._peers import ONE_THREAD

_FIND = "len(nk.find(nk.anderson({}, {}, seed), {}, workers=1).table)"
_SOLVE = "nk.solve(sample, 0.0251)"

# The name; what is made beforehand; and the work, summed over these seeds.
CASES = [
    (
        "`find` with its table, 100×100, W = 6, (−1.8, −1.7)",
        "None",
        _FIND.format((100, 100), 6, (-1.8, -1.7)),
        3,
    ),
    ("the same, 48×48, W = 10, (−1.2, −0.8)", "None", _FIND.format((48, 48), 10, (-1.2, -0.8)), 3),
    ("the same, 200 sites, W = 2, (0.5, 1.5)", "None", _FIND.format(200, 2, (0.5, 1.5)), 8),
    ("density, 100×100", "nk.anderson((100, 100), 6, 1)", f"{_SOLVE}.density.sum()", 1),
    ("T, Ando 100×100", "nk.ando((100, 100), 6, 1)", f"{_SOLVE}.transmission", 1),
    (
        "T, 100×100 in a field",
        "nk.anderson((100, 100), 6, 1, flux=0.03)",
        f"{_SOLVE}.transmission",
        1,
    ),
    *(
        (
            f"T, {'×'.join(map(str, shape))}",
            f"nk.anderson({shape}, 6, 1)",
            f"{_SOLVE}.log_transmission",
            1,
        )
        for shape in ((100,), (20, 20), (100, 100), (400, 400), (24, 24, 24), (2000, 10), (10**6,))
    ),
]

_PROGRAM = """
import json, sys
sys.path.append({folder!r})
import necklace as nk
from _peers import best_time
nk.find(nk.anderson((20, 10), 8, 0), (-1.2, -0.8), workers=1).table  # loads the libraries
sample = {made}
print(json.dumps(best_time(lambda: sum({work} for seed in range(1, 1 + {seeds})), {budget})))
"""


def seconds(python: str, made: str, work: str, seeds: int = 1, budget: float = 2) -> float:
    """The best time for one seed, in a new process outside this checkout."""
    folder = str(Path(__file__).parent)
    code = _PROGRAM.format(folder=folder, made=made, work=work, seeds=seeds, budget=budget)
    with tempfile.TemporaryDirectory() as elsewhere:
        environment = dict(ONE_THREAD)
        if python != sys.executable:
            environment.pop("PYTHONPATH", None)
        output = subprocess.check_output([python, "-c", code], cwd=elsewhere, env=environment)
    return float(json.loads(output)[0]) / seeds


def _row(name: str, ours: float, theirs: float) -> None:
    cells = (f"{t:.3g} s" if t > 1 else f"{1e3 * t:.3g} ms" for t in (ours, theirs))
    print(f"| {name} | {' | '.join(cells)} | {theirs / ours:.1f} |", flush=True)


def release(peers: dict[str, str]) -> None:
    """Against another version, on one thread."""
    if "release" not in peers:
        return
    pythons = sys.executable, peers["release"]
    print("| work | this version | the other | ratio |\n" + "| --- " * 4 + "|")
    for name, made, work, seeds in CASES:
        # By turns, so that a slow spell of the machine does not fall on one side alone.
        turns = [[seconds(python, made, work, seeds, 0.7) for python in pythons] for _ in range(2)]
        _row(name, *map(min, zip(*turns, strict=True)))
    batch = "nk.ensemble(nk.anderson, 0.5, range(20_000), shape=100, disorder=2, workers=1)"
    loop = "nk.solve(nk.anderson(100, 2, seed), 0.5).transmission"
    ours, theirs = (
        seconds(pythons[0], "None", f"len({batch}.table)") / 20_000,
        seconds(pythons[1], "None", loop, 1000),
    )
    _row("a sample of an ensemble of 100-site chains, against a loop", ours, theirs)


def release_large(peers: dict[str, str]) -> None:
    """The largest density against another version; one run each, of some minutes."""
    if "release" in peers:
        case = "nk.anderson((1600, 1600), 6, 1)", f"{_SOLVE}.density.sum()", 1, 0
        times = (seconds(python, *case) for python in (sys.executable, peers["release"]))
        _row("density, 1600×1600", *times)
