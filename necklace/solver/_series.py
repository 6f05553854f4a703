"""The kernel that solves a series of small samples with one pattern and the same two leads.

For each it makes the calls that ``Factorization`` makes for a sample of one segment.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core import EPSILON
from ..runtime import kernel
from ._blocks import Block, complex_block, largest, put
from ._dissection import SIZE, Plan
from ._multifrontal import RECORD_WORDS, ROWS, Matrix, Task, Workspace, factorize, unpack
from ._self_check import read_off
from ._simd import VECTOR_BYTES, pointer, pointer_at, short_loops
from ._two_faces import factorize_faces, solve_faces

# Columns of the facts about each sample. The error is infinite if it could not be solved so.
PASSED, LOG_SCALE, ERROR, SMALLEST_PIVOT, FACTS = range(5)


class Series(NamedTuple):
    """A row for each sample, or in ``mass`` and ``hoppings`` one for all."""

    mass: np.ndarray
    onsite: np.ndarray
    hoppings: np.ndarray
    energies: np.ndarray
    scales: np.ndarray


class Ends(NamedTuple):
    """The leads: self-energies, ports as for ``read_off``, the channels' source and the probe."""

    sigmas: tuple[Block, Block]
    ports: tuple[Block, Block, Block]
    source: Block
    probe: Block


class Room(NamedTuple):
    """Memory that all samples use in turn; the numbers are addresses."""

    numbers: np.ndarray
    records: np.ndarray
    space: Workspace
    unknowns: np.ndarray
    r: np.ndarray
    flux: np.ndarray
    matrix: int
    factors: int
    columns: int
    scratch: int


@kernel
def solve_series(
    plan: Plan,
    series: Series,
    ends: Ends,
    threshold: float,
    room: Room,
    t: np.ndarray,
    facts: np.ndarray,
) -> None:
    """Fill in t[sample] and facts[sample]."""
    short_loops()
    desk, records, faces = room.space.desk, room.records, plan.fronts[-1, SIZE]
    width, channels, item = ends.source[3], ends.source[4], series.hoppings.itemsize
    down = (16 * channels + 15 + VECTOR_BYTES) & -VECTOR_BYTES
    yes, no, nothing = np.bool_(True), np.bool_(False), np.int64(0)
    for i in range(len(t)):
        scale, fact = series.scales[i], pointer(facts, i * FACTS)
        fact[ERROR] = np.inf
        for j in range(len(records) * RECORD_WORDS):
            pointer(records, 0)[j] = 0
        mass = series.mass[min(i, len(series.mass) - 1)]
        hoppings = series.hoppings[min(i, len(series.hoppings) - 1)]
        matrix, task = (
            Matrix(mass, series.onsite[i], hoppings),
            Task(series.energies[i], threshold, bool(yes)),
        )
        fits, growth, _, inverse = factorize(
            plan, matrix, task, room.numbers, records, room.space, (nothing, nothing)
        )
        if not fits:
            continue
        size = records[-1, ROWS]
        unpack(records, size - faces, item >> 4, room.matrix, room.unknowns)
        block = (room.matrix, size * item, item, size, size, item >> 4)
        pivot = factorize_faces(desk, block, ends.sigmas, scale, room.factors)
        if not pivot >= 0:
            continue
        for j in range(size * down >> 3):
            pointer_at(room.columns, np.float64)[j] = 0.0
        put((room.columns, down), ends.source, 1.0, yes)
        put((room.columns + 16 * channels, down), ends.probe, math.sqrt(scale), yes)
        solve_faces(desk, block, width, room.factors, (room.columns, down), channels + 1)
        near = complex_block((room.columns, down), width, channels + 1)
        far = complex_block((room.columns + width * down, down), faces - width, channels + 1)
        fact[PASSED] = largest(far)
        exponent = max(math.frexp(fact[PASSED])[1], -1000)
        scales = (math.ldexp(1.0, -exponent), exponent * math.log(2), scale)
        for j in range(channels):
            room.flux[j] = 0.0
        results = (room.r, t[i], room.flux)
        error = read_off(desk, (near, far), ends.ports, scales, no, results, room.scratch)
        fact[LOG_SCALE], fact[ERROR] = scales[1], max(error, EPSILON * growth / scale)
        fact[SMALLEST_PIVOT] = min(pivot / scale, 1 / max(inverse * scale, 1))
