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
from typing import NamedTuple

import numpy as np

from ..core import problem_of
from ..spectra import Spectrum, extended, scan_of
from ._chain import moments_of
from ._region import local_spacing, mean_spacing, region_of, spin_of

# The average reaches to this many other states, but no further than this many level spacings.
NEIGHBOURS, FLANK = 20, 8.0

# The states of one small well fill it too, but fewer than this do not make a conducting range.
_CROWD = 5

# A stretch of this many mean level spacings without a state ends the average.
_GAP = 2.5

# On the estimated error of T, wherever the search reads it. The true error is far smaller.
TOLERANCE = 1e-3

_PROBE, _POINTS = 0.025, 32


class Regime(NamedTuple):
    """The measure; what it says of a range of energies; and a spectrum that covers that range."""

    value: float
    of_range: float
    spectrum: Spectrum


def typical_transmission(spectrum: Spectrum, rows: np.ndarray) -> Regime:
    """The measure beside these resonances; the scan is extended if it ends too near to them."""
    sample, spin = spectrum.sample, spin_of(spectrum.sample)
    low, high = scan_of(spectrum).poles.real[rows[[0, -spin]]].tolist()
    spacing = local_spacing(sample, (low + high) / 2)
    spectrum, flank = _with_flanks(spectrum, (low, high), FLANK * spacing)
    scan = scan_of(spectrum)
    places = scan.poles.real[: len(scan.poles) // spin * spin : spin]
    near = np.arange(*spin * np.searchsorted(places, [low - flank, high + flank]))
    poles, gap = scan.poles[near], _GAP * mean_spacing(sample, (low + high) / 2)
    others = poles.real[::spin]
    sides = [np.sort(low - others[others < low]), np.sort(others[others > high] - high)]
    # States beyond a gap are another band, such as that above the barrier between some wells.
    counts = [int(np.append(np.diff(side, prepend=0) < gap, False).argmin()) for side in sides]
    is_crowd = sum(counts) >= _CROWD
    lengths = 1e-14 * spacing + np.array(
        [
            min(_beside(side, count * is_crowd, spacing), flank)
            for side, count in zip(sides, counts, strict=True)
        ]
    )
    steps = (np.arange(_POINTS) + 0.5) / _POINTS * lengths[:, None]
    energies = np.concatenate([low - steps[0], high + steps[1]])
    is_used = np.repeat((low - lengths[0] <= others) & (others <= high + lengths[1]), spin)
    amplitudes = 1 / (energies[:, None] - poles[is_used] + 1e-300)
    inside = _between_probes(spectrum, near[is_used], amplitudes)
    # Contacts can only lower T. Without any barrier the modes may be too broad to be listed.
    least = through_contacts(spectrum, np.linspace(low - flank, high + flank, 2 * _POINTS))
    value = max(float(np.average(inside, weights=np.repeat(lengths, _POINTS))), least)
    return Regime(value, value if is_crowd else least, spectrum)


def _beside(distances: np.ndarray, count: int, spacing: float) -> float:
    """The distance to a little beyond the first ``count`` of the states on one side."""
    last, following = np.concatenate([[0], distances, [np.inf]])[count : count + 2]
    return float(last + min(spacing, (following - last) / 2))


def through_contacts(spectrum: Spectrum, energies: np.ndarray) -> float:
    """exp⟨ln T⟩ per spin, over those of ``energies`` that are scanned and let anything pass."""
    scan = scan_of(spectrum)
    is_scanned = (scan.window[0] <= energies) & (energies <= scan.window[1])
    logs = scan.logs(energies[is_scanned], TOLERANCE)
    logs = logs[np.isfinite(logs)]
    return math.exp(logs.mean()) / spin_of(scan.sample) if logs.size else 0.0


def _with_flanks(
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
    overlaps = moments_of(modes, region.weights[None])[0]
    norms = np.sqrt(np.maximum(overlaps.diagonal().real, 1e-300))
    duals = np.linalg.pinv(overlaps / np.outer(norms, norms), 1e-12, hermitian=True)
    duals /= np.outer(norms, norms)
    weights = _balanced(overlaps, spin_of(spectrum.sample), modes)
    profile = np.bincount(region.slices, weights * region.weights)
    profile /= profile.sum()
    probes = []
    for outside in (np.cumsum(profile) - profile, 1 - np.cumsum(profile)):
        shares = np.clip((_PROBE - outside) / np.maximum(profile, 1e-300), 0, 1)
        weights = shares[region.slices] * region.weights
        touched = np.flatnonzero(weights)
        probes.append(moments_of(modes[:, touched], weights[None, touched])[0])
    sources = [(duals @ probe @ duals).T for probe in probes]
    (left, leftward), (rightward, right) = (
        [
            np.maximum(((amplitudes.conj() @ (probe * source)) * amplitudes).sum(1).real, 1e-150)
            for source in sources
        ]
        for probe in probes
    )
    across = leftward + rightward
    return 2 * across / (across + 2 * np.sqrt(left) * np.sqrt(right))


def _balanced(overlaps: np.ndarray, spin: int, modes: np.ndarray) -> np.ndarray:
    """Σ|ψ|² with the weight 1 for each mode, whatever basis a doublet is given in."""
    norms = overlaps.diagonal().real.copy()
    if spin == 2:
        modes = modes.copy()
        shares = overlaps.diagonal(1)[::2] / norms[::2]
        modes[1::2] -= shares[:, None] * modes[::2]
        norms[1::2] -= abs(shares) ** 2 * norms[::2]
    return (1 / np.maximum(norms, 1e-300)) @ (modes.real**2 + modes.imag**2)
