"""The level spacing that the search measures distances in energy by."""

import math

from ..models import Sample
from ..solver import system_of

# A range that should hold some two dozen levels is sparse if it has fewer than this.
_FEW = 10


def local_spacing(sample: Sample, energy: float) -> float:
    """The mean level spacing; or more where levels are sparse, as in a gap or a band's tail.

    Wells in a barrier thus keep their spacing, however many inert sites surround them. Levels are
    counted on a fixed grid of energies, so that neighbours share the work and no window enters.
    """
    spacing, above = sample._level_spacing(energy), system_of(sample).levels_above
    step, longest = 2.0 ** round(math.log2(8 * spacing)), spacing * sample.onsite.size / 4
    while step < longest:
        cell = math.floor(energy / step)
        if above((cell - 1) * step) - above((cell + 2) * step) >= _FEW * sample.orbitals:
            break
        spacing, step = step / 4, 2 * step
    return spacing
