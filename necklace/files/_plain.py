"""Long tables at NumPy's speed: only the first rows are examined cell by cell."""

import re
import warnings
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._errors import InputError
from ._arrays import Found
from ._choices import Choices
from ._source import Text
from ._text import TextTable, table_of
from ._text_matrix import matrix_of

_NUMBERS = re.compile(r"[-+\d.eE,;|\s]*\d[.,;|\s]*")
# So many characters of plain numbers are examined, but no fewer rows than show a pattern.
_EXAMINED, _FEWEST_ROWS = 4000, 4


def read_plain(text: Text, choices: Choices) -> Found:
    """The potential in a plain table. Whatever is unusual or wrong gets the full examination."""
    with suppress(InputError):
        if table := _abridged(text, choices):
            return matrix_of(table, choices)
    return matrix_of(table_of(text, choices.separator), choices)


def _abridged(text: Text, choices: Choices) -> TextTable | None:
    """The table's first rows with the numbers of all others, if those are regular and finite."""
    stop = rows = characters = 0
    while rows < _FEWEST_ROWS or characters < _EXAMINED:
        if stop == len(text.lines):
            return None
        if _NUMBERS.fullmatch(line := text.lines[stop]):
            rows, characters = rows + 1, characters + len(line)
        elif line.strip():
            rows = characters = 0
        stop += 1
    table = table_of(text._replace(lines=text.lines[:stop]), choices.separator)
    last, lines = table.rows[-1], text.lines[stop:]
    mark = "," if "," in "".join(last.cells) else "."
    other = "." if mark == "," else ","
    if len(table.separator) > 1 or choices.decimal == other or not last.cells:
        return None
    if mark not in last.text and table.separator == ";" and any(mark in line for line in lines):
        return None  # Only these lines can show whether 1.234 is a whole number.
    if mark == ",":
        if any("." in line for line in lines):
            return None
        lines = [line.replace(",", ".") for line in lines]
    if not last.cells[-1]:
        lines = [line.rstrip().removesuffix(table.separator) for line in lines]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # for no lines at all
            delimiter = None if table.separator == " " else table.separator
            rest = np.loadtxt(lines, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None
    return replace(table, rest=rest) if rest.size and np.isfinite(rest).all() else None
