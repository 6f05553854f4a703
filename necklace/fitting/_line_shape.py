"""The line shape of coupled resonances, fitted to T(E) from given starting poles.

For any number of channels, poles E_k − iΓ_k/2 of t give

    T = background + Σ_k [A_k + B_k (E − E_k)] / ((E − E_k)² + (Γ_k/2)²).

Interference between the resonances, and with the background, only changes A_k and B_k.
"""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array, whole_number
from .._errors import InputError
from ._curve import FittedCurve
from ._model import Model, Term, points_of, refine, to_unit_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class LineShape:
    """A fitted line shape; call it for T at any energies.

    ``energies`` and ``widths`` (full widths at half maximum) are sorted by energy, and their errors
    are standard errors from the scatter about the fit. ``residual`` is the root mean square of that
    scatter over the height of the data. ``energy`` and ``transmission`` are the data.
    """

    energies: np.ndarray
    widths: np.ndarray
    energy_errors: np.ndarray
    width_errors: np.ndarray
    residual: float
    energy: np.ndarray = field(repr=False)
    transmission: np.ndarray = field(repr=False)
    _curve: FittedCurve = field(repr=False)

    @property
    def splitting(self) -> float:
        """The distance between the outermost resonances."""
        return float(np.ptp(self.energies)) if len(self.energies) else 0.0

    def __call__(self, energy: ArrayLike) -> Any:
        return self._curve(energy)

    def plot(self, ax: Any = None, **style: Any) -> "Figure":
        """The data, the fit and the residuals."""
        from ._pictures import plot_fit

        data, labels = (self.energy, self.transmission), ("energy", "transmission")
        marked = self.energies, self.widths, np.ones(len(self.widths), int)
        return plot_fit(data, self._curve, marked, labels, ax, style)


def fit_line_shape(
    energy: ArrayLike,
    transmission: ArrayLike,
    poles: ArrayLike,
    *,
    fixed: ArrayLike = (),
    background: int = 1,
) -> LineShape:
    """Refine ``poles``, given as ``energy − 0.5j·width``, against a spectrum.

    ``fixed`` are known neighbours: they keep their places, and only their amplitudes are fitted.
    ``background`` is the degree of the polynomial beneath the peaks. A fit that converges badly
    shows in large errors or a large residual, and does not raise.
    """
    energy, values = checked_spectrum(energy, transmission)
    count, (centre, half) = len(energy), to_unit_axis(energy)
    moving = (_checked_poles(poles, "poles") - centre) / half
    still = (_checked_poles(fixed, "fixed") - centre) / half
    terms = [Term((pole,), 1) for pole in moving.tolist()]
    terms += [Term((pole,), 1, fixed=True) for pole in still.tolist()]
    model, height = Model(tuple(terms), whole_number(background, "background")), height_of(values)
    solution = refine(model, points_of((energy - centre) / half, values / height, np.ones(count)))
    poles = solution.model.poles
    order = np.argsort(poles.real, kind="stable")
    # Data are rounded, so even a perfect fit leaves a pole without weight undetermined.
    freedom = count - model.size
    scatter = max(math.sqrt(solution.misfit / freedom), 1e-15) if freedom > 0 else math.inf
    errors = half * scatter * solution.errors()[order]
    return LineShape(
        energies=centre + half * poles.real[order],
        widths=-2 * half * poles.imag[order],
        energy_errors=errors[:, 0],
        width_errors=errors[:, 1],
        residual=math.sqrt(solution.misfit / count),
        energy=energy,
        transmission=values,
        _curve=FittedCurve(solution.model, centre, half, height),
    )


def checked_spectrum(
    energy: ArrayLike, transmission: ArrayLike, allow_complex: bool = False
) -> tuple[np.ndarray, np.ndarray]:
    """Both arrays as floats, in order of energy."""
    x = finite_array(energy, "energy")
    y = finite_array(transmission, "transmission", allow_complex=allow_complex)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(
            f"energy and transmission must be 1D and equally long, not {x.shape} and {y.shape}"
        )
    if not len(x) or x.min() == x.max():
        raise InputError("a spectrum needs more than one energy")
    order = np.lexsort((y.imag, y.real, x))
    return x[order], y[order]


def height_of(transmission: np.ndarray) -> float:
    """The scale by which the data are divided."""
    return float(abs(transmission).max()) or 1.0


def _checked_poles(poles: ArrayLike, name: str) -> np.ndarray:
    values = finite_array(poles, name, allow_complex=True).astype(complex).ravel()
    if (values.imag >= 0).any():
        raise InputError(f"{name} must be energy − 0.5j·width, with positive widths")
    return values
