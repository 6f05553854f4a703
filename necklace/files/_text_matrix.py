"""The values of a potential in a plain table, without its titles, size line, header and index."""

import math
import re
from dataclasses import replace

import numpy as np

from .._errors import InputError
from ._arrays import Found, shape_text
from ._choices import Choices, option
from ._site_lists import is_coordinate, on_sites
from ._text import Row, TextTable, filled_width, lines_named, split, usual_width
from ._text_labels import counts, has_header, has_index, header_cells, is_fractional
from ._text_numbers import is_gap, is_garbled, is_number, to_numbers

_SIZES = re.compile(r"[1-9]\d{0,11}(?:[\sx×]+[1-9]\d{0,11}){0,2}")
_HEDGE = re.compile(r"\b(?:about|approx\w*|around|ca|circa|roughly)\b\.?\s*|[~≈<>]\s*", re.I)
_NUMERAL = re.compile(
    r"(?!\d+[-/.]\d+[-/.]\d+)[-+−~(=]*(?:\.?\d|sqrt|exp\b|pi\b|[π√¼½¾⅐-⅞]).*", re.I
)


def matrix_of(table: TextTable, choices: Choices) -> Found:
    """The array that a table holds, as a matrix or as a list of sites."""
    table = table if choices.separator else _settle_commas(table, choices.decimal)
    line = _size_line(table)
    if line and (found := _sized(table, line, choices)):
        return found._replace(left_out=lines_named([line], "size line") + found.left_out)
    choices.refuse(f"{table.name} has no size line", "order")
    return _labelled(table, choices)


def _labelled(table: TextTable, choices: Choices) -> Found:
    titles, rows, footer = _block(table, choices.header)
    header = choices.header
    if header is None:
        header = has_header(table, rows)
    elif header and _names(titles, rows) and not counts(rows[0].cells):
        header = False  # The header is in words, and so already among the titles.
    if header:
        titles.append(rows.pop(0))
    if not rows:
        raise InputError(f"{table.name} has a header but no values")
    labels = titles[-1] if header else _names(titles, rows)
    width = _common_width(table, rows, labels)
    filled = (k for k in range(width) if any(row.cells[k : k + 1] != [""] for row in rows))
    first = next(filled, 0)
    names = _column_names(table, labels, rows, width)
    index = choices.index
    if index is None:
        listed = choices.coordinates is not None or is_coordinate("".join(names[first:][:1]))
        listed = listed and is_number(rows[0].cells[first])
        index = not listed and has_index(table, rows, labels, first, width)
        if index and table.rest is not None and (np.diff(table.rest[:, 0]) != 1).any():
            raise InputError(f"the first column of {table.name} stops counting")
    if first + index >= width:
        raise InputError(f"{table.name} has an index but no values; give {option('index', False)}")
    stop = width
    while labels and stop > first + index + 1 and _are_remarks([r.cells[stop - 1] for r in rows]):
        stop -= 1
    values = _finite(table, rows, range(first + index, stop), choices.decimal)
    if table.rest is not None:
        if not table.rest.shape[1] == width == stop:
            raise InputError(f"the rows of {table.name} change their length")
        values = np.vstack([values, table.rest[:, first + index :]])
    left_out = lines_named([row for row in titles if row is not labels], "title")
    left_out += lines_named([labels] if labels else [], "header") + lines_named(footer, "footer")
    left_out += [f"column {first + 1} (row labels)"] * index
    left_out += [f"column {k + 1} (words)" for k in range(stop, width)]
    left_out += [f"column {width + 1} (empty)"] * all(len(row.cells) > width for row in rows)
    values, details = on_sites(table.name, values, names[first + index : stop], choices)
    return Found(values, table.kind, details, left_out)


def _are_remarks(cells: list[str]) -> bool:
    return len(cells) > 2 and not any(is_gap(cell) or re.search(r"\d", cell) for cell in cells)


def _finite(table: TextTable, rows: list[Row], columns: range, decimal: str | None) -> np.ndarray:
    values = to_numbers(table, rows, columns, decimal)
    if not np.isfinite(values).all():
        x, y = np.argwhere(~np.isfinite(values))[0]
        cell = "".join(rows[x].cells[columns[y] :][:1])
        found = repr(cell) if cell else "missing"
        raise table.error(rows[x], f"the potential must be finite, but is {found}", columns[y])
    return values


def _column_names(table: TextTable, labels: Row | None, rows: list[Row], width: int) -> list[str]:
    """One name per column from a line just above the values, even a comment; or none."""
    above = [row for row in table.rows if row.line < rows[0].line and any(row.cells or [row.text])]
    lines = ([labels] if labels else []) + above[::-1][:2]
    found = [names[:width] for row in lines if (names := header_cells(row, table.separator, width))]
    # The last line may hold the units.
    return max(found, key=lambda names: any(map(is_coordinate, names)), default=[])


