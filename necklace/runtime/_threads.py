"""Threads: ours, and those of BLAS."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller below finds it)
from threadpoolctl import ThreadpoolController

from .._checks import whole_number

Item = TypeVar("Item")
Result = TypeVar("Result")


class _BlasLimit:
    """Holds BLAS at one thread while any of our calls runs, then restores the user's setting.

    Our matrices are too small for threaded BLAS to pay, and a fixed count keeps results
    reproducible to the last bit. Parallel work goes over energies or samples instead.
    """

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._lock = threading.Lock()
        self._users = 0
        self._shared: list[tuple[Any, int]] = []

    @contextmanager
    def __call__(self) -> Iterator[None]:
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
    """``workers``, or by default the cores that this process may use."""
    if workers is not None:
        return whole_number(workers, "workers", 1)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_map(
    function: Callable[[Item], Result], items: Iterable[Item], workers: int
) -> Iterator[Result]:
    """``map`` on threads, in order. An error or Ctrl-C drops the work that has not started."""
    with one_blas_thread():
        if workers == 1:
            yield from map(function, items)
            return
        pool = ThreadPoolExecutor(workers)
        try:
            yield from pool.map(one_blas_thread()(function), items)
        finally:
            pool.shutdown(cancel_futures=True)
