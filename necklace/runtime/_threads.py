"""Threads: ours, and those of BLAS."""

import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller below finds it)
from threadpoolctl import ThreadpoolController

from .._checks import whole_number
from .._errors import TooLargeError
from .._limits import (
    available_memory,
    core_count,
    memory_share,
    require_room_to_start,
    threads_that_fit,
    tightest_limit,
)

Item = TypeVar("Item")
Result = TypeVar("Result")


class _BlasLimit:
    """Holds BLAS at one thread while any of our calls runs, then restores the user's setting.

    Our matrices are too small for threaded BLAS to pay, and a fixed count keeps results
    reproducible to the last bit. Parallel work goes over energies or samples instead. As every
    call passes through here, this is also where a failed allocation becomes a TooLargeError.
    """

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._lock = threading.Lock()
        self._users, self._has_started = 0, False
        self._shared: list[tuple[Any, int]] = []

    @contextmanager
    def __call__(self) -> Iterator[None]:
        if not self._has_started:
            require_room_to_start()
            self._has_started = True
        with self._lock:
            own = [(lib, count) for lib in self._libraries if (count := lib.num_threads) != 1]
            self._set([(library, 1) for library, _ in own])
            # Most libraries have one limit per process, which the last caller restores. Where a
            # later caller still finds it unset, the limit is per thread, and is that caller's own.
            if not self._users:
                self._shared, own = own, []
            self._users += 1
        try:
            yield
        except TooLargeError:
            raise
        except MemoryError as error:
            cause = f": {error}" if str(error) else ""
            raise TooLargeError(
                f"this needs more memory than is available{tightest_limit()}{cause}"
            ) from error
        finally:
            with self._lock:
                self._users -= 1
                self._set(own + ([] if self._users else self._shared))

    @staticmethod
    def _set(limits: list[tuple[Any, int]]) -> None:
        for library, count in limits:
            library.set_num_threads(count)
            # Newer threadpoolctl ignores all other threads until this one gives up control.
            if hasattr(library, "clear_controlling_thread"):
                library.clear_controlling_thread()


one_blas_thread = _BlasLimit()


def worker_count(workers: int | None) -> int:
    """``workers``, or by default the cores that this process may use; fewer under ``ulimit``."""
    wanted = core_count() if workers is None else whole_number(workers, "workers", 1)
    return threads_that_fit(wanted) if wanted > 1 else 1


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """``map`` on threads, in order. An error or Ctrl-C drops the work that has not started.

    The threads share the memory equally. If an item needs more, it and the rest are started again
    on half as many, so ``function`` must bear being called twice.
    """

    def run(item: Item) -> Result:
        with one_blas_thread(), memory_share(share):
            return function(item)

    with one_blas_thread():
        if workers > 1:
            items = list(items)
            workers = threads_that_fit(min(workers, len(items)))
        while workers > 1:
            items, done = list(items), 0
            share, pool = available_memory() / workers, ThreadPoolExecutor(workers)
            try:
                for result in pool.map(run, items):
                    done += 1
                    yield result
                return
            except MemoryError:
                items, workers = items[done:], workers // 2
            finally:
                pool.shutdown(cancel_futures=True)
        yield from map(function, items)
