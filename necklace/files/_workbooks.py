"""One sheet of a workbook as a table: .xlsx through openpyxl, .xls through xlrd, and .ods."""

import io
import re
import zipfile
from collections.abc import Iterable, Iterator
from typing import Any
from xml.etree import ElementTree

from .._checks import require_memory
from .._errors import InputError
from ._choices import Choices, listing, option, position_of
from ._source import Source, plain, reporting_damage, require_unpacked
from ._text import Row, TextTable, comment, filled_width
from ._text_numbers import is_number

# A sheet's name, and its rows by their numbers.
Sheet = tuple[str, Iterable[tuple[int, list[str]]]]

_BYTES_PER_CELL = 100
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_VALUE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value"


def sheet_of(source: Source, choices: Choices) -> TextTable:
    """The sheet that was named, or the only one with a table of numbers."""
    tables: dict[str, list[Row]] = {}
    with reporting_damage(source, "workbook"):
        for name, rows in _sheets(source):
            tables[name] = _rows(source.name, rows, choices.skip_rows)
    names = list(tables)
    counts = [sum(is_number(c) for row in tables[name][:200] for c in row.cells) for name in names]
    filled = [k for k, count in enumerate(counts) if count]
    if not filled:
        raise InputError(
            f"{source.name} holds no numbers; if they are formulas, save it from a spreadsheet "
            "program, which stores their values"
        )
    if choices.sheet is None:
        place = filled[0] if len(filled) == 1 else None
    else:
        named = isinstance(choices.sheet, str) and choices.sheet in tables
        place = names.index(str(choices.sheet)) if named else position_of(choices.sheet, names)
    if place is None or place not in filled:
        raise InputError(
            f"{source.name} has numbers in the sheets {listing(names, filled)}; choose one, as in "
            f"{option('sheet', names[counts.index(max(counts))])}"
        )
    name = names[place]
    kind = f"a workbook, sheet {name!r}"
    return TextTable(f"{source.name}, sheet {name!r}", tables[name], "\t", kind=kind)


def _rows(file: str, lines: Iterable[tuple[int, list[str]]], skipped: int) -> list[Row]:
    rows, size = [], 0
    for number, cells in lines:
        cells = cells[: filled_width(cells)]
        size += _BYTES_PER_CELL * (len(cells) + 3)
        require_memory(size, f"reading {file}")
        if cells and number > skipped:
            text = "\t".join(cells)
            rows.append(comment(number, text) or Row(number, text, cells))
    width = max((len(row.cells) for row in rows), default=0)
    require_memory(8 * width * len(rows), f"reading {file}")
    table: list[Row] = []
    for row in rows:
        # An empty cell within a single column is a missing value, and not spacing.
        pair = [*table[-1:], row]
        single = all(sum(map(bool, r.cells)) == 1 and is_number(r.text.strip()) for r in pair)
        if single and row.line > pair[0].line + 1:
            table.append(Row(pair[0].line + 1, "", [""] * width))
        table.append(row._replace(cells=row.cells and row.cells + [""] * (width - len(row.cells))))
    return table


def _text(value: Any, style: str = "") -> str:
    """A cell as text with every digit. A share that is shown in per cent keeps that sign."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return f"{100 * value!r}%" if style.endswith("%") else repr(value).removesuffix(".0")
    return "" if value is None else re.sub("[\t\r\n]+", " ", plain(str(value))).strip().strip("'")


def _sheets(source: Source) -> Iterator[Sheet]:
    if not source.head.startswith(b"PK"):
        yield from _xls(source)
        return
    with source.open() as file, zipfile.ZipFile(file) as archive:
        size = sum(part.file_size for part in archive.infolist() if part.filename.endswith(".xml"))
        require_unpacked(source, size, 10)
        yield from (
            _ods(source.name, archive) if "content.xml" in archive.namelist() else _xlsx(file)
        )


def _xlsx(file: Any) -> Iterator[Sheet]:
    from openpyxl import load_workbook

    for sheet in load_workbook(file, read_only=True, data_only=True, keep_links=False).worksheets:
        sheet.reset_dimensions()  # Some programs declare too few rows, and some far too many.
        rows = ([_text(cell.value, cell.number_format or "") for cell in row] for row in sheet.rows)
        yield sheet.title, enumerate(rows, 1)


def _xls(source: Source) -> Iterator[Sheet]:
    import xlrd

    def text(cell: Any) -> str:
        # Dates, truth values and errors are stored as numbers.
        words = {
            xlrd.XL_CELL_DATE: "date",
            xlrd.XL_CELL_BOOLEAN: "flag",
            xlrd.XL_CELL_ERROR: "#N/A",
        }
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return words.get(cell.ctype) or _text(cell.value, style.format_str or "" if style else "")

    book = xlrd.open_workbook(
        file_contents=source.read(), logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    for sheet in book.sheets():
        yield sheet.name, enumerate(([text(cell) for cell in row] for row in sheet.get_rows()), 1)


def _ods(file: str, archive: zipfile.ZipFile) -> Iterator[Sheet]:
    def rows(sheet: ElementTree.Element) -> Iterator[tuple[int, list[str]]]:
        number = 1
        for row in sheet.iter(_TABLE + "table-row"):
            runs = [(text(c), int(c.get(_TABLE + "number-columns-repeated", 1))) for c in row]
            runs = runs[: filled_width([cell for cell, _ in runs])]
            times = int(row.get(_TABLE + "number-rows-repeated", 1))
            require_memory(_BYTES_PER_CELL * times * sum(n for _, n in runs), f"reading {file}")
            cells = [cell for cell, count in runs for _ in range(count)]
            yield from ((number + k, cells) for k in range(times if cells else 0))
            number += times

    def text(cell: ElementTree.Element) -> str:
        shown = _text(" ".join("".join(p.itertext()) for p in cell if p.tag.endswith("}p")))
        # A formula that failed has the value 0.
        if (value := cell.get(_VALUE)) is None or shown.startswith(("#", "Err:")):
            return shown
        return _text(float(value), shown)

    with archive.open("content.xml") as content:
        for sheet in ElementTree.parse(content).iter(_TABLE + "table"):
            yield sheet.get(_TABLE + "name", ""), rows(sheet)
