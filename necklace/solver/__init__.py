"""The sparse direct solver: scattering states at one energy."""

from ._faces import EPSILON, mixed_product
from ._safeguards import checked_factorization
from ._state import State, direct_log_transmission, no_channel_note, solve, state_at, transmission
from ._system import Amplitudes, system_of

__all__ = [
    "Amplitudes",
    "EPSILON",
    "State",
    "checked_factorization",
    "direct_log_transmission",
    "mixed_product",
    "no_channel_note",
    "solve",
    "state_at",
    "system_of",
    "transmission",
]
