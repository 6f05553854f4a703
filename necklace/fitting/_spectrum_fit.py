"""Resonances in a measured spectrum, for which no potential is known."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import real_number, require_memory, whole_number
from .._errors import AccuracyWarning, InputError
from ..runtime import one_blas_thread
from ._curve import FittedCurve, intensity_of
from ._line_shape import checked_spectrum, height_of
from ._lines import is_inside, lines_of
from ._model import to_unit_axis
from ._noise import noise_of
from ._one_line import Contest, contested
from ._search import best_state, first_state, trimmed
from ._site import TOLL, State
from ._table import listing, remarks_on, table_of
from ._uncertainty import errors_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_POINTS = 12
# Residuals this much larger, or more correlated, than the noise deserve a remark.
_NOTABLE_EXCESS = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumFit:
    """The result of ``fit``; call it for the fitted T at any energies.

    ``table`` has one row per resonance, in the units of the data: ``energy``, ``width`` (the full
    width at half maximum), ``energy_error``, ``width_error``, ``transmission`` (the fitted T
    there), ``group``, ``order`` (the size of the group), ``shape``, ``Q`` (energy over width),
    ``Q_error`` and ``profile``.
    """

    table: pd.DataFrame
    _energy: np.ndarray
    _values: np.ndarray
    _curve: FittedCurve
    _remarks: tuple[str, ...]

    @property
    def residual(self) -> float:
        """The root mean square of data minus fit, over the height of the data."""
        scatter = abs(self._values - self._curve(self._energy)) / self._curve.height
        return float(np.sqrt(np.mean(scatter**2)))

    def __call__(self, energy: ArrayLike) -> Any:
        return intensity_of(self._curve(energy))

    def amplitude(self, energy: ArrayLike) -> Any:
        """The fitted complex amplitude, with the data's own delay and sign of the phase."""
        if not self._curve.model.phased:
            raise InputError("this fit used no phase, so it knows T alone")
        return self._curve(energy)

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """The resonances, the criterion that chose them, and what they do not prove."""
        table = self.table
        groups = table.loc[table["order"] > 1, "group"].nunique()
        nothing = "No peak stands out from the noise."
        if self._curve.model.terms:
            nothing = "The spectrum has structure, but its range and spacing resolve no line."
        lines = [
            f"Resonances: {len(table)}. Groups of two or more: {groups}. "
            f"Points: {len(self._energy)}. Residual: {self.residual:.2%} of the height.",
            listing(table) if len(table) else nothing,
            *self._remarks,
            "Shapes were chosen by the Bayesian information criterion (BIC), "
            f"with {TOLL:g} added for each resonance.",
            "A spectrum alone gives candidates, not proof: close peaks may be uncoupled, and a "
            "necklace is shown only by where its states lie in the sample.",
        ]
        return "\n".join(lines)

    def plot(
        self, xlabel: Any = "energy", ylabel: str = "transmission", *, ax: Any = None, **style: Any
    ) -> "Figure":
        """The data, the fit, any phase and the residuals, with the resonances coloured by group."""
        from ._pictures import plot_fit

        if not isinstance(xlabel, str):  # the axes came first, as for other results
            xlabel, ax = "energy", xlabel
        marked = (self.table[name].to_numpy() for name in ("energy", "width", "group"))
        data = self._energy, self._values
        return plot_fit(data, self._curve, tuple(marked), (xlabel, ylabel), ax, style)


def fit(
    energy: ArrayLike,
    transmission: ArrayLike,
    *,
    max_peaks: int = 30,
    resolution: float | None = None,
) -> SpectrumFit:
    """Find the resonances of a spectrum, and fit single or coupled line shapes over a background.

    Parameters
    ----------
    energy
        The axis, in any unit, order and spacing.
    transmission
        T on a linear scale, or the complex amplitude (S21) with either sign of the phase and any
        delay. NaN marks a gap. The noise is estimated from the data.
    max_peaks
        The search warns and stops at this many resonances.
    resolution
        The full width at half maximum of the instrument's Gaussian response, in the axis's unit.
        It is taken out of the widths.
    """
    energy, values = checked_spectrum(*_without_gaps(energy, transmission), allow_complex=True)
    if (count := len(axis := np.unique(energy))) < _FEWEST_POINTS:
        raise InputError(f"a fit needs at least {_FEWEST_POINTS} different energies, not {count}")
    most = whole_number(max_peaks, "max_peaks", 1)
    centre, half = to_unit_axis(energy)
    blur = 0.0 if resolution is None else real_number(resolution, "resolution")
    if not 0 <= blur < half:
        raise InputError(
            f"resolution is a full width in the axis's unit, from 0 to half the range ({half:g}), "
            f"not {blur:g}"
        )
    require_memory(2000 * len(energy), f"a fit to {len(energy):,} points")
    x, notes = np.clip((energy - centre) / half, -1, 1), []
    with one_blas_thread():
        found = _search(x, values, blur / half / 2, most)
        if found.state.model.phased and _is_poor(found.state):
            plain = _search(x, intensity_of(values), blur / half / 2, most)
            if plain.state.model.terms and plain.state.excess < _NOTABLE_EXCESS:
                found, values = plain, intensity_of(values)
                notes.append("No resonances explain the phase, so the magnitude alone was fitted.")
        state, lines = found.state, lines_of(found.state)
        errors = errors_of(state, lines)
    curve = FittedCurve(state.model, centre, half, height_of(values), found.mirrored)
    table = table_of(lines, errors, curve)
    remarks = remarks_on(table, lines, found.contests, curve, np.diff(axis).min()) + notes
    if state.partial:
        remarks.append(
            f"The search stopped at max_peaks={most} (--max-peaks) with peaks left over; "
            "raise it, or fit a narrower range."
        )
        warnings.warn(remarks[-1], AccuracyWarning, stacklevel=2)
    elif state.excess > _NOTABLE_EXCESS:
        remarks.append(
            "The residuals are correlated or exceed the noise: the data are smoothed, or hold "
            "shapes that the model lacks. The errors are widened for it; look at the plot."
        )
    return SpectrumFit(table, energy, values, curve, tuple(remarks))


@dataclass(frozen=True)
class _Found:
    state: State
    contests: list[Contest]
    mirrored: bool


def _search(x: np.ndarray, values: np.ndarray, resolution: float, most: int) -> _Found:
    """Choose a shape, and then make each group prove that it is more than one line."""
    state, mirrored = first_state(x, values / height_of(values), resolution)
    state = best_state(state, most)
    # With lines left over, ripples would win by imitating those.
    state, contests = (state, []) if state.partial else contested(state)
    state = trimmed(state, most) if is_inside(state.model).sum() > most else state
    return _Found(state, contests, mirrored)


def _is_poor(state: State) -> bool:
    """Whether a complex fit fails, or misses |S21| because the phase is far noisier."""
    size, fitted = abs(state.y), abs(state.curve)
    residuals = (size - fitted) / noise_of(state.x, size)
    return max(float(np.mean(residuals**2)), state.excess) > _NOTABLE_EXCESS


def _without_gaps(energy: Any, transmission: Any) -> tuple[Any, Any]:
    """The points where neither array is NaN or masked. Faulty arrays are left to the checks."""
    try:
        x, y = np.ma.asarray(energy), np.ma.asarray(transmission)
        kept = ~np.ma.filled(pd.isna(x.data) | pd.isna(y.data) | x.mask | y.mask)
    except (TypeError, ValueError):
        return energy, transmission
    if x.ndim != 1 or x.shape != y.shape:
        return energy, transmission
    return x.data[kept], y.data[kept]
