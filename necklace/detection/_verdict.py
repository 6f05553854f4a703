"""The verdict on a group, with its reason in plain words."""

from collections.abc import Sequence

import numpy as np

from .._checks import of_type
from .._errors import InputError
from ..fitting import LineShape
from ..runtime import one_blas_thread
from ._candidate import Candidate
from ._centres import Centres
from ._model import Group, model_of
from ._settings import Settings, checked_settings
from ._subsamples import SubSample, weights_within


def judge(
    group: Group,
    centres: Centres,
    subsamples: Sequence[SubSample],
    line_shape: LineShape | None = None,
    settings: Settings | None = None,
) -> Candidate:
    """Decide between confirmed, unconfirmed and rejected. A rejection needs no sub-samples."""
    settings = checked_settings(settings)
    model_of(group)
    of_type(centres, Centres, "make them with locate_centres(group)")
    if subsamples and len(subsamples) != group.order:
        raise InputError(
            f"the group has {group.order} parts, but there are {len(subsamples)} sub-samples"
        )
    with one_blas_thread():
        reason = objection(group, settings)
        candidate = Candidate(group, line_shape, centres, tuple(subsamples), "rejected", reason)
        if not reason:
            vars(candidate).update(
                zip(("verdict", "reason"), _by_cuts(candidate, settings), strict=True)
            )
    return candidate


def objection(group: Group, settings: Settings) -> str:
    """Why the parent's own modes rule out a necklace; empty if they do not."""
    model = model_of(group)
    if (mixing := group.mixings.min()) < settings.min_mixing:
        return (
            "close in energy, but not hybridised: "
            f"mixing {mixing:.3f} is below {settings.min_mixing:g}"
        )
    if (separation := group.separations.min()) < settings.min_separation:
        return (
            "the states overlap instead of forming a chain along x: "
            f"separation {separation:.3f} is below {settings.min_separation:g}"
        )
    if (peak := group.peak_transmission / model.spin) < settings.min_transmission:
        return (
            "hybridised, but the chain does not bridge the sample: "
            f"peak transmission {peak:.3g} is below {settings.min_transmission:g}"
        )
    # The model leaves out interference with other states, hence the allowance.
    own = model.own_transmission[1] / model.spin if model.is_resolved else peak
    if own < settings.min_transmission / 2:
        return (
            "hybridised, but the chain does not bridge the sample: the peak is that of another "
            f"state, and the chain alone transmits {own:.3g}"
        )
    if (typical := model.typical_transmission) > settings.max_typical_transmission:
        return (
            "the states are not localized: the typical transmission beside them, without the "
            f"contacts, is {typical:.3g}, which exceeds {settings.max_typical_transmission:g}"
        )
    return ""


def _by_cuts(candidate: Candidate, settings: Settings) -> tuple[str, str]:
    """The verdict and the reason for a chain, from its sub-samples."""
    group, cuts = candidate.group, candidate.subsamples
    chain = f"{group.order} hybridised states in a chain along x (mixing {candidate.mixing:.2f})"
    if not cuts:
        return "unconfirmed", f"{chain}, but nothing was cut out"
    held = weights_within(group, [cut.box for cut in cuts])
    failures = [
        f"sub-sample {number + 1} {failure}"
        for number, cut in enumerate(cuts)
        if (failure := _holds_another(group, cut, number, held) or _failure(group, cut, settings))
    ]
    if failures:
        return "unconfirmed", f"{chain}, but {' and '.join(failures)}"
    if candidate.sub_mixing < settings.min_sub_mixing:
        return "unconfirmed", (
            f"{chain}, but the sub-samples' own states do not mix in its modes: "
            f"sub-mixing {candidate.sub_mixing:.3f} is below {settings.min_sub_mixing:g}"
        )
    outer = (group.energies - group.widths / 2).min(), (group.energies + group.widths / 2).max()
    furthest = abs(candidate.sub_shifts).max() / group.bandwidth
    is_common = furthest <= 0.5 and all(outer[0] <= e <= outer[1] for e in candidate.sub_energies)
    where = "at the common energy" if is_common else f"up to {furthest:.2f} bandwidths away"
    overlaps = ", ".join(f"{cut.overlap:.2f}" for cut in cuts)
    return "confirmed", (
        f"{chain}; each sub-sample reproduces its state {where} (overlaps {overlaps}), "
        f"and those states make up the hybrids (sub-mixing {candidate.sub_mixing:.2f})"
    )


def _holds_another(group: Group, cut: SubSample, number: int, held: np.ndarray) -> str:
    """A cut around two parts shows their hybrid again, which is no test of either."""
    (start, stop), positions = cut.box[0], model_of(group).chain.positions
    last = stop - model_of(group).problem.geometry.spacing
    for other in np.flatnonzero((held[number] > 0.5) & (start <= positions) & (positions <= last)):
        if other != number:
            return f"holds part {other + 1} too"
    return ""


def _failure(group: Group, cut: SubSample, settings: Settings) -> str:
    if cut.mode is None:
        return "has no resonance near this energy"
    if cut.overlap < settings.min_overlap:
        return f"has no matching state (best overlap {cut.overlap:.2f})"
    if abs(cut.shift) > settings.max_shift * group.bandwidth + cut.mode.width / 2:
        return f"has its state {abs(cut.shift) / group.bandwidth:.1f} bandwidths away"
    return ""
