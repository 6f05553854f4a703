"""Plain tables as instruments, spreadsheets and people save them, split into rows of cells.

The separator is detected here, once for potentials and spectra alike.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from ._choices import option
from ._source import Text
from ._text_numbers import is_gap, is_number

# In order of preference when they split a file equally well. A space stands for any run of blanks.
_SEPARATORS = ("\t", ";", "|", ",", " ", ", ")
_SEPARATOR_NAMES = {"tab": "\t", r"\t": "\t", "semicolon": ";", "comma": ",", "space": " "}
# Spreadsheets write failed cells as #N/A or #DIV/0!, which are values and not comments.
_COMMENT = re.compile(r"\"?(?:#(?!N/?A\b|NV\b|[A-Z/0]+[!?]|#{3,}[,;\t]\s*[-\d])|%|!|//)[#%!/]*\s*")
_TRAILING_COMMENT = re.compile(r"(?<=[\d.])\s+(?:#|%|!|//)\s*[^\W\d](?![A-Z/0]*[!?]|/A).*")
_QUOTED_CELL = re.compile(r'(?<![^,;\t\r\n])"(?:[^"]|""){0,400}"(?![^,;\t\r\n])')
# Fortran writes a complex number as (1.5,-0.25), and lets a minus fill the blank between fields.
_PAIR = re.compile(r"\(\s*([-+]?\d*\.[-+\dEeDd]*)\s*,\s*([-+]?\d*\.[-+\dEeDd]*)\s*\)")
_TOUCHING = re.compile(r"(?<=\d)(?=-\d*\.\d)")
# MATLAB and Julia put blanks into a complex number.
_SPACED = re.compile(r"(?<=[\d.]) ([-+]) (?=[\d.][-+\d.eE]*(?:[ij]|\*I))")


class Row(NamedTuple):
    """A line that holds something. ``cells`` are stripped, and a comment has none."""

    line: int
    text: str
    cells: list[str]


@dataclass(frozen=True)
class TextTable:
    """The rows of a file, and how they were split.

    A long table may be abridged: ``rest`` then holds the numbers that follow the last row.
    """

    name: str
    rows: list[Row]
    separator: str
    guessed_encoding: bool = False
    kind: str = "a text table"
    rest: np.ndarray | None = None

    def error(self, row: Row, problem: str, column: int | None = None) -> InputError:
        """An error that names the place; ``column`` counts from zero."""
        place = f"line {row.line}" + ("" if column is None else f", column {column + 1}")
        return InputError(f"{self.name}, {place}: {problem}{self.encoding_hint(row.text)}")

    def encoding_hint(self, text: str) -> str:
        """Advice for a message about ``text``, if a guessed code page could have garbled it."""
        if text.isascii() or not self.guessed_encoding:
            return ""
        return f". The file is not UTF-8; name its code page with {option('encoding', 'cp1251')}"


def table_of(text: Text, separator: str | None) -> TextTable:
    """The rows of a text file, without blank ones."""
    lines = [(number, line) for number, line in _joined(text.lines) if line.strip()]
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,; ]*', lines[0][1], re.IGNORECASE)):
        separator, lines = separator or declared[1], lines[1:]
    if separator is None:
        separator = _detect_separator([s for _, s in lines if not _COMMENT.match(s.lstrip())])
    else:
        separator = _checked_separator(separator)
    rows = []
    for number, line in lines:
        if remark := comment(number, line):
            rows.append(remark)
        elif any(cells := split(line, separator)) or line.strip() == '""':
            rows.append(Row(number, line, cells))
    if not any(is_number(cell) for row in rows for cell in row.cells):
        raise InputError(
            f"{text.name} holds no table of numbers. If its columns are divided in an unusual way, "
            f"give {option('separator', ':')}"
        )
    return TextTable(text.name, rows, separator, text.guessed_encoding)


def comment(number: int, line: str) -> Row | None:
    """The line as a row without cells, if it is a comment."""
    mark = _COMMENT.match(line.lstrip())
    return Row(number, line.lstrip()[mark.end() :], []) if mark else None


def split(line: str, separator: str) -> list[str]:
    """The cells of one line."""
    if any(mark in line for mark in "#%!/"):
        line = _TRAILING_COMMENT.sub("", line)
    if separator == " ":
        if "-" in line and _TOUCHING.search(line):
            line = " ".join(
                _TOUCHING.sub(" ", p) if p[-1] not in "ijI)" else p for p in line.split()
            )
        # A no-break space within a number groups its digits.
        cells = re.findall(r'"[^"]*"|(?:\S|(?<=\d)[\xa0\u202f](?=\d{3}(?!\d)))+', line)
    elif '"' in line and len(separator) == 1:
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(separator)
    return [cell.strip().strip("\"'").strip() for cell in cells]


def filled_width(cells: list[str]) -> int:
    """The number of cells, without empty ones at the end."""
    return next((k for k in range(len(cells), 0, -1) if cells[k - 1]), 0)


def usual_width(rows: list[Row]) -> int:
    """The commonest width among rows with numbers; later rows win a tie."""
    widths = Counter(filled_width(r.cells) for r in rows[::-1] if any(map(is_number, r.cells)))
    return max(widths, key=widths.__getitem__, default=1)


def lines_named(rows: list[Row], what: str) -> list[str]:
    """The rows that are no comments, as an entry for the list of what was left out."""
    rows = [row for row in rows if any(row.cells)]
    if len(rows) == 1:
        return [f"line {rows[0].line} ({what} {rows[0].text.strip()[:30]!r})"]
    return [f"lines {rows[0].line} to {rows[-1].line} ({what}s)"] if rows else []


def _joined(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines. A spreadsheet's quoted cell may run over several, which are joined."""
    text = "\n".join(lines)
    if '"' in text:
        text = _QUOTED_CELL.sub(lambda cell: cell[0].replace("\n", "\0"), text)
    number = 1
    for line in text.split("\n"):
        whole = _PAIR.sub(lambda z: f"{z[1]}+{z[2].lstrip('+')}j", line) if "(" in line else line
        yield number, _SPACED.sub(r"\1", whole).replace("\0", " ")
        number += 1 + line.count("\0")


