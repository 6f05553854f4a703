"""Wave packets: what a sample transmits, reflects and holds at each time."""

from ._pulse import Pulse, pulse

__all__ = ["Pulse", "pulse"]
