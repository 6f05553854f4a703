"""CITIfiles of network analysers: one list of frequencies, and one list of pairs per ``DATA``."""

import numpy as np

from .._errors import InputError
from ._source import Text
from ._traces import Columns

_HALVES = {"RI": ("real", "imaginary"), "MAGANGLE": ("magnitude", "deg"), "DBANGLE": ("dB", "deg")}


def is_citi(text: Text) -> bool:
    """Whether the file opens with its keyword."""
    lines = (line.strip() for line in text.lines)
    return next((line for line in lines if line and line[0] not in "#!"), "").startswith("CITIFILE")


def read_citi(text: Text) -> list[Columns]:
    """The first package's arrays, side by side."""
    names, variables, section = ["frequency (Hz)"], [], ""
    lists: list[list[tuple[float, float]]] = []
    listed: list[float] = []
    segments: list[list[float]] = []
    for number, line in enumerate(text.lines, 1):
        key, *words = line.replace(",", " ").split() or ["#"]
        try:
            if key == "VAR":
                variables.append(words)
            elif key == "DATA":
                names += [f"{line.split()[1]} ({half})" for half in _HALVES[words[-1].upper()]]
            elif key == "SEG":
                start, stop, count = map(float, words)
                segments.append([start, stop, int(count)])
            elif key.endswith(("BEGIN", "END")):
                section = key
                lists += [[]] * (key == "BEGIN")
            elif section == "VAR_LIST_BEGIN" and key[0] not in "#!":
                listed.append(float(line))
            elif section == "BEGIN" and key[0] not in "#!":
                first, second = map(float, [key, *words])
                lists[-1].append((first, second))
        except (ValueError, LookupError, OverflowError):
            raise text.error(number, f"{line.strip()[:60]!r} is not understood") from None
    counts = [int(count) for _, _, count in segments]
    lengths = {len(listed) + sum(counts), *map(len, lists)}
    whole = len(names) == 1 + 2 * len(lists) > 1 and len(lengths) == 1 and min(lengths) > 0
    if len(variables) != 1 or not whole or min(counts, default=0) < 0:
        raise InputError(
            f"{text.name} must have one VAR with its values, and as many pairs for each DATA"
        )
    axis = np.concatenate([listed, *(np.linspace(a, b, int(n)) for a, b, n in segments)])
    table = np.column_stack([axis, *lists])
    return [Columns("a CITIfile", names, list(range(len(names))), lambda k: table[:, k])]
