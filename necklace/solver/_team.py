"""The threads of one solve, and each thread's scratch memory.

Within ``team(workers)``, ``share`` spreads whole tasks over the threads. Between such tasks the
helpers watch the board of the calling thread, and do parts of the large products that it offers
there. It does every part that they do not take, so a helper that gets no core delays nothing.
"""

import ctypes
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

import numpy as np

from ._products import BOARD_WORDS, DESK_BYTES, RECALLED, THREADS, assist

Item = TypeVar("Item")
Result = TypeVar("Result")

# An idle helper looks at the board this often, for about a millisecond, and then takes a nap.
_PATIENCE, _NAP = 2_000_000, 1e-4

# Scratch memory up to this size is kept from solve to solve, as fresh pages are slow to touch.
_KEPT_BYTES = 2**26


def address_of(array: np.ndarray) -> int:
    """Where an array begins."""
    return array.ctypes.data


def aligned(size: int, make: Callable[..., np.ndarray] = np.empty) -> tuple[np.ndarray, int]:
    """``size`` bytes that begin a cache line: an array that holds them, and their address."""
    owner = make(size + 64, np.uint8)
    start = ctypes.addressof(ctypes.c_char.from_buffer(owner))  # quicker than ``address_of``
    return owner[-start % 64 :], start + -start % 64


class _Own(threading.local):
    """What each thread has to itself."""

    def __init__(self) -> None:
        memory, board = aligned(8 * BOARD_WORDS + DESK_BYTES)
        self.board = memory[: 8 * BOARD_WORDS + 8].view(np.int64)
        self.board[:] = 0
        self.board[THREADS], self.board[BOARD_WORDS] = 1, board  # the desk follows the board
        self.desk = board + 8 * BOARD_WORDS
        self.scratch = aligned(0)
        self.team: _Team | None = None


_own = _Own()


def desk() -> int:
    """The calling thread's desk, as ``_products`` needs it."""
    return _own.desk


def scratch(size: int) -> tuple[np.ndarray, int]:
    """Like ``aligned``, but the calling thread's next call may give the same bytes again."""
    if size > _KEPT_BYTES:
        return aligned(size)
    if len(_own.scratch[0]) < size:
        _own.scratch = aligned(size)
    return _own.scratch


class _Team:
    def __init__(self) -> None:
        self.board, self.is_over = _own.board, False
        self.tasks: deque[tuple[Future[Any], Callable[[Any], Any], Any]] = deque()
        self.called = threading.Event()

    def help(self) -> None:
        while not self.is_over:
            self.work()
            assist(desk(), address_of(self.board), _PATIENCE)
            self.called.wait(_NAP)

    def work(self) -> None:
        with suppress(IndexError):
            while True:
                future, function, item = self.tasks.popleft()
                if not self.tasks:
                    self.call(False)
                try:
                    future.set_result(function(item))
                except Exception as error:
                    future.set_exception(error)

    def call(self, is_called: bool) -> None:
        """Take the helpers away from the board, or let them return to it."""
        self.board[RECALLED] = is_called
        self.called.set() if is_called else self.called.clear()


@contextmanager
def team(workers: int) -> Iterator[None]:
    """Let the calling thread's work within the block use ``workers`` threads in all."""
    if workers == 1 or _own.team is not None:
        yield
        return
    assist(desk(), address_of(_own.board), 0)  # compiled here, where Ctrl-C reaches it
    crew = _own.team = _Team()
    helpers = []
    try:
        with suppress(RuntimeError):  # no more threads may start: the rest do their work
            for _ in range(workers - 1):
                helper = threading.Thread(target=crew.help, daemon=True)
                helper.start()
                helpers.append(helper)
        crew.board[THREADS] = len(helpers) + 1
        yield
    finally:
        crew.is_over = True
        crew.tasks.clear()
        crew.call(True)
        _own.team, crew.board[THREADS] = None, 1
        for helper in helpers:
            helper.join()
        crew.call(False)


def team_size() -> int:
    """How many threads ``share`` would use."""
    return int(_own.board[THREADS])


def share(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """``map`` on the threads of the calling thread's team, if it has one."""
    crew = _own.team
    if crew is None:
        return [function(item) for item in items]
    tasks = [(Future[Result](), function, item) for item in items]
    if tasks:
        crew.call(True)
        crew.tasks.extend(tasks)
        crew.work()
    return [future.result() for future, _, _ in tasks]
