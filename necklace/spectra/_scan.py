"""``scan`` and ``resonances``: search each panel for poles, fit T, and check the fit."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from .._checks import positive_number
from .._errors import AccuracyWarning, InputError
from .._progress import with_progress
from ..models import Sample, checked_sample
from ..runtime import one_blas_thread, thread_map, worker_count
from ._interpolation import NO_FIT, Fit, fit_panel
from ._modes import Poles
from ._panels import Panel, Widest, plan_panels, width_limit
from ._poles import search
from ._result import Part, Scan
from ._spectrum import Spectrum, scan_of


def scan(
    sample: Sample,
    window: tuple[float, float] | None = None,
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
    ends = checked_sample(sample)._energy_window(whole_band(sample) if window is None else window)
    widest = _checked_widest(sample, ends, widest)
    return scan_energies(sample, ends, tolerance, widest, worker_count(workers), progress)


def resonances(
    sample: Sample,
    window: tuple[float, float] | None = None,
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


def whole_band(sample: Sample) -> tuple[float, float]:
    """The user's window that holds every energy at which a channel is open."""
    if checked_sample(sample)._axis_name != "energy":
        raise InputError("light needs a window of wavelengths")
    low, high = sample._lead.thresholds[[0, -1]].tolist()
    return low, high


def scan_energies(
    sample: Sample,
    window: tuple[float, float],
    tolerance: float = 1e-6,
    widest: Widest = None,
    workers: int = 1,
    progress: bool = False,
) -> Spectrum:
    """``scan`` for arguments that are already checked and converted; tolerance 0 fits nothing."""
    empty = Scan(sample, window, tolerance, widest, workers, [])
    return Spectrum(replace(empty, parts=_searched(empty, window, progress)))


def extended(spectrum: Spectrum, window: tuple[float, float], progress: bool = False) -> Spectrum:
    """The spectrum over its own energies and those of ``window``; only the new ones are scanned."""
    old = scan_of(spectrum)
    low, high = min(window[0], old.window[0]), max(window[1], old.window[1])
    below = _searched(old, (low, old.window[0]), progress)
    above = _searched(old, (old.window[1], high), progress)
    return Spectrum(replace(old, window=(low, high), parts=below + old.parts + above))


def _searched(scan: Scan, window: tuple[float, float], progress: bool) -> list[Part]:
    """The parts that cover ``window``; their modes go to the scan's store."""
    sample, workers, tolerance = scan.sample, scan.workers, scan.tolerance
    with one_blas_thread():
        panels = plan_panels(sample, window, scan.widest)
        # Threads share out whole panels if there are enough, and otherwise each panel's nodes.
        outer, inner = (workers, 1) if len(panels) >= 2 * workers else (1, workers)

        def work(panel: Panel) -> tuple[Poles, bool, Fit]:
            found = search(sample, panel, inner)
            fit = fit_panel(sample, panel, found, tolerance, inner) if tolerance else NO_FIT
            return found.poles, found.is_complete, fit

        results = with_progress(thread_map(work, panels, outer), len(panels), "scanning", progress)
        parts = []
        for panel, (poles, is_complete, fit) in zip(panels, results, strict=True):
            if not is_complete:
                warnings.warn(
                    f"resonances from energy {panel.core[0]:.10g} to {panel.core[1]:.10g} "
                    "may be missing: they are too crowded or too broad; try a smaller `widest`",
                    AccuracyWarning,
                    stacklevel=4,
                )
            scan.store.put((panel, "modes"), poles.modes)
            limits = [width_limit(sample, energy, scan.widest) for energy in poles.energies.real]
            is_narrow = -2 * poles.energies.imag <= np.minimum(limits, panel.widest)
            parts.append(Part(panel, poles._replace(modes=np.zeros(0)), is_narrow, fit))
    return parts
