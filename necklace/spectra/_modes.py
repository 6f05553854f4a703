"""Verifying poles against the operator, and what their modes tell: widths, position and size.

Multiplying (z − H − Σ(z))ψ = 0 by ψ† shows that the width is the current that leaves through the
open channels, over the norm. That form has no cancellation, so it holds its digits for widths far
below the rounding of Im z.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..models import Sample
from ..solver import EPSILON, mixed_product

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Poles(NamedTuple):
    """Resonances by rising energy. Every field has one entry for each."""

    energies: np.ndarray  # energy − i·width/2
    left_widths: np.ndarray
    right_widths: np.ndarray
    errors: np.ndarray
    width_errors: np.ndarray
    degeneracies: np.ndarray
    positions: np.ndarray
    spreads: np.ndarray
    participations: np.ndarray
    modes: np.ndarray  # [pole, row], with Σ mass·|ψ|² = 1


@dataclass(frozen=True, eq=False)
class Mode:
    """A state of ``sample`` that decays into the leads, at ``energy − i·width/2``."""

    sample: Sample
    energy: float
    width: float
    wave_function: np.ndarray  # the sample's shape, then spin if there is any

    @property
    def density(self) -> np.ndarray:
        """|ψ|² (for light, n²|ψ|²), with sum 1."""
        return densities(self.sample, self.wave_function.reshape(1, -1))[0]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the density."""
        from ._pictures import mode_figure

        return mode_figure(self, ax, **style)


def densities(sample: Sample, modes: np.ndarray) -> np.ndarray:
    """The weight on each site of each of the [mode, row] ``modes``."""
    weights = (modes.real**2 + modes.imag**2) * sample._masses
    return weights.reshape(len(modes), *sample.shape, sample.orbitals).sum(-1)


def mean_and_spread(density: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the standard deviation of x, for each of a stack of normalised densities."""
    profile = density.sum(tuple(range(2, density.ndim)))
    x = np.arange(profile.shape[1])
    mean = profile @ x
    return mean, np.sqrt((profile * (x - mean[:, None]) ** 2).sum(1))


def verified(
    sample: Sample, energies: np.ndarray, modes: np.ndarray, sheet: float
) -> tuple[Poles, np.ndarray]:
    """Those of the candidates that solve the open problem, and a mask of which they are.

    ``modes`` is [row, candidate]. The self-energy is continued from the real energy ``sheet``.
    """
    lead, mass, spacing = sample._lead, sample._masses[:, None], sample._level_spacing(sheet)
    width, hamiltonian = len(lead.modes), sample.hamiltonian()
    modes = modes / np.linalg.norm(modes * np.sqrt(mass), axis=0)
    rounding = 8 * EPSILON * max(1.0, abs(sheet), abs(sample.hoppings).max()) / mass.min()
    degeneracies = _orthonormalise_degenerate(energies, modes, mass, 1e3 * rounding)

    sigma, is_open = lead.continued(energies, sheet).T, lead.is_open(sheet)[:, None]
    faces = np.stack(
        [mixed_product(lead.modes.T, face) for face in (modes[:width], modes[-width:])]
    )
    defect = energies * mass * modes - hamiltonian @ modes
    defect[:width] -= mixed_product(lead.modes, sigma * faces[0])
    defect[-width:] -= mixed_product(lead.modes, sigma * faces[1])
    # A wall of 10⁹ multiplies rounding errors that have no bearing on the pole.
    stiffness = np.maximum(abs(hamiltonian.diagonal())[:, None] / 10, 1)
    residuals = np.linalg.norm(defect / (stiffness * np.sqrt(mass)), axis=0)

    # The closed channels hold part of the norm, as tails in the leads.
    decay = np.where(is_open, 0, abs(sigma) ** 2)
    tails = lead.mass * decay / np.maximum(1 - decay, EPSILON)
    norms = 1 + (abs(faces) ** 2 * tails).sum((0, 1))
    partial = (abs(faces) ** 2 * np.where(is_open, -2 * sigma.imag, 0)).sum(1) / norms
    flux = partial.sum(0)

    # A narrow mode is almost its own left eigenvector, so the Rayleigh quotient improves its pole.
    is_narrow = flux < 1e-3 * spacing
    shift = np.einsum("ij,ij->j", modes.conj(), defect).real / norms
    noise = 3 * (residuals + rounding) / np.sqrt(spacing)  # of √flux, from admixed neighbours
    widths = np.where(is_narrow, np.where(flux > 4 * noise**2, flux, 0), -2 * energies.imag)
    errors = rounding + 3 * residuals * np.minimum(np.sqrt(flux / spacing) + residuals / spacing, 1)
    width_errors = np.where(is_narrow, 2 * noise * np.sqrt(flux) + noise**2, 2 * errors)
    partial *= widths / np.where(flux > 0, flux, 1)
    energies = energies.real - is_narrow * shift - 0.5j * widths

    density = densities(sample, modes.T)
    participations = 1 / (density**2).sum(tuple(range(1, density.ndim)))
    columns = energies, *partial, errors, width_errors, degeneracies, *mean_and_spread(density)
    is_true = residuals < 1e-4 * widths + 1e-7 * spacing + 1e3 * rounding
    order = np.flatnonzero(is_true)[np.argsort(energies.real[is_true], kind="stable")]
    return Poles(*(column[order] for column in (*columns, participations, modes.T))), is_true


def _orthonormalise_degenerate(
    energies: np.ndarray, modes: np.ndarray, mass: np.ndarray, resolution: float
) -> np.ndarray:
    """Give each degenerate level an orthonormal basis, in place; return the degeneracies."""
    tolerance = resolution + 1e-5 * abs(energies.imag)
    is_equal = abs(energies[:, None] - energies) < tolerance
    _, labels = connected_components(is_equal, directed=False)
    counts = np.bincount(labels)
    for label in np.flatnonzero(counts > 1):
        members = labels == label
        modes[:, members] = np.linalg.qr(modes[:, members] * np.sqrt(mass))[0] / np.sqrt(mass)
    return counts[labels]