def _size_line(table: TextTable) -> Row | None:
    """The first row of numbers, if they could be the lengths of up to three axes."""
    for row in table.rows:
        if _SIZES.fullmatch(" ".join(row.cells).strip()):
            return row
        if row.cells and is_number(row.cells[0]):
            break
    return None


def _sized(table: TextTable, line: Row, choices: Choices) -> Found | None:
    """The values below ``line``, if it gives their number or their shape."""
    sizes = tuple(map(int, re.findall(r"\d+", " ".join(line.cells))))
    body = replace(table, rows=[row for row in table.rows if row is not line])
    if choices.header is False or not any(is_number(c) for row in body.rows for c in row.cells):
        return None
    titles, rows, footer = _block(body, header=True)
    width, rest = usual_width(rows), np.empty((0, 0)) if table.rest is None else table.rest
    length, size = len(rows) + len(rest), math.prod(sizes)
    total = sum(filled_width(row.cells) for row in rows) + rest.size
    regular = all(filled_width(row.cells) == width for row in rows)
    listed = size == length and width > len(sizes)
    matches = regular and (listed or sizes in ((length,), (length, width)))
    skip = option("skip_rows", line.line)
    if len(sizes) == width and rows[0].line > line.line and not titles[-1:] > [line]:
        # It is as long as a row of values, and may be one.
        stands_out = length > 3 and is_fractional(rows)
        # A count that is wrong, as in a file that was cut off, must not become a value.
        miscount = stands_out and width == 1 and size > max(9, length / 2)
        if not (matches or miscount or (size == total and choices.order)):
            return None
        if not (choices.header or choices.order or (matches and stands_out)):
            raise table.error(
                line,
                f"{line.text.strip()!r} could be the size of what follows, or values; give "
                f"{option('header', True)} to drop it or {option('header', False)} to keep it",
            )
    if matches and not choices.order:
        return _labelled(body, replace(choices, header=None))
    if choices.header and not choices.order:
        return None
    if size != total:
        raise table.error(
            line,
            f"this looks like the size {shape_text(sizes)}, but {length} rows with {total} values "
            f"follow; if the file is whole and the line is a title, give {skip}",
        )
    if not choices.order and (max(sizes) < size or (regular and min(length, width) > 1)):
        ways = [
            f"{option('order', 'C')} if the last axis runs fastest",
            f"{option('order', 'F')} if x runs fastest, as in Fortran and MATLAB",
        ][:: -1 if sizes == (width, length) else 1]
        if len(sizes) == 1:
            ways = [f"{skip} for a {length}×{width} matrix", f"{option('order', 'C')} for a chain"]
        raise table.error(
            line,
            f"the size {shape_text(sizes)} leaves the order of the values open; give "
            + ", or ".join(ways),
        )
    cells = [row._replace(cells=[c]) for row in rows for c in row.cells[: filled_width(row.cells)]]
    values = np.append(_finite(table, cells, range(1), choices.decimal), rest)
    values = values.reshape(sizes[::-1]).T if choices.order == "F" else values.reshape(sizes)
    details = [f"values in {choices.order} order"] if choices.order else []
    left_out = lines_named(titles, "title") + lines_named(footer, "footer")
    return Found(values, table.kind, details, left_out)


def _settle_commas(table: TextTable, decimal: str | None) -> TextTable:
    """The table, as one column if its commas prove to be decimal marks."""
    rows = [row for row in table.rows if row.cells and all(map(is_number, row.cells))]
    if table.separator != "," or decimal == "." or any('"' in row.text for row in rows):
        return table
    wide = [row for row in rows if len(row.cells) > 1]
    # No program writes the whole numbers −0 or 05, but −0,5 and 1,05 are common.
    split_up = next((r for r in wide if re.search(r"(?:^|,)-0,|,0\d+(?:,|$)", r.text)), None)
    if wide and all(re.fullmatch(r"[-+−]?\d+(,\d+([eE][-+]?\d+)?)?", r.text.strip()) for r in rows):
        if decimal == "," or split_up:
            whole = [r._replace(cells=split(r.text, ";")) if r.cells else r for r in table.rows]
            return replace(table, rows=whole, separator=";")
        if not any(row.cells[:1] == [""] for row in table.rows):
            raise table.error(
                wide[0],
                f"{wide[0].text.strip()!r} could be one number or two; "
                f"give {option('decimal', ',')} for one or {option('decimal', '.')} for two",
            )
    elif split_up and not any("." in row.text for row in rows):
        raise table.error(
            split_up,
            "commas seem to be both separators and decimal marks; save the file with "
            f"semicolons, or give {option('decimal', '.')} if these are whole numbers",
        )
    return table


