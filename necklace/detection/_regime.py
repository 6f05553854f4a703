"""Whether the states are localized at all. Necklaces mean nothing where they are not.

The measure is the transmission between two probes *inside* the sample, on the first and the last
fortieth of the weight that the nearby modes have. With G = Σ|mode⟩⟨dual|/(E − pole), and G_ab the
sum of |G|² from probe b to probe a, it is

    τ(E) = 2X / (X + 2√(G_LL·G_RR)),   X = G_LR + G_RL.

That is about 1 for extended states, and falls as exp(−2L/λ) for localized ones. A barrier at a
contact narrows the modes but hardly alters their shapes, so it does not lower τ. It is averaged
over energies on both sides of a group and outside its mini-band, where the modes of a whole row of
wells cancel at the far probe, and ripples within a band do not.
"""

import math
import statistics
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import zherk

from ..core import problem_of
from ..spectra import Spectrum, extended, scan_of
from ._chain import whitening
from ._region import local_spacing, mean_spacing, region_of, spin_of

# The average reaches to this many other states, but no further than this many level spacings.
NEIGHBOURS, FLANK = 20, 8.0

# Among strongly localized states a first look, over this many spacings, gives less than _CLEAR.
# That settles it, and spares the scan of the further neighbours.
GLANCE, _CLEAR = 3.0, 0.05

# The states of one small well fill it too, but fewer than this do not make a conducting range.
_CROWD = 5

# A stretch of this many mean level spacings without a state ends the average.
_GAP = 2.5

# A mini-band with no other state within this many of its widths lies in a gap of its own, as that
# of coupled cavities in a stop band does. Those of short disordered chains stay below it.
_ALONE = 4.0

# On the estimated error of T, wherever the search reads it. The true error is far smaller.
TOLERANCE = 1e-3

_PROBE, _STEPS = 0.025, (np.arange(32) + 0.5) / 32


class Regime(NamedTuple):
    """τ, whether it speaks for a range, the energies that it rests on, and their spectrum."""

    between_probes: float
    is_of_range: bool
    window: tuple[float, float]
    spectrum: Spectrum


def regime_beside(spectrum: Spectrum, rows: np.ndarray) -> Regime:
    """τ beside these resonances; the scan is extended if it ends too near to them."""
    flanks = _Flanks(spectrum, rows, GLANCE)
    if (value := flanks.averaged([len(side) for side in flanks.sides])) < _CLEAR:
        return Regime(value, True, flanks.window, flanks.spectrum)
    flanks = _Flanks(flanks.spectrum, rows, FLANK)
    counts = flanks.before_gaps()
    is_crowd = sum(counts) >= _CROWD
    value = flanks.averaged(counts)
    if any(counts) and (not is_crowd or flanks.are_empty_nearby()):
        value = min(value, flanks.averaged([0, 0]))
    return Regime(value, is_crowd, flanks.window, flanks.spectrum)


