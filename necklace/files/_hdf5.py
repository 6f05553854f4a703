"""HDF5 files through h5py, among them MATLAB's version 7.3 and Octave's ``-hdf5``."""

import math
from functools import partial
from typing import Any

import h5py
import numpy as np

from .._errors import InputError
from ._arrays import Found, Stored, chosen, require_room
from ._choices import Choices
from ._source import Source

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical")


def read_hdf5(source: Source, choices: Choices) -> Found:
    """One of the datasets, with its axes as the program that wrote it shows them."""
    arrays: dict[str, Stored | None] = {}
    matlab = source.head.startswith(b"MATLAB")

    def visit(path: str, item: Any) -> None:
        parent = item.parent.attrs
        if path.startswith("#") or "MATLAB_sparse" in parent:
            return
        octave = "OCTAVE_NEW_FORMAT" in parent
        if octave and not path.endswith("/value"):
            return
        name = path.replace("/value", "") if octave else path
        name = name.replace("/", ".") if matlab or octave else name
        if "MATLAB_sparse" in item.attrs:
            shape = int(item.attrs["MATLAB_sparse"]), len(item["jc"]) - 1
            arrays[name] = Stored(shape, partial(_sparse, source.name, item, shape))
        elif isinstance(item, h5py.Dataset):
            # These two programs store an array by columns, so that its axes are reversed.
            step = -1 if matlab or octave or "MATLAB_class" in item.attrs else 1
            load = partial(_load, source.name, item, step)
            arrays[name] = Stored(item.shape[::step], load) if _is_numeric(item) else None

    with source.open() as content, h5py.File(content, "r") as file:
        file.visititems(visit)
        kind = "a MATLAB 7.3 file" if matlab else "an HDF5 file"
        return chosen(source.name, kind, arrays, choices.variable)


def _is_numeric(item: h5py.Dataset) -> bool:
    """MATLAB stores text, objects and the shapes of empty arrays as whole numbers too."""
    kind = item.attrs.get("MATLAB_class", "double")
    kind = kind.decode() if isinstance(kind, bytes) else kind
    if "OCTAVE_NEW_FORMAT" in item.parent.attrs and b"string" in item.parent["type"][()]:
        return False
    if item.shape is None or "MATLAB_empty" in item.attrs or not kind.startswith(_MATLAB_NUMBERS):
        return False
    return item.dtype.kind in "biufc" or item.dtype.names in (("real", "imag"), ("re", "im"))


def _load(file: str, item: h5py.Dataset, step: int = 1) -> np.ndarray:
    if item.external or item.is_virtual:
        raise InputError(f"{file} keeps {item.name} in other files; save the array itself")
    require_room(file, max(item.shape, item.chunks or (), key=math.prod))
    values = np.asarray(item[()])
    if parts := values.dtype.names:
        values = values[parts[0]] + 1j * values[parts[1]]
    # netCDF marks missing values, and may pack the others into whole numbers.
    if "_FillValue" in item.attrs:
        values = np.where(values == item.attrs["_FillValue"], np.nan, values)
    if "scale_factor" in item.attrs or "add_offset" in item.attrs:
        values = values * item.attrs.get("scale_factor", 1.0) + item.attrs.get("add_offset", 0.0)
    return values.T if step < 0 else values


def _sparse(file: str, group: h5py.Group, shape: tuple[int, int]) -> np.ndarray:
    """MATLAB's compressed columns, of which a matrix of zeros has only the starts."""
    if "data" not in group:
        return np.zeros(shape)
    data, rows, starts = (_load(file, group[name]) for name in ("data", "ir", "jc"))
    values = np.zeros(shape, data.dtype)
    values[rows, np.searchsorted(starts, np.arange(len(data)), "right") - 1] = data
    return values
