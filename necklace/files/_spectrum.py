"""Measured spectra: a file's format is recognised, and its columns become an axis and T."""

import os
import re
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from ._choices import Choices, listing, option, position_of
from ._citi import is_citi, read_citi
from ._columns import Selection, select, transmitted
from ._formats import format_of
from ._jcamp import is_jcamp, read_jcamp
from ._mathematica import is_nested, nested_table
from ._quantities import converted
from ._source import Source, source_of, text_of
from ._text import table_of
from ._text_blocks import blocks_of
from ._touchstone import is_touchstone, read_touchstone
from ._traces import AXIS, Columns
from ._workbooks import sheet_of

_FORMATS = ((is_touchstone, read_touchstone), (is_jcamp, read_jcamp), (is_citi, read_citi))
# What instruments write for "no reading": round markers, and SCPI's infinity and not-a-number.
_NO_READING = (-999, -9999, -99999, 9.9e37, -9.9e37, 9.91e37)
_CALIBRATION = re.compile(r"(?i)\W*(?:dark|ref(?:erence)?|background|baseline|blank)\b")


class MeasuredSpectrum(NamedTuple):
    """A file's spectrum, the names of its two axes, and one line on how it was read.

    ``amplitude`` is the complex S21 in the file's own convention, or None without a phase.
    """

    energy: np.ndarray
    transmission: np.ndarray
    amplitude: np.ndarray | None
    labels: tuple[str, str]
    description: str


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
    quantity: str | None = None,
    imaginary_column: str | int | None = None,
    phase_column: str | int | None = None,
    phase_unit: str | None = None,
    block: str | int | None = None,
    sheet: str | int | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The arrays ``(energy, transmission)`` of a file, as ``fit`` takes them.

    It reads tables in text or workbooks, Touchstone, CITIfile and JCAMP-DX. The axis keeps the
    file's units and is sorted. Rows with a gap are left out, and decibels, per cent, absorbance,
    magnitudes and complex amplitudes are converted to T. The options are needed only where a
    message asks for one.

    Parameters
    ----------
    energy_column, transmission_column
        A column's name, or its number counted from 1. "S12" chooses that parameter.
    db
        Whether the values are 10·log₁₀ T. By default the header decides.
    separator, decimal, encoding
        What divides the columns, the decimal mark, and the text's encoding.
    skip_rows
        Lines to ignore at the top.
    quantity
        What the transmission column holds: "transmission", "percent", "db", "magnitude" (|S21|)
        or "absorbance" (−log₁₀ T).
    imaginary_column
        The imaginary part of S21, whose real part is then the transmission column.
    phase_column, phase_unit
        The phase of S21, in "deg" or "rad".
    block, sheet
        One of several blocks of data, and a workbook's sheet, by name or by number from 1.
    """
    return measured_spectrum(**locals())[:2]


def read_amplitude(path: str | os.PathLike[str], **options: Any) -> tuple[np.ndarray, np.ndarray]:
    """The axis and the complex S21 of a file that has a phase, with ``read_spectrum``'s options.

    |S21|² is the T of ``read_spectrum``, and the phase has the sign that the file gives it.
    """
    spectrum = measured_spectrum(path, **options)
    if spectrum.amplitude is None:
        raise InputError(
            f"{spectrum.description} That gives no phase: name a phase_column or an "
            "imaginary_column, or use read_spectrum"
        )
    return spectrum.energy, spectrum.amplitude


def measured_spectrum(path: str | os.PathLike[str], **options: Any) -> MeasuredSpectrum:
    """The spectrum in a file; the options are those of ``read_spectrum``."""
    choices, source = Choices(**options), source_of(path)
    with np.errstate(all="ignore"):  # What overflows is left out or refused, as not finite.
        blocks = _blocks(source, choices)
        place = _chosen(source.name, blocks, choices.block)
        block = blocks[place]
        columns = select(source.name, block, choices)
        energy, values, gaps = _points(source.name, block, columns, choices)
        transmission, amplitude, conversion = converted(
            source.name, block, columns, values, choices
        )
    if not np.isfinite(transmission).all():
        raise InputError(
            f"{source.name}: {conversion} overflows; give {option('quantity', 'transmission')}"
        )
    names = block.names
    signal = [k for k in (columns.signal, columns.partner) if k is not None]
    details = [f"block {listing([b.title for b in blocks], [place])} of {len(blocks)}"] * (
        len(blocks) > 1
    )
    details += [
        f"the axis from column {listing(names, [columns.axis])}",
        f"the signal from column{'s' * (len(signal) - 1)} {listing(names, signal)}",
        conversion,
        f"{len(energy)} points from {energy.min():.10g} to {energy.max():.10g}",
    ]
    left_out = block.left_out + [f"{gaps} row{'s' * (gaps > 1)} with a missing value"] * bool(gaps)
    label = names[columns.signal] if conversion.startswith("T as written") else ""
    label = label or (
        f"|{columns.trace.parameter}|²" if columns.trace.parameter else "transmission"
    )
    order = np.lexsort((transmission, energy))
    return MeasuredSpectrum(
        energy[order],
        transmission[order],
        None if amplitude is None else amplitude[order],
        (names[columns.axis] or "energy", label),
        source.described(block.kind, details, left_out),
    )


def _blocks(source: Source, choices: Choices) -> list[Columns]:
    kind = format_of(source)
    if kind == "workbook":
        choices.refuse(f"{source.name} is a workbook", "separator", "encoding")
        return blocks_of(sheet_of(source, choices), choices.decimal)
    if kind != "text":
        raise InputError(
            f"the format of {source.name} is {kind}, in which spectra are not read; save the "
            "columns as text, or load the arrays and pass them to necklace.fit"
        )
    choices.refuse(f"{source.name} is no workbook", "sheet")
    text = text_of(source, choices)
    for recognises, read in _FORMATS:
        if recognises(text):
            blocks = read(text)
            choices.refuse(f"{source.name} is {blocks[0].kind}", "separator", "decimal")
            return blocks
    table = nested_table(text) if is_nested(text) else table_of(text, choices.separator)
    return blocks_of(table, choices.decimal)


def _chosen(file: str, blocks: list[Columns], wanted: str | int | None) -> int:
    """The block that was named, or the one that the file marks as the measurement."""
    titles = [block.title for block in blocks]
    if wanted is not None and (place := position_of(wanted, titles)) is not None:
        return place
    if wanted is None and len(blocks) == 1:
        return 0
    measured = [k for k, title in enumerate(titles) if not _CALIBRATION.match(title)]
    named = [k for k in measured if transmitted(blocks[k])]
    if wanted is None and measured and blocks[0].lines is None:
        return (named or measured)[0]
    if wanted is None and len(named) == 1 and all(titles):
        return named[0]
    spans = [block.lines or (0, 0) for block in blocks]
    # Two or three numbers above a header are its settings.
    real = [k for k, (first, last) in enumerate(spans) if last > first + 1]
    if wanted is None and real == [len(blocks) - 1]:
        line = spans[-2][1]
        raise InputError(
            f"{file}, line {line + 1}: text interrupts the numbers; if the spectrum starts below "
            f"it, give {option('skip_rows', line)}"
        )
    shown = [
        " ".join([block.title, *block.names[:4]]).strip()[:40]
        + (f" from line {block.lines[0]}" if block.lines else "")
        for block in blocks
    ]
    likeliest = next((k for k in (*named, *measured) if k in real), 0)
    raise InputError(
        f"{file} has the blocks of data {listing([text.strip() for text in shown])}; choose one, "
        f"as in {option('block', likeliest + 1)}. If they are one spectrum, delete the lines "
        "between them"
    )


def _points(
    file: str, block: Columns, columns: Selection, choices: Choices
) -> tuple[np.ndarray, np.ndarray, int]:
    """The axis, the signal beside its partner, and the number of rows that have a gap."""
    x, y = columns.axis, columns.signal
    values = block.read([k for k in (x, y, columns.partner) if k is not None])
    kept = np.isfinite(values).all(axis=1) & ~np.isin(values[:, 1:], _NO_READING).any(axis=1)
    if not kept.any():
        raise InputError(f"{file} has no row with values in columns {x + 1} and {y + 1}")
    energy, values = values[kept, 0], values[kept, 1:]
    if energy.imag.any():
        raise InputError(f"{file}: column {x + 1} is complex, and cannot be the axis")
    guessed = choices.energy_column is None and not AXIS.match(block.names[x])
    if guessed and _runs(values[:, 0]) and not _runs(energy):
        raise InputError(
            f"{file}: column {y + 1} looks like the axis, but does not come first; "
            f"name the axis, as in {option('energy_column', y + 1)}"
        )
    constant = len(energy) > 2 and (values == values[0]).all()
    if constant and choices.transmission_column is None and "S12" in "".join(block.names):
        raise InputError(
            f"{file}: {block.names[y]} is constant, so it was not measured; choose another "
            f"parameter, as in {option('transmission_column', 'S12')}"
        )
    return energy.real, values, int((~kept).sum())


def _runs(values: np.ndarray) -> bool:
    """Whether values go one way only, as those of an axis do."""
    steps = np.diff(values.real)
    return bool((steps > 0).all() or (steps < 0).all())
