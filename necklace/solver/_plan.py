"""The elimination plan of a graph: nested dissection, with the rows of its faces kept for last.

Cuts run along lines or planes of the positions. They may be diagonal: with nearest-neighbour bonds
a diagonal has fewer sites per length, which saves about a third of the work. Off a square lattice,
cuts at equal distance in bonds from some far rows compete too, so poor positions cost little. A
plan depends on the graph alone, so energies, samples and equal segments share it.
"""

import hashlib
import itertools
import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from ._dissection import (
    BONDS,
    FIRST_BOND,
    OWN,
    SIZE,
    START,
    Graph,
    Plan,
    dissect,
    distances,
)

# A region with at most this many unknowns is cheaper as one dense front.
_LEAF = 24

# Off a square lattice, heights have this many levels per spacing, in this many directions.
_LEVELS, _DIRECTIONS = 4, 12


class Places(NamedTuple):
    """Positions [row, axis] and periods, in units of the spacing."""

    positions: np.ndarray
    periods: np.ndarray


def _size(plan: Plan) -> int:
    return sum(array.nbytes for array in plan) + 2**19


def _key(graph: Graph, kept: np.ndarray, places: object, block: int) -> tuple[bytes, int, int, int]:
    digest = hashlib.sha256()
    for array in (*graph, kept):
        digest.update(array.data)
    return digest.digest(), len(graph.starts), len(kept), block


@cached(LRUCache(2**28, _size), _key, threading.Lock())
def plan_of(graph: Graph, kept: np.ndarray, places: Callable[[], Places], block: int) -> Plan:
    """The plan for ``block`` unknowns per row.

    The hoppings are a (block, block) matrix for each of the graph's entries, and then, if there are
    several unknowns, one for each row, which couples its own.
    """
    is_inner = np.ones(len(graph.starts) - 1, bool)
    is_inner[kept] = False
    order = np.concatenate([np.flatnonzero(is_inner), kept]).astype(np.int32)
    leaf = max(_LEAF // block, 3)
    fronts, *others = dissect(graph, _heights(graph, *places()), order, len(kept), leaf)
    plan = Plan(fronts, *(part.copy() for part in others))
    plan = _with_blocks(plan, block, len(graph.neighbours)) if block > 1 else plan
    return plan._replace(fronts=plan.fronts[::-1].copy())


def _heights(graph: Graph, positions: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """[family, row]. Of equally good cuts the first wins, so the most oblique come first."""
    size, axes = positions.shape
    positions = positions - positions.min(0)
    folded = np.where(periods > 0, np.minimum(positions, periods - positions), positions)
    normals = [n for n in itertools.product((1, -1, 0), repeat=axes) if n > (0,) * axes]
    normals.sort(key=np.count_nonzero, reverse=True)
    families = []
    if not _is_square_lattice(graph, positions, folded):
        # However far apart the rows lie, there are no more levels than a few for each.
        scale = min(_LEVELS, 4 * size / max(positions.max(), 1e-300))
        positions, folded = scale * positions, scale * folded
        if axes == 2:
            angles = np.pi * np.arange(_DIRECTIONS) / _DIRECTIONS
            normals = list(zip(np.cos(angles).round(12), np.sin(angles).round(12), strict=True))
        families = _far_distances(graph)
    # A diagonal that turns back half-way round a periodic axis closes on itself.
    slanted = [n for n in normals if n[0] and any(n[1:]) and periods.any()]
    pairs = [(folded, n) for n in slanted] + [(positions, n) for n in normals]
    heights = np.empty((len(pairs) + len(families), size), np.int32)
    for height, (points, normal) in zip(heights, pairs, strict=False):
        values = points @ np.array(normal)
        height[:] = values - values.min() + 0.499
    heights[len(pairs) :] = np.reshape(families, (-1, size))
    return heights


def _is_square_lattice(graph: Graph, positions: np.ndarray, folded: np.ndarray) -> bool:
    """Whether positions are whole, and some thousand bonds, evenly picked, span one step."""
    entries = np.arange(0, len(graph.neighbours), len(graph.neighbours) // 2000 * 2 + 1)
    entries = entries[graph.neighbours[entries] >= 0]
    rows = np.searchsorted(graph.starts, entries, "right") - 1
    steps = abs(folded[rows] - folded[graph.neighbours[entries]]).max(1)
    is_whole = positions.dtype.kind == "i" or abs(positions - positions.round()).max() < 1e-6
    is_spread = not steps.size or steps.mean() > 0.2
    return bool(is_whole and is_spread and (steps < 1.001).all() and folded.max() <= len(folded))


def _far_distances(graph: Graph) -> list[np.ndarray]:
    """The distances from a few rows, each as far as can be from those before."""
    families: list[np.ndarray] = []
    nearest = distances(graph, np.diff(graph.starts).argmax(0, keepdims=True))
    for number in range(4):
        families.append(distances(graph, nearest.argmax(keepdims=True)) + 1)
        nearest = np.minimum(nearest, families[-1]) if number else families[-1]
    return families


def _with_blocks(plan: Plan, block: int, entries: int) -> Plan:
    """Turn each row into ``block`` unknowns, and each bond into a block of elements."""
    fronts, inner = plan.fronts.copy(), np.arange(block, dtype=np.int32)
    numbers = np.arange(len(fronts))
    owners = np.repeat(numbers, fronts[:, OWN])
    own = np.arange(len(owners)) - (np.cumsum(fronts[:, OWN]) - fronts[:, OWN])[owners]
    loops = np.column_stack([own, own, entries + plan.unknowns[fronts[owners, START] + own]])
    parts, homes = [], []
    for bonds, home, (i, j) in (
        (
            plan.bonds,
            np.repeat(numbers, fronts[:, BONDS]),
            np.indices((block, block)).reshape(2, -1),
        ),
        (loops, owners, np.triu_indices(block, 1)),
    ):
        offsets = np.column_stack([i, j, i * block + j])
        parts.append((bonds[:, None] * [block, block, block**2] + offsets).reshape(-1, 3))
        homes.append(np.repeat(home, len(i)))
    home = np.concatenate(homes)
    fronts[:, [START, OWN, SIZE]] *= block
    fronts[:, BONDS] = np.bincount(home, minlength=len(fronts))
    fronts[:, FIRST_BOND] = np.cumsum(fronts[:, BONDS]) - fronts[:, BONDS]
    unknowns, slots = ((part[:, None] * block + inner).ravel() for part in plan[1:3])
    bonds = np.concatenate(parts, dtype=np.int32)[np.argsort(home, kind="stable")]
    return Plan(fronts, unknowns, slots, bonds)
