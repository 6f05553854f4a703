"""Measured spectra in text files: which columns hold the axis and T, and whether T is in dB."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from ._text import Row, TextTable, checked_path, filled_width, read_table, split, usual_width
from ._text_numbers import is_gap, is_garbled, is_number, option, to_numbers

_AXIS = re.compile(
    r"(photon[ _])?(energ|freq|wave[ _]?(length|number)|wellenl|lambda|λ|omega|ω|detuning)"
    r"|(e|f|wl)(?![^\W_])",
    re.IGNORECASE,
)
_SIGNAL = re.compile(r"(?i:transmi|trans\b|\|?s21|s12|insertion)|T(?![^\W_])(?!.*\b(m?K|C|m?s)\b)")
_COMPANION = re.compile(r"err|std|sigma|uncert|phase|deg\b|±|σ", re.IGNORECASE)
_DECIBELS = re.compile(r"(?<![a-z])d[bB][mW]?(?![a-z])|dB|\bDBM?\b|(?i:de[cz]ibel)")
_LOSS = re.compile(r"(?i:loss|attenuation|extinction|dämpfung)|\bIL\b")
_UNIT = re.compile(r"[(\[].*[)\]]|[mkµμ]?eV|[kMGT]?Hz|[nµμu]m|dBm?|a\.? ?u\.?|arb.*|%|-|")
# What instruments write for "no reading": round markers, and SCPI's infinity and not-a-number.
_NO_READING = (-999, -9999, -99999, 9.9e37, -9.9e37, 9.91e37)


class MeasuredSpectrum(NamedTuple):
    """A file's spectrum, with the names of its two axes and the number of gaps left out."""

    energy: np.ndarray
    transmission: np.ndarray
    labels: tuple[str, str]
    gaps: int
    amplitude: np.ndarray | None = None
    description: str = ""


def measured_spectrum(path: str | os.PathLike[str], **options: Any) -> MeasuredSpectrum:
    """The spectrum in a file; the options are those of ``read_spectrum``."""
    layout = {name: options.pop(name, None) for name in ("separator", "encoding")}
    table = read_table(checked_path(path), skip_rows=options.pop("skip_rows", 0), **layout)
    names = ("energy_column", "transmission_column", "db", "decimal")
    found = spectrum_of(table, *map(options.get, names))
    gaps = f"Rows left out for a missing value: {found.gaps}."
    return found._replace(description=f"Read {len(found.energy)} points. {gaps}")


