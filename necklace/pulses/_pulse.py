"""``pulse``: a Gaussian wave packet, as a sum of scattering states.

Its amplitude is a(ω) ∝ exp(−(ω − centre)²/4·spread²), with ∫|a|²dω = 1, so its peak reaches the
first slice at time 0. The transmitted flux is Σ_out |∫a·t·exp(−iωτ)dω|²/2π, and Ψ(τ) is the same
integral over the scattering states. For electrons ω is the energy.
"""

import math
import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import finite_array, positive_number, require_memory
from .._errors import AccuracyWarning, InputError
from .._progress import with_progress
from ..core import Model, NoModesError, Problem, problem_of, triangle_of
from ..runtime import one_blas_thread, thread_map, worker_count
from ..solver import Waves, no_channel_note, squared_rows, state_at
from ..spectra import rationals, scan_energies
from ._stretch import Carrier, Stretch, stretches

if TYPE_CHECKING:
    from matplotlib.animation import FuncAnimation
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Beyond this many spreads a(ω) is below 1e-7 of its peak.
_REACH = 8.0

# More of a pulse than the first of these outside the band brings a warning; the second, an error.
_LOST, _TOO_MUCH = 1e-6, 1e-2

# In a wide sample some channel closes within most pulses. Losing more than this brings a warning.
_MUCH = 0.15

# The leads' channels are followed through about this many energies.
_RUNGS = 32

_REFLECTED, _TRANSMITTED = 0, 1


