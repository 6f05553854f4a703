"""A sample as plain arrays, for storing it and for recognising it."""

import hashlib
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Model, problem_of
from ..models import arrays_of, sample_from

SAMPLE_FILE, GIVEN_FILE = "sample.npz", "given.npz"


def write_sample(sample: Model, path: Path) -> None:
    """Store all the numbers that define ``sample`` in an .npz file."""
    arrays: dict[str, Any] = arrays_of(sample)
    np.savez_compressed(path, **arrays)


def read_sample(file: Path | Any, parameters: dict[str, Any]) -> Model:
    """What ``write_sample`` stored, bit for bit."""
    with np.load(file, allow_pickle=False) as saved:
        return sample_from(dict(saved), parameters)


def write_given(samples: dict[str, Any], path: Path) -> None:
    """Store several samples in one .npz file; the arrays of the first are "0/onsite" and so on."""
    arrays: dict[str, Any] = {
        f"{number}/{name}": array
        for number, sample in enumerate(samples.values())
        for name, array in arrays_of(sample).items()
    }
    np.savez_compressed(path, **arrays)


def read_given(file: Any, described: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """What ``write_given`` stored, under the names and with the parameters of the manifest."""
    arrays: list[dict[str, Any]] = [{} for _ in described]
    with np.load(file, allow_pickle=False) as saved:
        for key, array in saved.items():
            number, _, name = key.partition("/")
            arrays[int(number)][name] = array
    return {
        name: sample_from(own, entry["parameters"])
        for (name, entry), own in zip(described.items(), arrays, strict=True)
    }


def fingerprint(sample: Model, dropped_bits: int = 29) -> int:
    """A hash of the sample's numbers.

    By default they are rounded to seven digits, since exp and cos differ in the last bit from one
    machine to another.
    """
    digest = hashlib.sha256(repr(problem_of(sample).geometry.shape).encode())
    for array in arrays_of(sample).values():
        bits = (np.stack([array.real, array.imag], dtype=float) + 0.0).view(
            np.int64
        )  # + 0.0 drops a −0
        digest.update(((bits + 2**dropped_bits // 2) >> dropped_bits).astype("<i8").tobytes())
    return int.from_bytes(digest.digest()[:6])
