"""Users' potentials and index maps: a file's format is recognised, and its own module reads it."""

import os
from typing import Any, NamedTuple

import numpy as np

from .._checks import finite_array
from .._errors import InputError
from ._arrays import Found, shape_text
from ._choices import Choices
from ._formats import format_of
from ._mathematica import is_nested, read_nested
from ._numpy import read_npy, read_npz
from ._octave import is_octave, read_octave
from ._plain import read_plain
from ._source import Source, reporting_damage, source_of, text_of
from ._text_matrix import matrix_of
from ._workbooks import sheet_of

_TABLE = {"variable", "header", "index", "coordinates", "order", "decimal", "skip_rows"}
# The options that mean something in each format, beside transpose.
_OPTIONS = {
    "text": _TABLE | {"separator", "encoding"},
    "workbook": _TABLE | {"sheet"},
    "nested lists": {"variable", "header", "index", "coordinates", "encoding", "skip_rows"},
    "Octave text": {"variable", "encoding", "skip_rows"},
    "image": {"black", "white"},
    ".npy": set(),
    ".npz": {"variable"},
    "MATLAB": {"variable"},
    "HDF5": {"variable"},
}


class Field(NamedTuple):
    """A file's array, and one line on how it was read."""

    values: np.ndarray
    description: str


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
    sheet: str | int | None = None,
    coordinates: int | None = None,
    order: str | None = None,
    transpose: bool = False,
    black: complex | None = None,
    white: complex | None = None,
) -> np.ndarray:
    """On-site energies for ``Sample``, or refractive indices for ``OpticalSample``, from a file.

    It reads tables and lists of sites in text or workbooks, the files of NumPy, MATLAB, Octave
    and Mathematica, HDF5, and greyscale images. Rows are x, and a single row or column is a 1D
    chain. Values are complex if the file has imaginary parts. The options are needed only where a
    message asks for one.

    Parameters
    ----------
    variable
        The array to take from a file that holds several, or the column of a list of sites.
    header, index
        Whether a text matrix has a row of column labels, and a column of row labels.
    separator, decimal, encoding
        What divides the columns, the decimal mark, and the text's encoding.
    skip_rows
        Lines to ignore at the top of a text file or a sheet.
    sheet
        A workbook's sheet, by name or by number from 1.
    coordinates
        How many of the first columns hold x, y and z; 0 for a matrix.
    order
        Whether the last axis ("C") or x ("F") runs fastest in the values below a size line.
    transpose
        Reverse the axes, so that the columns of a matrix or an image are x.
    black, white
        The values that an image's black and white stand for.
    """
    return read_field(**locals()).values


def read_field(path: str | os.PathLike[str], **options: Any) -> Field:
    """The potential or index map in a file; the options are those of ``read_potential``."""
    choices, source = Choices(**options), source_of(path)
    with np.errstate(all="ignore"):  # What overflows is refused below, as not finite.
        values, kind, details, left_out = _read(source, choices)
    if not 1 <= values.ndim <= 3 or not values.size:
        raise InputError(
            f"{source.name} holds shape {values.shape}; a potential has 1 to 3 filled axes"
        )
    values = values.T if choices.transpose else values
    values = finite_array(values, f"the potential in {source.name}", allow_complex=True)
    values = values.ravel() if values.ndim == 2 and 1 in values.shape else values
    shape = f"a chain of {len(values)}" if values.ndim == 1 else shape_text(values.shape)
    details = details + ["transposed"] * bool(choices.transpose)
    details += [f"{shape} {'complex ' * np.iscomplexobj(values)}values"]
    return Field(values, source.described(kind, details, left_out))


def _read(source: Source, choices: Choices) -> Found:
    def check(kind: str) -> None:
        void = set().union(*_OPTIONS.values()) - _OPTIONS[kind]
        choices.refuse(f"the format of {source.name} is {kind}", *void)

    kind = format_of(source)
    if kind == "text":
        text = text_of(source, choices)
        kind = "Octave text" if is_octave(text) else "nested lists" if is_nested(text) else kind
        check(kind)
        readers = {"Octave text": read_octave, "nested lists": read_nested, "text": read_plain}
        return readers[kind](text, choices)
    check(kind)
    if kind == "workbook":
        return matrix_of(sheet_of(source, choices), choices)
    # The libraries behind these modules are slow to load.
    if kind == "MATLAB":
        from ._matlab import read_matlab as reader
    elif kind == "HDF5":
        from ._hdf5 import read_hdf5 as reader
    elif kind == "image":
        from ._images import read_image as reader
    else:
        reader = read_npy if kind == ".npy" else read_npz
    with reporting_damage(source, kind):
        return reader(source, choices)
