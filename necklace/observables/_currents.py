"""Bond currents: J(i → j) = 2 Im Ψⱼ† Hⱼᵢ Ψᵢ, in units of the current of one incoming channel."""

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._errors import AccuracyWarning
from ..core import EPSILON
from ..solver import State, squared_rows, waves_of
from ._checks import checked_waves

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Currents whose error exceeds this share of the largest come with a warning.
_NOISY = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Currents:
    """The current ``flows[n]`` runs from the point ``pairs[0, n]`` to the point ``pairs[1, n]``.

    A point is a System's row, or an index into a box's flattened shape. For a System, ``values`` is
    ``flows`` too. For a box, ``values[axis, *site]`` flows from a site to its next neighbour along
    that axis: the last layer along x into the right lead, the last across it over a periodic seam.

    ``inflows[lead]`` enters each point from that lead. ``inflow`` is that of the left lead: on a
    box's first slice, or on all rows of a System. ``absorbed`` is lost at each point. ``density``
    is Σ|Ψ|² of the same waves. ``error`` is absolute: the largest imbalance at a point, or the
    rounding of |Ψ|².
    """

    state: State
    side: str | int
    values: np.ndarray
    inflow: np.ndarray
    density: np.ndarray
    error: float
    pairs: np.ndarray
    flows: np.ndarray
    inflows: np.ndarray
    absorbed: np.ndarray

    @property
    def net(self) -> np.ndarray:
        """The current out of the left lead, through each plane between two x, and into the right.

        All are equal, unless something absorbs or a further lead takes its share.
        """
        x = waves_of(self.state).problem.geometry.positions[:, 0]
        places, plane = np.unique(x, return_inverse=True)
        left, right = self.inflows.reshape(len(self.inflows), -1)[:2]
        starts = np.concatenate(
            [plane[self.pairs[0]], np.full(len(x), -1), np.full(len(x), len(places))]
        )
        stops = np.concatenate([plane[self.pairs[1]], plane, plane])
        flows, net = np.concatenate([self.flows, left, right]), np.zeros(len(places) + 1)
        is_used = (starts != stops) & (flows != 0)
        flows = (flows * np.sign(stops - starts))[is_used]
        first, last = np.sort([starts[is_used], stops[is_used]], axis=0)
        # Each plane sums its own bonds; a running sum would carry the rounding of far larger ones.
        while len(flows):
            first += 1
            net += np.bincount(first, flows, len(net))
            first, last, flows = (part[first < last] for part in (first, last, flows))
        return net

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw streamlines over the density; in 1D, the current below it."""
        from ._pictures import currents_figure

        return currents_figure(self, ax, **style)

    def __repr__(self) -> str:
        return f"Currents({self.state!r}, side={self.side!r}, error={self.error:.1e})"


def bond_currents(
    state: State, amplitudes: ArrayLike | None = None, *, side: str | int = "left"
) -> Currents:
    """The current on every bond, summed over spin, for the waves of ``scattering_density``."""
    waves = checked_waves(state)
    operator, leads, geometry = waves.problem.operator, waves.problem.leads, waves.problem.geometry
    point = geometry.on_rows(np.arange(math.prod(geometry.shape)))
    starts, stops = operator.pattern.rows, operator.pattern.columns
    entries = np.flatnonzero(point[starts] < point[stops])
    starts, stops = starts[entries], stops[entries]
    products, entering = np.zeros(len(entries), complex), np.zeros((len(leads), operator.size))
    density, absorbed = np.zeros((2, operator.size))
    for block in waves.blocks(waves.incoming(amplitudes, side)):
        for wave in block.waves.T:
            products += wave[stops].conj() * wave[starts]
        for inflow, lead, fed in zip(entering, leads, block.fed, strict=True):
            inflow[lead.rows] += 2 * (block.waves[lead.rows].conj() * fed).imag.sum(1)
        density += squared_rows(block.waves)
        if operator.absorbs:
            absorbed += operator.absorbed(block.waves, state.energy).sum(1)
    flows = 2 * (operator.bonds[entries].conj() * products).imag
    if operator.lossy_bonds is not None:  # such a bond's loss is shared equally by its two ends
        carried = operator.lossy_bonds[entries] * (density[starts] - density[stops])
        flows, absorbed = flows + carried, absorbed - _leaving(starts, stops, carried, len(density))

    joined = sp.csr_array((flows, (point[starts], point[stops])), (point[-1] + 1,) * 2).tocoo()
    pairs, flows = np.array([joined.row, joined.col]), joined.data
    density, absorbed, inflows = (geometry.field(part) for part in (density, absorbed, entering))
    imbalance = (
        _leaving(pairs[0], pairs[1], flows, density.size) + (absorbed - inflows.sum(0)).ravel()
    )
    error = float(max(abs(imbalance).max(), EPSILON * operator.scale * density.max()))
    if error > _NOISY * (largest := max(abs(flows).max(initial=0), abs(inflows).max())):
        warnings.warn(
            f"the currents reach only {largest:.0e}, and rounding leaves an error of "
            f"{error:.0e} where |Ψ|² is large: there they cannot be told from zero",
            AccuracyWarning,
            stacklevel=2,
        )
    values, inflow = geometry.currents(pairs, flows, inflows)
    return Currents(state, side, values, inflow, density, error, pairs, flows, inflows, absorbed)


def _leaving(starts: np.ndarray, stops: np.ndarray, flows: np.ndarray, size: int) -> np.ndarray:
    """What leaves each point through its bonds, less what arrives."""
    return np.bincount(starts, flows, size) - np.bincount(stops, flows, size)
