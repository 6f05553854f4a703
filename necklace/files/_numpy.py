"""NumPy's .npy and .npz files. Pickles are never loaded."""

import zipfile
from functools import partial
from typing import IO

import numpy as np

from .._errors import InputError
from ._arrays import Found, Stored, chosen, require_room
from ._choices import Choices
from ._source import Source


def read_npy(source: Source, choices: Choices) -> Found:
    """The one array."""
    with source.open() as file:
        shape, dtype = _header(file)
        if dtype.kind not in "biufc":
            raise InputError(
                f"{source.name} holds {dtype} values, not numbers (pickles are never loaded)"
            )
        require_room(source.name, shape)
        file.seek(0)
        return Found(np.lib.format.read_array(file, allow_pickle=False), "a NumPy array", [], [])


def read_npz(source: Source, choices: Choices) -> Found:
    """One of the named arrays."""

    def load(member: str) -> np.ndarray:
        with archive.open(member) as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    with source.open() as packed, zipfile.ZipFile(packed) as archive:
        arrays = {}
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    shape, dtype = _header(file)
                array = Stored(shape, partial(load, member))
                arrays[member.removesuffix(".npy")] = array if dtype.kind in "biufc" else None
        if not arrays:
            raise InputError(f"{source.name} is a zip archive without NumPy arrays; unpack it")
        if {"format", "shape", "data"} <= arrays.keys() and choices.variable is None:
            raise InputError(f"{source.name} holds a SciPy sparse matrix; save its .toarray()")
        return chosen(source.name, "a NumPy archive", arrays, choices.variable)


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype
