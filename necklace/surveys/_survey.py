"""``survey``: ``find`` over seeds and parameters. Check, claim a folder, run, write tables."""

import os
import warnings
from collections.abc import Collection, Iterable, Iterator
from concurrent.futures import Executor
from contextlib import closing, nullcontext
from dataclasses import asdict
from itertools import islice
from tempfile import TemporaryDirectory
from typing import Any

from .. import __version__
from .._checks import checked_window
from .._errors import AccuracyWarning, InputError
from .._progress import with_progress
from ..detection import Settings, checked_settings
from ..models import Sample
from ..runtime import worker_count
from ..solver import state_at
from ._arrays import fingerprint
from ._dispatch import run_locally, run_on
from ._folder import JOURNAL, TABLES, Folder, claimed
from ._journal import Journal, open_journal
from ._plan import (
    Factory,
    checked_grid,
    checked_model,
    checked_seeds,
    combinations,
    is_built_in,
    make_sample,
    name_of,
)
from ._record import Record
from ._results import Results, load
from ._tables import write_tables
from ._task import Task

# An executor does not tell its size. Twice this many tasks are handed to it at a time.
_EXECUTOR_SIZE = 500


def survey(
    model: str | Factory,
    window: tuple[float, float],
    seeds: Iterable[int],
    *,
    out: str | os.PathLike | None = None,
    settings: Settings | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    overwrite: bool = False,
    progress: bool = True,
    **parameters: Any,
) -> Results:
    """Run ``find`` on ``model(seed=seed, **parameters)`` for all seeds and parameter values.

    Parameters
    ----------
    model
        A random model such as ``anderson``, its name, or your own function that returns a Sample.
    out
        The folder that stores the result. The same call resumes there, and more seeds add to it.
    workers
        The number of local processes, by default one per core. With an ``executor``, how many
        tasks that can run at once; the default is 500.
    executor
        A ``concurrent.futures`` executor or a Dask client, to use instead of local processes.
    overwrite
        Discard another job's result in ``out``. The same job is resumed even so.
    **parameters
        The model's arguments. A list is swept, as in ``disorder=[6, 8]``; a tuple is one value.
    """
    work = Survey(model, window, seeds, settings, parameters)
    with TemporaryDirectory(prefix="necklace-") if out is None else nullcontext(out) as folder:
        work.run(folder, workers, executor, overwrite, progress)
        return load(folder, work.model)


class Survey:
    """The checked arguments of a survey. Making one refuses all that could only fail later."""

    def __init__(
        self, model: Any, window: Any, seeds: Any, settings: Any, parameters: dict[str, Any]
    ) -> None:
        self.model, self.window = checked_model(model), checked_window(window)
        self.seeds, settings = checked_seeds(seeds), checked_settings(settings)
        grid = checked_grid(self.model, parameters)
        self.job = {
            "kind": "survey",
            "model": name_of(self.model),
            "built_in": is_built_in(self.model),
            "parameters": grid,
            "window": self.window,
            "settings": asdict(settings),
        }
        self._firsts: list[Task] = []
        for number, keywords in enumerate(combinations(grid)):
            seed, sample = _first_sample(self.model, keywords, self.seeds)
            sample._energy_window(self.window)
            # Unless the shape is given, it may vary with the seed.
            usual = sample.parameters | ({} if "shape" in keywords else {"shape": None})
            usual |= {} if is_built_in(self.model) else dict.fromkeys(usual)
            self._firsts.append(
                Task(self.model, keywords, number, seed, self.window, settings, usual, __version__)
            )
        self.size = len(self._firsts) * len(self.seeds)

    def run(
        self, out: Any, workers: int | None, executor: Any, overwrite: bool, progress: bool
    ) -> int:
        """Compute what ``out`` lacks, and write its tables. Returns how many samples that was."""
        executor = _checked_executor(executor)
        workers = _EXECUTOR_SIZE if executor and workers is None else worker_count(workers)
        if executor is None:
            self._solve_once()
        with claimed(out, self.job, (), overwrite) as folder:
            if not folder.is_same_job or not self._can_resume(folder):
                folder.clear()
            with open_journal(folder.path / JOURNAL) as journal:
                if left := self.size - journal.count_done(self.seeds):
                    folder.mark_unfinished()
                    work = self._compute(journal, executor, min(workers, left))
                    with closing(work):
                        for _ in with_progress(work, left, "samples", progress):
                            pass
                folder.check_files()
                with folder.replacing(*TABLES) as paths:
                    write_tables(journal.records, paths)
                _warn_of_trouble(journal)
        return left

    def _solve_once(self) -> None:
        """Refuse samples too large for this machine; and compile here, not in every worker."""
        for task in {
            task.usual["shape"] or task.combination: task for task in self._firsts
        }.values():
            sample = make_sample(self.model, task.keywords, task.seed)
            state_at(sample, sum(sample._energy_window(self.window)) / 2)

    def _can_resume(self, folder: Folder) -> bool:
        """Whether the journal is there, and the model still makes the samples that it holds."""
        if not (folder.path / JOURNAL).exists():
            if folder.has_files:
                folder.refuse(f"this survey's tables, but not the {JOURNAL} needed to continue")
            return False
        with open_journal(folder.path / JOURNAL) as journal:
            for task in self._firsts:
                if record := journal.first_done(task.combination):
                    seed = record.labels["seed"]
                    sample = make_sample(self.model, task.keywords, seed)
                    if fingerprint(sample) != record.summary["fingerprint"]:
                        name = name_of(self.model)
                        folder.refuse(f"other samples than {name} now makes, as for seed {seed}")
                        return False
        return True

    def _compute(self, journal: Journal, executor: Executor | None, workers: int) -> Any:
        """Yield each new record once it is safe. Seed by seed, so that a part is a fair sample."""
        tasks: Iterator[Task] = (
            first._replace(seed=seed)
            for seed in self.seeds
            for first in self._firsts
            if not journal.is_done(first.combination, seed)
        )
        batches = run_on(executor, tasks, workers) if executor else run_locally(tasks, workers)
        with closing(batches):
            for batch in batches:
                journal.add(batch)
                yield from batch


def _first_sample(
    model: Factory, keywords: dict[str, Any], seeds: Collection[int]
) -> tuple[int, Sample]:
    """A seed and its sample. If the first few seeds all fail, the arguments are at fault."""
    errors = []
    for seed in islice(seeds, 5):
        try:
            sample = make_sample(model, keywords, seed)
        except (Exception, SystemExit) as error:
            errors.append(error)
            continue
        if fingerprint(sample) != fingerprint(make_sample(model, keywords, seed)):
            raise InputError(
                f"{name_of(model)} made two different samples from the seed {seed}; draw all "
                "random numbers from numpy.random.default_rng(seed)"
            )
        return seed, sample
    raise errors[0]


def _checked_executor(executor: Any) -> Executor | None:
    if hasattr(executor, "get_executor"):  # a Dask client
        return executor.get_executor(pure=False)
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r:.60}"
        )
    return executor


def _warn_of_trouble(journal: Journal) -> None:
    for flag, column, verb in (
        ("failed", "error", "failed"),
        ("warned", "warning", "gave warnings"),
    ):
        count, first = journal.flagged(flag)
        if isinstance(first, Record):
            warnings.warn(
                f"{count} sample{'s' * (count > 1)} {verb}; see the column {column!r} of the "
                f"samples table. Seed {first.labels['seed']}: {first.summary[column]}",
                AccuracyWarning,
                stacklevel=4,
            )
