"""The file of a system: a .npz in which each matrix is its values, their places and its shape."""

import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._checks import require_memory
from .._errors import InputError


def matrix_arrays(name: str, matrix: Any) -> dict[str, np.ndarray]:
    """The three arrays of one matrix."""
    entries = sp.csr_array(matrix).sorted_indices().tocoo()
    return {
        f"{name}_values": entries.data,
        f"{name}_at": np.array([entries.row, entries.col], np.int64),
        f"{name}_shape": np.array(entries.shape, np.int64),
    }


def matrix_from(name: str, arrays: dict[str, np.ndarray]) -> sp.csr_array:
    """The matrix of ``matrix_arrays``."""
    values, places, shape = (arrays[f"{name}_{part}"] for part in ("values", "at", "shape"))
    require_memory(8.0 * shape.max(initial=0), f"a matrix of shape {tuple(shape.tolist())}")
    return sp.csr_array((values, tuple(places)), tuple(shape))


def write_arrays(arrays: dict[str, Any], path: Path, overwrite: bool) -> None:
    """Write a file that is either whole or absent."""
    from ..files import atomic

    if path.exists() and not overwrite:
        raise InputError(f"{path} exists; choose another name, or replace it with overwrite=True")
    with atomic(path) as temporary, temporary.open("wb") as file:
        np.savez_compressed(file, **arrays)


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """All arrays of a .npz file. Nothing is unpickled."""
    if not path.is_file():
        raise InputError(f"there is no file {path}")
    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require_memory(4 * size, f"reading {path}")
        with np.load(path, allow_pickle=False) as saved:
            return {name: np.asarray(array) for name, array in saved.items()}
    except (zipfile.BadZipFile, zlib.error, ValueError, EOFError, NotImplementedError) as error:
        raise InputError(f"{path} is not a file that System.save wrote: {error}") from None
