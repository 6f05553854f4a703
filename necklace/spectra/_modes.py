"""Verifying poles against the operator, and what their modes tell: widths, position and size.

Multiplying (z·mass − H − Σ(z))ψ = 0 by ψ† shows that the width is the flux that leaves through the
open channels or is absorbed, over the norm. That form has no cancellation, so it holds its digits
for widths far below the rounding of Im z.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core import EPSILON, Model, Problem, mixed_product, problem_of
from ._panels import Panel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Poles(NamedTuple):
    """Resonances by rising energy. Every field has one entry for each."""

    energies: np.ndarray  # energy − i·width/2
    shares: np.ndarray  # [pole, way out]: the partial width of each lead, then the absorbed one
    errors: np.ndarray
    width_errors: np.ndarray
    degeneracies: np.ndarray
    positions: np.ndarray
    spreads: np.ndarray
    participations: np.ndarray


@dataclass(frozen=True, eq=False)
class Mode:
    """A state of ``sample`` that decays into the leads, at ``energy − i·width/2``."""

    sample: Model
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


def densities(sample: Model, modes: np.ndarray) -> np.ndarray:
    """The weight of each of the [mode, row] ``modes``, as a stack of fields."""
    problem = problem_of(sample)
    return problem.geometry.field((modes.real**2 + modes.imag**2) * problem.operator.weights)


def verified(
    problem: Problem, energies: np.ndarray, modes: np.ndarray, panel: Panel
) -> tuple[Poles, np.ndarray, np.ndarray]:
    """Those of the candidates that solve the open problem, their modes [pole, row] and numbers.

    ``modes`` is [row, candidate], and is overwritten.
    """
    operator, sheet = problem.operator, panel.middle
    weights, diagonal, spacing = (
        operator.weights,
        abs(operator.diagonal),
        problem.level_spacing(sheet),
    )
    coarse = 8 * EPSILON * max(operator.scale / weights.min(), abs(sheet))
    degeneracies = _orthonormalise_degenerate(energies, modes, weights, 1e3 * coarse)
    power = _squares(modes)
    sizes = weights @ power
    modes *= sizes**-0.5
    power /= sizes
    rounding = 8 * EPSILON * np.maximum(np.maximum(diagonal, operator.scale) @ power, abs(sheet))

    inertial = modes * operator.mass[:, None] if (operator.mass != 1).any() else modes
    defect = inertial * energies
    defect -= mixed_product(operator.matrix, modes)
    shares, tails = np.zeros((len(problem.leads) + 1, len(energies))), np.zeros(len(energies))
    for number, lead in enumerate(problem.leads):
        pushed, shares[number], tail = lead.respond(energies, sheet, modes[lead.rows])
        defect[lead.rows] -= pushed
        tails += tail  # the closed channels hold part of the norm
    if operator.absorbs:
        shares[-1] = np.maximum(operator.absorbed(modes, energies.real).sum(0), 0)
    # A wall of 10⁹ multiplies rounding errors that have no bearing on the pole.
    stiffness = np.maximum(diagonal / (10 * operator.scale), 1)
    norms = operator.mass.real @ power + tails
    residuals = np.sqrt((stiffness**-2 / weights) @ _squares(defect))
    for k in np.flatnonzero(residuals > 1e-7 * spacing - 1e-5 * energies.imag):
        eased = _eased(problem, defect[:, k], energies[k], sheet)
        residuals[k] = np.sqrt((stiffness**-2 / weights) @ _squares(eased))
    residuals /= abs(norms).clip(EPSILON, 1)  # a negative mass magnifies every error
    shares /= np.maximum(abs(norms), EPSILON)
    flux = shares.sum(0)

    # A narrow mode is almost its own left eigenvector, so the Rayleigh quotient improves its pole.
    is_narrow = (flux < 1e-3 * spacing) & (norms > 0)
    noise = 3 * (residuals + rounding) / np.sqrt(spacing)  # of √flux, from admixed neighbours
    widths = np.where(is_narrow, np.where(flux > 4 * noise**2, flux, 0), -2 * energies.imag)
    steps = np.vecdot(modes, defect, axis=0) / np.where(norms > 0, norms, 1)
    errors = rounding + 3 * residuals * np.minimum(np.sqrt(flux / spacing) + residuals / spacing, 1)
    errors += 2 * abs(steps) * ~is_narrow
    width_errors = np.where(is_narrow, 2 * noise * np.sqrt(flux) + noise**2, 2 * errors)
    poles = energies.real - is_narrow * steps.real - 0.5j * widths

    if len(poles) and _is_reciprocal(problem, sheet):
        # Then ψᵀ is the left eigenvector, and Newton's step is good to second order, but for the
        # slope of Σ that it leaves out.
        slopes = np.einsum("ij,ij->j", modes, inertial) + 1e-300
        steps = np.einsum("ij,ij->j", modes, defect) / slopes
        edges = abs(energies[:, None] - panel.ends).min(1)
        left_out = 3 * (abs(tails) + abs(norms) * shares[:-1].sum(0) / edges) / abs(slopes)
        gaps = abs(energies[:, None] - energies) + spacing * np.eye(len(poles)) + rounding
        sharper = rounding + abs(steps) * left_out + 3 * residuals**2 / gaps.min(1) / abs(slopes)
        is_better = (sharper < errors) & (left_out < 0.5)
        is_wide = is_better & (2 * sharper < width_errors) & (widths > 100 * sharper)
        widths = np.where(is_wide, -2 * (energies - steps).imag, widths)
        poles = np.where(is_better, (energies - steps).real, poles.real) - 0.5j * widths
        width_errors = np.where(is_wide, 2 * sharper, width_errors)
        errors = np.where(is_better, np.maximum(sharper, width_errors / 2), errors)

    shares *= widths / np.where(flux > 0, flux, 1)
    columns = poles, shares.T, errors, width_errors, degeneracies, *_extents(problem, power)
    is_true = residuals < 1e-4 * widths + 1e-7 * spacing + 1e3 * rounding
    order = np.flatnonzero(is_true)[np.argsort(poles.real[is_true], kind="stable")]
    return Poles(*(column[order] for column in columns)), modes.T[order], order


def _eased(problem: Problem, defect: np.ndarray, pole: complex, sheet: float) -> np.ndarray:
    """The defect without the stiffness of Σ, which beside a lead's end state acts as a wall."""
    defect, scale = defect.copy(), problem.operator.scale
    for lead in problem.leads:
        sigma = lead.self_energy(pole, sheet)
        if abs(sigma).max() > 10 * scale:
            left, sizes, _ = np.linalg.svd(sigma)
            defect[lead.rows] = left.conj().T @ defect[lead.rows] / np.maximum(sizes / scale, 1)
    return defect


