"""The threads of one solve, and each thread's scratch memory.

Within ``team(workers)``, ``share`` and ``begin`` hand whole tasks to the threads. One that has no
task watches the boards of the others, and does parts of the large products that they offer there.
The owner of a product does every part that nobody takes, and spins until the others are done. So a
team pays only if each of its threads has a core to itself.
"""

import ctypes
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import partial
from typing import Any, TypeVar

import numpy as np

from .._limits import available_memory
from ..runtime import one_blas_thread
from ._desk import BOARD_AT, SUBTRACT_AT, TRIANGLE_AT, routine_address
from ._products import (
    BOARD_WORDS,
    DESK_BYTES,
    RECALLED,
    THREADS,
    assist,
    subtract_routine,
    triangle_routine,
)

Item = TypeVar("Item")
Result = TypeVar("Result")

# An idle helper looks at the boards this often, for about a millisecond, and then takes a nap.
_PATIENCE, _NAP = 2_000_000, 1e-4

# Scratch memory is kept from solve to solve, as fresh pages are slow to touch: always up to the
# first size, and up to the second if that is a small share of the free memory.
_ALWAYS_KEPT, _MOST_KEPT, _KEPT_SHARE = 2**26, 3 * 2**28, 1 / 16


def address_of(array: np.ndarray) -> int:
    """Where an array begins."""
    return array.ctypes.data


def aligned(size: int, make: Callable[..., np.ndarray] = np.empty) -> tuple[np.ndarray, int]:
    """``size`` bytes that begin a cache line: an array that holds them, and their address."""
    owner = make(size + 64, np.uint8)
    start = ctypes.addressof(ctypes.c_char.from_buffer(owner.data))  # quicker than ``address_of``
    return owner[-start % 64 :], start + -start % 64


class _Own(threading.local):
    """What each thread has to itself."""

    def __init__(self) -> None:
        self.board, self.desk = _boards(1), 0
        self.desk_words = np.zeros(0, np.int64)
        self.scratch = aligned(0)
        self.team: _Team | None = None


def _boards(threads: int) -> np.ndarray:
    boards = np.zeros((threads, BOARD_WORDS), np.int64)
    boards[:, THREADS] = threads
    return boards


_own = _Own()


def desk() -> int:
    """The address of the calling thread's desk."""
    if not _own.desk:
        memory, place = aligned(DESK_BYTES)
        words = _own.desk_words = memory[:64].view(np.int64)
        words[BOARD_AT] = address_of(_own.board)
        words[SUBTRACT_AT] = routine_address(SUBTRACT_AT, subtract_routine)
        words[TRIANGLE_AT] = routine_address(TRIANGLE_AT, triangle_routine)
        _own.desk = place
    return _own.desk


def scratch(size: int) -> tuple[np.ndarray, int]:
    """Like ``aligned``, but the calling thread's next call may give the same bytes again."""
    if len(_own.scratch[0]) < size:
        if size > _ALWAYS_KEPT and size > min(_MOST_KEPT, _KEPT_SHARE * available_memory()):
            return aligned(size)
        _own.scratch = aligned(size)
    return _own.scratch


class _Team:
    def __init__(self, threads: int) -> None:
        self.boards, self.is_over = _boards(threads), False
        self._tasks: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._lock, self._called = threading.Lock(), threading.Event()

    def help(self, number: int) -> None:
        """The life of a helper."""
        with one_blas_thread(), _posting_on(self.boards[number]):
            while not self.is_over:
                if not self._work():
                    assist(desk(), self.boards, _PATIENCE)
                    self._called.wait(_NAP)

    def begin(self, task: Callable[[], Result]) -> Callable[[], Result]:
        """Offer a task. Whoever asks for its result works, on anything, until that is there."""
        future: Future[Result] = Future()
        with self._lock:
            self._tasks.append((future, task))
            self._recall()

        def result() -> Result:
            while not future.done():
                if not self._work():
                    assist(desk(), self.boards, _PATIENCE // 10)
                    wait([future], _NAP)
            return future.result()

        return result

    def end(self) -> None:
        """Send the helpers home, and drop the tasks that have not started."""
        with self._lock:
            self.is_over = True
            self._tasks.clear()
            self._recall()

    def _work(self) -> bool:
        """Do the next task, if there is one."""
        with self._lock:
            if not self._tasks:
                return False
            future, task = self._tasks.popleft()
            self._recall()
        try:
            future.set_result(task())
        except Exception as error:
            future.set_exception(error)
        return True

    def _recall(self) -> None:
        """Take idle threads away from the boards, or let them return, as the tasks require."""
        self.boards[0, RECALLED] = is_called = self.is_over or bool(self._tasks)
        (self._called.set if is_called else self._called.clear)()


@contextmanager
def _posting_on(board: np.ndarray) -> Iterator[None]:
    desk()
    try:
        _own.desk_words[BOARD_AT] = address_of(board)
        yield
    finally:
        _own.desk_words[BOARD_AT] = address_of(_own.board)


def team(workers: int) -> AbstractContextManager[None]:
    """Let the calling thread's work within the block use ``workers`` threads in all."""
    return nullcontext() if workers == 1 or _own.team is not None else _leading(_Team(workers))


@contextmanager
def _leading(crew: _Team) -> Iterator[None]:
    assist(desk(), crew.boards, 0)  # compiled here, where Ctrl-C reaches it
    helpers = []
    try:
        _own.team = crew
        with suppress(RuntimeError):  # no more threads may start: the rest do their work
            for number in range(1, len(crew.boards)):
                helper = threading.Thread(target=crew.help, args=(number,), daemon=True)
                helper.start()
                helpers.append(helper)
        with _posting_on(crew.boards[0]):
            yield
    finally:
        _own.team = None
        crew.end()
        for helper in helpers:
            helper.join()


def team_size() -> int:
    """How many threads ``share`` would use."""
    return 1 if _own.team is None else len(_own.team.boards)


def begin(task: Callable[[], Result]) -> Callable[[], Result]:
    """Start a task on the calling thread's team, or else do it. Returns a call for its result."""
    if _own.team is not None:
        return _own.team.begin(task)
    result = task()
    return lambda: result


def share(function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """``map`` on the threads of the calling thread's team, if it has one."""
    if _own.team is None or len(items) == 1:
        return [function(item) for item in items]
    return [result() for result in [begin(partial(function, item)) for item in items]]
