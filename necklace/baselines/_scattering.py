"""What the two scattering baselines share: their result, and the waves of the leads."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import real_number
from .._errors import AccuracyWarning, InputError
from ..models import Sample, checked_sample

# A baseline warns when rounding may have left it fewer than about five digits.
_TOLERANCE = 1e-5


@dataclass(frozen=True, eq=False, repr=False)
class Scattering:
    """``t`` and ``r`` between the open channels, in the basis and phases of ``necklace.solve``.

    ``wave_functions[x, ..., orbital, channel]`` is Ψ for unit current in each incoming channel.
    """

    t: np.ndarray
    r: np.ndarray
    wave_functions: np.ndarray | None = None

    @property
    def transmission(self) -> float:
        """T = Σ|t|²."""
        return float(np.sum(abs(self.t) ** 2))

    @property
    def density(self) -> np.ndarray:
        """Σ|Ψ|² over orbitals and incoming channels, with the sample's shape."""
        if self.wave_functions is None:
            raise InputError("the density needs transfer_matrix(..., wave_functions=True)")
        with np.errstate(over="ignore"):
            return np.sum(abs(self.wave_functions) ** 2, axis=(-2, -1))

    def __repr__(self) -> str:
        return f"Scattering(transmission={self.transmission:.6g}, channels={len(self.t)})"


class LeadWaves(NamedTuple):
    """The wave ``modes[:, m]·roots[m]ˣ`` moves or decays to the right.

    Open modes carry unit current, and closed ones have unit norm.
    """

    modes: np.ndarray
    roots: np.ndarray
    is_open: np.ndarray


def lead_waves(sample: Sample, energy: float) -> LeadWaves:
    """The waves of the sample's leads."""
    roots = sample._lead.self_energies(energy)
    is_open = roots.imag < 0
    velocities = np.where(is_open, -2 * roots.imag, 1)
    return LeadWaves(sample._lead.modes / np.sqrt(velocities), roots, is_open)


def checked_energy(sample: Sample, value: float) -> float:
    """The energy that the user means: for light, ``value`` is a wavelength."""
    return float(checked_sample(sample)._to_energy(real_number(value, sample._axis_name)))


def warn_if_inexact(error: float, cause: str) -> None:
    """Warn the caller of a public function that ``error``, an estimate, is large or NaN."""
    if not error <= _TOLERANCE:
        size = f"{error:.0e}" if error < 1 else "100% or more"
        warnings.warn(f"the error may reach {size}: {cause}", AccuracyWarning, stacklevel=3)
