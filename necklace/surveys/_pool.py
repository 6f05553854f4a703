"""Local worker processes, which need no ``__main__`` guard and never outlive their parent."""

import os
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker

import loky
import psutil

from .._limits import worker_environment


@contextmanager
def local_pool(workers: int) -> Iterator[loky.ProcessPoolExecutor]:
    """A pool whose processes are stopped on leaving, whatever they are doing."""
    # loky renews a worker that has grown, as loading the solver makes it. No work is lost.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_start, initargs=(os.getpid(),), env=worker_environment(workers)
    )
    try:
        with _interrupts_held():
            first = pool.submit(int)  # the first task starts all processes
        first.result()
        yield pool
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Processes started here inherit the mask, so that Ctrl-C cannot hit them as they start up."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it later would lift the mask
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _start(parent: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to handle
    threading.Thread(target=_exit_after, args=(parent,), daemon=True).start()


def _exit_after(parent: int) -> None:
    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.25)
    os._exit(1)
