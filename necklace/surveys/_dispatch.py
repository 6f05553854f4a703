"""Running tasks on any executor, with a bounded number in flight, and outliving dead workers."""

from collections.abc import Callable, Generator, Iterator
from concurrent.futures import CancelledError, Executor, Future
from contextlib import closing, suppress
from queue import Empty, SimpleQueue

from loky.process_executor import TerminatedWorkerError

from ._pool import local_pool
from ._task import Done, Task

Batches = Generator[list[Done], None, None]
Watch = Callable[[bool], None]  # called while waiting, and with True if a task has been lost

_DIED = "the worker process died on this sample; it may have run out of memory"


def run_on(
    executor: Executor,
    tasks: Iterator[Task],
    workers: int,
    unfinished: list[Task] | None = None,
    watch: Watch = lambda is_urgent: None,
) -> Batches:
    """Results as they finish; those that are ready together come together.

    If the executor fails, the tasks that were taken but not finished are added to ``unfinished``.
    """
    flying: dict[Future, Task] = {}
    finished: SimpleQueue[Future] = SimpleQueue()
    waiting: list[Task] = []
    try:
        while True:
            while len(flying) < 2 * workers and (waiting := waiting or _next(tasks)):
                future = executor.submit(Task.run, waiting[-1])
                flying[future] = waiting.pop()
                future.add_done_callback(finished.put)
            if not flying:
                return
            ready = _all_ready(finished, watch)
            lost = [future for future in ready if future.cancelled() or future.exception()]
            yield [future.result() for future in ready if future not in lost]
            for future in ready:
                if future not in lost:
                    del flying[future]
            for future in lost:
                watch(True)
                _raise_unless_killed(future)
                yield _after_death(flying.pop(future), waiting)
    finally:
        if unfinished is None:
            for future in flying:
                future.cancel()
        else:
            unfinished += [*flying.values(), *waiting]


def run_locally(tasks: Iterator[Task], workers: int) -> Batches:
    """``run_on`` new processes. If one dies, the open tasks run one by one to find the cause."""
    while True:
        suspects: list[Task] = []
        try:
            with (
                local_pool(workers) as pool,
                closing(run_on(pool, tasks, workers, suspects)) as run,
            ):
                yield from run
            return
        except TerminatedWorkerError:
            if not suspects:
                raise OSError("the worker processes died as they started") from None
        yield from _one_by_one(suspects)


def _one_by_one(tasks: list[Task]) -> Batches:
    while tasks:
        with local_pool(1) as pool:
            try:
                while tasks:
                    yield [pool.submit(Task.run, tasks[-1]).result()]
                    tasks.pop()
            except TerminatedWorkerError:
                yield _after_death(tasks.pop(), tasks)


def _after_death(task: Task, waiting: list[Task]) -> list[Done]:
    """One sample has failed; several are tried again in parts, to find the one at fault."""
    if len(task.seeds) == 1:
        return [Done([task.failed(_DIED)], 0.0)]
    waiting += task.parts()
    return []


def _next(tasks: Iterator[Task]) -> list[Task]:
    return [task] if (task := next(tasks, None)) else []


def _all_ready(finished: SimpleQueue[Future], watch: Watch) -> list[Future]:
    ready: list[Future] = []
    while not ready or not finished.empty():
        watch(False)
        with suppress(Empty):  # on Windows, Ctrl-C cannot break an endless wait
            ready.append(finished.get(timeout=0.5))
    return ready


def _raise_unless_killed(future: Future) -> None:
    try:
        future.result()
    except CancelledError as error:
        raise ConnectionError("the executor dropped its work; has the scheduler gone?") from error
    except Exception as error:
        # Dask gives up on a task that has taken several workers down. It is an extra, so by name.
        if type(error).__name__ != "KilledWorker":
            raise
