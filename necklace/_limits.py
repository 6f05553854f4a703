"""The memory and the cores that this process may use, under every limit that is set on it.

A batch system limits a control group some levels above the process's own, a container limits the
root that it shows, and ``ulimit`` limits each process. A new worker imports this before NumPy.
"""

import functools
import math
import os
import re
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

import psutil

from ._errors import InputError, TooLargeError

_PROC = Path("/proc/self")

# The most that one process may hold. Users may set it, and a worker is told its share by it.
_VARIABLE = "NECKLACE_MEMORY"

# Accelerate, Apple's BLAS, reads only the last of these, and only as it loads.
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "BLIS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)
ONE_THREAD = dict.fromkeys(_THREAD_VARIABLES, "1")

# What a worker process holds before its first sample: the libraries and the compiler.
_WORKER = 2**28

# Address space that a thread takes unasked: its stack, its malloc arena, and a buffer in each of
# the two BLAS libraries, which abort the process if they cannot have it.
_THREAD = 160 * 2**20

# The files of a control group in versions 2 and 1: its limits, and what it uses.
_MEMORY_FILES = (
    (("memory.max", "memory.high"), "memory.current", ""),
    (("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_"),
)


class _Share(threading.local):
    size = math.inf


_share = _Share()


def available_memory() -> float:
    """Bytes that the calling thread can still allocate."""
    return max(0.0, min(_rooms().values()))


def tightest_limit() -> str:
    """Words that follow "available" in a message, and name what binds."""
    rooms = _rooms()
    return min(rooms, key=rooms.__getitem__)


def _rooms() -> dict[str, float]:
    return {
        "": psutil.virtual_memory().available,
        " under the limit of this job or container": _job_memory(),
        f" to this process ({_VARIABLE}, or its share among the workers)": _own_memory(),
        " under ulimit": _address_space(),
        " to each worker": _share.size,
    }


@contextmanager
def memory_share(size: float) -> Iterator[None]:
    """Within the block, the calling thread is refused any step that needs over ``size`` bytes."""
    before, _share.size = _share.size, min(_share.size, size)
    try:
        yield
    finally:
        _share.size = before


def is_worth_checking(size: float) -> bool:
    """Whether a step is large enough to pay for reading the limits."""
    return size > min(2**24, _share.size)


def threads_that_fit(wanted: int) -> int:
    """``wanted``, or as many as ``ulimit`` leaves room for, with as much again for their work."""
    return max(1, int(min(wanted, _address_space() / (2 * _THREAD))))


def is_under_ulimit() -> bool:
    """Whether ``ulimit`` is within a GiB of binding."""
    return _address_space() < 2**30


def require_room_to_start() -> None:
    """Refuse all work if ``ulimit`` leaves BLAS no room, since it would abort or hang."""
    if (room := _address_space()) < 0:
        raise TooLargeError(
            f"ulimit leaves too little memory to start the solver; allow {gibibytes(-room)} more "
            "at the least"
        )


def core_count() -> int:
    """The cores that this process may use, by its affinity and by every CPU quota above it."""
    import loky  # it knows the affinity on each platform, but only the root group's quota

    return int(min(loky.cpu_count(), _cpu_quota()))


def process_count(workers: int | None, each: float = 0.0) -> int:
    """``workers`` if so many processes fit in memory; by default the cores, or as many as fit.

    ``each`` is the estimate in bytes for the work that one of them has in hand.
    """
    room, size = _memory_to_share(), _WORKER + each
    if workers is None:
        return max(1, min(core_count(), int(room / max(size, 2 * _WORKER))))
    if workers > 1 and workers * size > room:
        raise TooLargeError(
            f"{workers} workers need about {gibibytes(workers * size)} of memory together, but "
            f"only {gibibytes(room)} is available; use fewer workers"
        )
    return workers


def worker_environment(workers: int) -> dict[str, str]:
    """Variables that give each of ``workers`` new processes one thread and its share of memory."""
    share = _memory_to_share() / workers
    return ONE_THREAD | {_VARIABLE: str(math.ceil(share))}


def gibibytes(size: float) -> str:
    """A size for a message."""
    return f"{size / 2**30:,.{1 if size >= 2**30 else 2}f} GiB"


def _memory_to_share() -> float:
    """What this process and its workers have between them; ``ulimit`` holds for each alone."""
    return max(0.0, min(psutil.virtual_memory().available, _job_memory(), _own_memory()))


def _job_memory() -> float:
    return min(map(_group_memory, _groups("memory")), default=math.inf)


def _own_memory() -> float:
    if not (text := os.environ.get(_VARIABLE, "").strip()):
        return math.inf
    if not (match := re.fullmatch(r"(\d+\.?\d*) *(?:([KMGT])I?)?B?", text.upper())):
        raise InputError(f"{_VARIABLE} must be a size such as 8G or 500M, not {text!r}")
    held = psutil.Process().memory_info()
    limit = float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")
    return limit - held.rss + getattr(held, "shared", 0)


def _address_space() -> float:
    """What ``ulimit -v`` and ``ulimit -d`` leave. They count pages that are never touched, too."""
    room = math.inf
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                room = min(room, limit - getattr(psutil.Process().memory_info(), used) - _THREAD)
    return room


def _group_memory(group: Path) -> float:
    """A group's limit less its use. Cached files count as free, since the kernel drops them."""
    for limits, usage, prefix in _MEMORY_FILES:
        limit = min(_number(group / name) for name in limits)
        if limit < 2**60:  # version 1 writes a huge number for "no limit"
            with suppress(OSError, ValueError):
                used = int((group / usage).read_text())
                limit -= used
                words = (group / "memory.stat").read_text().split()
                counts = dict(zip(words[::2], map(int, words[1::2]), strict=True))
                files = (counts.get(f"{prefix}{kind}_file", 0) for kind in ("active", "inactive"))
                limit += min(used, sum(files))
            return limit
    return math.inf


@functools.cache
def _cpu_quota() -> float:
    cores = math.inf
    for group in _groups("cpu"):
        for names in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            with suppress(OSError, ValueError):  # no quota reads "max" or −1
                quota, period = map(int, " ".join((group / n).read_text() for n in names).split())
                if quota > 0:
                    cores = min(cores, math.ceil(quota / period))
    return cores


def _number(path: Path) -> float:
    try:
        return int(path.read_text())
    except (OSError, ValueError):
        return math.inf


@functools.cache
def _groups(controller: str) -> list[Path]:
    """The folders of this process's control group, and of each one above it that is visible."""
    groups: list[Path] = []
    with suppress(OSError, ValueError):
        lines = os.fsdecode((_PROC / "cgroup").read_bytes()).splitlines()
        places = {
            name: PurePosixPath(place)
            for _, names, place in (line.split(":", 2) for line in lines)
            for name in names.split(",")
        }
        for line in os.fsdecode((_PROC / "mountinfo").read_bytes()).splitlines():
            mount, _, system = (part.split() for part in line.partition(" - "))
            if system[:1] == ["cgroup2"]:
                place = places.get("")
            elif system[:1] == ["cgroup"] and controller in system[-1].split(","):
                place = places.get(controller)
            else:
                continue
            root, folder = (_unescaped(text) for text in mount[3:5])
            is_inside = place and place.is_relative_to(root) and ".." not in place.parts
            parts = place.relative_to(root).parts if place and is_inside else ()
            groups += [Path(folder, *parts[:depth]) for depth in range(len(parts) + 1)]
    return groups


def _unescaped(text: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), text)
