"""Kernels for [[A − Σ, B], [C, D − Σ′]], with the far block D eliminated first.

That is 60% of the work of one LU. D holds the drain's face, and then any delayed unknowns.
"""

import numpy as np

from ..runtime import kernel, step
from ._blocks import Block, complex_block, largest, put
from ._desk import FULL, Rows, subtract
from ._lu import PANEL, decompose, solve_in_place
from ._simd import VECTOR_BYTES, short_loops
from ._tile import ADD, COMPLEX

# The order is stable unless the sample, closed off at the source, has a sharp level here. It may
# magnify rounding errors by at most this, and meet no pivot below this many hoppings.
_MOST_GROWTH, _LEAST_PIVOT = 100.0, 1e-6


def bytes_for(size: int, width: int) -> int:
    """The memory that ``factorize_faces`` fills, for ``width`` rows in A."""
    return (max(width, size - width) + PANEL + 4) * (16 * size + 128) + width * (16 * width + 64)


@step
def _layout(memory: int, size: int, width: int) -> tuple[Rows, Rows, Rows, int]:
    """The factors of the far and of the near block, −D⁻¹C, and the rows' swaps."""
    far, down = size - width, (16 * width + VECTOR_BYTES - 1) & -VECTOR_BYTES
    far_down = (16 * far + VECTOR_BYTES - 1) & -VECTOR_BYTES
    onward = memory + far * far_down
    return (memory, far_down), (onward + far * down, down), (onward, down), onward + size * down


@kernel
def factorize_faces(
    desk: int, matrix: Block, sigmas: tuple[Block, Block], scale: float, memory: int
) -> float:
    """Returns the smallest pivot of the near block, or −1 if this order is not stable."""
    start, down, along, size, _, kind = matrix
    width = sigmas[0][3]
    far, near, onward, swaps = _layout(memory, size, width)
    rest, panel = size - width, (swaps + 8 * size + 63) & -64
    sets, adds, vectors = np.bool_(False), np.bool_(True), near[1] // VECTOR_BYTES
    put(far, (start + width * (down + along), down, along, rest, rest, kind), 1.0, sets)
    put(far, sigmas[1], -1.0, adds)
    if not decompose(desk, far, (swaps, rest), panel) > _LEAST_PIVOT * scale:
        return -1.0
    put(onward, (start + width * down, down, along, rest, width, kind), -1.0, sets)
    solve_in_place(desk, far, (swaps, rest), onward, vectors)
    if not largest(complex_block(onward, rest, width)) < _MOST_GROWTH:
        return -1.0
    put(near, (start, down, along, width, width, kind), 1.0, sets)
    put(near, sigmas[0], -1.0, adds)
    across = (start + width * along, down, along)
    subtract(desk, near, across, onward, (width, vectors, rest), kind | ADD, FULL)
    return decompose(desk, near, (swaps + 8 * rest, width), panel)


@kernel
def solve_faces(desk: int, matrix: Block, width: int, memory: int, x: Rows, columns: int) -> None:
    """Replace the padded columns ``x`` by their solution."""
    short_loops()
    start, down, along, size, _, kind = matrix
    far, near, onward, swaps = _layout(memory, size, width)
    rest, vectors = size - width, (16 * columns + VECTOR_BYTES - 1) // VECTOR_BYTES
    beyond = (x[0] + width * x[1], x[1])
    if largest(complex_block(beyond, rest, columns)) != 0:
        solve_in_place(desk, far, (swaps, rest), beyond, vectors)
        across = (start + width * along, down, along)
        subtract(desk, x, across, beyond, (width, vectors, rest), kind, FULL)
    solve_in_place(desk, near, (swaps + 8 * rest, width), x, vectors)
    subtract(
        desk, beyond, (onward[0], onward[1], 16), x, (rest, vectors, width), COMPLEX | ADD, FULL
    )
