"""Touchstone files (.s1p, .s2p, … and .ts), versions 1 and 2, as two columns per S parameter."""

import math
import re

import numpy as np

from .._errors import InputError
from ._choices import option
from ._source import Text
from ._traces import Columns

_UNITS = {"hz": "Hz", "khz": "kHz", "mhz": "MHz", "ghz": "GHz", "thz": "THz"}
_HALVES = {"ri": ("real", "imaginary"), "ma": ("magnitude", "deg"), "db": ("dB", "deg")}
_OPTION_LINE = re.compile(r"#(?:\s*(?:[kmgt]?hz|[syzgh]|ri|ma|db|r[-+.,\de\s]*+)(?![a-z]))*+")


def is_touchstone(text: Text) -> bool:
    """Whether the suffix says so, or an option line such as ``# GHz S RI R 50`` comes first."""
    lines = (line for line in map(_content, text.lines) if not line.startswith("[version]"))
    first = next(filter(None, lines), "")
    # A comment such as "# GHz dB" must not pass.
    announced = re.search(r"\s[syz]\s+(?:ri|ma|db)\b", first) and _OPTION_LINE.fullmatch(first)
    return bool(announced or re.fullmatch(r"\.s\d+p|\.ts", text.suffix))


def read_touchstone(text: Text) -> list[Columns]:
    """The network data. Noise parameters are left out."""
    options, keywords, rows = _parts(text)
    unit = next((_UNITS[word] for word in options if word in _UNITS), "GHz")
    form = next((word for word in options if word in _HALVES), "ma")
    other = [word.upper() for word in options if word in ("y", "z", "g", "h")]
    if other or "mixed-mode order" in keywords:
        kind = other[0] if other else "mixed-mode"
        raise InputError(f"{text.name} holds {kind} parameters; export the S parameters")
    pairs = _pairs(text, keywords, rows)
    width = 1 + 2 * len(pairs)
    points: list[list[float]] = []
    noise = "noise data" in keywords
    for position, (number, values) in enumerate(rows):
        if points and len(points[-1]) < width:
            points[-1] += values
        elif width == 9 and points and values[0] <= points[-1][0] and len(values) == 5:
            # Version 1 appends noise parameters, and marks them by a drop in frequency.
            if any(len(later) != 5 for _, later in rows[position:]):
                raise text.error(number, "this line has 5 values where 9 are expected")
            noise = True
            break
        else:
            points.append(list(values))
        if len(points[-1]) > width or not len(points[-1]) % 2:
            raise text.error(number, f"the values do not add up to {width} per frequency")
    count = keywords.get("number of frequencies", str(len(points)))
    if len(points[-1]) < width or count.lstrip("0") != str(len(points)):
        raise text.error(rows[-1][0], "the data end early, or are not as many as declared")
    table = np.array(points)
    names = [f"frequency ({unit})"]
    names += [f"S{i}{',' * (max(i, j) > 9)}{j} ({h})" for i, j in pairs for h in _HALVES[form]]
    kind, left_out = f"Touchstone ({form.upper()})", ["noise parameters"] * noise
    return [Columns(kind, names, list(range(width)), lambda k: table[:, k], left_out=left_out)]


def _content(line: str) -> str:
    return line.partition("!")[0].strip().lower()


def _parts(text: Text) -> tuple[list[str], dict[str, str], list[tuple[int, list[float]]]]:
    """The words of the option line, the keywords of version 2, and the numbered lines of data."""
    options: list[str] | None = None
    keywords: dict[str, str] = {}
    rows, section = [], "network data"
    for number, line in enumerate(map(_content, text.lines), 1):
        if line.startswith("#"):
            if options is None and _OPTION_LINE.fullmatch(line):
                options = line[1:].split()
        elif line.startswith("["):
            key, _, value = line[1:].partition("]")
            keywords[key] = value.strip()
            section = section if key == "version" else key
        elif line and section == "network data":
            # Some instruments follow the computer's decimal comma.
            cells = line.replace(",", " " if "." in line else ".").replace("−", "-").split()
            try:
                rows.append((number, [float(cell) for cell in cells or [line]]))
            except ValueError:
                title = f"; if it is a title, give {option('skip_rows', number)}" * (not rows)
                raise text.error(number, f"{line[:60]!r} is not a line of numbers{title}") from None
    if not rows:
        raise InputError(f"{text.name} is a Touchstone file without data")
    if options is None:
        raise InputError(
            f"{text.name} lacks the line that says what its numbers are, such as '# Hz S RI R 50' "
            "for real and imaginary parts, with MA for magnitudes or DB for decibels; add it"
        )
    return options, keywords, rows


def _pairs(
    text: Text, keywords: dict[str, str], rows: list[tuple[int, list[float]]]
) -> list[tuple[int, int]]:
    """The ports (to, from) of each pair of values."""
    # Only the line with the frequency has an odd number of values.
    stop = next((k for k, (_, values) in enumerate(rows) if k and len(values) % 2), len(rows))
    count = sum(len(values) for _, values in rows[:stop]) // 2
    layout = keywords.get("matrix format", "full")
    ports = math.isqrt(count if layout == "full" else 2 * count)
    pairs = [(i + 1, j + 1) for i in range(ports) for j in range(ports)]
    # A triangle stands for a symmetric matrix, and is named here by its lower half.
    if layout == "lower":
        pairs = [(i, j) for i, j in pairs if j <= i]
    elif layout == "upper":
        pairs = [(j, i) for i, j in pairs if j >= i]
    elif ports == 2 and keywords.get("two-port data order") != "12_21":
        pairs = [(j, i) for i, j in pairs]
    suffix = re.fullmatch(r"\.s(\d+)p", text.suffix)
    declared = keywords.get("number of ports") or (suffix[1] if suffix else str(ports))
    if not count or len(pairs) != count or declared != str(ports):
        raise text.error(rows[0][0], f"{count} pairs of values do not fit {declared} ports")
    return pairs
