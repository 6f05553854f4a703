"""The blocks of data in a plain table, each with the names of its columns.

Instruments put their settings first, and often fence the data with lines such as BEGIN and END.
"""

import re
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from .._errors import InputError
from ._choices import option
from ._text import Row, TextTable, filled_width, lines_named, usual_width
from ._text_labels import header_cells
from ._text_numbers import is_gap, is_garbled, is_number, to_numbers
from ._traces import AXIS, Columns, trace_of

_UNIT = re.compile(
    r"[(\[].*[)\]]|[mkµμ]?eV|[kMGT]?Hz|[nµμu]m|1/cm|cm\^?-1|dBm?|a\.? ?u\.?|arb.*|deg\w*|rad|°"
    r"|[mµμu]?[VW]|counts|%|-|"
)
_BEGIN = re.compile(
    r"begin(?: [\w ]{0,40})?|(?:trace |scan |spectr\w+ |xy|measurement )?data(?: start)?"
    r"|values\W+\d+",
    re.IGNORECASE,
)
_END = re.compile(r"end(?: [\w ]{0,40})?|endoffile", re.IGNORECASE)
# Up to so many rows of numbers before the first BEGIN are settings, and no spectrum.
_SETTINGS = 7


def blocks_of(table: TextTable, decimal: str | None) -> list[Columns]:
    """The blocks in their order. Only those that a BEGIN line opens have a ``title``."""
    marks = [k for k, row in enumerate(table.rows) if _BEGIN.fullmatch(_bare(row))]
    blocks: list[Columns] = []
    settings = table.rows[: marks[0]] if marks else []
    for start, stop in pairwise([*marks, len(table.rows)]):
        rows = table.rows[start + 1 : stop]
        end = next((k for k, row in enumerate(rows) if _END.fullmatch(_bare(row))), len(rows))
        found = _blocks(table, rows[:end], [*settings, table.rows[start]], rows[end + 1 :], decimal)
        blocks += found
        settings = rows[end + 1 :] if found else [*settings, *rows]
    before = table.rows[: marks[0]] if blocks else table.rows
    runs = re.findall("1+", "".join(str(int(_is_point(row))) for row in before))
    if not blocks or max(map(len, runs), default=0) > _SETTINGS:
        blocks = _blocks(table, before, [], [], decimal) + blocks
    if not blocks:
        raise InputError(
            f"{table.name} has no two columns of numbers, for the axis and the transmission. If "
            f"its columns are divided in an unusual way, give {option('separator', ':')}"
        )
    return blocks


def _bare(row: Row) -> str:
    return row.text[:100].strip("\"'[]<>:,;*-= \t")


def _is_point(row: Row) -> bool:
    return sum(map(is_number, row.cells)) > 1


def _blocks(
    table: TextTable, rows: list[Row], settings: list[Row], after: list[Row], decimal: str | None
) -> list[Columns]:
    """The blocks among ``rows``, which follow the ``settings`` and their BEGIN line, if any."""
    if not (points := [row for row in rows if _is_point(row)]):
        return []
    numeric = _numeric_columns(points)
    data = [k for k, row in enumerate(rows) if _is_data(row, numeric)]
    if not data:
        return []
    # The faults of a first or last row must be reported like those of any other.
    for k in (data[0] - 1, data[-1] + 1):
        if 0 <= k < len(rows) and _could_be_point(rows[k], numeric):
            data = sorted([*data, k])
    if _is_pandas_header([rows[k] for k in data[:3]]):
        data.pop(0)
    spans = [[data[0], data[0]]]
    for k in data[1:]:
        if _is_break(rows, spans[-1], k, numeric[0]):
            spans.append([k, k])
        spans[-1][1] = k
    names: list[str] = []
    blocks, previous = [], -1
    for first, last in spans:
        titles, body = rows[previous + 1 : first], [r for r in rows[first : last + 1] if r.cells]
        width = max(numeric[-1] + 1, usual_width(body))
        own, header = _column_names(table, titles, numeric, width)
        names = own or names or _names_in_settings(table, settings, width) or [""] * width
        footer = rows[last + 1 :] + after if last == data[-1] else []
        above, previous = settings + [row for row in titles if row not in header], last
        blocks.append(
            Columns(
                table.kind,
                names,
                numeric,
                partial(_read, table, titles, body, numeric, decimal),
                title=_bare(settings[-1]) if settings and len(spans) == 1 else "",
                remarks=[row.text for row in settings + rows[: data[0]] + titles],
                left_out=lines_named(above, "title") + lines_named(footer, "footer"),
                with_percent=[k for k in numeric if any("%" in _cell(r, k) for r in body)],
                counters=[k for k in numeric[:1] if _numbers_rows(body, k, names[k])],
                advice=_advice(table, body, names),
                lines=(body[0].line, body[-1].line),
            )
        )
    return blocks


def _cell(row: Row, column: int) -> str:
    return "".join(row.cells[column : column + 1])


def _numeric_columns(points: list[Row]) -> list[int]:
    """The columns that mostly hold numbers."""
    columns = list(range(usual_width(points)))
    counts = [sum(is_number(_cell(row, k)) for row in points) for k in columns]
    return [k for k in columns if counts[k] >= min(len(points) / 2, sorted(counts)[-2])]


