"""Octave's text files: each variable has ``# name:`` and ``# type:`` lines, then its values."""

import math
import re
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ._arrays import Found, Stored, chosen
from ._choices import Choices
from ._source import Text

_KEY = re.compile(r"[#%] (\w+): *(.*)")
_NUMERIC = re.compile(
    r"(?:(?:float|double|complex|u?int\d+|bool|sparse|diagonal)[ _])*(?:matrix|scalar|bool|range)"
)


@dataclass
class _Variable:
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    rows: list[list[str]] = field(default_factory=list)


def is_octave(text: Text) -> bool:
    """Whether a name and its type open the file."""
    top = "\n".join(line.strip() for line in text.lines[:40] if line.strip())
    return bool(re.search(r"(?m)^[#%] name: \S+\n[#%] type: [\w ]+$", top))


def read_octave(text: Text, choices: Choices) -> Found:
    """One of the variables, or of the fields of a struct."""
    variables: list[_Variable] = []
    for number, line in enumerate(text.lines, 1):
        key = _KEY.fullmatch(line.strip())
        if key and key[1] == "name":
            variables.append(_Variable(number))
        if variables and key:
            variables[-1].keys[key[1]] = key[2]
        elif variables and line.strip() and line.lstrip()[0] not in "#%":
            variables[-1].rows.append(line.split())
    arrays: dict[str, Stored | None] = {}
    # What each open struct or cell is called, and how many members it still has.
    holders: list[tuple[str, int]] = []
    for variable in variables:
        name, kind = variable.keys["name"], variable.keys.get("type", "").removeprefix("global ")
        holders = [holder for holder in holders if holder[1] > 0]
        if holders:
            outer, left = holders.pop()
            holders.append((outer, left - 1))
            name = f"{outer}{{{left}}}" if name == "<cell-element>" else f"{outer}.{name}"
        try:
            if kind.endswith("struct"):
                holders.append((name, int(variable.keys["length"])))
            elif kind == "cell":
                holders.append((name, math.prod(_shape(variable, kind))))
                arrays.setdefault(name, None)
            elif "{" not in name:
                load = partial(_values, text, variable, kind)
                arrays[name] = (
                    Stored(_shape(variable, kind), load)
                    if _NUMERIC.fullmatch(kind.replace("complex scalar", "scalar"))
                    else None
                )
        except (ValueError, LookupError, ArithmeticError):
            raise text.error(variable.line, f"the size of {name!r} is damaged") from None
    return chosen(text.name, "Octave text", arrays, choices.variable)


def _shape(variable: _Variable, kind: str) -> tuple[int, ...]:
    if "ndims" in variable.keys:
        shape = tuple(map(int, variable.rows[0]))
    elif "rows" in variable.keys:
        shape = int(variable.keys["rows"]), int(variable.keys["columns"])
    elif kind.endswith("range"):
        start, stop, step = map(float, variable.rows[0][:3])
        shape = 1, max(0, math.floor((stop - start) / step + 1e-10) + 1)
    else:
        shape = 1, 1
    if not 0 <= min(shape) <= max(shape) < 2**63:
        raise ValueError(shape)
    return shape


def _values(text: Text, variable: _Variable, kind: str) -> np.ndarray:
    shape, by_columns = _shape(variable, kind), "ndims" in variable.keys
    try:
        rows = [[_number(cell) for cell in row] for row in variable.rows[by_columns:]]
        flat = np.array([value for row in rows for value in row])
        if kind.endswith("range"):
            return rows[0][0] + rows[0][2] * np.arange(shape[1])
        if "sparse" in kind or "diagonal" in kind:
            values = np.zeros(shape, flat.dtype)
            if "sparse" in kind:
                entries = flat.reshape(int(variable.keys["nnz"]), 3)
                places = [[int(k.real) - 1 for k in column] for column in entries.T[:2]]
                values.flat[np.ravel_multi_index(np.array(places, int), shape)] = entries[:, 2]
            else:
                np.fill_diagonal(values, flat.reshape(min(shape)))
            return values
        return flat.reshape(shape, order="F" if by_columns else "C")
    except (ValueError, LookupError, ArithmeticError) as error:
        name = variable.keys["name"]
        raise text.error(variable.line, f"the values of {name!r} are damaged: {error}") from None


def _number(cell: str) -> complex:
    cell = cell.replace("NA", "nan")
    if not cell.startswith("("):
        return float(cell)
    real, imaginary = cell[1:].removesuffix(")").split(",")
    return complex(float(real), float(imaginary))
