"""Acting on a solve's self-check: repair what can be repaired, and measure what cannot."""

import math

import numpy as np

from ..models import Sample
from ._system import STRICT_THRESHOLD, Amplitudes, Factorization, System, system_of

# A solve whose estimated error exceeds this is repeated more carefully.
_REPAIR_ABOVE = 1e-10

# Rounding perturbs the energy by about this much, and a small pivot hints that this may matter.
_ROUNDING, _SMALL_PIVOT = 1e-15, 1e-3

# Tunnelling through on-site energies up to this keeps its digits.
TALLEST_WALL = 1e30


def checked_factorization(
    system: System, energy: float, *, offset: float = 0.0, keep: bool = False
) -> Factorization:
    """Factorize, and do so again with strict pivoting if the self-check is not satisfied."""
    result = Factorization(system, energy, offset=offset, keep=keep)
    if result.amplitudes.error > _REPAIR_ABOVE:
        del result
        result = Factorization(system, energy, offset=offset, keep=keep, threshold=STRICT_THRESHOLD)
    if result.amplitudes.error > _REPAIR_ABOVE and system.layers is not None:
        result.amplitudes = _channel_by_channel(system, system.layers, energy, offset)
    return result


def sensitivity(factorization: Factorization, energy: float) -> float:
    """How far rounding alone can move ln T: on a very narrow resonance, a long way."""
    is_suspect = factorization.amplitudes.error > 10 * _REPAIR_ABOVE
    # Chains have the narrowest resonances, which often leave no small pivot.
    is_suspect = is_suspect or factorization.system.width == 1
    if factorization.smallest_pivot > _SMALL_PIVOT and not is_suspect:
        return 0.0
    nudge = _ROUNDING * max(1.0, abs(energy))
    moved = Factorization(factorization.system, energy, nudge=nudge).amplitudes.log_transmission
    here = factorization.amplitudes.log_transmission
    return 0.0 if moved == here else min(abs(moved - here), 1.0)


def tunnels_through_walls(sample: Sample, energy: float, log_transmission: float) -> bool:
    """Whether T depends on the height of on-site energies beyond TALLEST_WALL.

    Paths through such walls differ in size by more than doubles hold, unless there is only one.
    """
    system = system_of(sample)
    if log_transmission > -math.log(TALLEST_WALL) or system.width == 1 or system.layers is not None:
        return False
    if abs(sample.onsite).max() <= TALLEST_WALL:
        return False
    lower = System(sample._derived(sample.onsite.clip(-TALLEST_WALL, TALLEST_WALL)))
    clipped = checked_factorization(lower, energy).amplitudes.log_transmission
    return not math.isclose(clipped, log_transmission, rel_tol=1e-12, abs_tol=1e-6)


def _channel_by_channel(system: System, layers: Sample, energy: float, offset: float) -> Amplitudes:
    """Solve a sample that is uniform across as independent chains.

    In a thick uniform barrier a closed channel can outlast every open one by more than sixteen
    digits. Only the exact symmetry keeps it out of t, and rounding in the site basis breaks that.
    """
    results = []
    for channel in np.flatnonzero(system.lead.self_energies(energy, offset).imag < 0):
        chain = System(layers.with_potential(system.lead.levels[channel]))
        chain.lead = system.lead.only(int(channel))
        results.append(checked_factorization(chain, energy, offset=offset).amplitudes)
    scale = max(result.log_scale for result in results)
    t = np.diag([result.t.item() * np.exp(result.log_scale - scale) for result in results])
    r = np.diag([result.r.item() for result in results])
    return Amplitudes(t, scale, r, max(result.error for result in results))
