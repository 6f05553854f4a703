"""What can be measured on a solved state: S, densities, currents, eigenchannels and delays."""

from ._currents import Currents, bond_currents
from ._delays import DelayTimes, delay_times
from ._densities import Density, local_density_of_states, scattering_density
from ._scattering import Eigenchannels, ScatteringMatrix, eigenchannels, scattering_matrix

__all__ = [
    "Currents",
    "DelayTimes",
    "Density",
    "Eigenchannels",
    "ScatteringMatrix",
    "bond_currents",
    "delay_times",
    "eigenchannels",
    "local_density_of_states",
    "scattering_density",
    "scattering_matrix",
]
