"""Users' potentials, from NumPy, MATLAB and text files."""

import math
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tokenize import TokenError
from typing import IO, Any, NamedTuple

import numpy as np

from .._checks import finite_array, require_memory
from .._errors import InputError
from ._text import checked_path, read_table
from ._text_matrix import matrix_of, settle_commas
from ._text_numbers import option

_MATLAB_NUMBERS = ("double", "single", "int", "uint", "logical", "sparse")
# Beside the array as stored: its copy as floats, and the check that it is finite.
_BYTES_PER_COPY = 8 + 2


class Field(NamedTuple):
    """A file's array, one line on how it was read, and the step of its coordinates, if any."""

    values: np.ndarray
    description: str
    spacing: float | None = None


def read_field(path: str | os.PathLike[str], **options: Any) -> Field:
    """The potential or index map in a file; the options are those of ``read_potential``."""
    values = read_potential(path, **options)
    return Field(values, f"Read {'×'.join(map(str, values.shape))} values.")


def read_potential(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    header: bool | None = None,
    index: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
) -> np.ndarray:
    """On-site energies for ``Sample``, from a .npy, .npz, .mat or text file.

    Rows are x, and a single row or column is a 1D chain. The options are needed only where a
    message asks for one.

    Parameters
    ----------
    variable
        The array to take from a .npz or .mat file that holds several.
    header, index
        Whether a text matrix has a row of column labels, and a column of row labels.
    separator, decimal, encoding
        What divides the columns, the decimal mark, and the text's encoding.
    skip_rows
        Lines to ignore at the top of a text file.
    """
    file = checked_path(path)
    for name, value in (("header", header), ("index", index)):
        if value not in (None, True, False):
            raise InputError(f"{name} must be True, False or None, not {value!r}")
    kind = _kind(file)
    if variable is not None and kind not in (".npz", ".mat"):
        raise InputError(f"{file} has no named arrays, so {option('variable', variable)} is void")
    if kind == "text":
        table = read_table(file, separator=separator, encoding=encoding, skip_rows=skip_rows)
        table = table if separator else settle_commas(table, decimal)
        values = matrix_of(table, decimal=decimal, header=header, index=index)
    else:
        text = {"header": header, "index": index, "separator": separator, "decimal": decimal}
        for name, given in (text | {"encoding": encoding, "skip_rows": skip_rows or None}).items():
            if given is not None:
                raise InputError(f"{file} is not a text file, so {option(name, given)} is void")
        with _reporting_damage(file, kind):
            values = {".npy": _read_npy, ".npz": _read_npz, ".mat": _read_mat}[kind](file, variable)
    if not 1 <= values.ndim <= 3 or not values.size:
        raise InputError(f"{file} holds shape {values.shape}; a potential has 1 to 3 filled axes")
    values = finite_array(values, f"the potential in {file}", allow_complex=True)
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values


def _kind(path: Path) -> str:
    """The format, by the first bytes; only MATLAB's version 4 has to be known by its name."""
    with path.open("rb") as file:
        head = file.read(128)
    suffix = path.suffix.lower()
    if head.startswith(b"\x93NUMPY"):
        return ".npy"
    if head.startswith(b"PK") and suffix not in (".xlsx", ".ods") and b"\0" in head:
        return ".npz"
    if head.startswith(b"MATLAB 7.3") or head.startswith(b"\x89HDF"):
        raise InputError(f"{path} is an HDF5 (MATLAB 7.3) file; save it with save(..., '-v7')")
    if b"\0" in head and (head.startswith(b"MATLAB 5.0") or suffix == ".mat"):
        return ".mat"
    if suffix in (".npy", ".npz", ".pkl", ".pickle"):
        raise InputError(f"{path} is no NumPy array file, and pickles are never loaded")
    return "text"


@contextmanager
def _reporting_damage(path: Path, kind: str) -> Iterator[None]:
    """Turn the many errors that the decoders raise for a broken file into one."""
    from scipy.io.matlab import MatReadError

    decoding = (zipfile.BadZipFile, zlib.error, MatReadError, TokenError, SyntaxError, EOFError)
    try:
        yield
    except InputError:
        raise
    except (*decoding, ValueError, TypeError, LookupError, OSError, RuntimeError) as error:
        raise InputError(f"{path} is damaged, or is no {kind} file: {error}") from None


def _read_npy(path: Path, variable: str | None) -> np.ndarray:
    with path.open("rb") as file:
        return _read_array(file, path)


def _read_npz(path: Path, variable: str | None) -> np.ndarray:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for name in archive.namelist():
            if name.endswith(".npy"):
                with archive.open(name) as file:
                    shape, dtype = _array_header(file)
                shapes[name.removesuffix(".npy")] = shape if dtype.kind in "biufc" else None
        if {"format", "shape", "data"} <= shapes.keys() and variable is None:
            raise InputError(f"{path} holds a SciPy sparse matrix; save its .toarray() instead")
        with archive.open(_chosen(path, shapes, variable) + ".npy") as file:
            return _read_array(file, path)


def _read_mat(path: Path, variable: str | None) -> np.ndarray:
    from scipy.io import loadmat, whosmat

    shapes = {
        name: shape if kind.startswith(_MATLAB_NUMBERS) else None
        for name, shape, kind in whosmat(path, appendmat=False)
    }
    name = _chosen(path, shapes, variable)
    _require_room(path, shapes[name] or (), 8)
    values = loadmat(path, appendmat=False, variable_names=[name])[name]
    return values.toarray() if hasattr(values, "toarray") else np.asarray(values)


def _chosen(path: Path, shapes: dict[str, tuple[int, ...] | None], variable: str | None) -> str:
    """The array that was named, or the only one. What is not numeric has no shape."""
    numeric = {name: shape for name, shape in shapes.items() if shape is not None}
    # Single numbers beside an array are its parameters.
    arrays = [name for name, shape in numeric.items() if math.prod(shape) > 1] or list(numeric)
    if not arrays:
        raise InputError(f"{path} holds no numeric array (pickles, cells and structs are not read)")
    if variable in numeric or (variable is None and len(arrays) == 1):
        return variable or arrays[0]
    listing = ", ".join(f"{name} {numeric[name]}" for name in arrays)
    problem = "holds several arrays" if variable is None else f"has no numeric array {variable!r}"
    raise InputError(f"{path} {problem}; choose from {listing}, as {option('variable', arrays[0])}")


def _array_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype]:
    if np.lib.format.read_magic(file) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype


def _read_array(file: IO[bytes], path: Path) -> np.ndarray:
    shape, dtype = _array_header(file)
    if dtype.kind not in "biufc":
        raise InputError(f"{path} holds {dtype} values, not numbers (pickles are never loaded)")
    _require_room(path, shape, dtype.itemsize)
    file.seek(0)
    return np.lib.format.read_array(file, allow_pickle=False)


def _require_room(path: Path, shape: tuple[int, ...], item_size: int) -> None:
    size = math.prod(map(int, shape)) * (item_size + _BYTES_PER_COPY)
    require_memory(size, f"the potential of shape {shape} in {path}")
