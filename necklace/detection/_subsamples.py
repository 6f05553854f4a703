"""The paper's test (Section III C): cut out each centre, attach leads, and look for its state.

A sub-sample's resonance is matched to the parent's part by overlap. Agreement in energy alone
proves little, so the chance that it is an accident is reported beside it.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import of_type
from .._errors import InputError
from ..models import Sample
from ..runtime import one_blas_thread, worker_count
from ..solver import system_of
from ..spectra import Mode, Spectrum, scan_energies
from ._centres import Centres
from ._model import Group, checked_group
from ._settings import Settings, checked_settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Box = tuple[tuple[int, int], ...]
Rectangles = Sequence[Sequence[tuple[int, int]]]


@dataclass(frozen=True, eq=False)
class SubSample:
    """The ``box`` around one part, re-solved.

    ``mode`` is the resonance of its ``spectrum`` that overlaps most with that part, or None if
    there is none. ``shift`` is its energy less the group's. ``chance`` is the probability that
    some unrelated level of this sub-sample lies as close.
    """

    box: Box
    spectrum: Spectrum
    mode: Mode | None
    overlap: float
    shift: float
    chance: float

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw its spectrum and its state."""
        from ._pictures import subsample_figure

        return subsample_figure(self, ax, **style)


def cut_subsamples(
    group: Group,
    centres: Centres,
    settings: Settings | None = None,
    *,
    rectangles: Rectangles | None = None,
    workers: int | None = None,
) -> list[SubSample]:
    """One re-solved sub-sample for each part of ``group``.

    A cut keeps the full width. Along x it runs from its centre ``cut_reach`` of the way to each
    neighbouring centre, or to the sample's end. With ``rectangles``, each a (start, stop) per axis,
    every part instead takes the one that holds most of its weight.
    """
    settings = checked_settings(settings)
    of_type(centres, Centres, "make them with locate_centres(group)")
    if len(centres.table) != checked_group(group).order:
        raise InputError(
            f"the group has {group.order} parts, but there are {len(centres.table)} centres"
        )
    with one_blas_thread():
        if rectangles is None:
            boxes = _boxes_by_rule(group, centres.sites[:, 0], settings.cut_reach)
        else:
            boxes = _boxes_by_weight(group, checked_boxes(group.sample, rectangles))
        states = group._states().reshape(
            group.order, -1, *group.sample.shape, group.sample.orbitals
        )
        count = worker_count(workers)
        return [
            _resolve(group, part, box, settings, count)
            for part, box in zip(states, boxes, strict=True)
        ]


def checked_boxes(sample: Sample, rectangles: Rectangles) -> list[Box]:
    """Each rectangle with a range for every axis."""
    if not len(rectangles) or any(not np.iterable(rectangle) for rectangle in rectangles):
        raise InputError(
            "rectangles must be a list such as [((0, 60), (20, 80)), ((40, 100), (0, 40))]"
        )
    whole = [(0, n) for n in sample.shape]
    for rectangle in rectangles:
        sample._indices(rectangle)
    return [
        tuple((int(a), int(b)) for a, b in [*given, *whole[len(given) :]]) for given in rectangles
    ]


def _boxes_by_rule(group: Group, x: np.ndarray, reach: float) -> list[Box]:
    shape = group.sample.shape
    if (np.diff(x) <= 0).any():  # parts that overlap along x: only their means are in order
        x = group._chain.positions
    steps = np.minimum(reach * np.diff(x), np.maximum(np.diff(x) - 1, 0))  # never onto a neighbour
    starts = [0, *np.round(x[1:] - steps)]
    stops = [*np.round(x[:-1] + steps) + 1, shape[0]]
    across = [(0, n) for n in shape[1:]]
    return [((int(start), int(stop)), *across) for start, stop in zip(starts, stops, strict=True)]


def _boxes_by_weight(group: Group, boxes: list[Box]) -> list[Box]:
    grids = [np.ix_(*group.sample._indices(box)) for box in boxes]
    return [boxes[int(np.argmax([part[grid].sum() for grid in grids]))] for part in group.densities]


def _resolve(
    group: Group, part: np.ndarray, box: Box, settings: Settings, workers: int
) -> SubSample:
    """Scan the cut near the common energy; match it with ``part`` [spin, *site, orbital]."""
    sample = group.sample.cut(*box)
    spacing = sample._level_spacing(group.energy)
    reach = max(spacing, 1.5 * settings.max_shift * group.bandwidth)
    spectrum = scan_energies(
        sample, sample._widened((group.energy, group.energy), reach), workers=workers
    )
    if not len(spectrum._poles):
        return SubSample(box, spectrum, None, 0.0, math.nan, math.nan)

    inside = part[np.ix_(np.arange(len(part)), *group.sample._indices(box))].reshape(len(part), -1)
    modes = spectrum._modes(np.arange(len(spectrum._poles)))
    overlaps = (abs((inside.conj() * sample._masses) @ modes.T) ** 2).sum(0)
    mode = spectrum.mode(int(overlaps.argmax()))
    shift = mode.energy - group.energy

    # Localized levels are Poisson distributed; their density is counted over some forty of them.
    above, half = system_of(sample).levels_above, 20 * spacing
    density = (
        max(above(group.energy - half) - above(group.energy + half), len(part))
        / len(part)
        / (2 * half)
    )
    return SubSample(
        box, spectrum, mode, float(overlaps.max()), shift, -math.expm1(-2 * abs(shift) * density)
    )
