"""Lists of sites, ``x V``, ``x y V`` or ``x y z V``, laid onto their grid."""

import math
import re
from itertools import pairwise, takewhile

import numpy as np

from .._errors import InputError
from ._arrays import shape_text
from ._choices import Choices, listing, option, position_of

_COORDINATE = re.compile(
    r"(?:(?:pos\w*|coord\w*|site|i)[ _]?)?[xyz](?:[ _]?(?:[nµμumc]?m|pos\w*|coord\w*|index))?"
    r"|[ijk]|pos(?:ition)?(?:[ _]\w{1,2})?|site|depth|distance|row|col(?:umn)?",
    re.IGNORECASE,
)
_IMAGINARY = re.compile(
    r"(?i:(?<![a-z])im(?:ag\w*)?(?![a-z])|^(?:k|κ|kappa)$|^extinction)|^Im[A-Zn]"
)
# Coordinates are printed with few digits, so they may miss their place by this share of a step.
_ROUNDING = 0.05
# With fewer rows than this, values can look like coordinates by chance.
_CONVINCING = 9
_WIDEST_LIST = 6


def is_coordinate(name: str) -> bool:
    """Whether a column's name is that of a position."""
    return bool(_COORDINATE.fullmatch(_bare(name)))


def on_sites(
    file: str, table: np.ndarray, names: list[str], choices: Choices
) -> tuple[np.ndarray, list[str]]:
    """The array that a table's columns describe, and how they were taken."""
    width, count = table.shape[1], choices.coordinates
    ranks = list(range(width))
    if count is None and choices.index is not False:
        # Among a few columns the coordinates may stand anywhere, but a late k is no index.
        if 0 < len(names) <= _WIDEST_LIST:
            ranks.sort(key=lambda k: not is_coordinate(names[k]) or _bare(names[k]) == "k")
        count = min(
            len(list(takewhile(is_coordinate, [names[k] for k in ranks[:3] if names]))), width - 1
        )
        if not count and choices.index is None:
            count = _unnamed_coordinates(file, table)
    if not count:
        if choices.variable is not None and names:
            return _values(file, table, names, ranks, choices.variable)
        choices.refuse(f"{file} has no named arrays or columns", "variable")
        return table, ["a matrix whose rows are x"] if min(table.shape) > 1 else []
    if count >= width:
        raise InputError(f"{file} has {width} columns, too few for {count} coordinates and a value")
    names = names or [""] * width
    values, details = _values(file, table, names, ranks[count:], choices.variable)
    # "y x V" is a list like "x y V".
    axes = ranks[:count]
    if all(letters := [re.sub("[^xyz]", "", _bare(names[k]).lower())[:1] for k in axes]):
        axes = [axis for _, axis in sorted(zip(letters, axes, strict=True))]
    columns = table[:, axes].real.T
    places, shape = _places(columns)
    as_matrix = f"; if the columns are all values, give {option('coordinates', 0)}"
    if math.prod(shape) != len(table) or _distinct(places, shape) != len(table):
        raise InputError(
            f"{file} lists {len(table)} rows, but not each site of its {shape_text(shape)} grid "
            f"once{as_matrix}"
        )
    steps = [np.ptp(x) / max(n - 1, 1) for x, n in zip(columns, shape, strict=True)]
    for axis, x, place, step in zip(axes, columns, places, steps, strict=True):
        if np.abs(x - x.min() - step * place).max() > _ROUNDING * step:
            in_order = f", or give {option('index', True)} to take the rows as they come"
            raise InputError(
                f"{file}: the coordinates in column {axis + 1} are not evenly spaced, as sites "
                f"are; interpolate the values{in_order * (count == 1)}{as_matrix}"
            )
    field = np.empty(shape + values.shape[1:], values.dtype)
    field[tuple(places)] = values
    where = [
        f"{letter} from column {listing(names, [axis])} in steps of {step:.6g}"
        for letter, axis, step in zip("xyz", axes, steps, strict=False)
    ]
    return field, [", ".join(where + details)]


