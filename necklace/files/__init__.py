"""Reading users' files, and writing files safely."""

from ._output import (
    FIGURE_FORMATS,
    atomic,
    prepare_folder,
    printable,
    sync_folder,
    write_csv,
    write_figure,
)
from ._potential import read_field, read_potential
from ._spectrum import measured_spectrum, read_spectrum, spectrum_of
from ._text import checked_path, read_table

__all__ = [
    "FIGURE_FORMATS",
    "atomic",
    "checked_path",
    "measured_spectrum",
    "prepare_folder",
    "printable",
    "read_field",
    "read_potential",
    "read_spectrum",
    "read_table",
    "spectrum_of",
    "sync_folder",
    "write_csv",
    "write_figure",
]
