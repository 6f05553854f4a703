"""The scattering matrix S = [[r, t′], [t, r′]], and the eigenchannels of t.

Waves from another lead are solved with that one as the source. That costs as little as T itself,
stores no factors, and keeps the scale of t′ where its entries underflow.
"""

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import AccuracyWarning, InputError
from ..runtime import one_blas_thread
from ..solver import State, amplitudes_from, waves_of
from ._checks import checked_index, checked_waves, warn_if_inexact

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Singular values of t below this share of the largest are rounding noise.
_FAINTEST = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringMatrix:
    """``matrix`` is S[outgoing, incoming], with the channels of one lead after another.

    Each channel has its phase at the slice of the sample that its lead touches. ``error`` is the
    largest entry of S†S − 1; if the sample absorbs, its largest eigenvalue above 0.
    """

    state: State
    matrix: np.ndarray
    error: float

    @property
    def channels(self) -> tuple[int, ...]:
        """How many are open in each lead."""
        return tuple(waves_of(self.state).channels)

    @property
    def probabilities(self) -> np.ndarray:
        """[to lead, from lead]: Σ|S|² of each block."""
        leads = range(len(self.channels))
        return np.array([[np.sum(abs(self.block(to, by)) ** 2) for by in leads] for to in leads])

    @property
    def absorbed(self) -> np.ndarray:
        """[from lead]: the flux that reaches no lead."""
        lost = np.maximum(self.channels - self.probabilities.sum(0), 0)
        return lost * waves_of(self.state).problem.operator.absorbs

    @property
    def r(self) -> np.ndarray:
        """From the left, back to the left."""
        return self.block(0, 0)

    @property
    def t(self) -> np.ndarray:
        """From the left to the right."""
        return self.block(1, 0)

    @property
    def r_prime(self) -> np.ndarray:
        """From the right, back to the right."""
        return self.block(1, 1)

    @property
    def t_prime(self) -> np.ndarray:
        """From the right to the left."""
        return self.block(0, 1)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw |S|²."""
        from ._pictures import scattering_figure

        return scattering_figure(self, ax, **style)

    def __repr__(self) -> str:
        return f"ScatteringMatrix({self.state!r}, error={self.error:.1e})"

    def block(self, outgoing: int, incoming: int) -> np.ndarray:
        """The amplitudes into the lead ``outgoing``, from the lead ``incoming``."""
        ends = np.cumsum([0, *self.channels])
        to, by = (checked_index(number, len(ends) - 1, "lead") for number in (outgoing, incoming))
        return self.matrix[ends[to] : ends[to + 1], ends[by] : ends[by + 1]]


@dataclass(frozen=True, eq=False, repr=False)
class Eigenchannels:
    """t = outgoing · √transmissions · incoming†, for waves from ``side``; the most open first.

    ``incoming`` and ``outgoing`` are [lead channel, eigenchannel]. ``log_transmissions`` stays
    right where ``transmissions`` underflows, and is NaN below 10⁻²⁶ of the largest, where rounding
    hides a channel.
    """

    state: State
    side: str | int
    transmissions: np.ndarray
    log_transmissions: np.ndarray
    incoming: np.ndarray
    outgoing: np.ndarray

    def wave_function(self, number: int = 0) -> np.ndarray:
        """Ψ of one eigenchannel, with unit incoming current."""
        number = checked_index(number, len(self.transmissions), "eigenchannel")
        if np.isnan(self.log_transmissions[number]):
            warnings.warn(
                f"eigenchannel {number} transmits too little to be told from the other closed "
                "ones; this wave is an arbitrary mixture of them",
                AccuracyWarning,
                stacklevel=2,
            )
        return self.state.wave_function(self.incoming[:, number], side=self.side)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the eigenvalues, and |Ψ|² of the most open eigenchannels."""
        from ._pictures import eigenchannels_figure

        return eigenchannels_figure(self, ax, **style)

    def __repr__(self) -> str:
        largest = np.array2string(self.transmissions[:3], precision=4, separator=", ")
        return f"Eigenchannels({self.state!r}, side={self.side!r}, largest={largest})"


def scattering_matrix(state: State) -> ScatteringMatrix:
    """The full S-matrix, for the price of one more solve for each further lead."""
    problem, columns = checked_waves(state).problem, []
    for lead in range(len(problem.leads)):
        found = amplitudes_from(state, lead)
        blocks = [found.t * math.exp(found.log_scale), *found.sides]
        columns.append(np.vstack([*blocks[:lead], found.r, *blocks[lead:]]))
    matrix = np.hstack(columns)
    with one_blas_thread():
        excess = matrix.conj().T @ matrix - np.eye(len(matrix))
        excess = np.linalg.eigvalsh(excess) if problem.operator.absorbs else abs(excess)
    warn_if_inexact(error := float(excess.max(initial=0)), "S conserves the flux")
    return ScatteringMatrix(state, matrix, error)


def eigenchannels(state: State, *, side: str | int = "left") -> Eigenchannels:
    """The singular value decomposition of t, or for ``side="right"`` of t′."""
    (lead,) = checked_waves(state).leads_of(side, allow_all=False)
    if lead > 1:
        raise InputError("eigenchannels are those between the leads 0 and 1; reorder the leads")
    scaled = amplitudes_from(state, lead)
    with one_blas_thread():
        outgoing, values, incoming = np.linalg.svd(scaled.t, full_matrices=False)
    is_resolved = values > _FAINTEST * values.max(initial=0)
    logs = 2 * (np.log(np.where(is_resolved, values, np.nan)) + scaled.log_scale)
    transmissions = (values * math.exp(scaled.log_scale)) ** 2
    return Eigenchannels(state, side, transmissions, logs, incoming.conj().T, outgoing)
