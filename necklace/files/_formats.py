"""Which binary format a file has, by its first bytes."""

import re
import zipfile

from .._errors import InputError
from ._source import Source, reporting_damage

_HDF5 = b"\x89HDF\r\n\x1a\n"
_IMAGE = re.compile(
    rb"\x89PNG|II[*+]\0|MM\0[*+]|GIF8[79]a|\xff\xd8\xff|BM....\0{4}"
    rb"|P[1-6][ \t\r]*\n(?:#[^\n]*\n)*\s*\d+\s+\d+\s|P[1-6] \d+ \d+\s",
    re.DOTALL,
)


def format_of(source: Source) -> str:
    """One of .npy, .npz, MATLAB, HDF5, image, workbook and text."""
    head = source.head
    if head.startswith(b"\x93NUMPY"):
        return ".npy"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with reporting_damage(source, "zip"), source.open() as file, zipfile.ZipFile(file) as parts:
            names = set(parts.namelist())
        return "workbook" if names & {"[Content_Types].xml", "content.xml"} else ".npz"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "workbook"
    # HDF5 leaves room for a block of the user's, which MATLAB fills.
    if any(head.startswith(_HDF5, start) for start in (0, *(512 << k for k in range(7)))):
        return "HDF5"
    if _IMAGE.match(head):
        return "image"
    if head.startswith(b"Octave-1-"):
        raise InputError(f"{source.name} is Octave's own binary; save it with -text or -v7")
    # Version 4 has no mark, but opens with a small whole number.
    version_4 = source.suffix == ".mat" and b"\0\0" in head[:4] and b"\0\0" in head[4:12]
    if version_4 or (head.startswith(b"MATLAB ") and b"\0" in head[:128]):
        return "MATLAB"
    if source.suffix in (".npy", ".npz", ".pkl", ".pickle"):
        raise InputError(f"{source.name} is no NumPy array file, and pickles are never loaded")
    return "text"
