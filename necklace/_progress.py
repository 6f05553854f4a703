"""Progress bars, and an early word on how long a job will take, on standard error."""

import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Self, TypeVar

from tqdm import tqdm

Item = TypeVar("Item")

# The pace is judged over this many seconds, and a job shorter than _LONG is not worth a line.
_TRIAL, _LONG = 3.0, 15.0

# So few steps may only show workers that start one after another, so they are given longer.
_FEW = 4

_BAR = "{l_bar}{bar}| {n:.0f}/{total:.0f} [{elapsed}<{remaining}]"


class Progress:
    """A bar for ``total`` units of work. A long job also gets one lasting line with its time."""

    def __init__(self, what: str, total: float, shown: bool) -> None:
        self._what, self._total, self._done = what, total, 0.0
        self._first: tuple[float, float] | None = None
        self._is_told, self._steps = not shown, 0
        self._bar = None
        if shown and total > 0:
            interval = 0.2 if sys.stderr.isatty() else 5.0  # a log file keeps every redraw
            self._bar = tqdm(
                None, what, total, delay=1, mininterval=interval, leave=False, bar_format=_BAR
            )

    def advance(self, amount: float = 1) -> None:
        """Count work as done. The pace leaves out the first part, which pays for starting up."""
        self._done += amount
        if self._bar is not None:
            self._bar.update(min(amount, self._total - self._bar.n))
        if not self._is_told:
            self._first = start, before = self._first or (time.monotonic(), self._done)
            passed, self._steps = time.monotonic() - start, self._steps + 1
            if passed > (_TRIAL if self._steps > _FEW else _LONG) and self._done > before:
                self.expect(passed * (self._total - self._done) / (self._done - before))

    def expect(self, seconds: float) -> None:
        """Give the estimate now, for a caller that knows better than the pace so far."""
        if not self._is_told and seconds > _LONG:
            self._is_told = True
            with suppress(OSError):
                tqdm.write(f"necklace: {self._what}: about {_duration(seconds)} to go", sys.stderr)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bar.close()


def with_progress(items: Iterable[Item], total: int, what: str, shown: bool) -> Iterable[Item]:
    """``items``, with a bar and the time left once they have taken a second."""

    def counted() -> Iterator[Item]:
        with Progress(what, total, shown) as progress:
            for item in items:
                yield item
                progress.advance()

    return counted() if shown else items


def _duration(seconds: float) -> str:
    for size, name in ((86_400, "days"), (3600, "hours"), (60, "minutes")):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {name}"
    return f"{round(seconds, -1):.0f} seconds"
