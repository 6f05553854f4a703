"""Dividing a window into panels, on each of which the resolvent is meromorphic.

A channel threshold is a square-root branch point. Between two of them, a and b, the substitution
E = a + (b − a) sin²(θ/2) removes both. A panel is a range of θ, mapped to −1 ≤ x ≤ 1 and sampled
at Chebyshev nodes. It answers for its *core*; the margin around that keeps the core accurate.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ..models import Sample
from ..solver import system_of

# The default limit on widths, in level spacings. Wider poles overlap into a smooth background.
_WIDEST_IN_SPACINGS = 2.0

# Levels per core. More would amortize the margin better, but lose digits in the fit of T.
_MOST_LEVELS = 36

# A limit on widths: the default, a number, or a function of the energy.
Widest = float | Callable[[float], float] | None


@dataclass(frozen=True)
class Panel:
    """The range ``angles`` of θ between the thresholds ``ends``."""

    ends: tuple[float, float]
    angles: tuple[float, float]
    core: tuple[float, float]
    widest: float  # poles in the core are complete up to this width
    levels: int  # of the closed sample, over the whole panel

    def angle(self, x: Any) -> Any:
        """θ at the position ``x``."""
        return (self.angles[0] * (1 - x) + self.angles[1] * (1 + x)) / 2

    def split_energy(self, x: Any) -> tuple[Any, Any]:
        """The energy at ``x``, as the nearer threshold and the offset from it."""
        (a, b), angle = self.ends, self.angle(x)
        is_low = np.real(angle) < np.pi / 2
        offset = (b - a) * np.where(is_low, np.sin(angle / 2) ** 2, -(np.cos(angle / 2) ** 2))
        return np.where(is_low, a, b), offset

    def energy(self, x: Any) -> Any:
        """The energy at ``x``, which may be complex."""
        return np.add(*self.split_energy(x))

    def position(self, energy: Any) -> Any:
        """The x of an energy between the thresholds, or below the real axis there."""
        return (2 * _angle_of(energy, self.ends) - sum(self.angles)) / (
            self.angles[1] - self.angles[0]
        )

    @property
    def half_width(self) -> float:
        """Half the panel's extent in energy."""
        return float(self.energy(1.0) - self.energy(-1.0)) / 2


def ellipse(x: Any) -> Any:
    """The size ρ ≥ 1 of the Bernstein ellipse through ``x``: there |Tₙ| grows as ρⁿ."""
    return np.exp(abs(np.arccosh(np.asarray(x, complex)).real))


def width_limit(sample: Sample, energy: float, widest: Widest) -> float:
    """The width up to which resonances at ``energy`` are listed. No window enters into it."""
    if callable(widest):
        return widest(energy)
    return _WIDEST_IN_SPACINGS * sample._level_spacing(energy) if widest is None else widest


def plan_panels(sample: Sample, window: tuple[float, float], widest: Widest) -> list[Panel]:
    """Panels, in order, whose cores cover those parts of ``window`` where a channel is open."""
    system = system_of(sample)
    above = system.levels_above
    # A large sample gets short panels, since each level costs a few whole wave-functions.
    most = int(np.clip(2**25 // (sample.onsite.size * sample.orbitals), 6, _MOST_LEVELS))
    panels = []
    for a, b in pairwise(system.lead.thresholds.tolist()):
        low, high = max(a, window[0]), min(b, window[1])
        if low >= high or not system.lead.is_open((a + b) / 2).any():
            continue
        # Real energies between two thresholds say little about poles much deeper than their gap.
        limit = min(max(width_limit(sample, end, widest) for end in (low, high)), b - a)
        for core in _cores(low, high, above, most, 4 * limit):
            margin = max(
                0.1 * (core[1] - core[0]), 1.5 * limit, 1e-3 * width_limit(sample, low, None)
            )
            span = max(a, core[0] - margin), min(b, core[1] + margin)
            levels = max(above(span[0]) - above(span[1]), 0)
            panels.append(Panel((a, b), _angles_of(span, (a, b)), core, limit, levels))
    return panels


def _cores(
    low: float, high: float, above: Callable[[float], int], most: int, shortest: float
) -> Iterator[tuple[float, float]]:
    parts = min(math.ceil((above(low) - above(high)) / most), int((high - low) / shortest))
    if parts < 2:
        yield low, high
        return
    for start, stop in pairwise(np.linspace(low, high, parts + 1).tolist()):
        yield from _cores(start, stop, above, most + most // 4, shortest)


def _angle_of(energy: Any, ends: tuple[float, float]) -> Any:
    above, below = np.sqrt(energy - ends[0]), np.sqrt(ends[1] - energy)
    return 2 * (np.arctan(above / below) if np.iscomplexobj(energy) else np.arctan2(above, below))


def _angles_of(span: tuple[float, float], ends: tuple[float, float]) -> tuple[float, float]:
    return float(_angle_of(span[0], ends)), float(_angle_of(span[1], ends))
