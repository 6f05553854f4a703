"""What kernels need from the machine: raw pointers, vectors of its own width, and atomic counters.

Most fronts have a few dozen rows. At that size a BLAS call costs more than its arithmetic, and
LLVM does not vectorize such short loops by itself. These intrinsics emit portable LLVM vector
operations, which LLVM lowers to whatever the processor has. A vector holds ``LANES`` doubles: as
many real numbers, or half as many complex ones, according to the pointer that it was loaded from.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, extending, types
from numba.core import cgutils, codegen
from numba.extending import models, register_model

# Kernels call an intrinsic without its first argument, which type checkers cannot follow.
intrinsic: Callable[..., Any] = extending.intrinsic

_CHOSEN = getattr(config, "CPU_FEATURES", None)
_FEATURES = codegen.get_host_cpu_features() if _CHOSEN is None else _CHOSEN

# Processors with two lanes take a vector in halves.
LANES = 8 if "+avx512f" in _FEATURES.split(",") else 4
VECTOR_BYTES = 8 * LANES

DOUBLE, INT64, _INT32, _INT8 = ir.DoubleType(), ir.IntType(64), ir.IntType(32), ir.IntType(8)
DOUBLES = ir.VectorType(DOUBLE, LANES)


class _Vector(types.Type):
    def __init__(self, parts: int) -> None:
        self.parts = parts  # doubles per number
        super().__init__(name=f"necklace_vector_{parts}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, DOUBLES)


def _vector_of(base: Any) -> _Vector:
    return _Vector(base.dtype.bitwidth // 64)


def emitting(signature: Any, emit: Callable[..., Any]) -> Any:
    """An intrinsic's answer to numba, from a function of the IR builder and the arguments."""
    return signature, lambda context, builder, _, arguments: emit(builder, *arguments)


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = ir.FunctionType(DOUBLES, [DOUBLES] * len(vectors))
    function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f64")
    return builder.call(function, vectors)


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_INT32, LANES), lanes))


def emit_splat(builder: Any, scalar: Any) -> Any:
    """A vector of copies."""
    empty = ir.Constant(ir.VectorType(scalar.type, LANES), None)
    return _shuffle(builder, builder.insert_element(empty, scalar, _INT32(0)), [0] * LANES)


def emit_fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, with one rounding where the processor can."""
    return _call(builder, "fmuladd", a, b, c)


def emit_turn(builder: Any, vector: Any) -> Any:
    """i times a vector of complex numbers."""
    swapped = _shuffle(builder, vector, [lane ^ 1 for lane in range(LANES)])
    return builder.fmul(swapped, ir.Constant(DOUBLES, [-1.0, 1.0] * (LANES // 2)))


def emit_prefetch(builder: Any, place: Any) -> None:
    """Start fetching what a pointer points to."""
    arguments = [builder.bitcast(place, _INT8.as_pointer())]
    arguments += map(_INT32, (0, 3, 1))  # to read, soon, as data
    kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in arguments])
    builder.call(cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch"), arguments)


def _place(builder: Any, base: Any, offset: Any) -> Any:
    return builder.bitcast(builder.gep(base, [offset]), DOUBLES.as_pointer())


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _parts(builder: Any, scalar: Any) -> list[Any]:
    """Vectors of the real part and, if there is one, the imaginary part."""
    parts = [scalar] if scalar.type == DOUBLE else cgutils.unpack_tuple(builder, scalar, 2)
    return [emit_splat(builder, part) for part in parts]


@intrinsic
def short_loops(_: Any) -> Any:
    """Keep LLVM from unrolling the caller's loops: most run a few times, and it slows compiling."""
    return emitting(types.void(), lambda builder: builder.function.attributes.add("optsize"))


@intrinsic
def always_inline(_: Any) -> Any:
    """Have LLVM copy the caller into its own callers."""
    return emitting(types.void(), lambda builder: builder.function.attributes.add("alwaysinline"))


