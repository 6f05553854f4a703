"""What every reader of potentials returns, and the choice among a file's named arrays."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._checks import require_memory
from .._errors import InputError
from ._choices import option

# For each value: up to a complex number as stored, its checked copy, and the check.
_BYTES_PER_VALUE = 16 + 8 + 2


class Found(NamedTuple):
    """An array, with the name of its format, how it was taken, and what was left out."""

    values: np.ndarray
    kind: str
    details: list[str]
    left_out: list[str]


class Stored(NamedTuple):
    """An array of numbers whose shape is known before it is loaded."""

    shape: tuple[int, ...]
    load: Callable[[], Any]


def shape_text(shape: tuple[int, ...]) -> str:
    """A shape as 20×8."""
    return "×".join(map(str, shape))


def require_room(file: str, shape: tuple[int, ...]) -> None:
    """Refuse an array that would not fit."""
    size = math.prod(float(n) for n in shape) * _BYTES_PER_VALUE
    require_memory(size, f"the array of shape {shape} in {file}")


def chosen(file: str, kind: str, arrays: dict[str, Stored | None], variable: str | None) -> Found:
    """The array that was named, or the only one. What is no array of numbers is ``None``."""
    numeric = {name: array for name, array in arrays.items() if array and 0 not in array.shape}
    sizes = {name: math.prod(array.shape) for name, array in numeric.items()}
    # Single numbers are parameters, unless the file has nothing else.
    names = [name for name in numeric if sizes[name] > 1 or len(arrays) == 1]
    if variable is not None:
        path = str(variable).strip("/")
        matching = [path] if path in numeric else [n for n in numeric if _leaf(n) == path]
    else:
        matching = names
    if len(matching) == 1:
        (name,) = matching
        require_room(file, numeric[name].shape)
        values = numeric[name].load()
        values = values.toarray() if hasattr(values, "toarray") else np.asarray(values)
        others = [other for other in arrays if other != name]
        left_out = [repr(other) for other in others[:6]] + ["…"] * (len(others) > 6)
        return Found(values, kind, [f"the array {name!r}"], left_out)
    if not names:
        raise InputError(
            f"{file} holds no numeric array, only {', '.join(list(arrays)[:20]) or 'a header'} "
            "(pickles, cells, tables and objects are not read)"
        )
    shown = ", ".join(f"{name} {numeric[name].shape}" for name in names[:20])
    problem = "holds several arrays" if variable is None else f"has no one array {variable!r}"
    likeliest = max(names, key=lambda name: (_leaf(name).lower() not in "xyz", sizes[name]))
    raise InputError(f"{file} {problem}; choose from {shown}, as {option('variable', likeliest)}")


def _leaf(name: str) -> str:
    """A name without the structs or groups that hold it."""
    return re.split("[./]", name)[-1]