def _block(table: TextTable, header: bool | None) -> tuple[list[Row], list[Row], list[Row]]:
    """The titles, the rows from the first to the last that holds values, and the footer."""
    rows = [row for row in table.rows if row.cells]
    width = usual_width(rows)
    named = sum(bool(row.cells[0]) and not is_number(row.cells[0]) for row in rows if _tail(row))
    labelled = named > max(1, len(rows) / 2)
    holding = [k for k, row in enumerate(rows) if _holds_values(row, width, labelled)]
    if not holding:
        raise InputError(f"{table.name} holds no matrix of numbers")
    # Empty cells between a title and the header are spacing.
    while len(holding) > 1 and not any(rows[holding[0]].cells) and holding[1] > holding[0] + 1:
        holding.pop(0)
    start, stop = holding[0], holding[-1] + 1
    # Words that continue the matrix without a break are a fault in it, and not a footer.
    while stop < len(rows) and rows[stop].line == rows[stop - 1].line + 1:
        if filled_width(rows[stop].cells) != width or " " in rows[stop].cells[0]:
            break
        stop += 1
    if not any(is_number(cell) for row in rows[start:stop] for cell in row.cells):
        raise InputError(f"{table.name} holds no matrix of numbers")
    for row in rows[:start][-1:] * (not header) + rows[stop:][:1]:
        if _could_be_values(row, width, table.separator):
            skip = f", or give {option('skip_rows', row.line)}" * (row.line < rows[start].line)
            raise table.error(
                row,
                f"{row.text.strip()[:40]!r} holds numbers, but is no row of the matrix; correct "
                f"it, or if it is a remark, begin it with #{skip}",
            )
    return rows[:start], rows[start:stop], rows[stop:]


def _could_be_values(row: Row, width: int, separator: str) -> bool:
    """Whether a row of words and numbers, such as "about 0.82", may be meant as values."""
    cells = [cell for cell in row.cells if cell]
    if re.search(r"\w\s*[=:]", row.text):
        return False
    if separator != " " and len(cells) == width and any(map(is_number, cells)):
        return True
    words = _HEDGE.sub("~", " ".join(cells)).split()
    numerals = [word for word in words if _NUMERAL.fullmatch(word)]
    if not numerals or len(words) > 3 * width:
        return False
    # A whole number after a word is a name or a parameter, as in "Sample 3".
    leading, whole = words[0] == numerals[0], all(map(str.isdecimal, numerals))
    if width in (len(cells), len(numerals)):
        return leading or not whole
    return leading and not whole and is_number(words[0])


def _tail(row: Row) -> bool:
    """Whether numbers follow the first cell."""
    return len(row.cells) > 1 and is_number(row.cells[1])


def _holds_values(row: Row, width: int, labelled: bool) -> bool:
    """Whether a row belongs to the matrix, even if it has a fault that must be reported."""
    cells = [cell for cell in row.cells if cell]
    if all(is_number(cell) or is_gap(cell) for cell in cells):
        return not cells or not all(set(cell) <= set("-.") and len(cell) > 2 for cell in cells)
    if filled_width(row.cells) != width:
        return sum(map(is_number, cells)) > max(2, 0.75 * len(cells))
    numeric = sum(is_number(cell) or is_garbled(cell) for cell in cells)
    corner = _tail(row) and (labelled or row.cells[1:] == ["0"])
    return numeric > len(cells) / 2 or corner or (is_number(cells[0]) and len(cells) == 2)


def _names(titles: list[Row], rows: list[Row]) -> Row | None:
    """The last title, if it could name the columns."""
    width = filled_width(rows[0].cells)
    widths = (width - 1, width, len(rows[0].cells))
    return titles[-1] if titles and filled_width(titles[-1].cells) in widths else None


def _common_width(table: TextTable, rows: list[Row], header: Row | None) -> int:
    """The width of the matrix; a row of another length is an error."""
    numeric = any(is_number(cell) for row in rows for cell in row.cells)
    width = usual_width(rows) if numeric else len(rows[0].cells)
    width = max(width, filled_width(header.cells) if header else 0)
    for row in rows:
        count = filled_width(row.cells)
        if count > width or len(row.cells) < width:
            advice = f"; if it is a title, give {option('skip_rows', row.line)}"
            raise table.error(
                row,
                f"the matrix is ragged: this row has {count} values where {width} are expected"
                + (advice if row is rows[0] else ""),
            )
    return width
