"""The work on one sample. It touches no file, so workers need no shared disk."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NamedTuple

from .. import __version__
from .._errors import AccuracyWarning, InputError
from ..detection import Settings, find
from ._plan import Factory, labels_of, make_sample
from ._record import Record, failure, record_of


class Task(NamedTuple):
    """One sample to search. ``usual`` are its parameters as far as they are known beforehand."""

    model: Factory
    keywords: dict[str, Any]
    combination: int
    seed: int
    window: tuple[float, float]
    settings: Settings
    usual: dict[str, Any]
    version: str

    def labels(self, made: dict[str, Any]) -> dict[str, Any]:
        """The parameter columns."""
        return labels_of(self.model, self.keywords, self.seed, made)

    def failed(self, error: str, made: dict[str, Any] | None = None) -> Record:
        """The record of this sample's failure."""
        return failure(error, self.labels(made or self.usual), self.combination)

    def run(self) -> Record:
        """Make and search the sample. Its own errors and warnings go into the record."""
        if self.version != __version__:
            raise InputError(f"a worker has necklace {__version__}, but this is {self.version}")
        made = None
        try:
            with _collected_warnings() as messages:
                sample = make_sample(self.model, self.keywords, self.seed)
                made = sample.parameters
                found = find(sample, self.window, self.settings, workers=1)
                record = record_of(found, self.labels(made), self.combination)
        except (Exception, SystemExit) as error:
            return self.failed(f"{type(error).__name__}: {error}", made)
        record.summary["warning"] = "; ".join(dict.fromkeys(messages))
        return record


class _Collector:
    """Collects each thread's AccuracyWarnings, which ``catch_warnings`` alone would mix up."""

    def __init__(self) -> None:
        self._lock, self._restore = threading.Lock(), ExitStack()
        self._messages: dict[int, list[str]] = {}

    @contextmanager
    def __call__(self) -> Iterator[list[str]]:
        with self._lock:
            if not self._messages:
                self._install()
            messages = self._messages[threading.get_ident()] = []
        try:
            yield messages
        finally:
            with self._lock:
                del self._messages[threading.get_ident()]
                if not self._messages:
                    self._restore.close()

    def _install(self) -> None:
        self._restore.enter_context(warnings.catch_warnings())
        warnings.simplefilter("always", AccuracyWarning)
        show = warnings.showwarning

        def collect(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
            messages = self._messages.get(threading.get_ident())
            if messages is not None and issubclass(category, AccuracyWarning):
                messages.append(str(message))
            else:
                show(message, category, *place, **more)

        warnings.showwarning = collect


_collected_warnings = _Collector()
