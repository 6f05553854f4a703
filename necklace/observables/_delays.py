"""The Wigner–Smith matrix Q = −iS†·dS/dE, exactly, from the scattering states Ψ.

Differentiating (E·mass − H − Σ)Ψ = source gives

    Q = Ψ†·mass·Ψ + Σ_closed m·φ†φ·λ²/(1 − λ²) − Σ_open m·φ†φ/2 + i(DS − S†D).

φ is a lead mode's amplitude on a face, λ its factor per slice and m the leads' mass. The terms are
the dwell time in the sample; that in the evanescent tails; the half of each end slice that lies
outside the reference planes; and the interference of incoming with reflected waves, in which
D = d(ln √v)/dE = −m·Re λ/v².
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from ..runtime import one_blas_thread
from ..solver import State
from ._scattering import warn_if_inexact
from ._waves import blocks_of, checked_index, checked_state, faces_of, incoming_of, time_unit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class DelayTimes:
    """Times in ħ/hopping; for light, the path cτ in the sample's unit of length.

    ``matrix`` is Q, in the channels and reference planes of ``scattering_matrix``. ``times`` are
    its eigenvalues, longest first, and ``incoming[:, n]`` their amplitudes on both sides. ``dwell``
    is the part of Q that is spent inside the sample. ``error`` is how far Q was from Hermitian,
    relative to its largest entry.
    """

    state: State
    matrix: np.ndarray
    dwell: np.ndarray
    times: np.ndarray
    incoming: np.ndarray
    error: float

    @property
    def mean(self) -> float:
        """Wigner's delay, Tr Q over the number of channels; NaN if none is open."""
        return float(self.times.mean()) if self.times.size else np.nan

    def wave_function(self, number: int = 0) -> np.ndarray:
        """Ψ of the wave with the delay ``times[number]``, with unit incoming current."""
        number = checked_index(number, len(self.times), "delay time")
        left, right = self.incoming[:, number].reshape(2, -1)
        return self.state.wave_function(left) + self.state.wave_function(right, side="right")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the times, and |Ψ|² of the longest-lived waves."""
        from ._pictures import delays_figure

        return delays_figure(self, ax, **style)

    def __repr__(self) -> str:
        longest = np.array2string(self.times[:3], precision=4, separator=", ")
        return f"DelayTimes({self.state!r}, mean={self.mean:.6g}, longest={longest})"


def delay_times(state: State) -> DelayTimes:
    """The Wigner–Smith matrix and its eigenvalues, between the first and the last slice.

    They diverge where a channel opens or closes, so such an energy is refused.
    """
    if not checked_state(state).channels:
        empty = np.zeros((0, 0), complex)
        return DelayTimes(state, empty, empty, np.zeros(0), empty, 0.0)
    steps = state.sample._lead.self_energies(state.energy)
    if ((steps.imag == 0) & (abs(steps) == 1)).any():
        name, place = state.sample._axis_name, state.sample._from_energy(state.energy)
        raise InputError(
            f"a channel of the leads has its threshold at {name} {place:.10g}, where delay times "
            f"diverge; choose another {name}"
        )
    with one_blas_thread():
        raw, dwell = (time_unit(state) * part for part in _delay_and_dwell(state, steps))
        matrix, dwell = (raw + raw.conj().T) / 2, (dwell + dwell.conj().T) / 2
        times, incoming = np.linalg.eigh(matrix)
    error = float(abs(raw - matrix).max() / max(abs(matrix).max(), abs(dwell).max()))
    warn_if_inexact(error, "the delay matrix is Hermitian")
    return DelayTimes(state, matrix, dwell, times[::-1], incoming[:, ::-1], error)


def _delay_and_dwell(state: State, steps: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Q and its first term, given each lead mode's λ."""
    lead, size, is_open = state.sample._lead, 2 * state.channels, steps.imag < 0
    faces, echoes = (lead.modes.T @ part for part in _faces_and_echoes(state))
    speeds = -2 * steps.imag[is_open]

    def outgoing(amplitudes: np.ndarray) -> np.ndarray:
        return (np.sqrt(speeds)[:, None] * amplitudes[:, is_open]).reshape(size, size)

    scattering = outgoing(faces) - np.eye(size)
    dwell = 1j * scattering.conj().T @ outgoing(echoes)
    weights, squares = np.full(len(steps), -0.5), steps.real[~is_open] ** 2
    weights[~is_open] = squares / (1 - squares)
    ends = sum((face.conj().T * weights) @ face for face in faces)
    beating = np.tile(-1j * steps.real[is_open] / speeds**2, 2)[:, None] * scattering
    return dwell + lead.mass * (ends + beating + beating.conj().T), dwell


def _faces_and_echoes(state: State) -> tuple[np.ndarray, np.ndarray]:
    """Ψ and G·mass·Ψ on the faces, as [side, row, incoming channel].

    Ψ†·mass·Ψ would need all waves at once. But Ψ†f is iS† times what a source f radiates into the
    leads, so one more solve gives its columns block by block.
    """
    masses, faces, echoes = state.sample._masses[:, None], [], []
    for block in blocks_of(state, incoming_of(state, None, "both")):
        faces.append(faces_of(state, block.waves))
        echoes.append(faces_of(state, state._factorization.response(volume=masses * block.waves)))
    return np.concatenate(faces, -1), np.concatenate(echoes, -1)