def read_spectrum(
    path: str | os.PathLike[str],
    *,
    energy_column: str | int | None = None,
    transmission_column: str | int | None = None,
    db: bool | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    skip_rows: int = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """The arrays ``(energy, transmission)`` of a text file, as ``fit`` takes them.

    The axis keeps the file's units and is sorted. Rows with a gap are left out, and decibels are
    converted to a linear scale. The options are needed only where a message asks for one.

    Parameters
    ----------
    energy_column, transmission_column
        A column's name, or its number counted from 1.
    db
        Whether the values are 10·log₁₀ T. By default the header decides.
    separator, decimal, encoding
        What divides the columns, the decimal mark, and the text's encoding.
    skip_rows
        Lines to ignore at the top.
    """
    file = checked_path(path)
    table = read_table(file, separator=separator, encoding=encoding, skip_rows=skip_rows)
    return spectrum_of(table, energy_column, transmission_column, db, decimal)[:2]


def spectrum_of(
    table: TextTable,
    energy_column: str | int | None,
    transmission_column: str | int | None,
    db: bool | None,
    decimal: str | None,
) -> MeasuredSpectrum:
    """The spectrum in a table; the arguments are those of ``read_spectrum``."""
    numeric = _numeric_columns(table)
    titles, rows = _block(table, numeric)
    names = _column_names(table, titles, rows, numeric)
    x, y = _choose_columns(table, rows, names, numeric, energy_column, transmission_column)
    values = to_numbers(table, rows, (x, y), decimal)
    kept = np.isfinite(values).all(axis=1) & ~np.isin(values[:, 1], _NO_READING)
    if not kept.any():
        raise InputError(f"{table.name} has no row with values in columns {x + 1} and {y + 1}")
    energy, signal = values[kept].T
    if energy_column is None and not _AXIS.match(names[x]):
        _check_axis(table, energy, signal, y)
    labels = names[x] or "energy", names[y] or "transmission"
    if _in_decibels(table, titles, names[y], signal) if db is None else db:
        signal, labels = _from_decibels(table, signal, names[y]), (labels[0], "transmission")
    order = np.lexsort((signal, energy))
    return MeasuredSpectrum(energy[order], signal[order], labels, int((~kept).sum()))


def _numeric_columns(table: TextTable) -> list[int]:
    """The columns that mostly hold numbers."""
    rows = [row for row in table.rows if sum(map(is_number, row.cells)) > 1]
    if not rows:
        raise InputError(
            f"{table.name} has no two columns of numbers, for the axis and the transmission. If "
            f"its columns are divided in an unusual way, give {option('separator', ':')}"
        )
    columns = list(range(usual_width(rows)))
    counts = [sum(k < len(r.cells) and is_number(r.cells[k]) for r in rows) for k in columns]
    return [k for k in columns if counts[k] >= min(len(rows) / 2, sorted(counts)[-2])]


def _block(table: TextTable, numeric: list[int]) -> tuple[list[Row], list[Row]]:
    """What stands above the data, and the data without comments or a footer."""

    def is_data(row: Row) -> bool:
        cells = [row.cells[k] for k in numeric if k < len(row.cells)]
        count = sum(is_number(cell) or is_garbled(cell) for cell in cells)
        if count > 1:
            return is_number(cells[0]) or is_gap(cells[0]) or is_garbled(cells[0])
        return count == 1 and len(cells) > 1 and all(is_number(c) or is_gap(c) for c in cells)

    data = [k for k, row in enumerate(table.rows) if is_data(row)]
    if not data:
        raise InputError(f"{table.name} has no rows of numbers")
    if _is_pandas_header([table.rows[k] for k in data[:3]]):
        data.pop(0)
    titles, block = table.rows[: data[0]], table.rows[data[0] : data[-1] + 1]
    rows = [row for row in block if row.cells]
    for row in rows:
        if not any(is_number(cell) for cell in row.cells) and not all(map(is_gap, row.cells)):
            raise table.error(
                row,
                f"the text {row.text.strip()[:40]!r} interrupts the numbers; if the spectrum "
                f"starts here, give {option('skip_rows', row.line - 1)}",
            )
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
    return titles, rows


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
    table: TextTable, titles: list[Row], rows: list[Row], numeric: list[int]
) -> list[str]:
    """Each column's name with its unit, or "" where the file gives none."""
    width = max(numeric[-1] + 1, usual_width(rows))
    worded = [row for row in titles if any(map(str.isalpha, row.text))]
    worded = [row for row in worded if not any(is_number(c) and "." in c for c in row.cells)]
    worded = [r for r in worded if not all(is_number(c) or is_gap(c) for c in r.cells or [r.text])]
    # A header may be commented out, or stand above comments.
    for candidates in ([row for row in worded if row.cells], worded):
        found = [_header_cells(row, table.separator, width) for row in candidates[-2:]]
        if not found or not found[-1]:
            continue
        if found[0] and len(found) == 2 and all(_UNIT.fullmatch(found[1][k]) for k in numeric):
            units = (f" ({unit.strip('()[]')})" if unit else "" for unit in found[1])
            return [name + unit for name, unit in zip(found[0], units, strict=False)]
        return found[-1]
    return [""] * width


def _header_cells(row: Row, separator: str, width: int) -> list[str]:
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


def _choose_columns(
    table: TextTable,
    rows: list[Row],
    names: list[str],
    numeric: list[int],
    energy_column: str | int | None,
    transmission_column: str | int | None,
) -> tuple[int, int]:
    """The columns of the axis and of T: as given, as named in the header, or the only ones."""
    x = _given_column(table, names, energy_column, "energy_column")
    y = _given_column(table, names, transmission_column, "transmission_column")
    if x is not None and x == y:
        raise InputError(f"the axis and the transmission cannot both be column {x + 1}")
    free = [k for k in numeric if k not in (x, y)]
    if len(free) > (x is None) + (y is None) and _numbers_rows(rows, free[0], names[free[0]]):
        free.pop(0)
    # A column that is named as T but is not numeric must be reported, and not passed over.
    others = [k for k in range(len(names)) if k not in numeric]
    x = _named_column(names, free, _AXIS) if x is None else x
    y = _named_column(names, [k for k in free if k != x], _SIGNAL) if y is None else y
    y = _named_column(names, [k for k in others if k != x], _SIGNAL) if y is None else y
    free = [k for k in free if k not in (x, y)]
    if len(free) > (x is None) + (y is None):
        free = [k for k in free if not _COMPANION.search(names[k])]
    if x is not None and y is not None:
        return x, y
    if len(free) == (x is None) + (y is None):
        return free[0] if x is None else x, free[-1] if y is None else y
    if table.separator == "," and not any("." in row.text for row in rows):
        hint = ". If its commas are also decimal marks, save it with semicolons between columns"
    else:
        hint = ""
    wanted = [option("energy_column", numeric[0] + 1)] * (x is None)
    wanted += [option("transmission_column", numeric[1] + 1)] * (y is None)
    raise InputError(
        f"{table.name} has the numeric columns {_listing(names, numeric)}; choose by name or "
        f"number, as in {' and '.join(wanted)}{hint}"
    )