def _is_data(row: Row, numeric: list[int]) -> bool:
    cells = [row.cells[k] for k in numeric if k < len(row.cells)]
    count = sum(is_number(cell) or is_garbled(cell) for cell in cells)
    if count > 1:
        return is_number(cells[0]) or is_gap(cells[0]) or is_garbled(cells[0])
    return count == 1 and len(cells) > 1 and all(is_number(c) or is_gap(c) for c in cells)


def _could_be_point(row: Row, numeric: list[int]) -> bool:
    """Whether a row such as "1540, about 0.82" is meant as data, unlike "Points, 21"."""
    cells = row.cells[numeric[0] :]
    if len(row.cells) <= numeric[-1] or not any(map(is_number, cells)):
        return False
    if is_number(cells[0]):
        return filled_width(row.cells) == numeric[-1] + 1 or any(map(is_number, cells[1:]))
    words = " ".join(cells).split()
    numerals = [word for word in words if re.fullmatch(r"[-+~≈<>(]*\.?\d[^-/:]*(?:e-\d+)?", word)]
    plain = not re.search("[=:]", row.text) and len(words) <= len(numeric) + 2
    return plain and len(numerals) == len(numeric) and len(numerals[0]) > 1


def _is_break(rows: list[Row], span: list[int], k: int, axis: int) -> bool:
    """Whether a new block starts at row ``k``: after words, or anew after a space."""
    first, last = span
    for row in rows[last + 1 : k]:
        if not any(map(is_number, row.cells)) and not all(map(is_gap, row.cells)):
            return True
    anew = last > first + 1 and _cell(rows[k], axis) == _cell(rows[first], axis)
    return (
        anew
        and rows[k].line > rows[last].line + 1
        and _cell(rows[last], axis) != _cell(rows[k], axis)
    )


def _read(
    table: TextTable,
    titles: list[Row],
    rows: list[Row],
    numeric: list[int],
    decimal: str | None,
    columns: Sequence[int],
) -> np.ndarray:
    width = usual_width(rows)
    for row in rows:
        # With blanks as separators, or with a number split in two, cells shift between columns.
        lost = table.separator == " " and 1 < len(row.cells) <= numeric[-1]
        extra = filled_width(row.cells) > width and is_number(row.cells[width])
        if lost or (extra and not any(filled_width(t.cells) > width for t in titles[-2:])):
            raise table.error(
                row,
                f"this row has {filled_width(row.cells)} values where others have {width}; if it "
                f"is a title, give {option('skip_rows', row.line)}",
            )
    return to_numbers(table, rows, columns, decimal)


def _is_pandas_header(rows: list[Row]) -> bool:
    """Whether the first row is pandas' 0, 1, … and not a point that continues the axis."""
    top = rows[0].cells
    labels = top if top[0] else top[1:]
    if len(rows) < 3 or labels != [str(k) for k in range(len(labels))]:
        return False
    try:
        second, third = (float(row.cells[0].replace(",", ".")) for row in rows[1:])
    except ValueError:
        return True
    return not top[0] or not 0 < abs(second) < 3 * abs(third - second)


def _column_names(
    table: TextTable, titles: list[Row], numeric: list[int], width: int
) -> tuple[list[str], list[Row]]:
    """Each column's name with its unit, or nothing, and the rows that give them."""
    worded = [row for row in titles if any(map(str.isalpha, row.text))]
    worded = [row for row in worded if not any(is_number(c) and "." in c for c in row.cells)]
    worded = [r for r in worded if not all(is_number(c) or is_gap(c) for c in r.cells or [r.text])]
    # A header may be commented out, or stand above comments.
    for candidates in ([row for row in worded if row.cells], worded):
        found = [header_cells(row, table.separator, width) for row in candidates[-2:]]
        if not found or not found[-1]:
            continue
        if found[0] and len(found) == 2 and all(_UNIT.fullmatch(found[1][k]) for k in numeric):
            units = (f" ({unit.strip('()[]')})" if unit else "" for unit in found[1])
            return [name + unit for name, unit in zip(found[0], units, strict=False)], candidates[
                -2:
            ]
        return found[-1], candidates[-1:]
    return [], []


def _names_in_settings(table: TextTable, settings: list[Row], width: int) -> list[str]:
    """A header that stands above the BEGIN line, perhaps as "DATA Freq,S21"."""
    for row in reversed(settings[:-1]):
        header = row._replace(text=row.text.removeprefix("DATA "))
        names = header_cells(header, table.separator, width)
        named = names and (
            AXIS.match(names[0]) or (row is settings[-2] and trace_of(names[1]).role)
        )
        if named and not re.search(r"(?i)unit|\b\d", " ".join(names)):
            return names
    return []


def _numbers_rows(rows: list[Row], column: int, name: str) -> bool:
    """Whether a column is an index that its header does not call an axis."""
    cells = [_cell(row, column) for row in rows]
    is_index = re.fullmatch(r"(?i)|#|index|idx|n[or]?\.?|row|point|unnamed.*", name)
    return bool(is_index) and any(cells == [str(k + s) for k in range(len(rows))] for s in (0, 1))


def _advice(table: TextTable, rows: list[Row], names: list[str]) -> str:
    if table.separator == "," and not any("." in row.text for row in rows):
        return ". If its commas are also decimal marks, save it with semicolons between columns"
    return table.encoding_hint("".join(names))
