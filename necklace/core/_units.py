"""Results in the user's units, for samples whose axis is not energy.

With the axis "wavelength", ``sub_energies`` becomes ``sub_wavelengths``, ``couplings`` becomes
``wavelength_couplings``, and ``centres`` becomes ``physical_centres``.
"""

from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np

from ._problem import Model, problem_of

AXES = ("wavelength", "frequency")

_POINTS = "energy energy_low energy_high energies fit_energies part_energies sub_energies"
_INTERVALS = """splitting bandwidth coupling couplings width widths gap integrated_transmission
    fit_splitting fit_widths fit_energy_errors fit_width_errors part_widths sub_widths
    width_left width_right width_absorbed"""
_SHIFTS = "shift sub_shifts"
_LENGTHS = "centres subsamples part_positions part_spreads position spread box sites x y z radius"


@cache
def user_names(axis: str) -> dict[str, str]:
    """The name in the user's units of each quantity that has a unit."""
    plural = axis.replace("cy", "cie") + "s"
    names = {name: f"physical_{name}" for name in _LENGTHS.split()}
    for name in f"{_POINTS} {_INTERVALS} {_SHIFTS}".split():
        renamed = name.replace("energies", plural).replace("energy", axis)
        names[name] = renamed if renamed != name else f"{axis}_{name}"
    return names


def user_columns(sample: Model, columns: Mapping[str, Any], energy: Any) -> dict[str, Any]:
    """Those of ``columns`` that have a unit, in the user's. Intervals are taken at ``energy``."""
    problem = problem_of(sample)
    axis, converted = problem.axis, {}
    if axis.name == "energy":
        return {}
    names, scale = user_names(axis.name), axis.per_energy(energy)
    names = names | {name: f"{axis.name}_{name}" for name in columns if "width_lead_" in name}
    is_falling = np.all(axis.from_energy(energy + 1e-6 * abs(energy)) < axis.from_energy(energy))
    ends = {"energy_low": "energy_high", "energy_high": "energy_low"} if is_falling else {}
    for name in (name for name in columns if name in names):
        values = np.asarray(columns[ends.get(name, name)], float)
        if name in _POINTS.split():
            values = axis.from_energy(values)
        elif name in _LENGTHS.split():
            values = values * problem.geometry.length
        else:
            values = values * scale * (-1 if is_falling and name in _SHIFTS.split() else 1)
        converted[names[name]] = values
    return converted


class InUserUnits:
    """Gives a result each of its attributes under its name in the user's units too."""

    def _units(self) -> tuple[Any, float]:
        """The sample, and the energy at which intervals are converted."""
        raise NotImplementedError

    if not TYPE_CHECKING:  # so that editors still see a misspelt attribute

        def __getattr__(self, name):
            for axis in AXES:
                for plain, renamed in user_names(axis).items():
                    if renamed == name and hasattr(self, plain):
                        sample, energy = self._units()
                        needed = ("energy_low", "energy_high") if "energy_" in plain else ()
                        values = {key: self._plain(key) for key in (*needed, plain)}
                        if name in (converted := user_columns(sample, values, energy)):
                            return converted[name]
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")

    def _plain(self, name: str) -> Any:
        return getattr(self, name)
