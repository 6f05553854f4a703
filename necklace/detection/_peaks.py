"""The group's peak in T(E): its line shape, as an experiment would fit it, and its maxima."""

import numpy as np
from scipy.signal import find_peaks

from ..fitting import LineShape, fit_line_shape
from ..runtime import one_blas_thread
from ._model import Group, model_of

# Other resonances whose tails are fitted along; the more distant ones pass for background.
_NEIGHBOURS = 6

# Every second point of the peak's grid serves for the fit, if that leaves this many.
_ENOUGH = 45


def fit_group(group: Group) -> LineShape | None:
    """Fit the coupled-peak line shape to T(E) around the group; None if that is not resolved.

    The fit starts off the poles and sees T alone, so its result is a check on them.
    """
    model = model_of(group)
    if not model.is_resolved:
        return None
    scan, (low, high) = model.scan, model.span(2.0)
    is_other = scan.is_resolved.copy()
    is_other[group.rows] = False
    others = scan.poles[is_other][:: model.spin]
    distances = np.maximum(abs(others.real - (low + high) / 2) - (high - low) / 2, 0)
    nearest = others[np.argsort(distances)[: _NEIGHBOURS + (distances == 0).sum()]]
    start = group.energies + (0.1 - 0.575j) * group.widths
    grid, values = model.peak
    step = 2 if len(grid) > 2 * _ENOUGH else 1
    with one_blas_thread():
        return fit_line_shape(grid[::step], values[::step], start, fixed=nearest, background=2)


def count_maxima(group: Group) -> int:
    """The maxima of T that stand out by 2% of the peak: fewer than the order if they merge."""
    model = model_of(group)
    if not model.is_resolved:
        return 0
    values = np.concatenate([[0], model.band, [0]])
    return len(find_peaks(values, prominence=0.02 * values.max())[0])
