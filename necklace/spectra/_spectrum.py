"""The result of a scan: T at any energy in the window, the resonances and their modes."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import finite_array, of_type, whole_number
from .._errors import InputError
from ..models import Sample
from ..runtime import thread_map
from ..solver import no_channel_note, state_at
from ._modes import Mode
from ._result import Scan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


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

    def __init__(self, scan: Scan) -> None:
        self._scan, self.sample, self.tolerance = scan, scan.sample, scan.tolerance
        self.error = max((part.fit.error for part in scan.parts), default=0.0)
        self.checks = sum(part.fit.checks for part in scan.parts)
        self.note = "" if scan.is_open else no_channel_note(scan.sample, sum(scan.window) / 2)

    @property
    def window(self) -> tuple[float, float]:
        """(low, high), in energy or for light in wavelength."""
        low, high = sorted(float(self.sample._from_energy(end)) for end in self._scan.window)
        return low, high

    def __call__(self, energies: ArrayLike) -> np.ndarray:
        """T, with the shape of ``energies``."""
        return np.exp(self.log_transmission(energies))

    def log_transmission(self, energies: ArrayLike) -> np.ndarray:
        """ln T, which stays right where T underflows."""
        values = self._inside(energies)
        return self._scan.logs(values.ravel()).reshape(values.shape)[()]

    def t(self, energies: ArrayLike) -> np.ndarray | list[np.ndarray]:
        """The matrix t at one energy, or a list of them at several; each is one direct solve."""
        values = self._inside(energies)
        matrices = list(
            thread_map(lambda e: state_at(self.sample, e).t, values.flat, self._scan.workers)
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
        if whole_number(row, "row") >= len(self._scan.poles):
            raise InputError(
                f"there is no row {row}: the window holds {len(self._scan.poles)} resonances"
            )
        pole, orbitals = self._scan.poles[row], self.sample.orbitals
        shape = self.sample.shape + ((orbitals,) if orbitals > 1 else ())
        return Mode(
            self.sample, pole.real, -2 * pole.imag, self._scan.modes([row])[0].reshape(shape)
        )

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw T(E), with the resonances marked."""
        from ._pictures import spectrum_figure

        return spectrum_figure(self, ax, **style)

    def __repr__(self) -> str:
        count = len(self._scan.poles)
        return f"Spectrum(window={self.window}, resonances={count}, error={self.error:.1e})"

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

    @cached_property
    def _resonances(self) -> pd.DataFrame:
        energies, widths = self._scan.poles.real, abs(2 * self._scan.poles.imag)
        peaks = np.full(len(energies), np.nan)
        peaks[self._scan.is_resolved] = np.exp(self._scan.logs(energies[self._scan.is_resolved]))
        table = pd.DataFrame(
            {
                "energy": energies,
                "width": widths,
                "width_left": self._scan.column("left_widths"),
                "width_right": self._scan.column("right_widths"),
                "peak_transmission": peaks,
                "position": self._scan.column("positions"),
                "spread": self._scan.column("spreads"),
                "participation": self._scan.column("participations"),
                "degeneracy": self._scan.column("degeneracies").astype(int),
                "error": self._scan.column("errors"),
                "width_error": self._scan.column("width_errors"),
                "resolved": self._scan.is_resolved,
            }
        )
        return with_axis_columns(table, self.sample, ("width",))

    @cached_property
    def _table(self) -> pd.DataFrame:
        energies = self._scan.grid(*self._scan.window, max(1000, 10 * len(self._scan.poles)))
        logs = self._scan.logs(energies)
        table = pd.DataFrame(
            {"energy": energies, "transmission": np.exp(logs), "log_transmission": logs}
        )
        return with_axis_columns(table, self.sample, ())

    def __getattr__(self, name: str) -> object:
        if name[1:] in [
            "poles",
            "is_resolved",
            "column",
            "modes",
            "logs",
            "grid",
            "window",
            "workers",
            "found",
        ]:
            return getattr(self._scan, "parts" if name == "_found" else name[1:])
        raise AttributeError(name)


def scan_of(spectrum: Spectrum) -> Scan:
    """The inside of ``spectrum``."""
    return of_type(spectrum, Spectrum, "make one with scan(sample, window)")._scan  # noqa: SLF001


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