def _is_reciprocal(problem: Problem, energy: float) -> bool:
    """Whether E·mass − H − Σ is a symmetric matrix."""
    if problem.operator.is_complex:
        return False
    sigmas = (contact.sigma for contact in problem.leads.contacts(energy))
    return all(abs(sigma - sigma.T).max() <= 1e-10 * abs(sigma).max() for sigma in sigmas)


def _squares(values: np.ndarray) -> np.ndarray:
    squares = np.square(values.real)
    squares += np.square(values.imag)
    return squares


def _extents(problem: Problem, power: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The mean x, its standard deviation and the participation number of each |ψ|² [row, mode]."""
    x, sites = problem.geometry.x, problem.geometry.sites
    density = power * problem.operator.weights[:, None]
    means = x @ density
    spreads = np.sqrt(np.einsum("ij,ij->j", np.square(x[:, None] - means), density))
    if problem.geometry.orbitals > 1:
        by_site = [np.bincount(sites, column) for column in density.T]
        density = np.reshape(by_site, (len(means), sites.max() + 1)).T
    return means, spreads, 1 / np.einsum("ij,ij->j", density, density)


def _orthonormalise_degenerate(
    energies: np.ndarray, modes: np.ndarray, weights: np.ndarray, resolution: float
) -> np.ndarray:
    """Give each degenerate level an orthonormal basis, in place; return the degeneracies."""
    is_equal = abs(energies[:, None] - energies) < resolution + 1e-5 * abs(energies.imag)
    if is_equal.sum() == len(energies):
        return np.ones(len(energies), int)
    _, labels = connected_components(is_equal, directed=False)
    counts, roots = np.bincount(labels), np.sqrt(weights)[:, None]
    for label in np.flatnonzero(counts > 1):
        members = labels == label
        modes[:, members] = np.linalg.qr(modes[:, members] * roots)[0] / roots
    return counts[labels]
