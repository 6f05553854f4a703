"""The verdict on a group, with its reason in plain words, and its row of the table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .._checks import of_type
from .._errors import InputError
from ..fitting import LineShape
from ._centres import Centres
from ._model import Group, checked_group
from ._peaks import count_maxima
from ._settings import Settings, checked_settings
from ._subsamples import SubSample

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# The table's columns and their types. A list has one entry per resonance, part or link.
COLUMNS: dict[str, type] = {
    "energy": float,
    "energy_low": float,
    "energy_high": float,
    "order": int,
    "verdict": str,
    "reason": str,
    "splitting": float,
    "coupling": float,
    "mixing": float,
    "separation": float,
    "peak_transmission": float,
    "maxima": int,
    "bandwidth": float,
    "integrated_transmission": float,
    "fit_splitting": float,
    "fit_residual": float,
    "overlap": float,
    "chance": float,
} | dict.fromkeys(
    (
        *(
            "energies",
            "widths",
            "fit_energies",
            "fit_energy_errors",
            "fit_widths",
            "fit_width_errors",
        ),
        *(
            "centres",
            "part_energies",
            "part_widths",
            "part_positions",
            "part_spreads",
            "part_participations",
        ),
        *("couplings", "mixings"),
        *("subsamples", "sub_energies", "sub_widths", "sub_shifts", "sub_overlaps", "sub_chances"),
    ),
    object,
)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A group with all the evidence on it, and the ``verdict`` with its ``reason``."""

    group: Group
    line_shape: LineShape | None
    centres: Centres
    subsamples: tuple[SubSample, ...]
    verdict: str
    reason: str

    @property
    def energy(self) -> float:
        """The group's common energy."""
        return self.group.energy

    @property
    def order(self) -> int:
        """The group's number of states."""
        return self.group.order

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the sheet: spectrum, |Ψ|² at the sub-peaks, and the sub-samples' states."""
        from ._pictures import sheet_figure

        return sheet_figure(self, ax, **style)

    def __repr__(self) -> str:
        return f"Candidate({self.verdict!r}, {self.group!r})"


def judge(
    group: Group,
    centres: Centres,
    subsamples: Sequence[SubSample],
    line_shape: LineShape | None = None,
    settings: Settings | None = None,
) -> Candidate:
    """Decide between confirmed, unconfirmed and rejected. A rejection needs no sub-samples."""
    settings, group = checked_settings(settings), checked_group(group)
    of_type(centres, Centres, "make them with locate_centres(group)")
    if subsamples and len(subsamples) != group.order:
        raise InputError(
            f"the group has {group.order} parts, but there are {len(subsamples)} sub-samples"
        )
    verdict, reason = "rejected", objection(group, settings)
    if not reason:
        failures = [
            f"sub-sample {number} {failure}"
            for number, subsample in enumerate(subsamples, 1)
            if (failure := _failure(group, centres, subsample, number, settings))
        ]
        chain = (
            f"{group.order} hybridised states in a chain along x (mixing {group.mixings.min():.2f})"
        )
        if failures or not subsamples:
            verdict, reason = (
                "unconfirmed",
                f"{chain}, but {' and '.join(failures) or 'nothing was cut out'}",
            )
        else:
            overlaps = ", ".join(f"{subsample.overlap:.2f}" for subsample in subsamples)
            verdict = "confirmed"
            reason = (
                f"{chain}; each sub-sample reproduces its state at the common energy "
                f"(overlaps {overlaps})"
            )
    return Candidate(group, line_shape, centres, tuple(subsamples), verdict, reason)


def objection(group: Group, settings: Settings) -> str:
    """Why the coupled-mode model rules out a necklace; empty if it does not."""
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
    if (peak := group.peak_transmission / group.sample.orbitals) < settings.min_transmission:
        return (
            "hybridised, but the chain does not bridge the sample: "
            f"peak transmission {peak:.3g} is below {settings.min_transmission:g}"
        )
    return ""


def _failure(
    group: Group, centres: Centres, subsample: SubSample, number: int, settings: Settings
) -> str:
    # A cut around two parts shows their hybrid again, which is no test of either.
    inside = group.sample._indices(subsample.box)
    for other, site in enumerate(centres.sites, 1):
        is_held = other != number and all(x in row for x, row in zip(site, inside, strict=True))
        if is_held and group.densities[other - 1][np.ix_(*inside)].sum() > 0.5:
            return f"holds part {other} too"
    if subsample.mode is None:
        return "has no resonance near this energy"
    if subsample.overlap < settings.min_overlap:
        return f"has no matching state (best overlap {subsample.overlap:.2f})"
    if abs(subsample.shift) > settings.max_shift * group.bandwidth + subsample.mode.width / 2:
        return f"has its state {abs(subsample.shift) / group.bandwidth:.1f} bandwidths away"
    return ""


def row_of(candidate: Candidate) -> dict[str, Any]:
    """The candidate's values for COLUMNS."""
    group, fit, cuts = candidate.group, candidate.line_shape, candidate.subsamples
    lists: dict[str, Any] = {
        "energies": group.energies,
        "widths": group.widths,
        "centres": candidate.centres.sites,
        "couplings": group.couplings,
        "mixings": group.mixings,
        "subsamples": [cut.box for cut in cuts],
        "sub_energies": [cut.mode.energy if cut.mode else np.nan for cut in cuts],
        "sub_widths": [cut.mode.width if cut.mode else np.nan for cut in cuts],
        "sub_shifts": [cut.shift for cut in cuts],
        "sub_overlaps": [cut.overlap for cut in cuts],
        "sub_chances": [cut.chance for cut in cuts],
    }
    for name in ("energies", "energy_errors", "widths", "width_errors"):
        lists[f"fit_{name}"] = getattr(fit, name) if fit else []
    for name, values in group.parts.items():
        lists["part_energies" if name == "energy" else f"part_{name}s"] = values
    return {name: np.asarray(values).tolist() for name, values in lists.items()} | {
        "energy": group.energy,
        "energy_low": group.energies[0],
        "energy_high": group.energies[-1],
        "order": group.order,
        "verdict": candidate.verdict,
        "reason": candidate.reason,
        "splitting": np.ptp(group.energies),
        "coupling": group.couplings.min(),
        "mixing": group.mixings.min(),
        "separation": group.separations.min(),
        "peak_transmission": group.peak_transmission,
        "maxima": count_maxima(group),
        "bandwidth": group.bandwidth,
        "integrated_transmission": group.integrated_transmission,
        "fit_splitting": fit.splitting if fit else np.nan,
        "fit_residual": fit.residual if fit else np.nan,
        "overlap": min(lists["sub_overlaps"], default=np.nan),
        "chance": np.prod(lists["sub_chances"]) if cuts else np.nan,
    }
