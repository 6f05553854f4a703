"""The Wigner–Smith matrix Q = −iS†·dS/dE, exactly, from the scattering states Ψ.

With S = direct + sink·Ψ and (E·mass − H − Σ)Ψ = source, differentiating gives

    Q = Ψ†·mass·Ψ − iS†·(direct′ + sink′·Ψ + sink·G·(Σ′Ψ + source′)).

The first term is the dwell time in the sample. The rest is the time in the evanescent tails, and
the interference of incoming with reflected waves.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from ..core import Contact
from ..runtime import one_blas_thread
from ..solver import State, Waves
from ._checks import checked_index, checked_waves, warn_if_inexact

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class DelayTimes:
    """Times in ħ over the unit of energy; for light, the path cτ in the sample's unit of length.

    ``matrix`` is Q, in the channels and reference planes of ``scattering_matrix``. ``times`` are
    its eigenvalues, longest first, and ``incoming[:, n]`` their amplitudes in all leads. ``dwell``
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
        return self.state.wave_function(self.incoming[:, number], side="all")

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
    waves = checked_waves(state)
    problem, axis = waves.problem, waves.problem.axis
    if problem.operator.absorbs:
        raise InputError(
            "the sample absorbs, so S is not unitary and has no Wigner–Smith times; pulse gives "
            "the delay of a transmitted wave packet"
        )
    if not sum(waves.channels):
        empty = np.zeros((0, 0), complex)
        return DelayTimes(state, empty, empty, np.zeros(0), empty, 0.0)
    with one_blas_thread():
        slopes = [lead.slope(state.energy) for lead in problem.leads]
        if not all(np.isfinite(slope.sigma).all() for slope in slopes):
            raise InputError(
                f"a channel of the leads has its threshold at {axis.name} "
                f"{axis.from_energy(state.energy):.10g}, where delay times diverge; choose "
                f"another {axis.name}"
            )
        raw, dwell = (axis.time_unit(state.energy) * q for q in _delay_and_dwell(waves, slopes))
        matrix, dwell = (raw + raw.conj().T) / 2, (dwell + dwell.conj().T) / 2
        times, incoming = np.linalg.eigh(matrix)
    error = float(abs(raw - matrix).max() / max(abs(matrix).max(), abs(dwell).max()))
    warn_if_inexact(error, "the delay matrix is Hermitian")
    return DelayTimes(state, matrix, dwell, times[::-1], incoming[:, ::-1], error)


def _delay_and_dwell(waves: Waves, slopes: list[Contact]) -> tuple[np.ndarray, np.ndarray]:
    """Q and its first term.

    Ψ†·mass·Ψ would need all waves at once. But Ψ†f is iS† times what a source f radiates into the
    leads, so one more solve gives its columns block by block.
    """

    def radiated(source: np.ndarray) -> np.ndarray:
        return np.vstack(waves.factorization.scatter(source, None)[1])

    problem, columns = waves.problem, []
    for block in waves.blocks(waves.incoming(None, "all")):
        source, changes = np.zeros_like(block.waves), []
        for number, (lead, slope) in enumerate(zip(problem.leads, slopes, strict=True)):
            face, incoming = block.waves[lead.rows], block.incoming[number]
            source[lead.rows] += slope.sigma @ face + slope.source @ incoming
            changes.append(slope.sink @ face + slope.direct @ incoming)
        inside = radiated(problem.operator.mass[:, None] * block.waves)
        columns.append([np.vstack(block.leaving), inside, np.vstack(changes) + radiated(source)])
    scattering, inside, outside = (np.hstack(parts) for parts in zip(*columns, strict=True))
    back = 1j * scattering.conj().T
    return back @ (inside - outside), back @ inside
