"""Whether the states are localized at all. Necklaces mean nothing where they are not."""

import math
from itertools import pairwise

import numpy as np

from ..models import Sample
from ..solver import direct_log_transmission
from ..spectra import Spectrum
from ._model import Group
from ._settings import Settings
from ._spacing import local_spacing

# ln T is averaged over this many level spacings, so that no single necklace can dominate it.
_STRETCH, _POINTS = 20, 16

# A state that fills the sample evenly has a spread of L/√12 = 0.29 L along x.
_EXTENDED = 0.25

# Slices that differ by less than this, in units of the hopping, count as equal.
_ALIKE = 1e-3


def conducting_ranges(
    spectrum: Spectrum, window: tuple[float, float], settings: Settings
) -> list[tuple[float, float, float]]:
    """(low, high, typical T) of the parts of ``window`` in which the sample conducts."""
    sample = spectrum.sample
    stretch = _STRETCH * local_spacing(sample, sum(window) / 2)
    ranges: list[tuple[float, float, float]] = []
    edges = np.linspace(*window, math.ceil((window[1] - window[0]) / stretch) + 1)
    for low, high in pairwise(edges.tolist()):
        typical = _typical(spectrum, (low + high) / 2 + stretch * np.linspace(-0.5, 0.5, _POINTS))
        if typical > settings.max_typical_transmission * sample.orbitals:
            if ranges and ranges[-1][1] == low:
                low, _, before = ranges.pop()
                typical = min(typical, before)
            ranges.append((low, high, typical))
    return ranges


def conducts_beside(group: Group, settings: Settings) -> bool:
    """Whether the sample conducts on one side of the group.

    At the edge of a clean band the gap beyond it pulls the average of ln T down, and the band's
    own ripples would pass for necklaces.
    """
    sample = group.sample
    steps = _STRETCH * local_spacing(sample, group.energy) * np.linspace(0, 0.5, _POINTS // 2 + 1)
    limit = settings.max_typical_transmission * sample.orbitals
    return any(
        _typical(group.spectrum, group.energy + side * steps[1:]) > limit for side in (-1, 1)
    )


def _typical(spectrum: Spectrum, energies: np.ndarray) -> float:
    """exp⟨ln T⟩ over those ``energies`` at which anything passes."""
    is_scanned = (spectrum._window[0] <= energies) & (energies <= spectrum._window[1])
    beyond = direct_log_transmission(spectrum.sample, energies[~is_scanned], spectrum._workers)
    logs = np.concatenate([spectrum._logs(energies[is_scanned]), beyond])
    logs = logs[np.isfinite(logs)]
    return math.exp(logs.mean()) if logs.size else 0.0


def is_clean(sample: Sample) -> bool:
    """Whether all slices are alike, so that nothing pins a state, even in a flat band."""
    fields = [sample.onsite, sample._masses.reshape(sample.shape[0], -1)]
    fields += [] if sample._bonds is None else [bonds[:-1] for bonds in sample._bonds]
    return all(abs(field - field[:1]).max(initial=0) < _ALIKE for field in fields)


def modes_are_extended(spectrum: Spectrum) -> bool:
    """Whether the resonances fill the sample, as those of a clean cavity between barriers do."""
    spreads = spectrum._column("spreads")
    return len(spreads) > 2 and bool(
        np.quantile(spreads, 0.25) > _EXTENDED * (spectrum.sample.shape[0] - 2)
    )
