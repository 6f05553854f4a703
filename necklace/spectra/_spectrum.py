"""The result of a scan: T at any energy in the window, the resonances and their modes."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import finite_array, whole_number
from .._errors import InputError
from ..models import Sample
from ..runtime import one_blas_thread, thread_map
from ..solver import direct_log_transmission, state_at
from ._interpolation import Interpolant
from ._modes import Mode, Poles
from ._panels import Panel
from ._poles import search

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A peak counts as resolved if it is this many times wider than the error of its position.
_RESOLVED = 100


class Found(NamedTuple):
    """A panel's poles, and which of them the spectrum lists."""

    panel: Panel
    poles: Poles
    listed: np.ndarray


class Spectrum:
    """T(E) of a sample over a window; made by ``scan``. Call it with any energies in the window.

    Attributes
    ----------
    tolerance
        The relative error of T that was asked for. Wherever the fit cannot promise it, T comes
        from a direct solve.
    error, checks
        The largest relative error seen against direct solves that were not fitted; their number.
    """

    def __init__(
        self,
        sample: Sample,
        window: tuple[float, float],
        tolerance: float,
        workers: int,
        found: list[Found],
        pieces: list[Interpolant],
        checked: tuple[float, int],
    ) -> None:
        self.sample, self.tolerance = sample, tolerance
        self.error, self.checks = checked
        self._window, self._workers, self._found, self._pieces = window, workers, found, pieces
        self._homes = [(number, i) for number, part in enumerate(found) for i in part.listed]
        self._recomputed: dict[int, np.ndarray] = {}

    @property
    def window(self) -> tuple[float, float]:
        """(low, high), in energy or for light in wavelength."""
        low, high = sorted(float(self.sample._from_energy(end)) for end in self._window)
        return low, high

    def __call__(self, energies: ArrayLike) -> np.ndarray:
        """T, with the shape of ``energies``."""
        return np.exp(self.log_transmission(energies))

    def log_transmission(self, energies: ArrayLike) -> np.ndarray:
        """ln T, which stays right where T underflows."""
        values = self._inside(energies)
        return self._logs(values.ravel()).reshape(values.shape)[()]

    def t(self, energies: ArrayLike) -> np.ndarray | list[np.ndarray]:
        """The matrix t at one energy, or a list of them at several; each is one direct solve."""
        values = self._inside(energies)
        matrices = list(
            thread_map(lambda e: state_at(self.sample, e).t, values.flat, self._workers)
        )
        return matrices if values.ndim else matrices[0]

    @property
    def resonances(self) -> pd.DataFrame:
        """One row per mode, by rising energy; docs/spectra.md explains the columns."""
        return self._resonances.copy()

    @property
    def table(self) -> pd.DataFrame:
        """T and ln T on a grid that resolves every peak."""
        return self._table.copy()

    def mode(self, row: int) -> Mode:
        """The mode of this row of ``resonances``."""
        if whole_number(row, "row") >= len(self._homes):
            raise InputError(
                f"there is no row {row}: the window holds {len(self._homes)} resonances"
            )
        pole, orbitals = self._poles[row], self.sample.orbitals
        shape = self.sample.shape + ((orbitals,) if orbitals > 1 else ())
        return Mode(self.sample, pole.real, -2 * pole.imag, self._modes([row])[0].reshape(shape))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw T(E), with the resonances marked."""
        from ._pictures import spectrum_figure

        return spectrum_figure(self, ax, **style)

    def __repr__(self) -> str:
        return (
            f"Spectrum(window={self.window}, resonances={len(self._homes)}, error={self.error:.1e})"
        )

    def _inside(self, energies: ArrayLike) -> np.ndarray:
        name, (low, high) = self.sample._axis_name, self.window
        values = finite_array(energies, name)
        slack = 1e-14 * max(abs(low), abs(high))
        outside = values[(values < low - slack) | (values > high + slack)]
        if outside.size:
            raise InputError(
                f"the {name} {outside[0]:.12g} is outside the window ({low:.12g}, {high:.12g})"
            )
        return np.asarray(self.sample._to_energy(values))

    def _logs(self, energies: np.ndarray) -> np.ndarray:
        """ln T from the fit where it serves, and from direct solves elsewhere."""
        energies, back = np.unique(energies, return_inverse=True)
        logs, is_left = np.full(len(energies), -np.inf), np.zeros(len(energies), bool)
        for part in self._found:  # outside all panels no channel is open
            is_left |= (part.panel.ends[0] <= energies) & (energies <= part.panel.ends[1])
        is_left |= (energies < self._window[0]) | (energies > self._window[1])
        with one_blas_thread():
            for piece in self._pieces:
                start = np.searchsorted(energies, piece.panel.core[0], "left")
                stop = np.searchsorted(energies, piece.panel.core[1], "right")
                for first in range(start, stop, 2048):
                    chunk = slice(first, min(first + 2048, stop))
                    logs[chunk], errors = piece(energies[chunk])
                    is_left[chunk] = errors >= self.tolerance
        if is_left.any():
            logs[is_left] = direct_log_transmission(self.sample, energies[is_left], self._workers)
        return logs[back]

    def _column(self, name: str) -> np.ndarray:
        parts = [getattr(part.poles, name)[part.listed] for part in self._found]
        return np.concatenate(parts) if parts else np.zeros(0)

    @cached_property
    def _poles(self) -> np.ndarray:
        return self._column("energies").astype(complex)

    @cached_property
    def _is_resolved(self) -> np.ndarray:
        return -2 * self._poles.imag > _RESOLVED * self._column("errors")

    def _modes(self, rows: ArrayLike) -> np.ndarray:
        """[row, unknown]; modes that were dropped to bound the memory are computed again."""
        modes = []
        for number, i in (self._homes[row] for row in np.asarray(rows)):
            panel, poles, _ = self._found[number]
            if not poles.modes.size and number not in self._recomputed:
                with one_blas_thread():
                    again = search(self.sample, panel, self._workers).poles.modes
                self._recomputed = dict(list(self._recomputed.items())[-2:]) | {number: again}
            modes.append((poles.modes if poles.modes.size else self._recomputed[number])[i])
        return np.array(modes)

    @cached_property
    def _resonances(self) -> pd.DataFrame:
        energies, widths = self._poles.real, abs(2 * self._poles.imag)
        peaks = np.full(len(energies), np.nan)
        peaks[self._is_resolved] = np.exp(self._logs(energies[self._is_resolved]))
        table = pd.DataFrame(
            {
                "energy": energies,
                "width": widths,
                "width_left": self._column("left_widths"),
                "width_right": self._column("right_widths"),
                "peak_transmission": peaks,
                "position": self._column("positions"),
                "spread": self._column("spreads"),
                "participation": self._column("participations"),
                "degeneracy": self._column("degeneracies").astype(int),
                "error": self._column("errors"),
                "width_error": self._column("width_errors"),
                "resolved": self._is_resolved,
            }
        )
        return with_axis_columns(table, self.sample, ("width",))

    def _grid(self, low: float, high: float, points: int) -> np.ndarray:
        """Even steps, and around each pole steps that grow from a fifth of its width."""
        step = (high - low) / points
        parts = [np.linspace(low, high, points + 1), self.sample._lead.thresholds]
        for pole in self._poles[self._is_resolved & (-2 * self._poles.imag < 10 * step)]:
            count = int(np.arcsinh(4 * step / -pole.imag) / 0.3)
            parts.append(pole.real + pole.imag * np.sinh(0.3 * np.arange(-count, count + 1)))
        grid = np.unique(np.concatenate(parts))
        return grid[(low <= grid) & (grid <= high)]

    @cached_property
    def _table(self) -> pd.DataFrame:
        energies = self._grid(*self._window, max(1000, 10 * len(self._homes)))
        logs = self._logs(energies)
        table = pd.DataFrame(
            {"energy": energies, "transmission": np.exp(logs), "log_transmission": logs}
        )
        return with_axis_columns(table, self.sample, ())


def with_axis_columns(
    table: pd.DataFrame, sample: Sample, intervals: tuple[str, ...]
) -> pd.DataFrame:
    """For light, put the wavelength in front, and the named energy intervals in its unit."""
    name = sample._axis_name
    if name != "energy":
        energies = table["energy"].to_numpy(float)
        for column in reversed(intervals):
            table.insert(0, f"{name}_{column}", table[column] * sample._axis_per_energy(energies))
        table.insert(0, name, sample._from_energy(energies))
    return table
