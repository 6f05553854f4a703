"""The CPU time of ``read_potential`` on a plain 1000×1000 table, against ``numpy.loadtxt``."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import necklace as nk

STYLES = {"18 digits": ("%.18e", None), "4 decimals, commas": ("%.4f", ","), "whole": ("%d", None)}


def seconds(read: Callable[[], np.ndarray]) -> float:
    start = time.process_time()
    read()
    return time.process_time() - start


def compute(repeats: int = 5) -> dict[str, tuple[float, float]]:
    """For each way of writing the numbers, the best seconds of necklace and of NumPy."""
    values, best = np.random.default_rng(0).uniform(-3, 3, (1000, 1000)), {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "potential.txt")
        for name, (style, mark) in STYLES.items():
            np.savetxt(path, values, style, mark or " ")
            readers = partial(nk.read_potential, path), partial(np.loadtxt, path, delimiter=mark)
            np.testing.assert_array_equal(readers[0](), readers[1]())
            ours, numpy = np.min([[seconds(read) for read in readers] for _ in range(repeats)], 0)
            best[name] = ours, numpy
    return best


def main() -> None:
    for name, (ours, numpy) in compute().items():
        print(f"{name}: {ours:.3f} s, {ours / numpy:.2f} times numpy.loadtxt")


if __name__ == "__main__":
    main()
