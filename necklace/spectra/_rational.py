"""What a scan has learnt of the analytic structure of each panel."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ._spectrum import Spectrum, scan_of


class Rational(NamedTuple):
    """On ``core``, which lies between the thresholds ``ends``, the resolvent is a smooth function
    of x = ``position(E)``, but for these ``poles`` in x. They include those too broad to list."""

    core: tuple[float, float]
    ends: tuple[float, float]
    position: Callable[[Any], Any]
    energy: Callable[[Any], Any]
    poles: np.ndarray


def rationals(spectrum: Spectrum) -> list[Rational]:
    """One for each panel, by rising energy."""
    return [
        Rational(panel.core, panel.ends, panel.position, panel.energy, part.curve.roots.positions)
        for part in scan_of(spectrum).parts
        if (panel := part.panel) and part.curve
    ]
