"""MATLAB's files of versions 4 to 7, through SciPy, with the fields of structs as ``s.field``."""

import io
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy.io import loadmat, whosmat
from scipy.sparse import issparse

from .._checks import require_memory
from ._arrays import Found, Stored, chosen
from ._choices import Choices
from ._source import Source

_NUMBERS = ("double", "single", "int", "uint", "logical", "sparse")
_HEADER, _COMPRESSED, _OBJECT = 128, 15, 17


def read_matlab(source: Source, choices: Choices) -> Found:
    """One of the variables, or of the fields of a struct."""
    data = source.read()
    arrays: dict[str, Stored | None] = {}
    for part, size in _variables(data) if data.startswith(b"MATLAB") else [(data, len(data))]:
        if part is None:
            arrays["a string or object"] = None
            continue
        for name, shape, kind in whosmat(io.BytesIO(part)):
            load = partial(_load, source.name, part, size, name)
            if kind == "struct" and shape == (1, 1):
                arrays.update(_fields(name, load()))
            elif name != "__function_workspace__":  # the bytes of objects and function handles
                arrays[name] = Stored(shape, load) if kind.startswith(_NUMBERS) else None
    return chosen(source.name, "a MATLAB file", arrays, choices.variable)


def _variables(data: bytes) -> Iterator[tuple[bytes | None, int]]:
    """Each variable as a file of its own, with its unpacked size; SciPy cannot list objects."""
    order = "<" if data[126:128] == b"IM" else ">"
    start = _HEADER
    while start < len(data):
        kind, length = struct.unpack_from(order + "II", data, start)
        element = data[start : start + 8 + length]
        if len(element) < 8 + length:
            raise EOFError("it ends within a variable")
        top = zlib.decompressobj().decompress(element[8:], 20) if kind == _COMPRESSED else element
        _, size, _, _, flags = struct.unpack_from(order + "5I", top)
        yield None if flags & 0xFF == _OBJECT else data[:_HEADER] + element, size
        start += 8 + length


def _load(file: str, part: bytes, size: int, name: str) -> Any:
    require_memory(4 * size, f"the variable {name!r} in {file}")
    return loadmat(io.BytesIO(part), variable_names=[name])[name]


def _fields(name: str, value: Any) -> Iterator[tuple[str, Stored | None]]:
    if type(value) is np.ndarray and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}.{field}", value[field].item())
    elif issparse(value) or (type(value) is np.ndarray and value.dtype.kind in "biufc"):
        yield name, Stored(value.shape, lambda: value)
    else:
        yield name, None
