"""How kernels are compiled: once per key, by one process, with a notice of why it is slow.

Numba's own cache will not do. It notices changes to a kernel's file but not to what the kernel
calls, it writes among the sources, and it raises when a file is damaged or the disk is full.
"""

import multiprocessing
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from typing import Any

import numba
from numba.core import caching, compiler, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock

from . import _cache
from ._sources import key_of, sources_of, unique_name

_told: set[str] = set()


def kernel(function: Callable[..., Any]) -> Any:
    """Compile without the GIL, and cache on disk.

    The key covers the kernel's module, the modules from which that takes compiled code, and the
    values of the constants in them all. So no global there may differ from run to run.
    """
    function.__qualname__ = unique_name(function)
    dispatcher: Any = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(OSError, AttributeError):  # there is no source, or numba is switched off
        cache = _KernelCache(function, dispatcher.compile)
        dispatcher._cache, dispatcher.compile = cache, cache.compile  # noqa: SLF001
    return dispatcher


def step(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call; it is cached as part of them."""
    function.__qualname__ = unique_name(function)
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    with suppress(OSError, AttributeError):
        sources_of(function.__module__)
    return numba.njit(error_model="numpy", **options)(function)


class _KernelCache(caching.NullCache):
    """Numba calls ``load_overload`` and, if that finds nothing, compiles and saves."""

    def __init__(self, function: Callable[..., Any], compile: Callable[[Any], Any]) -> None:
        self._function, self._compile = function, compile
        self._sources = sources_of(function.__module__)
        self._turns: list[ExitStack] = []

    def compile(self, signature: Any) -> Any:
        """Numba's ``compile``, which gives up this process's turn however it ends."""
        with global_compiler_lock, ExitStack() as turn:
            self._turns.append(turn)
            turn.callback(self._turns.pop)
            return self._compile(signature)

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        _cache.remove_old_kernels()
        name = self._name(signature, context)
        if (result := _loaded(name, context)) is None:
            self._turns[-1].enter_context(_cache.turn_to_compile(name, _tell_of_waiting))
            if (result := _loaded(name, context)) is None:
                _tell("compiling", "compiling the solver, once; this takes a moment")
        return result

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:  # addresses that hold in this process only
            return
        content = serialize.dumps(result._reduce())  # noqa: SLF001
        try:
            _cache.write(self._name(signature, result.target_context), content)
        except OSError as error:
            where = "".join(f" in {folder}" for folder in _cache.folders()[-1:])
            _tell(
                "unsaved",
                f"cannot keep the compiled solver{where} ({error.strerror or error}), so each run "
                "compiles it; NUMBA_CACHE_DIR chooses another folder",
            )

    def _name(self, signature: Any, context: Any) -> str:
        arguments, _ = sigutils.normalize_signature(signature)
        key = key_of(self._function, self._sources, arguments, context.codegen().magic_tuple())
        return f"{self._function.__name__.strip('_')}-{key}"


def _loaded(name: str, context: Any) -> Any:
    if content := _cache.read(name):
        with suppress(Exception):  # compiling it again mends whatever is wrong
            rebuild = compiler.CompileResult._rebuild  # noqa: SLF001
            return rebuild(context, *pickle.loads(content))
    return None


def _tell(topic: str, message: str) -> None:
    if topic not in _told:
        _told.add(topic)
        with suppress(OSError):  # the log may be on the same full disk
            print(f"necklace: {message}", file=sys.stderr)


def _tell_of_waiting() -> None:
    if multiprocessing.parent_process() is None:
        _tell("waiting", "waiting for another process that builds the solver")
