"""Σ|Ψ|² of chosen waves, and the local density of states ρ = mass·Σ|Ψ|²/2π over all of them."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..solver import State
from ._waves import blocks_of, incoming_of, site_density, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Density:
    """``values`` has the sample's shape and sums both spins.

    ``side`` is where the waves come from; it is None for the local density of states.
    """

    state: State
    side: str | None
    values: np.ndarray

    @property
    def total(self) -> float:
        """The sum over all sites."""
        return float(self.values.sum())

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the values on the sample."""
        from ._pictures import field_figure

        return field_figure(self, ax, **style)

    def __repr__(self) -> str:
        return f"Density({self.state!r}, side={self.side!r}, total={self.total:.6g})"


def scattering_density(
    state: State, amplitudes: ArrayLike | None = None, *, side: str = "left"
) -> Density:
    """|Ψ|² of the wave with these incoming ``amplitudes`` from ``side``.

    ``side`` is ``"left"``, ``"right"`` or ``"both"``, which takes the left lead's amplitudes and
    then the right's. The columns of a matrix add incoherently; the default is one for each channel.
    """
    incoming = incoming_of(state, amplitudes, side)
    values = np.zeros(state.sample.shape)
    for block in blocks_of(state, incoming):
        values += site_density(state, block.waves)
    return Density(state, side, values)


def local_density_of_states(state: State) -> Density:
    """States per site and unit energy; for light, per cell and unit vacuum wavenumber ω/c.

    It counts the scattering states of both leads, and equals −Im G(x, x)·mass/π. A true bound state
    touches no open channel, so its δ peak is missing.
    """
    values = scattering_density(state, side="both").values * (time_unit(state) / (2 * np.pi))
    mass = state.sample._mass
    return Density(state, None, values if mass is None else mass * values)
