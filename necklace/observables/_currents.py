"""Bond currents: J(i → j) = 2 Im Ψⱼ† Hⱼᵢ Ψᵢ, in units of the current of one incoming channel."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import AccuracyWarning
from ..runtime import one_blas_thread
from ..solver import State
from ._waves import Block, blocks_of, faces_of, incoming_of, site_density

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Currents whose error exceeds this share of the largest come with a warning.
_NOISY = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Currents:
    """``values[axis, *site]`` flows from a site to its next neighbour along that axis.

    The last layer along x flows into the right lead, and the last across it over a periodic seam.
    ``inflow`` comes from the left lead into each site of the first slice. ``density`` is Σ|Ψ|² of
    the same waves. ``error`` is absolute: the largest imbalance at a site, or the rounding of |Ψ|².
    """

    state: State
    side: str
    values: np.ndarray
    inflow: np.ndarray
    density: np.ndarray
    error: float

    @property
    def net(self) -> np.ndarray:
        """The current to the right through each of the L + 1 cross-sections; all are equal."""
        inside = self.values[0].reshape(len(self.density), -1).sum(1)
        return np.append(self.inflow.sum(), inside)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw streamlines over the density; in 1D, the current below it."""
        from ._pictures import currents_figure

        return currents_figure(self, ax, **style)

    def __repr__(self) -> str:
        return f"Currents({self.state!r}, side={self.side!r}, error={self.error:.1e})"


def bond_currents(
    state: State, amplitudes: ArrayLike | None = None, *, side: str = "left"
) -> Currents:
    """The current on every bond, summed over spin, for the waves of ``scattering_density``."""
    incoming = incoming_of(state, amplitudes, side)
    shape, hoppings = state.sample.shape, state.sample.hoppings
    values, density, entering = np.zeros((len(shape), *shape)), np.zeros(shape), np.zeros(shape[1:])
    for block in blocks_of(state, incoming):
        waves = block.waves.reshape(*shape, state.sample.orbitals, -1)
        for axis, bonds in enumerate(hoppings):
            pairs = np.einsum("...ak,...bk->...ab", np.roll(waves, -1, axis).conj(), waves)
            values[axis] += 2 * (bonds * pairs).imag.sum((-2, -1))
        left, right = _from_leads(state, block)
        entering += left
        values[0, -1] -= right
        density += site_density(state, block.waves)

    error = max(_imbalance(values, entering), float(np.finfo(float).eps * density.max()))
    if error > _NOISY * abs(values).max():
        warnings.warn(
            f"the currents reach only {abs(values).max():.0e}, and rounding leaves an error of "
            f"{error:.0e} where |Ψ|² is large: there they cannot be told from zero",
            AccuracyWarning,
            stacklevel=2,
        )
    return Currents(state, side, values, entering, density, error)


def _from_leads(state: State, block: Block) -> np.ndarray:
    """[side, *site]: the current from each lead into the slice that it touches."""
    lead, faces = state.sample._lead, faces_of(state, block.waves)
    with one_blas_thread():
        # One step into a lead, Ψ is what the face sends out plus the source of the incoming wave.
        outside = lead.modes @ (lead.self_energies(state.energy)[:, None] * (lead.modes.T @ faces))
        outside += 1j * state._factorization.coupling @ block.incoming
    return 2 * (faces.conj() * outside).imag.reshape(2, *state.sample.shape[1:], -1).sum(-1)


def _imbalance(values: np.ndarray, entering: np.ndarray) -> float:
    """The largest violation of Kirchhoff's law."""
    arriving = [np.roll(along, 1, axis) for axis, along in enumerate(values)]
    arriving[0][0] = entering
    return float(abs(sum(arriving) - values.sum(0)).max())