class Pulse:
    """A wave packet from the left; made by ``pulse``. Times are in ``time_unit``.

    Attributes
    ----------
    transmission, reflectance, absorptance
        The shares of the whole packet. The last also holds what any further lead takes.
    log_transmission
        Stays right where the first underflows, as the delay does.
    duration
        The standard deviation in time of the incident flux.
    error
        The largest error of the amplitudes seen in direct solves, relative to their largest.
    """

    def __init__(self, sample: Model, centre: float, spread: float, parts: list[Stretch]) -> None:
        self.sample, self.centre, self.spread, self._parts = sample, centre, spread, parts
        self._problem, self._carrier = parts[0].carrier.problem, parts[0].carrier
        self._clock, self.time_unit = self._problem.axis.clock
        self.duration = self._clock / (2 * self._carrier.spread)
        self.error = max(part.error for part in parts)
        # Only the norm of the entries matters, so there need be no more of them than solves.
        ends = np.cumsum([len(part.energies) for part in parts[:-1]], dtype=int)
        self._values = []
        for lead in (_REFLECTED, _TRANSMITTED):
            matrix = np.vstack([part.amplitudes[lead] for part in parts])
            self._values.append(np.split(triangle_of(matrix.T).T, ends))
        self.reflectance, passed = (float(self._spectra[n][0].sum()) for n in (0, 1))
        self.log_transmission = (
            math.log(passed) + 2 * self._carrier.log_scale if passed else -math.inf
        )
        self.transmission = math.exp(self.log_transmission)
        lost = sum(part.incident for part in parts) - self.reflectance - self.transmission
        has_sink = self._problem.operator.absorbs or len(self._problem.leads) > 2
        self.absorptance = max(lost, 0.0) if has_sink else 0.0
        self.error = max(self.error, -lost if has_sink else abs(lost))

    def incident(self, times: ArrayLike) -> np.ndarray:
        """The flux that arrives at the first slice, with the shape of ``times``."""
        steps = finite_array(times, "times") / self.duration
        return np.exp(-(steps**2) / 2) / (math.sqrt(2 * math.pi) * self.duration)

    def transmitted(self, times: ArrayLike) -> np.ndarray:
        """The flux that leaves the last slice. Its integral over time is ``transmission``."""
        return self._flux(_TRANSMITTED, times) * math.exp(2 * self._carrier.log_scale)

    def reflected(self, times: ArrayLike) -> np.ndarray:
        """The flux that returns from the first slice."""
        return self._flux(_REFLECTED, times)

    @property
    def delay(self) -> float:
        """The mean time of the transmitted flux; NaN if there is none.

        A narrow resonance's faint, long tail can rule this mean. ``peak_time`` does not see it.
        """
        total, moment = self._spectra[_TRANSMITTED].sum(1)
        return float(self._clock * moment / total) if total else math.nan

    @cached_property
    def peak_time(self) -> float:
        """When the transmitted flux is largest."""
        times = self.times
        for _ in range(3):
            best = int(self._flux(_TRANSMITTED, times).argmax())
            times = np.linspace(times[max(best - 1, 0)], times[min(best + 1, len(times) - 1)], 21)
        return math.nan if math.isnan(self.delay) else float(times[10])

    @cached_property
    def times(self) -> np.ndarray:
        """A grid that shows the incident pulse and most of the transmitted one."""
        weights, moments = self._spectra[_TRANSMITTED]
        delays = self._clock * moments / np.maximum(weights, 1e-300)
        order = np.argsort(delays)
        late = delays[order[np.searchsorted(np.cumsum(weights[order]), 0.9 * weights.sum())]]
        early = 5 * self.duration
        return np.union1d(
            np.linspace(-early, early, 101), np.linspace(-early, early + 3 * abs(late), 500)
        )

    @property
    def table(self) -> pd.DataFrame:
        """The incident, transmitted and reflected flux on the grid ``times``."""
        names = "incident", "transmitted", "reflected"
        return pd.DataFrame({"time": self.times} | {n: getattr(self, n)(self.times) for n in names})

    def density(self, times: ArrayLike) -> np.ndarray:
        """|Ψ|² at one time, shaped like a state's density; or at several, along first axes.

        Σ mass·|Ψ|² is the share of the packet that is inside. Each call repeats the pulse's
        solves, so ask for all times at once.
        """
        values, problem, carrier = finite_array(times, "times"), self._problem, self._carrier
        size, energies = problem.operator.size, np.concatenate([p.energies for p in self._parts])
        require_memory(60 * values.size * size, f"|Ψ|² at {values.size} times")
        with one_blas_thread():
            weights = np.hstack(self._weights(values.ravel(), problem))
        columns = carrier.incoming(energies[0]).shape[1]
        total, step = np.zeros(values.size * size), max(2**24 // (size * (values.size + 16)), 1)
        for first in range(0, columns, step):

            def solve(energy: float, part: slice = slice(first, first + step)) -> np.ndarray:
                incoming = {0: carrier.incoming(energy)[:, part]}
                return Waves(problem, energy).factorization.response(incoming=incoming).ravel()

            waves = np.zeros((values.size, size * min(step, columns - first)), complex)
            for start in range(0, len(energies), 16):
                batch = thread_map(solve, energies[start : start + 16].tolist(), carrier.workers)
                waves += weights[:, start : start + 16] @ np.array(list(batch))
            total += squared_rows(waves.reshape(len(total), -1)) if len(total) else 0
        return problem.geometry.field(total.reshape(*values.shape, size))

    def plot(
        self, ax: "Axes | None" = None, *, time: float | None = None, **style: Any
    ) -> "Figure":
        """Draw the fluxes against time; or, for one ``time``, |Ψ|²."""
        from ._pictures import pulse_figure

        return pulse_figure(self, time, ax, style)

    def animate(self, times: ArrayLike | None = None, **style: Any) -> "FuncAnimation":
        """|Ψ|² in motion, above the fluxes. Keep it with ``.save("pulse.gif")``."""
        from ._pictures import pulse_animation

        frames = np.linspace(-3 * self.duration, self.times[-1], 48) if times is None else times
        return pulse_animation(self, finite_array(frames, "times").ravel(), style)

    def __repr__(self) -> str:
        place = f"{self._problem.axis.name}={self.centre:.10g}, spread={self.spread:.6g}"
        delay = f"{self.delay:.6g} {self.time_unit}".strip()
        return f"Pulse({place}, transmission={self.transmission:.6g}, delay={delay})"

    @cached_property
    def _spectra(self) -> list[np.ndarray]:
        """For r and t, at each point of the meshes: its share of ∫flux, and of ∫time·flux."""
        spectra = []
        for values in self._values:
            parts = []
            for part, matrix in zip(self._parts, values, strict=True):
                signal = part.shares @ triangle_of(matrix.T).T
                moments = (signal.conj() * part.mesh.slopes(signal)).imag.sum(1)
                parts.append(part.mesh.weights * np.array([squared_rows(signal), moments]))
            spectra.append(np.hstack(parts))
        return spectra

    def _weights(self, times: np.ndarray, inside: Problem | None = None) -> list[np.ndarray]:
        """[time, solve] for each stretch. States ``inside`` have unit flux per E, not per ω."""
        weights = []
        for part in self._parts:
            shares = part.shares / math.sqrt(2 * math.pi)
            if inside:
                energies = inside.axis.energy_at(self._carrier.centre + part.mesh.points)
                shares = shares * np.sqrt(inside.axis.time_unit(energies))[..., None]
            weights.append(part.mesh.transforms(shares, times / self._clock))
        return weights

    def _flux(self, lead: int, times: ArrayLike) -> np.ndarray:
        values = finite_array(times, "times")
        flux = np.zeros(values.size)
        with one_blas_thread():
            for start in range(0, values.size, 512):
                weights = self._weights(values.ravel()[start : start + 512])
                signal = sum(w @ v for w, v in zip(weights, self._values[lead], strict=True))
                flux[start : start + 512] = squared_rows(np.asarray(signal))
        return (flux / self._clock).reshape(values.shape)[()]

    def _warn_of_doubts(self) -> None:
        is_blurred = np.concatenate([part.is_blurred for part in self._parts])
        shares = abs(self._spectra[_TRANSMITTED])
        if (shares[:, is_blurred].sum(1) > 1e-3 * shares.sum(1)).any():
            warnings.warn(
                "resonances that are narrower than double precision resolves pass a part of the "
                "pulse: the flux is right at early times, but its total and delay may be too small",
                AccuracyWarning,
                stacklevel=3,
            )
        if (missing := 1 - sum(part.incident for part in self._parts)) > _MUCH:
            warnings.warn(
                f"{missing:.0%} of the pulse never comes in, since its channels close within it; "
                "the results are those of the rest",
                AccuracyWarning,
                stacklevel=3,
            )
        if self.error > 1e-4:
            warnings.warn(
                f"the pulse's amplitudes may be wrong by {self.error:.0e} of their largest",
                AccuracyWarning,
                stacklevel=3,
            )


def pulse(
    sample: Model,
    centre: float,
    spread: float,
    amplitudes: ArrayLike | None = None,
    *,
    workers: int | None = None,
    progress: bool = False,
) -> Pulse:
    """Send a Gaussian packet at ``sample`` from the left.

    ``centre`` and ``spread``, the standard deviation of |a|², are energies or frequencies; for
    light they are wavelengths, and the packet is Gaussian in frequency. ``amplitudes`` has one
    entry for each channel that is open at the centre, and is normalised. Without it, the result is
    the mean over those channels.
    """
    problem, workers = problem_of(sample), worker_count(workers)
    axis, (source, drain, *_) = problem.axis, problem.leads
    energy, spread = axis.energy(centre), positive_number(spread, "spread")
    with one_blas_thread():
        energy = _with_modes(problem, energy, spread / axis.per_energy(energy))
        if not source.channels(energy):
            raise InputError(f"the pulse lies outside the band. {no_channel_note(sample, energy)}")
        middle = float(axis.angular_frequency(axis.energy(centre)))
        width = float(spread / axis.per_energy(energy) / axis.time_unit(energy))
        if width * axis.time_unit(energy) < 1e-11 * max(abs(energy), problem.operator.scale):
            raise InputError(f"a spread of {spread:g} is too small for double precision; use solve")
        ends = axis.energy_at(middle + width * np.array([-_REACH, _REACH]))
        low, high = axis.widened((float(ends[0]), float(ends[1])), 0)
        if not low < energy < high:
            raise InputError(
                f"a spread of {spread:g} is too broad: the pulse reaches zero frequency"
            )
        edges = problem.leads.thresholds_around(low, high).clip(low, high)
        edges = np.union1d(edges, [low, high])
        between = (edges[1:] + edges[:-1]) / 2
        _check_band(problem, between, (axis.angular_frequency(edges) - middle) / width)

        given = _checked_amplitudes(amplitudes, source.channels(energy))
        counts = 3 + (_RUNGS * np.diff(edges) / (high - low)).astype(int)
        steps = np.concatenate(
            [_ladder(*each) for each in zip(edges, edges[1:], counts, strict=False)]
        )
        rungs = [energy, *steps[np.argsort(abs(steps - energy))].tolist()]
        incoming = source.tracks(rungs, False)
        given = np.pad(given, ((0, incoming(energy).shape[1] - len(given)), (0, 0)))
        outgoing = [lead.tracks(rungs, True) for lead in (source, drain)]
        log_scale = np.nan_to_num(state_at(sample, energy).log_transmission / 2, neginf=0)
        carrier = Carrier(
            problem, middle, width, float(log_scale), given, incoming, outgoing, workers
        )
        spectrum = scan_energies(sample, (low, high), 1e-6, workers=workers, progress=progress)
        pieces = [(p, max(p.core[0], low), min(p.core[1], high)) for p in rationals(spectrum)]
        pieces = [(p, a, b) for p, a, b in pieces if a < b and source.channels((a + b) / 2)]
        shown = with_progress(pieces, len(pieces), "solving", progress)
        parts = [each for piece in shown for each in stretches(carrier, *piece)]
        made = Pulse(sample, float(centre), spread, parts)
    made._warn_of_doubts()  # noqa: SLF001
    return made


def _with_modes(problem: Problem, energy: float, spread: float) -> float:
    """The energy at which the channels are counted: the centre, unless a flat band lies there."""
    try:
        problem.leads.contacts(energy)
    except NoModesError:
        return float(energy + 1e-3 * spread)
    return energy


def _ladder(low: float, high: float, count: int) -> np.ndarray:
    """Energies that crowd towards the ends, as a channel's modes change fastest at a threshold."""
    return low + (high - low) * np.sin(np.linspace(1e-3, np.pi / 2 - 1e-3, count)) ** 2


def _check_band(problem: Problem, between: np.ndarray, edges: np.ndarray) -> None:
    """``edges`` are in spreads from the centre; ``between`` has an energy between each two."""
    shares = np.diff([math.erf(edge / math.sqrt(2)) / 2 for edge in edges])
    lost = 1 - shares @ [problem.leads[0].channels(energy) > 0 for energy in between.tolist()]
    text = f"{100 * lost:.2g}% of the pulse lies outside the band, where no wave can come in"
    if lost > _TOO_MUCH:
        raise InputError(f"{text}; use a smaller spread, or a centre further from the band's edge")
    if lost > _LOST:
        warnings.warn(f"{text}; that part is left out", AccuracyWarning, stacklevel=3)


def _checked_amplitudes(amplitudes: ArrayLike | None, channels: int) -> np.ndarray:
    """[channel, column], with a norm of 1."""
    given = np.eye(channels)
    if amplitudes is not None:
        given = finite_array(amplitudes, "amplitudes", allow_complex=True)
    if given.ndim not in (1, 2) or len(given) != channels or not given.any():
        raise InputError(
            f"amplitudes needs one row for each of the {channels} channels that are open at the "
            f"centre, not all zero; but has shape {given.shape}"
        )
    return given.reshape(channels, -1) / np.linalg.norm(given)
