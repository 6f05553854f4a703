"""Which columns of a block hold the axis, the signal, and its phase or imaginary part."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from ._choices import Choices, listing, option, position_of
from ._traces import AXIS, Columns, Trace, names_transmission, traces_of

_COMPANIONS = ("error", "phase", "imaginary")
_AUXILIARY = re.compile(
    r"dark|ref|background|baseline|blank|time|temp|monitor|\bK\b", re.IGNORECASE
)


class Selection(NamedTuple):
    """Columns counted from zero. ``partner`` is the signal's phase or imaginary part, if any."""

    axis: int
    signal: int
    partner: int | None
    trace: Trace


def transmitted(block: Columns) -> list[int]:
    """The columns whose names make them the best candidates for the transmission."""
    traces = traces_of(block.names)
    signals = [k for k, trace in enumerate(traces) if trace.role not in _COMPANIONS]
    ranks = (
        [k for k in signals if traces[k].parameter == "S21" or names_transmission(block.names[k])],
        [k for k in signals if traces[k].parameter == "S12"],
        [k for k in signals if traces[k].role == "absorbance"],
    )
    # A column that is named as T but is not numeric must be reported, and not passed over.
    numeric = [[k for k in rank if k in block.numeric] for rank in ranks]
    return next((rank for rank in (numeric[0], ranks[0], *numeric[1:]) if rank), [])


def select(file: str, block: Columns, choices: Choices) -> Selection:
    """The columns as given, as named in the header, or the only ones."""
    traces = traces_of(block.names)
    keywords = ("energy_column", "transmission_column", "imaginary_column", "phase_column")
    x, y, imaginary, phase = given = [_given(file, block, choices, name) for name in keywords]
    taken = [k for k in given if k is not None]
    if len(set(taken)) < len(taken):
        raise InputError(f"column {max(taken, key=taken.count) + 1} cannot hold two quantities")
    if imaginary is not None:
        choices.refuse(
            "an imaginary column makes the signal a real part", "phase_column", "quantity"
        )
    free = [k for k in block.numeric if k not in taken]
    if len(free) > (x is None) + (y is None):
        free = [k for k in free if k not in block.counters]
    if x is None:
        axes = [k for k, name in enumerate(block.names) if AXIS.match(name) and k not in taken]
        axes = [k for k in axes if traces[k].role != "error"]
        axes = [k for k in axes if k in free] or axes
        x = axes[0] if len(axes) == 1 else None
    if y is None:
        y = _one_trace([k for k in transmitted(block) if k != x and k not in taken], traces)
    free = [k for k in free if k not in (x, y)]
    for unwanted in (lambda k: traces[k].role in _COMPANIONS, lambda k: _is_filler(block, k)):
        if len(free) > (x is None) + (y is None):
            free = [k for k in free if not unwanted(k)]
    if x is None and y is not None and free[:1] == block.numeric[:1]:
        # Among scattering parameters, the one column that is none is the axis.
        free = [k for k in free if not traces[k].parameter]
    if (x is None or y is None) and len(free) != (x is None) + (y is None):
        raise _question(file, block, x, y)
    if x is None and traces[free[0]].parameter:
        raise InputError(f"{file} has no column for the axis, only {listing(block.names)}")
    x = free[0] if x is None else x
    y = free[-1] if y is None else y
    if imaginary is not None:
        return Selection(x, y, imaginary, traces[y]._replace(role="real"))
    partner = _partner(block, traces, x, y, choices) if phase is None else phase
    if choices.transmission_column is None and re.fullmatch(r"S(\d)\1", traces[y].parameter):
        raise InputError(
            f"{file} holds the reflection {traces[y].parameter}, and no transmission; to fit it "
            f"all the same, give {option('transmission_column', y + 1)}"
        )
    return Selection(x, y, partner, traces[y])


def _given(file: str, block: Columns, choices: Choices, keyword: str) -> int | None:
    if (wanted := getattr(choices, keyword)) is None:
        return None
    column = position_of(wanted, block.names)
    if column is None and keyword == "transmission_column" and wanted:
        # "S12" stands for that parameter's pair of columns.
        traces = traces_of(block.names)
        same = [k for k, trace in enumerate(traces) if trace.parameter == str(wanted).upper()]
        column = _one_trace([k for k in same if traces[k].role not in _COMPANIONS], traces)
    if column is None:
        raise InputError(
            f"{file} has no single column {wanted!r} for {keyword} "
            f"(--{keyword.replace('_', '-')}); counted from 1, its columns are "
            f"{listing(block.names)}{block.advice}"
        )
    return column


