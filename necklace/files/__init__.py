"""Reading users' files, and writing files safely."""

from ._output import atomic, prepare_folder, write_csv, write_figure
from ._potential import read_potential
from ._spectrum import read_spectrum, spectrum_of
from ._text import checked_path, read_table

__all__ = [
    "atomic",
    "checked_path",
    "prepare_folder",
    "read_potential",
    "read_spectrum",
    "read_table",
    "spectrum_of",
    "write_csv",
    "write_figure",
]
