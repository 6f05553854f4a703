"""What the two scattering baselines share: their result, and the waves of the leads."""

import warnings
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._checks import of_type
from .._errors import AccuracyWarning, InputError
from ..core import UniformLead, problem_of
from ..models import Sample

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
    lead = problem_of(sample).leads[0]
    assert isinstance(lead, UniformLead)
    roots = lead.steps(energy)
    is_open = roots.imag < 0
    velocities = np.where(is_open, -2 * roots.imag, 1)
    return LeadWaves(lead.modes / np.sqrt(velocities), roots, is_open)


def checked_energy(sample: Sample, value: float) -> float:
    """The energy that the user means: for light, ``value`` is a wavelength. Checks the sample."""
    problem = problem_of(of_type(sample, Sample, "the paper's methods take boxes alone"))
    operator, (left, right) = problem.operator, problem.leads
    is_plain = not operator.absorbs and operator.mass.min() > 0 and sample.onsite_blocks is None
    is_plain = is_plain and np.array_equal(
        operator.diagonal[:: sample.orbitals], sample.onsite.ravel()
    )
    if not is_plain or not np.array_equal(left.bands, right.bands):
        raise InputError(
            "the paper's methods take no absorption, on-site blocks, substrate or p polarization; "
            "necklace.solve can treat such a sample"
        )
    return problem.axis.energy(value)


def warn_if_inexact(error: float, cause: str) -> None:
    """Warn the caller of a public function that ``error``, an estimate, is large or NaN."""
    if not error <= _TOLERANCE:
        size = f"{error:.0e}" if error < 1 else "100% or more"
        warnings.warn(f"the error may reach {size}: {cause}", AccuracyWarning, stacklevel=3)
