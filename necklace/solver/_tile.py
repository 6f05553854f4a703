"""The innermost loop of every product and triangular solve: C −= AB for one tile, in registers.

A tile is up to three vectors wide, and has as many rows as a vector has numbers. That takes 24 of
the 32 registers of AVX-512, or 12 of the 16 of AVX2. The real and imaginary parts of a complex row
of A act as two real rows until the sums are stored, so one loop serves both kinds.

Matrices are given by address, with strides in bytes: A as (address, down, along), B and C as
(address, down). Rows of B and C are padded to whole vectors; A may lie in any order.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from ._simd import (
    DOUBLE,
    DOUBLES,
    INT64,
    LANES,
    VECTOR_BYTES,
    emit_fused,
    emit_prefetch,
    emit_splat,
    emit_turn,
    emitting,
    intrinsic,
)

# Bits of a product's ``kind``. With SOLVE, B's rows run on into C's, and A's columns into a unit
# lower triangle: each finished row of the tile then also acts on the rows below it.
# With COLD, C is fetched into the cache while the sums are made.
COMPLEX, CONJUGATE, ADD, SOLVE, COLD = 1, 2, 4, 8, 16


class _Tile:
    """Writes the instructions for a tile of ``count`` vectors."""

    def __init__(self, builder: Any, count: int, arguments: tuple[Any, ...]) -> None:
        self.builder, self.columns = builder, [INT64(j * VECTOR_BYTES) for j in range(count)]
        c, a, b, self.rows, self.depth, self.kind = arguments
        self.c, self.c_down = cgutils.unpack_tuple(builder, c)
        self.a, self.a_down, self.a_along = cgutils.unpack_tuple(builder, a)
        self.b, self.b_down = cgutils.unpack_tuple(builder, b)

    def emit(self) -> None:
        with (
            self.builder.if_then(self._has(COLD)),
            cgutils.for_range(self.builder, self.rows) as loop,
        ):
            row = self.builder.add(self.c, self.builder.mul(loop.index, self.c_down))
            for offset in self.columns:
                emit_prefetch(self.builder, self._place(row, offset, DOUBLE))
        sums = self._sums()
        with self.builder.if_else(self._has(COMPLEX)) as (if_complex, if_real):
            with if_complex:
                sign = self._sign(CONJUGATE)
                joined = [
                    [self._plus_turned(x, sign, y) for x, y in zip(*sums[i : i + 2], strict=True)]
                    for i in range(0, LANES, 2)
                ]
                self._finish(joined, sign)
            with if_real:
                self._finish(sums, None)

    def _has(self, bit: int) -> Any:
        return self.builder.icmp_signed("!=", self.builder.and_(self.kind, INT64(bit)), INT64(0))

    def _sign(self, bit: int) -> Any:
        return emit_splat(self.builder, self.builder.select(self._has(bit), DOUBLE(-1), DOUBLE(1)))

    def _plus_turned(self, total: Any, factor: Any, vector: Any) -> Any:
        return emit_fused(self.builder, factor, emit_turn(self.builder, vector), total)

    def _place(self, base: Any, offset: Any, kind: Any) -> Any:
        start = self.builder.inttoptr(base, ir.IntType(8).as_pointer())
        return self.builder.bitcast(self.builder.gep(start, [offset]), kind.as_pointer())

    def _scalar(self, base: Any, offset: Any) -> Any:
        return emit_splat(self.builder, self.builder.load(self._place(base, offset, DOUBLE)))

    def _sums(self) -> list[list[Any]]:
        """AB as [real row][vector]. Rows that the tile lacks repeat its last."""
        build = self.builder
        is_complex, last = build.and_(self.kind, INT64(COMPLEX)), build.sub(self.rows, INT64(1))
        offsets = [INT64(0)]
        for i in map(INT64, range(1, LANES)):
            row = build.lshr(i, is_complex)
            row = build.select(build.icmp_signed("<", row, last), row, last)
            part = build.mul(build.and_(i, is_complex), INT64(8))
            offsets.append(build.add(build.mul(row, self.a_down), part))
        zero = ir.Constant(DOUBLES, None)
        sums = [[cgutils.alloca_once_value(build, zero) for _ in self.columns] for _ in offsets]
        with cgutils.for_range(build, self.depth) as loop:
            a = build.add(self.a, build.mul(loop.index, self.a_along))
            b = build.add(self.b, build.mul(loop.index, self.b_down))
            vectors = [build.load(self._place(b, j, DOUBLES), align=8) for j in self.columns]
            for offset, row in zip(offsets, sums, strict=True):
                factor = self._scalar(a, offset)
                for vector, total in zip(vectors, row, strict=True):
                    build.store(emit_fused(build, factor, vector, build.load(total)), total)
        return [[build.load(total) for total in row] for row in sums]

    def _finish(self, sums: list[list[Any]], imaginary_sign: Any) -> None:
        with self.builder.if_else(self._has(SOLVE)) as branches:
            for branch, solves in zip(branches, (True, False), strict=True):
                with branch:
                    self._store(sums, imaginary_sign, solves)

    def _store(self, sums: list[list[Any]], imaginary_sign: Any, solves: bool) -> None:
        build, end = self.builder, self.builder.append_basic_block()
        sign, corner = self._sign(ADD), build.add(self.a, build.mul(self.depth, self.a_along))
        finished: list[list[Any]] = []
        for i, row in enumerate(sums):
            a = build.add(corner, build.mul(INT64(i), self.a_down))
            for q, above in enumerate(finished if solves else []):
                offset = build.mul(INT64(q), self.a_along)
                factor = self._scalar(a, offset)
                row = [emit_fused(build, factor, x, s) for x, s in zip(above, row, strict=True)]
                if imaginary_sign is not None:
                    factor = self._scalar(a, build.add(offset, INT64(8)))
                    factor = build.fmul(factor, imaginary_sign)
                    row = [self._plus_turned(s, factor, x) for x, s in zip(above, row, strict=True)]
            c = build.add(self.c, build.mul(INT64(i), self.c_down))
            finished.append([])
            for j, total in zip(self.columns, row, strict=True):
                place = self._place(c, j, DOUBLES)
                value = emit_fused(build, build.fneg(sign), total, build.load(place, align=8))
                build.store(value, place, align=8)
                finished[-1].append(value)
            more = build.append_basic_block()
            build.cbranch(build.icmp_signed(">", self.rows, INT64(i + 1)), more, end)
            build.position_at_end(more)
        build.branch(end)
        build.position_at_end(end)


def _tile(count: int) -> Any:
    def tile(_: Any, c: Any, a: Any, b: Any, rows: Any, depth: Any, kind: Any) -> Any:
        whole = types.int64
        pair, triple = types.UniTuple(whole, 2), types.UniTuple(whole, 3)
        signature = types.void(pair, triple, pair, whole, whole, whole)
        return emitting(signature, lambda builder, *given: _Tile(builder, count, given).emit())

    return intrinsic(tile)


narrow_tile, middle_tile, wide_tile = map(_tile, (1, 2, 3))
