"""The group's peak in T(E): its line shape, as an experiment would fit it, and its maxima."""

import numpy as np
from scipy.signal import find_peaks

from ..fitting import LineShape, fit_line_shape
from ..runtime import one_blas_thread
from ._model import Group, checked_group

# Other resonances whose tails are fitted along; the more distant ones pass for background.
_NEIGHBOURS = 6


def fit_group(group: Group) -> LineShape | None:
    """Fit the coupled-peak line shape to T(E) around the group; None if that is not resolved.

    The fit starts off the poles and sees T alone, so its result is a check on them.
    """
    if not checked_group(group)._is_resolved:
        return None
    spectrum, (low, high) = group.spectrum, group._span(2.0)
    others = np.delete(np.where(spectrum._is_resolved, spectrum._poles, np.nan), group.rows)
    others = others[np.isfinite(others)][:: group._spin]
    distances = np.maximum(abs(others.real - (low + high) / 2) - (high - low) / 2, 0)
    nearest = others[np.argsort(distances)[: _NEIGHBOURS + (distances == 0).sum()]]
    grid = spectrum._grid(low, high, 100)
    start = group._poles.real + 0.1 * group.widths + 1.15j * group._poles.imag
    with one_blas_thread():
        return fit_line_shape(
            grid, np.exp(spectrum._logs(grid)), start, fixed=nearest, background=2
        )


def count_maxima(group: Group) -> int:
    """The maxima of T that stand out by 2% of the peak: fewer than the order if they merge."""
    if not group._is_resolved:
        return 0
    values = group._band[1]
    return len(find_peaks(np.pad(values, 1), prominence=0.02 * values.max())[0])
