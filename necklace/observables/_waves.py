"""What the observables share: waves from either side in blocks of channels, and units of time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array, of_type, whole_number
from .._errors import InputError
from ..models import OpticalSample
from ..solver import State


class Block(NamedTuple):
    """A few waves Ψ[row, column], and their incoming amplitudes [side, channel, column]."""

    waves: np.ndarray
    incoming: np.ndarray


def checked_state(state: Any) -> State:
    """``state``, if it is one."""
    return of_type(state, State, "make one with solve(sample, energy)")


def checked_side(side: Any, sides: tuple[str, ...] = ("left", "right", "both")) -> str:
    """``side``, if it is among ``sides``."""
    if not isinstance(side, str) or side not in sides:
        raise InputError(f"side must be {' or '.join(map(repr, sides))}, not {side!r}")
    return side


def checked_index(number: Any, count: int, what: str) -> int:
    """``number``, if it names one of ``count`` things."""
    if (index := whole_number(number, "number")) >= count:
        raise InputError(f"there is no {what} {index}: there are {count}, numbered from 0")
    return index


def incoming_of(state: State, amplitudes: ArrayLike | None, side: str) -> np.ndarray:
    """A user's amplitudes as [side, channel, column]; by default a column for each channel."""
    count = checked_state(state).channels
    rows = 2 * count if checked_side(side) == "both" else count
    if amplitudes is None:
        given = np.eye(rows)
    else:
        given = finite_array(amplitudes, "amplitudes", allow_complex=True)
    if given.ndim not in (1, 2) or len(given) != rows:
        raise InputError(
            f"amplitudes needs one row for each of the {rows} open channels of side={side!r}, "
            f"but has shape {given.shape}"
        )
    given = given if given.ndim == 2 else given[:, None]
    padding = (count * (side == "right"), count * (side == "left"))
    return np.pad(given, (padding, (0, 0))).reshape(2, count, given.shape[1])


def blocks_of(state: State, incoming: np.ndarray) -> Iterator[Block]:
    """The waves of ``incoming``, a few at a time, so that memory does not grow with their number.

    Columns come in order if those from the left alone precede those from the right alone.
    """
    if not state.channels:
        return
    has_left, has_right = (np.count_nonzero(side, axis=0) > 0 for side in incoming)
    for sides, is_chosen in (((0,), ~has_right), ((1,), ~has_left), ((0, 1), has_left & has_right)):
        chosen, done = incoming[..., is_chosen], 0
        parts = (state._waves(chosen[side], ("left", "right")[side]) for side in sides)
        for first, *others in zip(*parts, strict=True):
            yield Block(sum(others, first), chosen[..., done : done + first.shape[1]])
            done += first.shape[1]


def faces_of(state: State, waves: np.ndarray) -> np.ndarray:
    """Ψ on the first and the last slice, as [side, row, column]."""
    width = len(waves) // state.sample.shape[0]
    return np.stack([waves[:width], waves[-width:]])


def site_density(state: State, waves: np.ndarray) -> np.ndarray:
    """Σ|Ψ|² over columns and orbitals, with the sample's shape."""
    parts = np.ascontiguousarray(waves).view(float).reshape(*state.sample.shape, -1)
    return np.einsum("...i,...i->...", parts, parts)


def is_light(state: State) -> bool:
    """Whether times are paths cτ, and states are counted per wavenumber."""
    return isinstance(state.sample, OpticalSample)


def time_unit(state: State) -> float:
    """Turns a derivative by E into a time: 1, or for light |dE/dk| = 2kh², since E = −(kh)²."""
    return 2 * state.sample._site_length * math.sqrt(-state.energy) if is_light(state) else 1.0
