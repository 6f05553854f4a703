"""``find``: the paper's Section III C. Scan, group, fit, locate, cut, re-solve, judge."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from .._progress import with_progress
from ..models import Sample, checked_sample
from ..runtime import one_blas_thread, worker_count
from ..solver import no_channel_note
from ..spectra import Spectrum, scan_energies, with_axis_columns
from ._centres import locate_centres
from ._grouping import group_resonances
from ._model import Group
from ._peaks import fit_group
from ._regime import conducting_ranges, conducts_beside, is_clean, modes_are_extended
from ._settings import Settings, checked_settings
from ._spacing import local_spacing
from ._subsamples import Box, Rectangles, checked_boxes, cut_subsamples
from ._verdict import COLUMNS, Candidate, judge, objection, row_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Findings:
    """What ``find`` found in ``window``.

    ``candidates`` are the rows of ``table``. ``spectrum`` reaches a little beyond the window, so
    that a necklace on its edge is whole. ``note`` says if the states are not localized, or no
    channel is open; otherwise it is empty.
    """

    sample: Sample
    window: tuple[float, float]
    settings: Settings
    rectangles: list[Box] | None
    spectrum: Spectrum
    candidates: tuple[Candidate, ...]
    note: str
    _energies: tuple[float, float]  # the window, which for light is in wavelengths

    @property
    def necklaces(self) -> tuple[Candidate, ...]:
        """The candidates that are not rejected."""
        return tuple(found for found in self.candidates if found.verdict != "rejected")

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per candidate, by rising energy; docs/necklaces.md explains the columns."""
        with one_blas_thread():
            rows = [row_of(candidate) for candidate in self.candidates]
        table = pd.DataFrame(rows, columns=list(COLUMNS)).astype(COLUMNS)
        table = with_axis_columns(table, self.sample, ("splitting", "bandwidth"))
        for name, value in reversed(self.sample.parameters.items()):
            table.insert(0, name, pd.Series([value]).repeat(len(table)).set_axis(table.index))
        return table

    def summary(self) -> str:
        """A few lines for people."""
        sample, name, count = self.sample, self.sample._axis_name, len(self.necklaces)
        low, high = self._energies
        poles = self.spectrum._poles.real
        found = f"{count} necklace{'s' * (count > 1)}" if count else "No necklace"
        lines = [
            f"{found} found between {self.window[0]:g} and {self.window[1]:g} in {sample!r}.",
            f"Resonances: {((low <= poles) & (poles < high)).sum()}. "
            f"Close peaks rejected: {len(self.candidates) - count}.",
        ]
        for number, necklace in enumerate(self.necklaces, 1):
            group = necklace.group
            centres = ", ".join(
                "({})".format(", ".join(f"{x:.10g}" for x in site * sample._site_length))
                for site in necklace.centres.sites
            ) + f" {sample._length_unit}" * (name != "energy")
            lines += [
                f"{number}. {necklace.verdict} at {name} {sample._from_energy(group.energy):.7g}: "
                f"order {group.order}, peak T {group.peak_transmission:.2f}, centres {centres}",
                f"   {necklace.reason}",
            ]
        return "\n".join(lines + [self.note] * bool(self.note))

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw T(E) with the necklaces marked."""
        from ._pictures import overview_figure

        return overview_figure(self, ax, **style)

    def __repr__(self) -> str:
        return self.summary()


def find(
    sample: Sample,
    window: tuple[float, float],
    settings: Settings | None = None,
    *,
    rectangles: Rectangles | None = None,
    workers: int | None = None,
    progress: bool = False,
) -> Findings:
    """The necklace states of ``sample`` whose common energy lies in ``window``.

    ``rectangles`` replace the rule for the cuts, as in ``cut_subsamples``. ``workers`` threads
    share the work, by default one per core.
    """
    settings, workers = checked_settings(settings), worker_count(workers)
    low, high = checked_sample(sample)._energy_window(window)
    boxes = None if rectangles is None else checked_boxes(sample, rectangles)

    def examine(group: Group) -> Candidate:
        line_shape, centres = fit_group(group), locate_centres(group)
        subsamples = []
        if not objection(group, settings):
            subsamples = cut_subsamples(group, centres, settings, rectangles=boxes, workers=workers)
        return judge(group, centres, subsamples, line_shape, settings)

    with one_blas_thread():
        spectrum, groups = _scan_and_group(sample, (low, high), settings, workers, progress)
        groups, note = _where_localized(spectrum, (low, high), groups, settings)
        candidates = tuple(with_progress(map(examine, groups), len(groups), "examining", progress))
    ends = float(window[0]), float(window[1])
    return Findings(sample, ends, settings, boxes, spectrum, candidates, note, (low, high))


def _scan_and_group(
    sample: Sample, window: tuple[float, float], settings: Settings, workers: int, progress: bool
) -> tuple[Spectrum, list[Group]]:
    """Scan far enough beyond the window that no chain with its centre inside is cut off."""
    low, high = window
    reach = settings.max_splitting * max(
        local_spacing(sample, end) for end in (low, (low + high) / 2, high)
    )
    for margin in (1.5 * reach, 4 * reach, 12 * reach):
        ends = sample._widened(window, margin)
        spectrum = scan_energies(sample, ends, workers=workers, progress=progress)
        groups = [
            group for group in group_resonances(spectrum, settings) if low <= group.energy < high
        ]
        chains = [group.energies for group in groups if group.order > 2]
        if all(ends[0] + reach < chain[0] and chain[-1] < ends[1] - reach for chain in chains):
            break
    return spectrum, groups


def _where_localized(
    spectrum: Spectrum, window: tuple[float, float], groups: list[Group], settings: Settings
) -> tuple[list[Group], str]:
    """The groups in the localized part of the window, and a note on any other part."""
    sample = spectrum.sample
    if not any(
        part.panel.core[0] < window[1] and window[0] < part.panel.core[1]
        for part in spectrum._found
    ):
        return [], no_channel_note(sample, sum(window) / 2)
    if is_clean(sample):
        return [], "The states are not localized: the sample is clean, with all its slices alike."
    notes = []
    for low, high, typical in conducting_ranges(spectrum, window, settings):
        groups = [group for group in groups if not low <= group.energy < high]
        ends = sorted(sample._from_energy(end) for end in (low, high))
        notes.append(
            f"The states are not localized from {ends[0]:.6g} to {ends[1]:.6g}: the typical "
            f"transmission is {typical:.2g} or more, so no necklaces are listed there."
        )
    if ripples := [
        g for g in groups if not objection(g, settings) and conducts_beside(g, settings)
    ]:
        groups = [group for group in groups if group not in ripples]
        places = ", ".join(f"{sample._from_energy(group.energy):.6g}" for group in ripples)
        notes.append(
            f"The states are not localized at {places}: the sample conducts on one side of "
            "these peaks, so they are not listed."
        )
    if (
        not notes
        and modes_are_extended(spectrum)
        and all(objection(group, settings) for group in groups)
    ):
        return [], "The states are not localized: the modes fill the whole length of the sample."
    return groups, " ".join(notes)