def _one_trace(columns: list[int], traces: list[Trace]) -> int | None:
    """The only column, or the fullest form of one parameter that is given in several forms."""
    forms = {traces[k].role: k for k in columns}
    parameters = {traces[k].parameter for k in columns}
    if len(columns) > 1 and len(forms) == len(columns) and len(parameters) == 1 and all(parameters):
        return next((forms[role] for role in ("real", "magnitude", "db") if role in forms), None)
    return columns[0] if len(columns) == 1 else None


def _is_filler(block: Columns, column: int) -> bool:
    """Analysers add a column of zeros to a trace that has only one number per point."""
    with suppress(InputError):
        return column == block.numeric[-1] and not block.read([column]).any()
    return False


def _partner(block: Columns, traces: list[Trace], x: int, y: int, choices: Choices) -> int | None:
    """The nearest column with the other half of the signal."""
    wanted = "imaginary" if traces[y].role == "real" and not choices.quantity else "phase"
    columns = block.numeric if wanted == "phase" else range(len(traces))
    halves = [k for k in columns if traces[k].role == wanted and k not in (x, y)]
    same = [k for k in halves if traces[k].parameter == traces[y].parameter]
    unnamed = [k for k in halves if k == y + 1 and not traces[k].parameter]
    return min(same or unnamed, key=lambda k: abs(k - y - 0.6), default=None)


def _question(file: str, block: Columns, x: int | None, y: int | None) -> InputError:
    """The request for columns, with the likeliest ones as its example."""
    names, traces = block.names, traces_of(block.names)
    free = [k for k in block.numeric if k not in (x, y, *block.counters)] or block.numeric
    wanted, others = [], ""
    if x is None:
        x = max(free, key=lambda k: (bool(AXIS.match(names[k])), not _AUXILIARY.search(names[k])))
        wanted.append(option("energy_column", x + 1))
    if y is None:
        free, best = [k for k in free if k != x] or free, transmitted(block)

        def merit(k: int) -> tuple[bool, ...]:
            reflected = bool(re.fullmatch(r"S(\d)\1", traces[k].parameter))
            plain = not (reflected or _AUXILIARY.search(names[k]) or AXIS.match(names[k]))
            return k in best, traces[k].role not in _COMPANIONS, plain

        y = max(free, key=merit)
        wanted.append(option("transmission_column", y + 1))
        if len(free) == 2 and not any(traces[k].role not in ("", "unclear") for k in free):
            halves, others = _as_halves(block, *free)
            wanted += halves
    return InputError(
        f"{file} has the numeric columns {listing(names, block.numeric)}; choose by name or "
        f"number, as in {' and '.join(wanted)}{others}{block.advice}"
    )


def _as_halves(block: Columns, first: int, second: int) -> tuple[list[str], str]:
    """The options for two columns that look like the halves of S21, and the other readings."""
    imaginary, phase = option("imaginary_column", second + 1), option("phase_column", second + 1)
    others = (
        f". For a complex S21, the second half is {imaginary}, or {phase} with "
        f"{option('quantity', 'magnitude')} or {option('quantity', 'db')}"
    )
    try:
        one, two = np.nan_to_num(block.read([first, second]).real, posinf=0, neginf=0).T
    except InputError:
        return [], others
    scale = np.abs(one).max()
    if (
        one.max() < -one.min() / 2
        and one.min() < -3
        and two.max() > 0
        and scale < 200
        and (np.abs(two).max() <= np.pi or np.abs(two).max() > 30)
    ):
        return [option("quantity", "db"), phase], ", if they are S21 in dB and its phase"
    if one.min() >= 0 and np.ptp(two) > 2.5 * scale:
        return [option("quantity", "magnitude"), phase], ", if they are |S21| and its phase"
    if min(one.min(), two.min()) < -0.1 * scale and (one.max() > 0 or scale < 1.5):
        return [imaginary], ", if they are the real and imaginary parts of S21"
    return [], others