def _bare(name: str) -> str:
    """A name without its unit."""
    return re.sub(r"\s*[(\[/].*", "", name)


def _values(
    file: str, table: np.ndarray, names: list[str], columns: list[int], variable: str | None
) -> tuple[np.ndarray, list[str]]:
    """The values among ``columns``: one, a complex pair, or a row of a matrix."""
    after_x = columns == list(range(1, len(names)))
    if variable is not None:
        if (chosen := position_of(variable, names)) is None:
            raise InputError(f"{file} has no column {variable!r}, only {listing(names)}")
        columns = [chosen]
    if len(columns) == 1:
        return table[:, columns[0]], [f"values from column {listing(names, columns)}"]
    parts = sorted(columns, key=lambda k: bool(_IMAGINARY.search(_bare(names[k]))))
    if len(parts) == 2 and _IMAGINARY.search(_bare(names[parts[1]])):
        details = f"real and imaginary parts from columns {listing(names, parts)}"
        return table[:, parts[0]] + 1j * table[:, parts[1]], [details]
    stems = [re.sub(r"[-+\d.]", "", names[k]) for k in columns]
    lettered = all(len(a) == len(b) == 1 and ord(b) == ord(a) + 1 for a, b in pairwise(stems))
    if after_x and (len(set(stems)) == 1 or lettered):
        return table[:, 1:], [f"one site across from each of the other {len(columns)} columns"]
    across = f", or {option('index', True)} if each is a site across" * after_x
    raise InputError(
        f"{file} has several columns of values, {listing(names, columns)}; choose one, as in "
        f"{option('variable', names[columns[0]] or str(columns[0] + 1))}{across}"
    )


def _places(columns: np.ndarray) -> tuple[list[np.ndarray], tuple[int, ...]]:
    """Each row's rank along each axis, and how many ranks the axes have."""
    places = []
    for x in columns:
        scaled = x / (np.abs(x).max() or 1)
        places.append(np.unique(scaled.round(12), return_inverse=True)[1])
    return places, tuple(int(place.max()) + 1 for place in places)


def _distinct(places: list[np.ndarray], shape: tuple[int, ...]) -> int:
    return len(np.unique(np.ravel_multi_index(places, shape)))


def _unnamed_coordinates(file: str, table: np.ndarray) -> int:
    """How many columns are coordinates, where no header says so. A doubt is an error."""
    rows, width = table.shape
    if rows < 3 or width < 2:
        return 0
    as_matrix = f"{option('coordinates', 0)} for a {rows}×{width} matrix"
    for count in (3, 2):
        if width not in (count + 1, count + 2):
            continue
        places, shape = _places(table[:, :count].real.T)
        size = math.prod(shape)
        # A list with a few rows lost or doubled must not pass for a matrix either.
        if min(shape) > 1 and size < 1.4 * rows and _distinct(places, shape) > 0.9 * rows:
            if rows >= _CONVINCING and width == count + 1:
                return count
            raise InputError(
                f"{file} could be a list of sites, or a matrix; give "
                f"{option('coordinates', count)} for a {shape_text(shape)} grid, or {as_matrix}"
            )
    x, beside = (np.diff(column / (np.abs(column).max() or 1)) for column in table[:, :2].real.T)
    runs = (x > 0).all() or (x < 0).all()
    even = np.ptp(x) <= 2 * _ROUNDING * np.abs(x).min()
    # A bias along the sample makes every column run.
    biased = (table[:, 0] == table[:, 1]).all() or (width > 2 and (x * beside > 0).all())
    if runs and not biased and (even or rows >= _CONVINCING):
        raise InputError(
            f"{file}: column 1 could hold positions, or values; give "
            f"{option('coordinates', 1) if even else option('index', True)} if it holds x, "
            f"or {as_matrix}"
        )
    return 0
