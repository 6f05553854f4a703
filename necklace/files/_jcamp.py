"""JCAMP-DX: ``##LABEL=`` records in blocks, with points as pairs or in the packed forms.

A line of ``(X++(Y..Y))`` is an abscissa and then ordinates. A letter stands for a sign and a first
digit: of a value (@, A to I, a to i), of a difference (%, J to R, j to r), or of how often the last
item occurs (S to Z, s). A line that ends in a difference has its last value repeated by the next.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._checks import require_memory
from ._source import Text
from ._traces import Columns

_LETTERS = {
    letter: (kind, f"{sign}{digit}")
    for kind, sign, letters, first in (
        ("value", "", "@ABCDEFGHI", 0),
        ("value", "-", "abcdefghi", 1),
        ("difference", "", "%JKLMNOPQR", 0),
        ("difference", "-", "jklmnopqr", 1),
        ("count", "", "STUVWXYZs", 1),
    )
    for digit, letter in enumerate(letters, first)
}
_FREE = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[^\s,;]")
_PACKED = re.compile(r"[-+@%A-Za-s]?\d*\.?\d+\.?|[^\s,;]")
_TABLES = ("XYDATA", "XYPOINTS")


@dataclass
class _Block:
    line: int
    labels: dict[str, str] = field(default_factory=dict)
    rows: list[tuple[int, str]] = field(default_factory=list)


def is_jcamp(text: Text) -> bool:
    """Whether records open the file, and one announces a table."""
    first = next((line for line in map(_content, text.lines) if line), "")
    tables = (*_TABLES, "NTUPLES", "PEAKTABLE")
    return first.startswith("##") and any(_record(line)[0] in tables for line in text.lines)


def read_jcamp(text: Text) -> list[Columns]:
    """The blocks that hold a spectrum."""
    blocks, label = [_Block(1)], ""
    for number, line in enumerate(map(_content, text.lines), 1):
        if line.startswith("##"):
            label, value = _record(line)
            if label == "TITLE":
                blocks.append(_Block(number))
            elif label in _TABLES and blocks[-1].rows:
                blocks.append(_Block(number, dict(blocks[-1].labels)))
            blocks[-1].labels["TABLE" if label in _TABLES else label] = value
        elif line and label in _TABLES:
            blocks[-1].rows.append((number, line))
    if not (blocks := [block for block in blocks if block.rows]):
        raise text.error(1, "no block has XYDATA or XYPOINTS; peak tables and NTUPLES are not read")
    return [
        Columns(
            "JCAMP-DX",
            [block.labels.get("XUNITS", ""), block.labels.get("YUNITS", "")],
            [0, 1],
            partial(_points, text, block),
            block.labels.get("TITLE", ""),
        )
        for block in blocks
    ]


def _content(line: str) -> str:
    return line.partition("$$")[0].strip()


def _record(line: str) -> tuple[str, str]:
    label, equals, value = line.strip().partition("=")
    is_record = label.startswith("##") and equals
    return re.sub(r"[-\s/_]", "", label[2:]).upper() if is_record else "", value.strip()


def _number(text: Text, block: _Block, label: str, default: float = math.nan) -> float:
    value = block.labels.get(label)
    try:
        return float(value.replace(",", ".")) if value else default
    except ValueError:
        raise text.error(block.line, f"this block's {label} is {value!r:.40}, no number") from None


def _points(text: Text, block: _Block, columns: Sequence[int]) -> np.ndarray:
    form = "".join(block.labels["TABLE"].upper().split())
    declared = _number(text, block, "NPOINTS")
    factors = [_number(text, block, label, 1.0) for label in ("XFACTOR", "YFACTOR")]
    if "++" in form:
        starts, y = _ordinates(text, block, declared)
        x = _abscissae(text, block, np.array(starts), factors[0], len(y))
    elif width := {"(XY..XY)": 2, "(XYW..XYW)": 3}.get(form):
        values = []
        for number, line in block.rows:
            cells = [_item(text, number, token, {})[1] for token in _FREE.findall(line)]
            if len(cells) % width:
                raise text.error(number, f"{len(cells)} values do not make whole points")
            values += cells
        x, y = np.array(values[::width]) * factors[0], values[1::width]
    else:
        raise text.error(block.rows[0][0] - 1, f"tables of the form {form!r:.40} are not read")
    if len(y) != declared and not math.isnan(declared):
        raise text.error(
            block.rows[-1][0], f"{len(y)} points end here, but NPOINTS is {declared:g}"
        )
    return np.column_stack([x, np.array(y) * factors[1]])[:, columns]


def _item(
    text: Text, line: int, token: str, letters: dict[str, tuple[str, str]]
) -> tuple[str, float]:
    kind, start = letters.get(token[0], ("value", token[0]))
    try:
        return kind, math.nan if token == "?" else float(start + token[1:])
    except ValueError:
        raise text.error(line, f"{token[:40]!r} is no number of JCAMP-DX") from None


def _is_packed(block: _Block) -> bool:
    """E is an exponent unless other letters occur, or it would leave a line without ordinates."""
    lines = [line for _, line in block.rows]
    if any(re.search(r"[@%A-DF-Za-df-s]|[eE](?![-+]?\d)|(?<![\d.])[eE]", line) for line in lines):
        return True
    return any(len(_FREE.findall(line)) == 1 and "e" in line.lower() for line in lines)


def _ordinates(
    text: Text, block: _Block, declared: float
) -> tuple[list[tuple[int, float]], list[float]]:
    """The index and the abscissa with which each line starts, and all ordinates."""
    pattern = _PACKED if _is_packed(block) else _FREE
    starts: list[tuple[int, float]] = []
    y: list[float] = []
    step: float | None = None  # the last item, if it was a difference
    for number, line in block.rows:
        items = [_item(text, number, token, _LETTERS) for token in pattern.findall(line)]
        if len(items) < 2 or items[0][0] != "value" or items[1][0] != "value":
            raise text.error(number, "a line must start with an abscissa and an ordinate")
        if step is not None:
            expected = y.pop()
            # Some programs end the table with a zero in place of the check.
            if (
                number == block.rows[-1][0]
                and items[1:] == [("value", 0)]
                and len(y) + 1 == declared
            ):
                return starts, [*y, expected]
            if not math.isclose(expected, items[1][1], abs_tol=1e-6):
                raise text.error(number, "the check value differs from the line before: damaged")
        starts.append((len(y), items[0][1]))
        for kind, value in items[1:]:
            if kind != "count":
                step = value if kind == "difference" else None
                y.append(value if step is None else y[-1] + step)
                continue
            if value != round(min(value, 2.0**53)) or len(y) + value - 1 > declared:
                raise text.error(number, "a count of repeats is not whole, or exceeds NPOINTS")
            require_memory(200 * (len(y) + value), f"unpacking {text.name}")
            y += (y[-1] + (step or 0) * np.arange(1, value)).tolist()
    return starts, y


def _abscissae(
    text: Text, block: _Block, starts: np.ndarray, unit: float, count: int
) -> np.ndarray:
    """Even steps from FIRSTX to LASTX, or else as the lines begin."""
    first, last, step = (_number(text, block, label) for label in ("FIRSTX", "LASTX", "DELTAX"))
    places, x = (starts * [1, unit]).T
    first = x[0] if math.isnan(first) else first
    if not math.isnan(last):
        step = (last - first) / max(count - 1, 1)
    elif places[-1]:
        step = (x[-1] - x[0]) / places[-1]
    # Programs differ by a point on which abscissa a line shows, and some round it to XFACTOR.
    slack = 1.5 * abs(step) + abs(unit) * (starts % 1 == 0).all()
    if not (fits := np.abs(first + step * places - x) <= slack).all():
        line = block.rows[int(np.argmin(fits))][0]
        raise text.error(line, "this abscissa is not where FIRSTX, LASTX and even steps put it")
    return first + step * np.arange(count)