@intrinsic
def pointer(_: Any, array: Any, offset: Any) -> Any:
    """The place of element ``offset`` of a contiguous array, or past a pointer.

    Indexing it costs no wrap-around test, and passing it no reference count.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        base = arguments[0]
        if isinstance(array, types.Array):
            base = context.make_array(array)(context, builder, base).data
        return builder.gep(base, [arguments[1]])

    return types.CPointer(array.dtype)(array, types.intp), emit


@intrinsic
def address(_: Any, base: Any, offset: Any) -> Any:
    """The place of ``base[offset]`` as a whole number."""
    return emitting(types.int64(base, types.intp), lambda b, p, i: b.ptrtoint(b.gep(p, [i]), INT64))


@intrinsic
def pointer_at(_: Any, place: Any, dtype: Any) -> Any:
    """The pointer for an address; ``dtype`` is a NumPy type, or a pointer of the kind wanted."""
    result = types.CPointer(dtype.dtype)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(result))

    return result(types.int64, dtype), emit


@intrinsic
def width(_: Any, base: Any) -> Any:
    """How many of a pointer's numbers fill a vector: a constant."""
    return emitting(types.intp(base), lambda b, p: INT64(LANES // _vector_of(base).parts))


@intrinsic
def load(_: Any, base: Any, offset: Any) -> Any:
    """base[offset : offset + width]"""
    return emitting(
        _vector_of(base)(base, types.intp), lambda b, p, i: b.load(_place(b, p, i), align=8)
    )


@intrinsic
def store(_: Any, base: Any, offset: Any, vector: Any) -> Any:
    """base[offset : offset + width] = vector"""

    def emit(builder: Any, p: Any, i: Any, v: Any) -> None:
        builder.store(v, _place(builder, p, i), align=8)

    return emitting(types.void(base, types.intp, vector), emit)


@intrinsic
def prefetch(_: Any, base: Any, offset: Any) -> Any:
    """Start fetching ``base[offset]`` into the cache. The place need not exist."""

    return emitting(types.void(base, types.intp), lambda b, p, i: emit_prefetch(b, b.gep(p, [i])))


@intrinsic
def zeros(_: Any, base: Any) -> Any:
    """A vector of zeros, of a pointer's kind."""
    return emitting(_vector_of(base)(base), lambda b, p: ir.Constant(DOUBLES, None))


@intrinsic
def times(_: Any, scalar: Any, vector: Any) -> Any:
    """scalar · vector"""

    def emit(builder: Any, s: Any, v: Any) -> Any:
        real, *imaginary = _parts(builder, s)
        result = builder.fmul(real, v)
        return (
            emit_fused(builder, imaginary[0], emit_turn(builder, v), result)
            if imaginary
            else result
        )

    return emitting(vector(scalar, vector), emit)


@intrinsic
def minus_times(_: Any, total: Any, scalar: Any, vector: Any) -> Any:
    """total − scalar · vector"""

    def emit(builder: Any, t: Any, s: Any, v: Any) -> Any:
        for i, part in enumerate(_parts(builder, s)):
            t = emit_fused(builder, builder.fneg(part), emit_turn(builder, v) if i else v, t)
        return t

    return emitting(vector(vector, scalar, vector), emit)


@intrinsic
def plus_squares(_: Any, total: Any, vector: Any) -> Any:
    """total + vector², lane by lane."""
    return emitting(vector(vector, vector), lambda b, t, v: emit_fused(b, v, v, t))


@intrinsic
def plus_spread(_: Any, total: Any, vector: Any, chosen: Any) -> Any:
    """``total``, with the first numbers of ``vector`` added at the set bits of ``chosen``."""
    parts, row = vector.parts, ir.VectorType(_INT8, LANES)

    def sources(bits: int) -> list[int]:
        return [
            parts * (bits % 2**place).bit_count() + part if bits >> place & 1 else -1
            for place in range(LANES // parts)
            for part in range(parts)
        ]

    def emit(builder: Any, t: Any, v: Any, bits: Any) -> Any:
        name = f"necklace_spread_{parts}"
        table = builder.module.globals.get(name)
        if table is None:
            lanes = bytearray(
                i % 256 for bits in range(2 ** (LANES // parts)) for i in sources(bits)
            )
            table = cgutils.global_constant(builder.module, name, cgutils.make_bytearray(lanes))
        lanes = builder.load(builder.gep(builder.bitcast(table, row.as_pointer()), [bits]), align=1)
        lanes = builder.sext(lanes, ir.VectorType(INT64, LANES))
        moved = ir.Constant(DOUBLES, None)
        for lane in map(_INT32, range(LANES)):  # LLVM makes one permutation of this
            source = builder.extract_element(v, builder.extract_element(lanes, lane))
            moved = builder.insert_element(moved, source, lane)
        is_chosen = builder.icmp_signed(">=", lanes, ir.Constant(lanes.type, None))
        return builder.fadd(t, builder.select(is_chosen, moved, ir.Constant(DOUBLES, None)))

    return emitting(vector(vector, vector, types.int64), emit)


@intrinsic
def from_lane(_: Any, vector: Any, first: Any) -> Any:
    """``vector`` with the numbers before ``first`` set to zero."""

    def emit(builder: Any, v: Any, i: Any) -> Any:
        lanes = [lane // vector.parts for lane in range(LANES)]
        keep = builder.icmp_signed(
            ">=", ir.Constant(ir.VectorType(INT64, LANES), lanes), emit_splat(builder, i)
        )
        return builder.select(keep, v, ir.Constant(DOUBLES, None))

    return emitting(vector(vector, types.int64), emit)


@intrinsic
def max_abs(_: Any, largest: Any, vector: Any) -> Any:
    """max(largest, |vector|), lane by lane: real and imaginary parts count apart."""
    return emitting(vector(vector, vector), lambda b, m, v: _larger(b, m, _call(b, "fabs", v)))


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, v: Any) -> Any:
        for bit in range(LANES.bit_length() - 1):
            v = combine(builder, v, _shuffle(builder, v, [i ^ 1 << bit for i in range(LANES)]))
        return builder.extract_element(v, _INT32(0))

    return intrinsic(lambda _, vector: emitting(types.float64(vector), emit))


largest_lane, lane_sum = _reduction(_larger), _reduction(ir.IRBuilder.fadd)


@intrinsic
def atomic_add(_: Any, counter: Any, change: Any) -> Any:
    """Add to ``counter[0]``, and return what it held. No access to memory moves across this."""
    return emitting(
        types.int64(counter, types.int64), lambda b, p, n: b.atomic_rmw("add", p, n, "seq_cst")
    )


@intrinsic
def atomic_read(_: Any, counter: Any) -> Any:
    """``counter[0]``, as another thread may just have left it."""
    return emitting(types.int64(counter), lambda b, p: b.load_atomic(p, "seq_cst", 8))


@intrinsic
def atomic_write(_: Any, counter: Any, value: Any) -> Any:
    """Set ``counter[0]``, after all earlier writes."""

    def emit(builder: Any, p: Any, n: Any) -> None:
        builder.atomic_rmw("xchg", p, n, "seq_cst")

    return emitting(types.void(counter, types.int64), emit)
