"""The sparse direct solver: scattering states at one energy."""

from ..core import EPSILON, mixed_product
from ._equations import Amplitudes, system_of
from ._safeguards import checked_factorization
from ._state import (
    State,
    amplitudes_from,
    direct_log_transmission,
    no_channel_note,
    solve,
    state_at,
    transmission,
    waves_of,
)
from ._waves import Block, Waves, squared_rows

__all__ = [
    "EPSILON",
    "Amplitudes",
    "Block",
    "State",
    "Waves",
    "amplitudes_from",
    "checked_factorization",
    "direct_log_transmission",
    "mixed_product",
    "no_channel_note",
    "solve",
    "squared_rows",
    "state_at",
    "system_of",
    "transmission",
    "waves_of",
]
