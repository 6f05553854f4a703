"""A uniform lead's waves at a real energy. Every solve needs them, so this is compiled."""

import math

import numpy as np

from ..runtime import kernel

# Levels come from cosines, so equal ones differ by rounding. Closer than this means equal.
ROUNDING = 4e-15


@kernel
def real_waves(
    bottoms: np.ndarray, tops: np.ndarray, scales: tuple[float, float], energy: float, offset: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """λ of every mode, which modes are open, and the roots of their velocities.

    ``scales`` are mass/hopping and the hopping. No digits are lost at either edge of a band.
    """
    count, size = 0, len(bottoms)
    steps, opened, roots = np.empty(size, np.complex128), np.empty(size, np.int64), np.empty(size)
    for mode in range(size):
        above = scales[0] * ((energy - bottoms[mode]) + offset)
        below = scales[0] * ((tops[mode] - energy) - offset)
        above = 0.0 if offset == 0 and abs(above) < ROUNDING else above
        below = 0.0 if offset == 0 and abs(below) < ROUNDING else below
        middle = 1 - below / 2 if below > 0 else above / 2 - 1
        root = math.sqrt(abs(above)) * math.sqrt(abs(below)) / 2
        if above > 0 and below > 0:
            norm = middle * middle + root * root
            steps[mode] = complex(middle / norm, -root / norm)
            opened[count], roots[count] = mode, math.sqrt(2 * scales[1] * root / norm)
            count += 1
        else:
            steps[mode] = 1 / (middle + math.copysign(root, middle))
    return steps, opened[:count], roots[:count]