def _given_column(
    table: TextTable, names: list[str], wanted: str | int | None, keyword: str
) -> int | None:
    if wanted is None:
        return None
    text = str(wanted).strip()
    if text.isdecimal() and 1 <= int(text) <= len(names):
        return int(text) - 1
    bare = [re.sub(r"\s*[(\[/].*", "", name) for name in names]
    for spellings in (names, [name.casefold() for name in names], [b.casefold() for b in bare]):
        key = text if spellings is names else text.casefold()
        if text and spellings.count(key) == 1:
            return spellings.index(key)
    raise InputError(
        f"{table.name} has no single column {wanted!r} for {keyword} "
        f"(--{keyword.replace('_', '-')}); counted from 1, its columns are "
        f"{_listing(names, list(range(len(names))))}{table.encoding_hint(''.join(names))}"
    )


def _named_column(names: list[str], free: list[int], pattern: re.Pattern[str]) -> int | None:
    matches = [k for k in free if pattern.match(names[k]) and not _COMPANION.search(names[k])]
    return matches[0] if len(matches) == 1 else None


def _numbers_rows(rows: list[Row], column: int, name: str) -> bool:
    """Whether a column is an index that its header does not call an axis."""
    cells = ["".join(row.cells[column : column + 1]) for row in rows]
    is_index = re.fullmatch(r"(?i)|#|index|idx|n[or]?\.?|row|point|unnamed.*", name)
    return bool(is_index) and any(cells == [str(k + s) for k in range(len(rows))] for s in (0, 1))


def _listing(names: list[str], columns: list[int]) -> str:
    shown = [f"{k + 1} {names[k]!r}" if names[k] else str(k + 1) for k in columns[:20]]
    return ", ".join(shown + ["…"] * (len(columns) > 20))


def _check_axis(table: TextTable, energy: np.ndarray, signal: np.ndarray, y: int) -> None:
    """Refuse to guess if only the second column runs one way, as an axis does."""

    def runs(values: np.ndarray) -> bool:
        return bool((np.diff(values) > 0).all() or (np.diff(values) < 0).all())

    if runs(signal) and not runs(energy):
        raise InputError(
            f"{table.name}: column {y + 1} looks like the axis, but does not come first; "
            f"name the axis, as in {option('energy_column', y + 1)}"
        )


def _in_decibels(table: TextTable, titles: list[Row], name: str, signal: np.ndarray) -> bool:
    if _DECIBELS.search(name):
        return True
    # A title may speak of decibels for another reason, such as an attenuator's setting.
    mentioned = any(_DECIBELS.search(row.text) for row in titles)
    negative = np.mean(signal < 0) > 0.8 and -signal.min() > 2 * signal.max()
    if mentioned and negative:
        return True
    if negative or (mentioned and signal.max() > 1.5 and not _SIGNAL.match(name)):
        cause = "most values are negative" if negative else "a title mentions dB"
        raise InputError(
            f"{table.name}: {cause}, but the column's header gives no unit of dB; "
            f"give {option('db', True)} for decibels or {option('db', False)} for a linear scale"
        )
    return False


def _from_decibels(table: TextTable, signal: np.ndarray, name: str) -> np.ndarray:
    # Instruments differ on the sign of a loss; a passive sample never amplifies.
    if _LOSS.search(name) and np.median(signal) > 0:
        signal = -signal
    if signal.max() > 1000:
        raise InputError(
            f"{table.name}: {signal.max():g} cannot be in dB; give {option('db', False)}"
        )
    return 10 ** (signal / 10)
