"""``write_report``: the page, and as many pixels in its sheets as its size allows."""

import html
import json
import os
import warnings
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from .. import __version__
from .._checks import whole_number
from .._errors import AccuracyWarning, InputError
from .._progress import with_progress
from ..detection import sheet_panels
from ..files import atomic, printable
from ..plotting import Rows
from ._content import Content, content_of
from ._packing import packed, panels_data
from ._tables import row_data

_MOST_BYTES = 19_000_000
_SIGNATURE = b'name="generator" content="necklace'
_SCRIPTS = ("unpack.js", "panels.js", "spectrum.js", "table.js", "page.js")

# The pixels of one map. Each takes about half a byte in the file.
_FEWEST_PIXELS, _MOST_PIXELS = 200, 100_000
_LEAST_BYTES = 5000  # of a sheet with the fewest pixels, per state


def write_report(
    source: Any,
    path: str | os.PathLike,
    *,
    sheets: int | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Path:
    """Write one HTML file that opens offline and stays under 20 MB, and return its path.

    ``source`` is a result of ``find``, ``survey``, ``ensemble`` or ``load``, or the folder of a
    stored one. The best candidates get ``sheets``: by default every necklace of a ``find``, and 20
    of a survey. An earlier report is replaced, and any other file only with ``overwrite``.
    """
    from plotly.colors import sequential
    from plotly.offline import get_plotlyjs

    target = check_report_path(path, overwrite)
    count = None if sheets is None else whole_number(sheets, "sheets")
    target.parent.mkdir(parents=True, exist_ok=True)
    with atomic(target) as temporary:
        temporary.touch()  # fails before the long work, if it must
        content, here = content_of(source, count, progress), files(__package__)
        page = Template((here / "page.html").read_text("utf-8"))
        parts = {
            "version": __version__,
            "title": html.escape(printable(content.page["title"])),
            "style": (here / "page.css").read_text("utf-8"),
            "library": get_plotlyjs(),
            "code": "\n".join((here / name).read_text("utf-8") for name in _SCRIPTS),
            "page": _json(content.page | {"colours": sequential.Inferno}),
        }
        room = _MOST_BYTES - len(page.substitute(parts, sheets="").encode())
        drawn = _json(_sheets(content, room, progress))
        temporary.write_bytes(page.substitute(parts, sheets=drawn).encode())
    return target


def check_report_path(path: str | os.PathLike, overwrite: bool = False) -> Path:
    """``path``, if a report may be written there."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must name a file, such as report.html, not {path!r}")
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{printable(target)} is a folder; name a file, such as report.html in it")
    if target.exists() and not overwrite:
        with target.open("rb") as file:
            if _SIGNATURE not in file.read(400):
                raise InputError(
                    f"{printable(target)} exists and is not a report; choose another place, or "
                    "replace it with --overwrite (overwrite=True)"
                )
    return target


def _json(data: Any) -> str:
    """JSON that no text can break out of, inside a script element."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", r"\u003c")


def _sheets(content: Content, room: int, progress: bool) -> dict[int, str]:
    """Each chosen row's sheet, within ``room`` bytes in all, which they share by their orders."""
    rows, made = content.sheet_rows, {}
    orders = {row: int(content.table["order"].iloc[row]) for row in rows}
    left = sum(orders.values())
    # In the table's order, neighbours share a sample and its modes. But if not all can fit, the
    # best must come first.
    sequence = sorted(rows) if _LEAST_BYTES * left < room else rows
    for row in with_progress(sequence, len(rows), "report", progress):
        sheet = _sheet(content, row, room * orders[row] // left)
        room, left = room - len(sheet) - 20, left - orders[row]
        if room < 0:
            break
        made[row] = sheet
    return made


def _sheet(content: Content, row: int, share: int) -> str:
    """One sheet, with what went wrong in making it, in ``share`` bytes if that can be done."""
    stored = content.table.iloc[row]
    rows: Rows = []
    notes = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        try:
            rows = sheet_panels(content.candidate(row), scans_cuts=False)
        except InputError as error:
            notes.append(f"No sheet: {error}.")
        pixels = min(1.5 * share / max(sum(map(len, rows)), 1), _MOST_PIXELS)
        while True:
            panels = panels_data(rows, max(pixels, _FEWEST_PIXELS))
            said = dict.fromkeys([*notes, *(str(each.message) for each in caught)])
            sheet = packed({"rows": panels, "notes": list(said), "cells": row_data(stored)})
            if len(sheet) <= share or pixels <= _FEWEST_PIXELS:
                return sheet
            pixels *= 0.8 * share / len(sheet)
