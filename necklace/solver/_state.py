"""``solve``: the scattering state of a sample at one energy, the paper's eqs. (9) to (11)."""

import math
import warnings
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array, real_number, require_memory
from .._errors import AccuracyWarning, InputError
from ..models import Sample, checked_sample
from ..runtime import one_blas_thread, thread_map, worker_count
from ._safeguards import TALLEST_WALL, checked_factorization, sensitivity, tunnels_through_walls
from ._system import STRICT_THRESHOLD, Amplitudes, Factorization, system_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Above this estimate a result that could not be repaired comes with a warning.
_WARN_ABOVE = 1e-5


class State:
    """Waves that come from the left at one energy; made by ``solve``.

    Channels are the leads' open modes, by rising transverse level, each with unit current. An
    incoming wave has its phase, like r, at the first slice; t has its phase at the last.

    Attributes
    ----------
    transmission, log_transmission
        T = Σ|t|² and ln T. The logarithm stays right where T underflows.
    t, r
        The transmission and reflection matrices, as [outgoing, incoming].
    error
        An estimate of the relative error of T: from flux conservation, pivot growth and
        cancellation, and on a very narrow resonance from how far rounding the energy moves T.
    note
        Why nothing is transmitted, if no channel is open; otherwise empty.
    """

    def __init__(self, sample: Sample, energy: float, amplitudes: Amplitudes) -> None:
        self.sample, self.energy = sample, energy
        self.t, self.r = amplitudes.t * math.exp(amplitudes.log_scale), amplitudes.r
        self.channels = len(self.t)
        self.log_transmission = amplitudes.log_transmission
        self.transmission = math.exp(self.log_transmission)
        self.error = amplitudes.error
        self.note = "" if self.channels else no_channel_note(sample, energy)

    @cached_property
    def transmission_eigenvalues(self) -> np.ndarray:
        """The eigenvalues of t†t, largest first. Below 10⁻²⁶ of the largest they are noise."""
        with one_blas_thread():
            return np.linalg.svd(self.t, compute_uv=False) ** 2 if self.channels else np.zeros(0)

    @cached_property
    def density(self) -> np.ndarray:
        """Σ|Ψ|² over the open channels (and spins), with the sample's shape."""
        return self._summed_density("left")

    def wave_function(
        self, amplitudes: ArrayLike | None = None, *, side: str = "left"
    ) -> np.ndarray:
        """Ψ for these incoming ``amplitudes`` from ``side`` (``"left"`` or ``"right"``).

        One vector gives an array of the sample's shape, with a last axis for spin if there is any.
        A matrix gives one such array per column, along a first axis; the default is one for each
        channel.
        """
        incoming = np.eye(self.channels)
        if amplitudes is not None:
            incoming = finite_array(amplitudes, "amplitudes", allow_complex=True)
        if incoming.ndim not in (1, 2) or len(incoming) != self.channels:
            raise InputError(
                f"amplitudes needs one row for each of the {self.channels} open channels, "
                f"but has shape {incoming.shape}"
            )
        columns = incoming if incoming.ndim == 2 else incoming[:, None]
        shape = self.sample.shape + ((self.sample.orbitals,) if self.sample.orbitals > 1 else ())
        count = columns.shape[1]
        require_memory(16 * count * math.prod(shape), f"holding {count} wave-functions")
        waves, done = np.empty((count, math.prod(shape)), complex), 0
        for block in self._waves(columns, side):
            waves[done : done + block.shape[1]] = block.T
            done += block.shape[1]
        return waves.reshape(incoming.shape[1:] + shape)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the density."""
        from ._pictures import state_figure

        return state_figure(self, ax, **style)

    def __repr__(self) -> str:
        place = f"{self.sample._axis_name}={self.sample._from_energy(self.energy):.10g}"
        note = f", note={self.note!r}" if self.note else ""
        return (
            f"State({place}, channels={self.channels}, transmission={self.transmission:.10g}{note})"
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_factorization"}

    @cached_property
    def _factorization(self) -> Factorization:
        system = system_of(self.sample)
        factorization = checked_factorization(system, self.energy, keep=True)
        if factorization.smallest_face_pivot > 1e-11:
            return factorization
        # Any multiple of a bound state could be added to Ψ. Damping picks the limit from nearby
        # energies, which holds none; √ε balances its bias against the rounding that it divides.
        del factorization
        return Factorization(
            system, self.energy, keep=True, threshold=STRICT_THRESHOLD, damping=1e-8
        )

    def _waves(self, incoming: np.ndarray, side: str) -> Iterator[np.ndarray]:
        """Ψ[row, column], in blocks of columns that stay in the cache or at least in memory."""
        if side not in ("left", "right"):
            raise InputError(f"side must be 'left' or 'right', not {side!r}")
        rows = self.sample.onsite.size * self.sample.orbitals
        block = int(np.clip(2**25 // rows, 2, 16)) & ~1
        for start in range(0, incoming.shape[1], block):
            with one_blas_thread():
                source = 1j * (self._factorization.coupling @ incoming[:, start : start + block])
                waves = self._factorization.response(**{side: source})
            yield waves

    def _summed_density(self, side: str) -> np.ndarray:
        total = np.zeros(self.sample.onsite.size * self.sample.orbitals)
        for waves in self._waves(np.eye(self.channels), side):
            parts = np.ascontiguousarray(waves).view(float)
            total += np.einsum("ij,ij->i", parts, parts)
        return total.reshape(*self.sample.shape, -1).sum(-1)


def solve(sample: Sample, energy: float) -> State:
    """Scatter waves of this ``energy`` (for light, wavelength) from the left off ``sample``.

    Wave-functions cost nothing until they are asked for.
    """
    value = real_number(energy, checked_sample(sample)._axis_name)
    return state_at(sample, sample._to_energy(value), is_users=True)


def transmission(
    sample: Sample, energies: ArrayLike, *, log: bool = False, workers: int | None = None
) -> np.ndarray:
    """T, or with ``log`` ln T, by one direct solve per energy, on ``workers`` threads (all cores).

    For many energies in one window, ``scan`` is far cheaper.
    """
    values = finite_array(energies, checked_sample(sample)._axis_name)
    logs = direct_log_transmission(
        sample, sample._to_energy(values.ravel()), worker_count(workers), is_users=True
    )
    return (logs if log else np.exp(logs)).reshape(values.shape)


def state_at(sample: Sample, energy: float, is_users: bool = False) -> State:
    """``solve`` for an energy that is already checked and converted.

    The sensitivity to rounding matters only at an energy that ``is_users``, the user's own: the
    spectra go onto narrow peaks on purpose, and report each pole's own error.
    """
    with one_blas_thread():
        factorization = checked_factorization(system_of(sample), energy)
        error = max(
            factorization.amplitudes.error, sensitivity(factorization, energy) if is_users else 0
        )
        is_walled = tunnels_through_walls(sample, energy, factorization.amplitudes.log_transmission)
    if is_walled:
        error = 1.0
        warnings.warn(
            f"ln T may be wrong: every path crosses on-site energies beyond {TALLEST_WALL:g}, and "
            "the paths differ by more than double precision holds; use lower walls",
            AccuracyWarning,
            stacklevel=3,
        )
    elif error > _WARN_ABOVE:
        # A scan may meet many such energies; equal messages are shown only once.
        where = f"at energy {energy:.15g}" if is_users else "at some energies"
        size = f"{error:.0e}" if is_users else f"{_WARN_ABOVE:.0e} or more"
        warnings.warn(
            f"{where} T may be wrong by a relative {size}: there it depends on the last digits "
            "of the input, which no pivoting can repair",
            AccuracyWarning,
            stacklevel=3,
        )
    return State(sample, energy, factorization.amplitudes._replace(error=error))


def direct_log_transmission(
    sample: Sample, energies: np.ndarray, workers: int, is_users: bool = False
) -> np.ndarray:
    """ln T at each energy."""
    system_of(sample)  # built once, before the threads start
    logs = thread_map(
        lambda e: state_at(sample, float(e), is_users).log_transmission, energies, workers
    )
    return np.array(list(logs), float)


def no_channel_note(sample: Sample, energy: float) -> str:
    """Why T is zero."""
    ends = sample._lead.thresholds[[0, -1]]
    return (
        f"No channel is open at energy {energy:.10g}: the leads carry waves only strictly inside "
        f"their bands, between {ends[0]:.6g} and {ends[1]:.6g}, so T = 0."
    )
