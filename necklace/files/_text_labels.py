"""The labels of a plain table: which row names the columns, and which column numbers the rows."""

import re

from ._choices import option
from ._text import Row, TextTable, filled_width, split
from ._text_numbers import is_gap, is_garbled, is_number

_WHOLE = re.compile(r"[-+]?\d{1,15}")


def header_cells(row: Row, separator: str, width: int) -> list[str]:
    """A title as one name per column, or nothing if it cannot be one."""
    text = row.text.strip()
    ways = [split(row.text, mark) for mark in (separator, "\t", ",", ";") if mark != " "]
    ways += [re.split(r"\s{2,}", text), re.split(r"\s+(?![\s(\[/])(?<!/ )", text), split(text, " ")]
    if separator != " " and row.cells:
        ways = ways[:1]
    for cells in ways:
        fits = len(cells) == width or (separator != " " and len(cells) > width and bool(row.cells))
        if fits and sum(map(bool, cells)) and not any(re.match(r"[-+]?\d+\s", c) for c in cells):
            return cells
    return []


def counts(cells: list[str], start: int = 0) -> bool:
    """Whether the cells are the whole numbers from ``start`` upwards."""
    cells = [cell for cell in cells if cell]
    return bool(cells) and all(cell == str(k) for k, cell in enumerate(cells, start))


def _is_run(cells: list[str]) -> bool:
    """Whether at least three cells count upwards from anywhere."""
    cells = [cell for cell in cells if cell]
    return len(cells) > 2 and bool(_WHOLE.fullmatch(cells[0])) and counts(cells, int(cells[0]))


def is_fractional(rows: list[Row], first: int = 0) -> bool:
    """Whether nearly all values are written as fractions, so that whole numbers stand out."""
    cells = [cell for row in rows[:200] for cell in row.cells[first : first + 200] if cell]
    return sum(bool(_WHOLE.fullmatch(cell)) for cell in cells) < 0.2 * len(cells)


def has_header(table: TextTable, rows: list[Row]) -> bool:
    top, body = rows[0], rows[1:]
    first = next((k for k, cell in enumerate(body[0].cells) if cell), 0) if body else 0
    corner, labels = "".join(top.cells[first : first + 1]), top.cells[first + 1 :]
    column = ["".join(row.cells[first : first + 1]) for row in body]
    if body and not is_number(corner) and not is_garbled(corner):
        if counts(labels) and (not corner or not is_gap(corner)):
            return True
        if not corner and (counts(column) or _is_run(column) or _is_run(labels)):
            return True
    if not any(top.cells):
        return False
    if counts(top.cells):
        count = len([cell for cell in top.cells if cell])
        # Blanks as separators lose the empty corner, which leaves the header one cell short.
        if counts(column) and filled_width(body[0].cells) - first == count + 1:
            return True
        if count > 1 and is_fractional(body):
            return True
    elif corner and not (_is_run(top.cells) and is_fractional(body)):
        return False
    raise table.error(
        top,
        f"{top.text.strip()[:40]!r} could be column labels, as pandas writes them, or on-site "
        f"energies{'' if corner else ' with one missing'}; give {option('header', True)} to drop "
        f"the line or {option('header', False)} to keep it",
    )


def has_index(
    table: TextTable, rows: list[Row], labels: Row | None, first: int, width: int
) -> bool:
    if width - first < 2:
        return False
    column = [row.cells[first] for row in rows]
    if not any(is_number(cell) or is_gap(cell) or is_garbled(cell) for cell in column):
        return len(rows) > 1 and not any(re.match(r"\W*\d*[.,]\d", cell) for cell in column)
    counting = counts(column) and all(column)
    if labels is not None and (verdict := _index_by_labels(labels, first, width, counting)):
        second = [row.cells[first + 1] for row in rows]
        if _is_run(second) and is_fractional(rows, first + 2):
            raise table.error(rows[0], "there are two index columns; save it with one", first + 1)
        return verdict
    if labels is not None and counts(labels.cells):
        return False  # pandas numbers the columns of values, and never the index.
    fractional = is_fractional(rows, first + 1)
    if counting and len(rows) > 1 and fractional:
        return True
    if counting or (_is_run(column) and fractional):
        raise table.error(
            rows[0],
            "this column could number the rows or sites, or hold on-site energies; "
            f"give {option('index', True)} to drop the column or "
            f"{option('index', False)} to keep it",
            first,
        )
    return False


def _index_by_labels(labels: Row, first: int, width: int, counting: bool) -> bool:
    """Whether the header leaves the first column out, or gives it a name of its own."""
    corner, rest = "".join(labels.cells[first : first + 1]), labels.cells[first + 1 :]
    if filled_width(labels.cells) == width - 1:
        return counting and counts(labels.cells)
    return not corner or (not is_number(corner) and counts(rest))
