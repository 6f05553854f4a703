"""The line shape of coupled resonances, fitted to T(E) from given starting poles.

For any number of channels, poles E_k − iΓ_k/2 of t give

    T = background + Σ_k [A_k + B_k (E − E_k)] / ((E − E_k)² + (Γ_k/2)²).

Interference between the resonances, and with the background, only changes A_k and B_k.
"""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array, whole_number
from .._errors import InputError
from ._rational import Model, Solution, Term, refine, to_unit_axis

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
    _solution: Solution = field(repr=False)

    @property
    def splitting(self) -> float:
        """The distance between the outermost resonances."""
        return float(np.ptp(self.energies)) if len(self.energies) else 0.0

    def __call__(self, energy: ArrayLike) -> Any:
        values = finite_array(energy, "energy")
        centre, half = to_unit_axis(self.energy)
        curve = self._solution((values.ravel() - centre) / half) * height_of(self.transmission)
        return curve.reshape(values.shape)[()]

    def plot(self) -> "Figure":
        """The data, the fit and the residuals."""
        from ._pictures import plot_line_shape

        return plot_line_shape(self)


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
    energy, transmission = checked_spectrum(energy, transmission)
    centre, half = to_unit_axis(energy)
    moving = (_checked_poles(poles, "poles") - centre) / half
    still = (_checked_poles(fixed, "fixed") - centre) / half
    terms = tuple(Term((pole,), 1) for pole in moving)
    model = Model(terms, whole_number(background, "background"), tuple(still))
    x, y = (energy - centre) / half, transmission / height_of(transmission)
    return line_shape_of(refine(model, x, y, np.ones(len(x))), energy, transmission)


def line_shape_of(solution: Solution, energy: np.ndarray, transmission: np.ndarray) -> LineShape:
    """A solution on the unit axis, in the units of the data."""
    centre, half = to_unit_axis(energy)
    poles = solution.model.poles
    order = np.argsort(poles.real, kind="stable")
    energy_errors, width_errors = solution.errors()
    scatter = transmission / height_of(transmission) - solution((energy - centre) / half)
    return LineShape(
        energies=centre + half * poles.real[order],
        widths=-2 * half * poles.imag[order],
        energy_errors=half * energy_errors[order],
        width_errors=half * width_errors[order],
        residual=float(np.sqrt(np.mean(scatter**2))),
        energy=energy,
        transmission=transmission,
        _solution=solution,
    )


def checked_spectrum(energy: ArrayLike, transmission: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Both arrays as floats, in order of energy."""
    x, y = finite_array(energy, "energy"), finite_array(transmission, "transmission")
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(
            f"energy and transmission must be 1D and equally long, not {x.shape} and {y.shape}"
        )
    if not len(x) or x.min() == x.max():
        raise InputError("a spectrum needs more than one energy")
    order = np.lexsort((y, x))
    return x[order], y[order]


def height_of(transmission: np.ndarray) -> float:
    """The scale by which the data are divided."""
    return float(abs(transmission).max()) or 1.0


def _checked_poles(poles: ArrayLike, name: str) -> np.ndarray:
    values = finite_array(poles, name, allow_complex=True).astype(complex).ravel()
    if (values.imag >= 0).any():
        raise InputError(f"{name} must be energy − 0.5j·width, with positive widths")
    return values
