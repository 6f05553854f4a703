"""Resonances in a measured spectrum, for which no potential is known."""

import warnings
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from .._checks import require_memory, whole_number
from .._errors import AccuracyWarning, InputError
from ._line_shape import LineShape, checked_spectrum, height_of, line_shape_of
from ._noise import excess_of
from ._rational import Solution, Term, to_unit_axis
from ._search import TOLL, best_solution

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FEWEST_POINTS = 12
# Neighbours form a group if they lie within this many mean widths of each other.
_GROUP_REACH = 6.0
# Residuals this much larger, or more correlated, than the noise deserve a remark.
_NOTABLE_EXCESS = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumFit:
    """The result of ``fit``; call it for the fitted T at any energies.

    ``table`` has one row per resonance, in the units of the data: ``energy``, ``width`` (the full
    width at half maximum), ``energy_error``, ``width_error``, ``transmission`` (the fitted T
    there), ``group``, ``order`` (the size of the group) and ``shape``.
    """

    table: pd.DataFrame
    _shape: LineShape
    _remarks: tuple[str, ...]

    @property
    def residual(self) -> float:
        """The root mean square of data minus fit, over the height of the data."""
        return self._shape.residual

    def __call__(self, energy: ArrayLike) -> Any:
        return self._shape(energy)

    def __repr__(self) -> str:
        return self.summary()

    def summary(self) -> str:
        """The resonances, the criterion that chose them, and what they do not prove."""
        table = self.table
        groups = table.loc[table["order"] > 1, "group"].nunique()
        lines = [
            f"Resonances: {len(table)}. Groups of two or more: {groups}. "
            f"Points: {len(self._shape.energy)}. Residual: {self.residual:.2%} of the height.",
            _listing(table) if len(table) else "No peak stands out from the noise.",
            *self._remarks,
            "Shapes were chosen by the Bayesian information criterion (BIC), "
            f"with {TOLL:g} added for each resonance.",
            "A spectrum alone gives candidates, not proof: close peaks may be uncoupled, and a "
            "necklace is shown only by where its states lie in the sample.",
        ]
        return "\n".join(lines)

    def plot(self, xlabel: str = "energy", ylabel: str = "transmission") -> "Figure":
        """The data, the fit and the residuals, with the resonances coloured by group."""
        from ._pictures import plot_line_shape

        return plot_line_shape(self._shape, (xlabel, ylabel), self.table)


def fit(energy: ArrayLike, transmission: ArrayLike, *, max_peaks: int = 30) -> SpectrumFit:
    """Find the resonances of a spectrum, and fit single or coupled line shapes over a background.

    The axis may have any unit, order and spacing. ``transmission`` is on a linear scale, and NaN
    marks a gap. The noise is estimated from the data. The search warns and stops at ``max_peaks``.
    """
    energy, transmission = checked_spectrum(*_without_gaps(energy, transmission))
    if (count := len(np.unique(energy))) < _FEWEST_POINTS:
        raise InputError(f"a fit needs at least {_FEWEST_POINTS} different energies, not {count}")
    most = whole_number(max_peaks, "max_peaks", 1)
    require_memory(4000 * len(energy), f"a fit to {len(energy):,} points")
    centre, half = to_unit_axis(energy)
    x, y = (energy - centre) / half, transmission / height_of(transmission)
    solution, exhausted = best_solution(x, y, most)
    shape = line_shape_of(solution, energy, transmission)
    # Peaks that are left over raise the scatter, and with it the errors, but are no noise.
    excess = 1.0 if exhausted else excess_of(solution.residuals, solution.model.size)
    table, remarks = _table(shape, _owners(solution), _inflation(solution, excess))
    if excess > _NOTABLE_EXCESS:
        remarks.append(
            "The residuals are correlated or exceed the noise: the data are smoothed, or hold "
            "shapes that the model lacks. The errors are widened for it; look at the plot."
        )
    if exhausted:
        remarks.append(
            f"The search stopped at max_peaks={most} (--max-peaks) with peaks left over; "
            "raise it, or fit a narrower range."
        )
        warnings.warn(remarks[-1], AccuracyWarning, stacklevel=2)
    return SpectrumFit(table, shape, tuple(remarks))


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


