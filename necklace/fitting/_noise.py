"""The noise of a spectrum, estimated from the spectrum itself.

Its variance is taken as a + b·T + c·T²: additive, shot and multiplicative noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.optimize import nnls

# No line shape is trusted beyond this share of the local value, and of the highest one. The floors
# keep the search from chasing rounding and distant tails in data without noise.
_RELATIVE_FLOOR = 1e-3
_ABSOLUTE_FLOOR = 1e-7
# Differences over five points cancel any cubic, and with it every resolved peak.
_STENCIL = 5
# Squared deviations beyond this many variances are taken for spikes or sharp peaks.
_OUTLIER = 9.0


def noise_of(x: np.ndarray, y: np.ndarray, curve: np.ndarray | None = None) -> np.ndarray:
    """The standard deviation of each point's parts. A fitted ``curve`` sharpens the estimate."""
    if curve is None:
        level = np.median(sliding_window_view(np.pad(abs(y), 2, "edge"), _STENCIL), axis=1)
    else:
        level = abs(curve)
    powers = np.column_stack([np.ones(len(x)), level, level**2])
    # Values rounded to a few digits are uncertain by their last one.
    rounding = np.diff(np.unique(y.real)).min(initial=0.1)
    floor = (_RELATIVE_FLOOR * level) ** 2 + max(_ABSOLUTE_FLOOR, rounding) ** 2
    stencils = _stencils(x)
    rough = y if curve is None else y - curve
    differences = (stencils * sliding_window_view(rough, _STENCIL)).sum(axis=1)
    squares = abs(differences) ** 2 / (1 + np.iscomplexobj(y))
    design = np.einsum("ik,ijk->ij", stencils**2, sliding_window_view(powers, _STENCIL, axis=0))
    return np.sqrt(np.maximum(powers @ _variance_law(design, squares, floor[2:-2]), floor))


def excess_of(residuals: np.ndarray, parameters: int) -> float:
    """How far χ² overstates the evidence, if the residuals are too large or are correlated.

    Smoothing by an instrument hides noise from differences, and makes it look like peaks.
    """
    count = len(residuals) * (1 + np.iscomplexobj(residuals))
    misfit, lagged = (np.vdot(residuals[k:], residuals[: -k or None]).real for k in (0, 1))
    # White noise shows a correlation of 1/√count by chance.
    correlation = max(lagged / max(misfit, count) - count**-0.5, 0)
    independent = count * (1 - correlation) / (1 + correlation)
    return float(max(misfit / max(independent - parameters, 4), 1))


def is_peaked(residuals: np.ndarray) -> bool:
    """Whether the residuals are skewed or spiky, as peaks are and ripples and noise are not."""
    centred = residuals - residuals.mean()
    squares = abs(centred) ** 2
    variance = squares.mean()
    skewed = abs(np.mean(squares * centred)) > 0.7 * variance**1.5
    return bool(skewed or np.mean(squares**2) > (5 - 2 * np.iscomplexobj(residuals)) * variance**2)


def _stencils(x: np.ndarray) -> np.ndarray:
    """Divided differences with unit norm, for any spacing and for repeated energies."""
    windows = sliding_window_view(x, _STENCIL)
    spans = np.maximum(windows[:, -1:] - windows[:, :1], 1e-300)
    places = (windows - windows[:, :1]) / spans + 1e-6 * np.arange(_STENCIL)
    stencils = 1 / (places[:, :, None] - places[:, None, :] + np.eye(_STENCIL)).prod(axis=2)
    return stencils / np.linalg.norm(stencils, axis=1, keepdims=True)


def _variance_law(design: np.ndarray, squares: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """The coefficients a, b, c ≥ 0 of greatest likelihood, by reweighted least squares."""
    expected = np.maximum(np.median(squares), floor)
    for _ in range(25):
        scaled = design / expected[:, None]
        norms = np.maximum(np.linalg.norm(scaled, axis=0), 1e-300)
        law = nnls(scaled / norms, np.minimum(squares / expected, _OUTLIER), maxiter=100)[0] / norms
        expected = np.sqrt(expected * np.maximum(design @ law, floor))
    return law
