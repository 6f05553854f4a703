"""``scan`` and ``resonances``: search each panel for poles, fit T, and check the fit."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd

from .._checks import positive_number
from .._errors import AccuracyWarning, InputError
from .._progress import with_progress
from ..models import Sample, checked_sample
from ..runtime import one_blas_thread, thread_map, worker_count
from ._interpolation import NO_FIT, Fit, fit_panel
from ._modes import Poles
from ._panels import Panel, plan_panels, width_limit
from ._poles import search
from ._spectrum import Found, Spectrum

# Modes beyond this many bytes are dropped, and computed again if they are asked for.
_MODE_BUDGET = 2**27


def scan(
    sample: Sample,
    window: tuple[float, float],
    *,
    tolerance: float = 1e-6,
    widest: float | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Spectrum:
    """T(E) over ``window`` to the relative error ``tolerance``, with all its resonances.

    The cost follows the number of resonances; evaluating the result is then almost free.
    Resonances are listed up to the width ``widest``, by default two mean level spacings.
    ``workers`` threads share the work, by default one per core.
    """
    if positive_number(tolerance, "tolerance") >= 1:
        raise InputError(f"tolerance is a relative error and must be below 1, not {tolerance:g}")
    ends = checked_sample(sample)._energy_window(window)
    widest = _checked_widest(sample, ends, widest)
    return scan_energies(sample, ends, tolerance, widest, worker_count(workers), progress)


def resonances(
    sample: Sample,
    window: tuple[float, float],
    *,
    widest: float | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """The poles of the open sample with low ≤ energy < high, one row per mode.

    This is ``scan(...).resonances``; the spectrum also gives their modes.
    """
    return scan(sample, window, widest=widest, workers=workers, progress=progress).resonances


def _checked_widest(
    sample: Sample, ends: tuple[float, float], widest: float | None
) -> float | None:
    """The user's limit in energy; for light it is converted at the window's centre."""
    if widest is None:
        return None
    return positive_number(widest, "widest") / sample._axis_per_energy(sum(ends) / 2)


def scan_energies(
    sample: Sample,
    window: tuple[float, float],
    tolerance: float = 1e-6,
    widest: float | None = None,
    workers: int = 1,
    progress: bool = False,
) -> Spectrum:
    """``scan`` for arguments that are already checked and converted; tolerance 0 fits nothing."""
    with one_blas_thread():
        panels = plan_panels(sample, window, widest)
        # Threads share out whole panels if there are enough, and otherwise each panel's nodes.
        outer, inner = (workers, 1) if len(panels) >= 2 * workers else (1, workers)

        def work(panel: Panel) -> tuple[Poles, bool, Fit]:
            found = search(sample, panel, inner)
            fit = fit_panel(sample, panel, found, tolerance, inner) if tolerance else NO_FIT
            return found.poles, found.is_complete, fit

        results = with_progress(thread_map(work, panels, outer), len(panels), "scanning", progress)
        lists, fits, held = [], [], 0
        for panel, (poles, is_complete, fit) in zip(panels, results, strict=True):
            if not is_complete:
                warnings.warn(
                    f"resonances from energy {panel.core[0]:.10g} to {panel.core[1]:.10g} "
                    "may be missing: they are too crowded or too broad; try a smaller `widest`",
                    AccuracyWarning,
                    stacklevel=3,
                )
            held += poles.modes.nbytes
            is_dropped = held > _MODE_BUDGET
            lists.append(
                poles._replace(modes=np.zeros((len(poles.modes), 0))) if is_dropped else poles
            )
            fits.append(fit)
    return Spectrum(
        sample,
        window,
        tolerance,
        workers,
        _each_once(sample, window, widest, panels, lists),
        [fit.interpolant for fit in fits if fit.interpolant],
        (max((fit.error for fit in fits), default=0.0), sum(fit.checks for fit in fits)),
    )


def _each_once(
    sample: Sample,
    window: tuple[float, float],
    widest: float | None,
    panels: list[Panel],
    lists: list[Poles],
) -> list[Found]:
    """Share out the poles that two panels both saw, and apply the window and width limit."""
    seams = [-np.inf]
    for (left, before), (right, after) in pairwise(zip(panels, lists, strict=True)):
        # Move the seam, within the overlap, to where it is furthest from any pole.
        slack = 0.015 * min(left.half_width, right.half_width) * (left.ends == right.ends)
        places = left.core[1] + slack * np.linspace(-1, 1, 41)
        near = np.concatenate([before.energies, after.energies]).real
        seams.append(places[abs(places[:, None] - near).min(1, initial=np.inf).argmax()])
    seams.append(np.inf)

    found = []
    for panel, poles, (start, stop) in zip(panels, lists, pairwise(seams), strict=False):
        energies, widths = poles.energies.real, -2 * poles.energies.imag
        # The nudge exceeds a pole's error, so a pole on an edge goes to the window above it.
        nudged = energies + np.minimum(1e-4 * widths, 30 * poles.errors + 1e-11) + 1e-13
        limits = [min(width_limit(sample, energy, widest), panel.widest) for energy in energies]
        is_kept = (start <= energies) & (energies < stop) & (widths <= limits)
        is_kept &= (window[0] <= nudged) & (nudged < window[1])
        found.append(Found(panel, poles, np.flatnonzero(is_kept)))
    return found