class _Flanks:
    """The energies on both sides of some resonances; ``sides`` has the distances to states."""

    def __init__(self, spectrum: Spectrum, rows: np.ndarray, spacings: float) -> None:
        self._spin = spin = spin_of(spectrum.sample)
        self._own = scan_of(spectrum).poles[rows[::spin]]
        self._ends = low, high = self._own.real[[0, -1]].tolist()
        self._spacing = local_spacing(spectrum.sample, (low + high) / 2)
        self.spectrum, self._length = _covered(spectrum, (low, high), spacings * self._spacing)
        self.window = low - self._length, high + self._length
        self._poles = poles = scan_of(self.spectrum).poles
        self._places = poles.real[: len(poles) // spin * spin : spin]
        self._near = near = self._places[slice(*self._places.searchsorted(self.window))]
        self.sides = (low - near[near < low])[::-1].tolist(), (near[near > high] - high).tolist()

    def before_gaps(self) -> list[int]:
        """How many states on each side come before a gap. Those beyond are another band."""
        gap, near = _GAP * mean_spacing(self.spectrum.sample, sum(self._ends) / 2), self._near
        if len(near) > _CROWD:  # levels that draw together in pairs leave no gap in that sense
            gap = max(gap, 1.1 * statistics.median((near[2:] - near[:-2]).tolist()))
        return [
            next((i for i, (a, b) in enumerate(pairwise([0, *side])) if b - a > gap), len(side))
            for side in self.sides
        ]

    def are_empty_nearby(self) -> bool:
        """Whether a mini-band stands alone."""
        bandwidth = self._ends[1] - self._ends[0] - self._own[[0, -1]].imag.sum()
        nearest = min((side[0] for side in self.sides if side), default=math.inf)
        return len(self._own) > 1 and nearest > _ALONE * bandwidth

    def averaged(self, counts: list[int]) -> float:
        """τ, out to a little beyond this many states on each side."""
        below, above = (
            min(_beside(side, count, self._spacing), self._length) + 1e-14 * self._spacing
            for side, count in zip(self.sides, counts, strict=True)
        )
        (low, high), places = self._ends, self._places
        first, stop = places.searchsorted(low - below), places.searchsorted(high + above, "right")
        used = np.arange(self._spin * first, self._spin * stop)
        energies = np.concatenate([low - below * _STEPS, high + above * _STEPS])
        amplitudes = 1 / (energies[:, None] - self._poles[used] + 1e-100j)
        means = _between_probes(self.spectrum, used, amplitudes).reshape(2, -1).mean(1)
        return float(means @ [below, above] / (below + above))


def _beside(distances: list[float], count: int, spacing: float) -> float:
    """The distance to a little beyond the first ``count`` of the states on one side."""
    last, following = [0, *distances, math.inf][count : count + 2]
    return last + min(spacing, (following - last) / 2)


def through_contacts(spectrum: Spectrum, window: tuple[float, float]) -> float:
    """exp⟨ln T⟩ per spin, wherever in ``window`` anything passes. Contacts can only lower it."""
    scan = scan_of(spectrum)
    low, high = max(window[0], scan.window[0]), min(window[1], scan.window[1])
    logs = scan.logs(low + (high - low) * _STEPS, TOLERANCE)
    logs = logs[np.isfinite(logs)]
    return math.exp(logs.mean()) / spin_of(scan.sample) if logs.size else 0.0


def _covered(
    spectrum: Spectrum, ends: tuple[float, float], longest: float
) -> tuple[Spectrum, float]:
    """A spectrum that covers the flanks beyond ``ends``, and their length."""
    axis, spin = problem_of(spectrum.sample).axis, spin_of(spectrum.sample)
    while True:
        scan = scan_of(spectrum)
        places = scan.poles.real[::spin]
        places = places[slice(*np.searchsorted(places, [ends[0] - longest, ends[1] + longest]))]
        distances = np.sort(np.maximum(ends[0] - places, places - ends[1]))
        distances = np.append(distances[distances > 0], [np.inf] * (NEIGHBOURS + 1))
        last, further = np.minimum(distances[NEIGHBOURS - 1 : NEIGHBOURS + 1], longest).tolist()
        low, high = axis.widened(ends, further)
        if scan.window[0] <= low and high <= scan.window[1]:
            return spectrum, (last + further) / 2
        # By steps, since a dense band may begin just beyond the scan.
        have = max(min(ends[0] - scan.window[0], scan.window[1] - ends[1]), longest / 8)
        wanted = axis.widened(ends, min(1.6 * have, 1.2 * further))
        if scan.window[0] <= wanted[0] and wanted[1] <= scan.window[1]:
            wanted = low, high
        spectrum = extended(spectrum, wanted)


def _between_probes(spectrum: Spectrum, rows: np.ndarray, amplitudes: np.ndarray) -> np.ndarray:
    """τ at each energy, from the ``amplitudes`` [energy, mode] of the modes ``rows``."""
    region, modes = region_of(spectrum.sample), scan_of(spectrum).modes(rows)
    if (region.weights != 1).any():
        modes *= np.sqrt(region.weights)
    if (spin := spin_of(spectrum.sample)) > 1:  # so that the basis of a multiplet does not matter
        states = modes.reshape(-1, spin, modes.shape[1])
        white = whitening(states.conj() @ states.swapaxes(1, 2))
        modes = (white.swapaxes(1, 2) @ states).reshape(modes.shape)
    overlaps = zherk(1, modes.T, trans=2)  # the upper triangle
    norms = np.maximum(overlaps.diagonal().real, 1e-300)
    overlaps += overlaps.conj().T
    np.fill_diagonal(overlaps, (1 + 1e-12) * norms)
    parts = modes.view(float)
    weights = np.einsum("i,ij,ij->j", 1 / norms, parts, parts)
    profile = np.bincount(region.slices, weights[::2] + weights[1::2]) / len(modes)
    within, duals, probes = np.cumsum(profile), np.linalg.inv(overlaps), []
    for outside in (within - profile, 1 - within):
        shares = np.minimum((_PROBE - outside) / (profile + 1e-300), 1)[region.slices]
        seen = modes[:, shares > 0]
        probes.append((seen.conj() * shares[shares > 0]) @ seen.T)
    ends = np.array(probes)
    forms = ends[:, None] * (duals @ ends @ duals).swapaxes(1, 2)  # [probe, source, mode, mode]
    sums = np.maximum(((amplitudes.conj() @ forms) * amplitudes).sum(-1).real, 1e-150)
    across = sums[0, 1] + sums[1, 0]
    return 2 * across / (across + 2 * np.sqrt(sums[0, 0]) * np.sqrt(sums[1, 1]))
