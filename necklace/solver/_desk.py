"""How kernels call the routines of ``_products``: by their addresses, which lie on a desk.

Numba compiles a function anew into each of its callers, and these two have a dozen.

A ``desk`` is the address of one thread's scratch memory. Its first words hold the address of the
board on which that thread offers work to others, and then those of the routines.
"""

from typing import Any

from llvmlite import ir
from numba import types

from ._simd import INT64, intrinsic

Rows = tuple[int, int]  # address, and bytes from row to row
Grid = tuple[int, int, int]  # the same, and bytes from column to column

# Words of a desk; the rest of its first cache line is unused.
BOARD_AT, SUBTRACT_AT, TRIANGLE_AT = range(3)

# For ``diagonal``: every column of C is wanted.
FULL = -(2**40)

_WHOLE, _PAIR, _TRIPLE = types.int64, types.UniTuple(types.int64, 2), types.UniTuple(types.int64, 3)
_ARGUMENTS = {
    SUBTRACT_AT: (_WHOLE, _PAIR, _TRIPLE, _PAIR, _TRIPLE, _WHOLE, _WHOLE),
    TRIANGLE_AT: (_WHOLE, _TRIPLE, _PAIR, _TRIPLE, _WHOLE),
}


def routine_address(word: int, routine: Any) -> int:
    """What goes into this ``word`` of a desk: the kernel ``routine``, compiled if need be."""
    routine.compile(_ARGUMENTS[word])
    return types.CompileResultWAP(routine.overloads[_ARGUMENTS[word]]).__wrapper_address__()


def _call(word: int) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        kind = ir.FunctionType(context.get_value_type(types.none), [a.type for a in arguments])
        words = builder.inttoptr(arguments[0], INT64.as_pointer())
        place = builder.load(builder.gep(words, [INT64(word)]))
        builder.call(builder.inttoptr(place, kind.as_pointer()), arguments)

    return types.void(*_ARGUMENTS[word]), emit


@intrinsic
def subtract(
    _: Any, desk: Any, c: Any, a: Any, b: Any, sizes: Any, kind: Any, diagonal: Any
) -> Any:
    """See ``subtract_routine``."""
    return _call(SUBTRACT_AT)


@intrinsic
def solve_triangle(_: Any, desk: Any, t: Any, x: Any, sizes: Any, kind: Any) -> Any:
    """See ``triangle_routine``."""
    return _call(TRIANGLE_AT)