def _checked_separator(separator: Any) -> str:
    mark = _SEPARATOR_NAMES.get(separator, separator) if isinstance(separator, str) else ""
    if len(mark) != 1 or mark in '0123456789.+-"\r\n':
        raise InputError(
            f"separator must be comma, semicolon, tab, space or one character, not {separator!r}"
        )
    return mark


def _detect_separator(lines: list[str]) -> str:
    """The separator that turns most of the text into numbers."""
    sample = [line[:2000] for line in lines[:: 1 + len(lines) // 200]]

    def merit(separator: str) -> float:
        cells = [cell for line in sample for cell in split(line, separator)]
        read = sum(_weight(cell) for cell in cells if is_number(cell) or is_gap(cell))
        if separator == ",":
            # Splitting "1,5 2,5" at its commas leaves a "5 2" behind.
            read -= 20 * sum(
                bool(re.fullmatch(r"\d+(e[-+]?\d+)?\s+[-+]?\d+", c, re.I)) for c in cells
            )
        # Blanks also split titles and dates into numbers, so they must do clearly better.
        return read * (0.7 if separator == " " else 1)

    best = max((s for s in _SEPARATORS if s == " " or any(s in x for x in sample)), key=merit)
    # "1,5, 2,5" splits into numbers at every comma too, but only some commas have a blank.
    numeric = [line.strip(", ") for line in sample if all(map(is_number, split(line, ", ")))]
    if best == "," and sum(bool(re.search(r"\d,\d.*, ", s)) for s in numeric) > len(sample) / 2:
        return ", "
    return best


def _weight(cell: str) -> int:
    return sum(map(str.isalnum, cell))
