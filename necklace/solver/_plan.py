"""The elimination plan of a box: geometric nested dissection, with the two faces kept for last.

A region is split by a lattice line or plane, its two halves are eliminated, and then the cut. Cuts
may be diagonal: with nearest-neighbour bonds a diagonal has fewer sites per length, which saves
about a third of the work. The plan depends on the shape alone, so energies and samples share it.
"""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..runtime import kernel, step

# Columns of Plan.fronts.
START, OWN, SIZE, CHILDREN, DEPTH, FIRST_BOND, BONDS = range(7)

# A region with at most this many unknowns is cheaper as one dense front.
_LEAF = 24


class Plan(NamedTuple):
    """Fronts in the order of elimination; the last one holds the faces, left then right."""

    fronts: np.ndarray  # one row each, with the columns named above
    unknowns: np.ndarray  # from START on: a front's OWN unknowns, then its border, SIZE in all
    slots: np.ndarray  # beside ``unknowns``: the row of the parent front that each one goes to
    bonds: np.ndarray  # row and column in the front, and index into the flat array of hoppings


@lru_cache(maxsize=32)
def plan_of(shape: tuple[int, ...], wraps: tuple[bool, ...], block: int) -> Plan:
    """The plan for ``block`` unknowns per site."""
    sites, width = math.prod(shape), math.prod(shape[1:])
    index = np.arange(sites, dtype=np.int32)
    neighbours = np.empty((*shape, len(shape), 2), np.int32)
    for axis, (side, shift) in itertools.product(range(len(shape)), enumerate((-1, 1))):
        neighbours[..., axis, side] = np.roll(index.reshape(shape), shift, axis)
        if not wraps[axis]:
            np.moveaxis(neighbours[..., axis, side], axis, 0)[side - 1] = -1
    faces = np.union1d(index[:width], index[-width:])
    heights = _heights(shape, wraps)
    lattice = _Lattice(neighbours.reshape(sites, -1), heights, sum(shape) + 1)
    order = np.concatenate([index[width:-width], faces])
    plan = Plan(*_dissect(lattice, order, len(faces), max(_LEAF // block, 3)))
    plan = plan._replace(fronts=plan.fronts[::-1].copy())
    return _with_blocks(plan, block)


def _heights(shape: tuple[int, ...], wraps: tuple[bool, ...]) -> np.ndarray:
    """[site, family]: functions that change by at most one along a bond, wrap bonds aside.

    Of equally good cuts the first wins, so the most oblique come first.
    """
    normals = [n for n in itertools.product((1, -1, 0), repeat=len(shape)) if n > (0,) * len(n)]
    normals.sort(key=np.count_nonzero, reverse=True)
    flat = np.indices(shape, np.int32).reshape(len(shape), -1).T
    heights = flat @ np.array(normals, np.int32).T
    if any(wraps):  # a diagonal that turns back half-way round closes on itself
        folded = np.where(wraps, np.minimum(flat, np.array(shape, np.int32) - flat), flat)
        slanted = [normal for normal in normals if normal[0] and any(normal[1:])]
        heights = np.hstack([folded @ np.array(slanted, np.int32).T, heights])
    return heights - heights.min(0)


def _with_blocks(plan: Plan, block: int) -> Plan:
    """Turn each site into ``block`` unknowns, and each bond into a block of elements."""
    inner = np.arange(block, dtype=np.int32)
    row, column, bond = (part[:, None, None] for part in plan.bonds.T)
    i, j = inner[:, None], inner[None, :]
    element = np.where(bond % 2, j * block + i, i * block + j)
    parts = np.broadcast_arrays(row * block + i, column * block + j, bond // 2 * block**2 + element)
    fronts = plan.fronts.copy()
    fronts[:, [START, OWN, SIZE]] *= block
    fronts[:, [FIRST_BOND, BONDS]] *= block**2
    unknowns, slots = ((part[:, None] * block + inner).ravel() for part in plan[1:3])
    return Plan(fronts, unknowns, slots, np.stack(parts, -1).reshape(-1, 3))


class _Lattice(NamedTuple):
    neighbours: np.ndarray  # [site, 2·axis + (0 ahead, 1 behind)], or −1
    heights: np.ndarray  # [site, normal]: the sites of one height form a cut
    levels: int  # more than any height


@kernel
def _dissect(
    lattice: _Lattice, order: np.ndarray, faces: int, leaf: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fronts from the root down. A region is a range of ``order``, with its cut at the end."""
    sites, directions = lattice.neighbours.shape
    place, row_of = np.empty(sites, np.int32), np.empty(sites, np.int32)
    for i in range(sites):
        place[order[i]] = i
    fronts = np.empty((2 * sites, 7), np.int64)  # a bound: untouched pages cost nothing
    bonds = np.empty((sites * directions // 2, 3), np.int32)
    unknowns, slots = np.empty(4 * sites, np.int32), np.empty(4 * sites, np.int32)
    count = used = bond_count = 0
    regions = [(0, sites, -1)]
    while regions:
        low, high, parent = regions.pop()
        middle = cut = low
        if parent < 0:
            cut = high - faces
        elif high - low > leaf:
            normal, level = _best_cut(lattice, order, place, low, high)
            middle, cut = _partition(lattice, order, place, (low, high), normal, level)
        if used + sites > len(unknowns):
            unknowns, slots = _doubled(unknowns), _doubled(slots)

        start = used
        for i in range(cut, high):
            unknowns[used], slots[used] = order[i], -1
            used += 1
        # The border is the part of the parent's front that touches this region, in that order.
        for slot in range(fronts[parent, SIZE] if parent >= 0 else 0):
            site = unknowns[fronts[parent, START] + slot]
            for d in range(directions):
                other = lattice.neighbours[site, d]
                if other >= 0 and low <= place[other] < high:
                    unknowns[used], slots[used] = site, slot
                    used += 1
                    break
        for i in range(start, used):
            row_of[unknowns[i]] = i - start

        # Each bond enters the front that first eliminates one of its ends. Its number is twice its
        # index among the hoppings H[ahead, behind], plus one if the front needs the transpose.
        first_bond = bond_count
        for i in range(cut, high):
            for d in range(directions):
                other = lattice.neighbours[order[i], d]
                if other >= 0 and place[other] > i:
                    behind = other if d % 2 else order[i]
                    bonds[bond_count, 0], bonds[bond_count, 1] = i - cut, row_of[other]
                    bonds[bond_count, 2] = behind * directions + (d ^ 1)
                    bond_count += 1

        row = fronts[count]
        row[START], row[OWN], row[SIZE] = start, high - cut, used - start
        row[CHILDREN] = (middle > low) + (cut > middle)
        row[DEPTH] = fronts[parent, DEPTH] + 1 if parent >= 0 else 0
        row[FIRST_BOND], row[BONDS] = first_bond, bond_count - first_bond
        if middle > low:
            regions.append((low, middle, count))
        if cut > middle:
            regions.append((middle, cut, count))
        count += 1
    return fronts[:count], unknowns[:used], slots[:used], bonds[:bond_count]


@step
def _doubled(array: np.ndarray) -> np.ndarray:
    larger = np.empty(2 * len(array), np.int32)
    for i in range(len(array)):
        larger[i] = array[i]
    return larger


@step
def _best_cut(
    lattice: _Lattice, order: np.ndarray, place: np.ndarray, low: int, high: int
) -> tuple[int, int]:
    """The normal and height of the cut that is smallest for the balance that it achieves."""
    best, best_normal, best_level = np.inf, 0, lattice.heights[order[low], 0] + 0
    for normal in range(lattice.heights.shape[1]):
        heights = lattice.heights[:, normal]
        bottom, top = lattice.levels, 0
        for i in range(low, high):
            bottom, top = min(bottom, heights[order[i]]), max(top, heights[order[i]])
        # Sites per height, and the change in the number of wrap bonds that jump over a height.
        counts = np.zeros((top - bottom + 2, 2), np.int64)
        for i in range(low, high):
            here = heights[order[i]]
            counts[here - bottom, 0] += 1
            for d in range(2, lattice.neighbours.shape[1]):
                other = lattice.neighbours[order[i], d]
                if other >= 0 and heights[other] > here + 1 and low <= place[other] < high:
                    counts[here + 1 - bottom, 1] += 1
                    counts[heights[other] - bottom, 1] -= 1
        below = jumps = 0
        for level in range(top - bottom + 1):
            jumps += counts[level, 1]
            above = high - low - below - counts[level, 0]
            if below > jumps and above > 0:
                score = (counts[level, 0] + jumps + 0.5) / ((below - jumps) * above)
                if score < best:
                    best, best_normal, best_level = score, normal, level + bottom
            below += counts[level, 0]
    return best_normal, best_level


@step
def _partition(
    lattice: _Lattice,
    order: np.ndarray,
    place: np.ndarray,
    region: tuple[int, int],
    normal: int,
    level: int,
) -> tuple[int, int]:
    """Reorder a region as (below, above, cut), and return where the last two begin."""
    low, high = region
    heights = lattice.heights[:, normal]
    members = np.zeros((high - low, 2), np.int64)
    middle = cut = low
    for i in range(low, high):
        site = order[i]
        side = 0 if heights[site] < level else 1 if heights[site] > level else 2
        for d in range(2, lattice.neighbours.shape[1] if side == 0 else 0):
            other = lattice.neighbours[site, d]
            if other >= 0 and heights[other] > level and low <= place[other] < high:
                side = 2  # a wrap bond would bypass the cut
        members[i - low, 0], members[i - low, 1] = site, side
        middle += side == 0
        cut += side < 2
    free = [low, middle, cut]
    for i in range(high - low):
        site, side = members[i, 0], members[i, 1]
        order[free[side]], place[site] = site, free[side]
        free[side] += 1
    return middle, cut