def _table(shape: LineShape, terms: list[Term], inflation: float) -> tuple[pd.DataFrame, list[str]]:
    """The poles that the data resolve, and remarks on the others. ``terms`` own the poles."""
    table = pd.DataFrame(
        {
            "energy": shape.energies,
            "width": shape.widths,
            "energy_error": inflation * shape.energy_errors,
            "width_error": inflation * shape.width_errors,
            "transmission": shape(shape.energies),
        }
    )
    axis = np.unique(shape.energy)
    inside = table["energy"].between(axis[0], axis[-1]) & (table["width"] < np.ptp(axis))
    listed = inside & _resolved(table, axis)
    remarks = []
    if (unresolved := table.loc[inside & ~listed, "energy"]).size:
        places = ", ".join(_rounded(e, 10 * np.diff(axis).min()) for e in unresolved)
        remarks.append(f"Not listed, because the data do not fix a width: features at {places}.")
    terms = [term for term, kept in zip(terms, listed, strict=True) if kept]
    table = table[listed].reset_index(drop=True)
    table["group"] = _groups(table, terms)
    table["order"] = table.groupby("group")["energy"].transform("size")
    lorentzian = pd.Series([len(t.poles) == 1 and not t.degree for t in terms], dtype=bool)
    plain = lorentzian.groupby(table["group"]).transform("all")
    table["shape"] = np.where(plain, "single", np.where(table["order"] > 1, "coupled", "fano"))
    return table, remarks


def _inflation(solution: Solution, excess: float) -> float:
    """The factor on errors from the scatter, for correlated points and the noise's floor."""
    variance = solution.misfit / (len(solution.residuals) - solution.model.size)
    return float(np.sqrt(max(excess / max(variance, 1e-30), 1)))


def _owners(solution: Solution) -> list[Term]:
    """The term of each pole, in order of energy."""
    owners = [term for term in solution.model.terms for _ in term.poles]
    return [owners[k] for k in np.argsort(solution.model.poles.real, kind="stable")]


def _resolved(table: pd.DataFrame, axis: np.ndarray) -> pd.Series:
    """Which poles have a width that the data fix, unlike a spike or a rise at the range's end."""
    energy, width = table["energy"], table["width"]
    low, high = (np.searchsorted(axis, energy + k * width) for k in (-1.5, 1.5))
    # With fewer than three points on it, a peak is known from its tails alone.
    precise = table["width_error"] < width * np.where(high - low >= 3, 0.5, 0.1)
    return precise & (energy - width / 4 > axis[0]) & (energy + width / 4 < axis[-1])


def _groups(table: pd.DataFrame, terms: list[Term]) -> np.ndarray:
    """Numbers from 1 for runs of resonances that are close, or that have the shape of a chain."""
    energies, widths = table["energy"].to_numpy(), table["width"].to_numpy()
    close = np.diff(energies) < _GROUP_REACH * (widths[1:] + widths[:-1]) / 2
    chained = np.array([a is b and a.degree <= 2 for a, b in pairwise(terms)], bool)
    return np.cumsum(np.append(True, ~(close | chained)))[: len(table)]


def _listing(table: pd.DataFrame) -> str:
    shown = table[["group", "shape"]].copy()
    for name in ("energy", "width"):
        pairs = zip(table[name], table[f"{name}_error"], strict=True)
        shown[name] = [f"{_rounded(value, error)} ± {error:.2g}" for value, error in pairs]
    return shown.to_string(index=False)


def _rounded(value: float, error: float) -> str:
    """``value`` to the second digit of its error."""
    digits = 2 + np.floor(np.log10(max(abs(value), error))) - np.floor(np.log10(error))
    return f"{value:.{int(min(digits, 16))}g}"
