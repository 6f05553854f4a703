"""Numbers as people, spreadsheets, Fortran and Mathematica write them, real or complex."""

import math
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._errors import InputError
from ._choices import option

if TYPE_CHECKING:
    from ._text import Row, TextTable

_SIGNS = str.maketrans("−–﹣－", "----")
_BLANKS = "\xa0\u202f\u2009'’"
_MANTISSA = {
    ".": rf"(?:(?:\d+|[1-9]\d{{0,2}}(?:[,{_BLANKS}]\d{{3}})+)(?:\.\d*)?|\.\d+)",
    ",": rf"(?:\d+|[1-9]\d{{0,2}}(?:[.{_BLANKS}]\d{{3}})+)(?:,\d+)?",
}
# Mathematica writes 2.1*^-7, with a precision as in 2.1`16.*^-7, and people write 2.1×10^-7.
_PRECISION = r"`{1,2}[\d.]*"
_TIMES_TEN = r"[eEdDQ]|\*\^| ?[*×x·] ?10\^"
# Fortran drops the E before three digits: 0.21-104.
_REAL = {
    mark: rf"(?:{mantissa}(?:{_PRECISION})?(?:(?:{_TIMES_TEN})[-+]?\d+)?"
    rf"|\d*[{mark}]\d+[-+][1-3]\d\d|\d+/[1-9]\d*)"
    for mark, mantissa in _MANTISSA.items()
}
_SYNTAX = {mark: re.compile(rf"[-+]?{real}(?:\s?%)?") for mark, real in _REAL.items()}
_COMPLEX = {
    mark: re.compile(
        rf"\(?(?:([-+]?{real}) ?(?=[-+]))?([-+]{{0,2}}) ?({real})(?:[ij]|[ *]?I|im)\)?"
    )
    for mark, real in _REAL.items()
}
_TO_PLAIN = {
    mark: str.maketrans(",", ".", _BLANKS + "%" + ("," if mark == "." else ".")) for mark in ".,"
}
_SIMPLE = re.compile(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?")
_GAP = re.compile(
    r"|-+|[–—?.]|\.\.\.|[-+]?(?:nan|inf|infinity|∞)|<?n[/.]?a\.?>?|null|none|missing|\\N"
    r"|#n/?[av]|#[a-z/0]+[!?]|#+|\*{3,}|indeterminate",
    re.IGNORECASE,
)
# Longer cells are no numbers, and are kept from patterns whose time grows faster than the length.
_LONGEST = 400


def is_number(cell: str) -> bool:
    """Whether ``cell`` is a number with either decimal mark."""
    return _fits(cell, ".") or _fits(cell, ",")


def is_gap(cell: str) -> bool:
    """Whether ``cell`` is empty, or marks a missing or non-finite value."""
    return bool(_GAP.fullmatch(cell))


def is_garbled(cell: str) -> bool:
    """Whether ``cell`` looks like a number with a slip in it, and not like a word."""
    return not is_number(cell) and bool(re.fullmatch(r"[-+−]?\w?[.,]\d.*|[-+−]?\d+[.,]\S*", cell))


def to_numbers(
    table: "TextTable", rows: Sequence["Row"], columns: Sequence[int], decimal: str | None
) -> np.ndarray:
    """These cells as floats or complex numbers, with NaN for gaps; any other text is an error."""
    cells = [row.cells[k] if k < len(row.cells) else "" for row in rows for k in columns]

    def error(position: int, problem: str) -> InputError:
        row, column = divmod(position, len(columns))
        return table.error(rows[row], f"{cells[position][:40]!r} {problem}", columns[column])

    mark = decimal or _decimal_mark(cells)
    if decimal is None and (position := _first_doubtful(cells, mark, table.separator)) is not None:
        raise error(
            position,
            "could have a decimal mark or a thousands separator; "
            f"name the decimal mark with {option('decimal', ',')} or {option('decimal', '.')}",
        )
    values: list[complex] = []
    for position, cell in enumerate(cells):
        if mark == "." and _SIMPLE.fullmatch(cell):
            values.append(float(cell))
        elif _fits(cell, mark):
            values.append(_value(cell.translate(_SIGNS), mark))
        elif is_number(cell):
            other = option("decimal", "," if mark == "." else ".")
            raise error(position, f"lacks the decimal mark {mark!r}; correct it, or give {other}")
        elif is_gap(cell):
            values.append(math.nan)
        else:
            advice = f"; if this line is a title, give {option('skip_rows', rows[0].line)}"
            alone = position < len(columns) and is_number(cells[position - len(columns)])
            raise error(position, "is not a number" + advice * alone)
    return np.array(values).reshape(len(rows), len(columns))


def _fits(cell: str, mark: str) -> bool:
    if len(cell) > _LONGEST:
        return False
    if mark == "." and _SIMPLE.fullmatch(cell):
        return True
    cell = cell if cell.isascii() else cell.translate(_SIGNS)
    return bool((_COMPLEX if cell.endswith(tuple("ijIm)")) else _SYNTAX)[mark].fullmatch(cell))


def _value(cell: str, mark: str) -> complex:
    """The value of a cell that fits."""
    if parts := _COMPLEX[mark].fullmatch(cell):
        sign = (-1) ** parts[2].count("-")
        return complex(_value(parts[1] or "0", mark).real, sign * _value(parts[3], mark).real)
    plain = re.sub(_PRECISION, "", cell).translate(_TO_PLAIN[mark])
    above, _, below = re.sub(rf"{_TIMES_TEN}|(?<=\d)(?=[-+])", "e", plain).partition("/")
    return float(above) / float(below or 1) / (100 if cell[-1] == "%" else 1)


def _decimal_mark(cells: list[str]) -> str:
    """The mark that more cells need."""
    commas = sum("," in cell and not _fits(cell, ".") for cell in cells)
    points = commas and sum("." in cell and not _fits(cell, ",") for cell in cells)
    return "," if commas > points else "."


def _first_doubtful(cells: list[str], mark: str, separator: str) -> int | None:
    """A cell such as 1,234 whose reading nothing else in the file settles."""
    other = "," if mark == "." else "."
    grouped = [k for k, cell in enumerate(cells) if other in cell and _fits(cell, mark)]
    if grouped:
        shown = any(mark in cells[k] or cells[k].count(other) > 1 for k in grouped)
        return None if shown else grouped[0]
    # Semicolons come from countries where 1.234 may be a whole number.
    if separator == ";" and mark == "." and all(_fits(c, ",") or is_gap(c) for c in cells):
        return next((k for k, cell in enumerate(cells) if "." in cell), None)
    return None
