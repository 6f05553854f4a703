"""The scattering matrix S = [[r, t′], [t, r′]], and the eigenchannels of t.

Waves from the right are waves from the left in the mirrored sample. Solving that costs as little as
T itself, stores no factors, and keeps the scale of t′ where its entries underflow.
"""

import math
import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import AccuracyWarning
from ..models import Sample
from ..runtime import one_blas_thread
from ..solver import State, checked_factorization, state_at, system_of
from ._waves import checked_index, checked_side, checked_state

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Singular values of t below this share of the largest are rounding noise.
_FAINTEST = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class ScatteringMatrix:
    """``matrix`` is S[outgoing, incoming], with the left lead's channels before the right's.

    Each channel has its phase at the slice of the sample that its lead touches. ``error`` is the
    largest entry of S†S − 1.
    """

    state: State
    matrix: np.ndarray
    error: float

    @property
    def r(self) -> np.ndarray:
        """From the left, back to the left."""
        return self._block(0, 0)

    @property
    def t(self) -> np.ndarray:
        """From the left to the right."""
        return self._block(1, 0)

    @property
    def r_prime(self) -> np.ndarray:
        """From the right, back to the right."""
        return self._block(1, 1)

    @property
    def t_prime(self) -> np.ndarray:
        """From the right to the left."""
        return self._block(0, 1)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw |S|²."""
        from ._pictures import scattering_figure

        return scattering_figure(self, ax, **style)

    def __repr__(self) -> str:
        return f"ScatteringMatrix({self.state!r}, error={self.error:.1e})"

    def _block(self, outgoing: int, incoming: int) -> np.ndarray:
        count = self.state.channels
        return self.matrix.reshape(2, count, 2, count)[outgoing, :, incoming]


@dataclass(frozen=True, eq=False, repr=False)
class Eigenchannels:
    """t = outgoing · √transmissions · incoming†, for waves from ``side``; the most open first.

    ``incoming`` and ``outgoing`` are [lead channel, eigenchannel]. ``log_transmissions`` stays
    right where ``transmissions`` underflows, and is NaN below 10⁻²⁶ of the largest, where rounding
    hides a channel.
    """

    state: State
    side: str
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
    """The full S-matrix, for the price of one more solve."""
    mirror = state_at(_mirrored(checked_state(state).sample), state.energy)
    matrix = np.block([[state.r, mirror.t], [state.t, mirror.r]])
    with one_blas_thread():
        error = float(abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max(initial=0))
    warn_if_inexact(error, "S is unitary")
    return ScatteringMatrix(state, matrix, error)


def eigenchannels(state: State, *, side: str = "left") -> Eigenchannels:
    """The singular value decomposition of t, or for ``side="right"`` of t′."""
    sample = checked_state(state).sample
    if checked_side(side, ("left", "right")) == "right":
        sample = _mirrored(sample)
    with one_blas_thread():
        scaled = checked_factorization(system_of(sample), state.energy).amplitudes
        outgoing, values, incoming = np.linalg.svd(scaled.t)
    is_resolved = values > _FAINTEST * values.max(initial=0)
    logs = 2 * (np.log(np.where(is_resolved, values, np.nan)) + scaled.log_scale)
    transmissions = (values * math.exp(scaled.log_scale)) ** 2
    return Eigenchannels(state, side, transmissions, logs, incoming.conj().T, outgoing)


def warn_if_inexact(error: float, law: str) -> None:
    """Tell the caller of a public function that ``law`` is visibly broken."""
    if error > 1e-6:
        warnings.warn(
            f"{law} only to {error:.0e}: this close to a narrow resonance or a channel's "
            "threshold, the result depends on the last digits of the input",
            AccuracyWarning,
            stacklevel=3,
        )


def _mirrored(sample: Sample) -> Sample:
    """The sample with x reversed."""
    mirror = sample._derived(sample.onsite[::-1].copy())
    if sample._mass is not None:
        mirror._mass = sample._mass[::-1].copy()
    if sample._bonds is not None:
        # A bond along x now starts from its other end.
        mirror._bonds = sample._bonds[:, ::-1].copy()
        mirror._bonds[0] = np.roll(mirror._bonds[0], -1, axis=0).conj().swapaxes(-1, -2)
    return mirror
