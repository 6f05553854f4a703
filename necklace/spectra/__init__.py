"""Resonances and T(E) over a window of energies."""

from ._modes import Mode, densities
from ._scan import resonances, scan, scan_energies
from ._spectrum import Spectrum, with_axis_columns

__all__ = [
    "Mode",
    "Spectrum",
    "densities",
    "resonances",
    "scan",
    "scan_energies",
    "with_axis_columns",
]
