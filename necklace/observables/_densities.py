"""Σ|Ψ|² of chosen waves, and the local density of states ρ = mass·Σ|Ψ|²/2π over all of them."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import AccuracyWarning
from ..solver import State
from ._checks import checked_waves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Density:
    """``values`` has a box's shape and sums both spins; a System has one per row.

    ``side`` is where the waves come from; it is None for the local density of states.
    """

    state: State
    side: str | int | None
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
    state: State, amplitudes: ArrayLike | None = None, *, side: str | int = "left"
) -> Density:
    """|Ψ|² of the wave with these incoming ``amplitudes`` from ``side``.

    ``side`` is ``"left"``, ``"right"`` or a lead's number; or ``"both"`` or ``"all"``, which take
    the amplitudes of one lead after another. The columns of a matrix add incoherently; the default
    is one for each channel.
    """
    waves = checked_waves(state)
    return Density(state, side, waves.density(waves.incoming(amplitudes, side)))


def local_density_of_states(state: State) -> Density:
    """States per site and unit energy or frequency; for light, per cell and unit wavenumber ω/c.

    It counts the scattering states of all leads, and equals −Im G(x, x)·mass/π. A true bound state
    touches no open channel, so its δ peak is missing.
    """
    problem = checked_waves(state).problem
    if problem.operator.absorbs:
        warnings.warn(
            "the sample absorbs, so the waves from the leads hold only a part of −Im G/π",
            AccuracyWarning,
            stacklevel=2,
        )
    values = scattering_density(state, side="all").values
    mass = problem.operator.weights.reshape(*values.shape, -1)[..., 0]
    return Density(
        state, None, values * mass * (problem.axis.time_unit(state.energy) / (2 * np.pi))
    )
