"""``load`` and ``Results``: stored tables, and the way from any row back to its wave-functions."""

import hashlib
import io
import os
import warnings
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from .. import __version__
from .._checks import whole_number
from .._errors import AccuracyWarning, InputError
from ..detection import Candidate, Findings, Settings, find
from ..models import Sample
from ._arrays import SAMPLE_FILE, fingerprint, read_sample
from ._folder import JOURNAL, checked_path, read_manifest
from ._journal import open_journal
from ._plan import MODELS, Factory, checked_model, combinations, make_sample, plain_value
from ._tables import batches, frame_of, read_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Results:
    """The tables of a survey or of a stored ``find``; made by ``survey`` and ``load``.

    Wave-functions are not stored. ``findings``, ``candidate`` and ``plot`` search one sample again.

    Attributes
    ----------
    parameters
        The model's name and its arguments, with a list for each that was swept.
    window, settings
        Those of the search.
    version
        Of the package that computed the tables.
    """

    def __init__(
        self,
        job: dict[str, Any],
        tables: tuple[pa.Table, pa.Table],
        source: Sample | Factory | None,
    ) -> None:
        self._job, self._source, (self._table, self._samples) = job, source, tables
        self.window: tuple[float, float] = tuple(job["window"])
        self.version: str = job["version"]
        known = {field.name for field in fields(Settings)}
        self.settings = Settings(**{k: v for k, v in job["settings"].items() if k in known})
        self.parameters: dict[str, Any] = dict(job["parameters"])
        if job["kind"] == "survey":
            self._grid = {k: list(plain_value(v, k)) for k, v in job["parameters"].items()}
            given = {k: list(v) if len(v) > 1 else v[0] for k, v in self._grid.items()}
            self.parameters = {"model": job["model"]} | given
        self._last: tuple[int, Findings] | None = None

    @cached_property
    def table(self) -> pd.DataFrame:
        """One row per candidate, in the order of ``samples`` and then by rising energy."""
        return frame_of(self._table)

    @cached_property
    def samples(self) -> pd.DataFrame:
        """One row per sample, with or without a necklace; docs/surveys.md explains the columns."""
        return frame_of(self._samples)

    def sample(self, row: int = 0) -> Sample:
        """The sample of this row of ``samples``."""
        stored = _row(self._samples, row, "samples")
        if isinstance(self._source, Sample):
            return self._source
        if self._source is None:
            raise InputError(
                f"these samples came from your function {self._job['model']}, and code is not "
                "stored: pass it as load(folder, model=...)"
            )
        keywords = combinations(self._grid)[stored["combination"]]
        sample = make_sample(self._source, keywords, stored["seed"])
        if stored["fingerprint"] not in (None, fingerprint(sample)):
            raise InputError(
                f"the model no longer makes the sample that was stored for seed {stored['seed']}"
            )
        return sample

    def findings(self, row: int = 0) -> Findings:
        """The whole search of this row of ``samples``, with its spectrum."""
        if self._last is None or self._last[0] != row:
            boxes = self._job.get("rectangles")
            self._last = row, find(self.sample(row), self.window, self.settings, rectangles=boxes)
        return self._last[1]

    def candidate(self, row: int) -> Candidate:
        """This row of ``table``, with its modes and sub-samples."""
        stored = _row(self._table, row, "table")
        ends = np.cumsum(self._samples["candidates"].fill_null(0).to_numpy())
        found = self.findings(int(np.searchsorted(ends, row, "right")))
        versions = f"(stored by necklace {self.version}; this is {__version__})"
        for candidate in found.candidates:
            group = candidate.group
            is_there = abs(group.energy - stored["energy"]) <= 1e-3 * stored["bandwidth"] + 1e-12
            if is_there and group.order == stored["order"]:
                if candidate.verdict != stored["verdict"]:
                    change = f"row {row} was {stored['verdict']}, but is now {candidate.verdict}"
                    warnings.warn(f"{change} {versions}", AccuracyWarning, stacklevel=2)
                return candidate
        raise InputError(f"the search no longer finds the group of row {row} {versions}")

    def plot(self, row: int) -> "Figure":
        """Draw the sheet of this row of ``table``."""
        return self.candidate(row).plot()

    def __repr__(self) -> str:
        return f"Results({totals(self._samples)})"


def load(folder: str | os.PathLike, model: Factory | None = None) -> Results:
    """Open what ``save``, ``survey`` or their commands stored in ``folder``.

    Loading runs no stored code. So the rows of a survey of your own function can be reopened only
    if you pass that function as ``model``; the tables need nothing.
    """
    path = checked_path(folder)
    manifest = read_manifest(path)
    job = manifest["job"]
    try:
        source: Sample | Factory | None = None if model is None else checked_model(model)
        if manifest["complete"]:
            table, samples = (
                read_table(_verified(path / name, manifest))
                for name in ("necklaces.parquet", "samples.parquet")
            )
        else:
            table, samples = _unfinished(path, job)
        if job["kind"] == "find":
            source = read_sample(_verified(path / SAMPLE_FILE, manifest), job["parameters"])
        elif source is None and job["built_in"]:
            source = MODELS[job["model"]]
        return Results(job, (table, samples), source)
    except KeyError as error:
        raise InputError(f"the manifest in {path} is damaged: it lacks {error}") from None


def totals(samples: pa.Table) -> str:
    """The counts of a samples table, in words."""
    necklaces, confirmed, candidates = (
        samples[name].fill_null(0).to_numpy().sum()
        for name in ("necklaces", "confirmed", "candidates")
    )
    failed = samples["candidates"].null_count
    return (
        f"{len(samples)} sample{'s' * (len(samples) != 1)}{f' ({failed} failed)' * bool(failed)}, "
        f"{necklaces} necklace{'s' * int(necklaces != 1)} ({confirmed} confirmed), "
        f"{candidates - necklaces} rejected"
    )


def _verified(path: Path, manifest: dict[str, Any]) -> io.BytesIO:
    if not path.is_file():
        raise InputError(f"the stored result lacks {path}")
    content = path.read_bytes()
    if hashlib.sha256(content).hexdigest() != manifest["files"][path.name]:
        raise InputError(f"{path} is damaged, or was changed after it was stored")
    return io.BytesIO(content)


def _unfinished(path: Path, job: dict[str, Any]) -> tuple[pa.Table, pa.Table]:
    """The samples so far of a survey that is running or was stopped."""
    if job["kind"] != "survey" or not (path / JOURNAL).exists():
        raise InputError(f"{path} was left unfinished; run the same job again")
    with open_journal(path / JOURNAL) as journal:
        table, samples = map(pa.concat_tables, zip(*batches(journal.records), strict=True))
    warnings.warn(
        f"the survey in {path} is unfinished: these are its {len(samples)} samples so far",
        AccuracyWarning,
        stacklevel=3,
    )
    return table, samples


def _row(table: pa.Table, row: int, name: str) -> dict[str, Any]:
    if whole_number(row, "row") >= len(table):
        raise InputError(f"there is no row {row}: `{name}` has {len(table)} rows")
    return table.slice(row, 1).to_pylist()[0]
