"""Kernels that order a graph: layers by distance, and nested dissection along level sets.

A region is split where some *height* passes a level. The cut holds the rows at or below that level
that have a neighbour above it. Its two halves are eliminated first, and then the cut.
"""

from typing import NamedTuple

import numpy as np

from ..runtime import kernel, step

# Columns of a plan's fronts.
START, OWN, SIZE, CHILDREN, DEPTH, FIRST_BOND, BONDS = range(7)


class Graph(NamedTuple):
    """Neighbours in compressed rows. One that lies outside the graph is −1."""

    starts: np.ndarray
    neighbours: np.ndarray


class Plan(NamedTuple):
    """Fronts in the order of elimination; the last one holds the kept rows, in their order."""

    fronts: np.ndarray  # one row each, with the columns named above
    unknowns: np.ndarray  # from START on: a front's OWN unknowns, then its border, SIZE in all
    slots: np.ndarray  # beside ``unknowns``: the row of the parent front that each one goes to
    bonds: np.ndarray  # row and column in the front, and index into the flat array of hoppings


@kernel
def distances(graph: Graph, sources: np.ndarray) -> np.ndarray:
    """The number of bonds from the nearest of ``sources`` to each row; −1 where none leads."""
    size = len(graph.starts) - 1
    found, queue = np.empty(size, np.int32), np.empty(size, np.int32)
    for i in range(size):
        found[i] = -1
    head, tail = 0, len(sources)
    for i in range(tail):
        found[sources[i]], queue[i] = 0, sources[i]
    while head < tail:
        row = queue[head]
        for entry in range(graph.starts[row], graph.starts[row + 1]):
            other = graph.neighbours[entry]
            if other >= 0 and found[other] < 0:
                found[other], queue[tail] = found[row] + 1, other
                tail += 1
        head += 1
    return found


@kernel
def dissect(
    graph: Graph, heights: np.ndarray, order: np.ndarray, kept: int, leaf: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Fronts from the root down, for ``heights`` [family, row] that are not negative.

    A region is a range of ``order``, with its cut at the end. The root's is the last ``kept`` rows.
    """
    size, starts, neighbours = len(order), graph.starts, graph.neighbours
    place, row_of = np.empty(size, np.int32), np.empty(size, np.int32)
    for i in range(size):
        place[order[i]] = i
    fronts = np.empty((2 * size, 7), np.int64)  # a bound: untouched pages cost nothing
    bonds = np.empty((len(neighbours) // 2, 3), np.int32)
    unknowns, slots = np.empty(4 * size, np.int32), np.empty(4 * size, np.int32)
    count = used = bond_count = 0
    regions = [(0, size, -1)]
    while regions:
        low, high, parent = regions.pop()
        middle = cut = low
        if parent < 0:
            cut = high - kept
        elif high - low > leaf:
            family, level = _best_cut(graph, heights, order, place, low, high)
            middle, cut = _partition(graph, heights[family], order, place, (low, high), level)
        if used + size > len(unknowns):
            unknowns, slots = _doubled(unknowns), _doubled(slots)

        start = used
        for i in range(cut, high):
            unknowns[used], slots[used] = order[i], -1
            used += 1
        # The border is the part of the parent's front that touches this region, in that order.
        for slot in range(fronts[parent, SIZE] if parent >= 0 else 0):
            row = unknowns[fronts[parent, START] + slot]
            for entry in range(starts[row], starts[row + 1]):
                other = neighbours[entry]
                if other >= 0 and low <= place[other] < high:
                    unknowns[used], slots[used] = row, slot
                    used += 1
                    break
        for i in range(start, used):
            row_of[unknowns[i]] = i - start

        # Each bond enters the front that first eliminates one of its ends.
        first_bond = bond_count
        for i in range(cut, high):
            for entry in range(starts[order[i]], starts[order[i] + 1]):
                other = neighbours[entry]
                if other >= 0 and place[other] > i:
                    bonds[bond_count, 0], bonds[bond_count, 1] = i - cut, row_of[other]
                    bonds[bond_count, 2] = entry
                    bond_count += 1

        front = fronts[count]
        front[START], front[OWN], front[SIZE] = start, high - cut, used - start
        front[CHILDREN] = (middle > low) + (cut > middle)
        front[DEPTH] = fronts[parent, DEPTH] + 1 if parent >= 0 else 0
        front[FIRST_BOND], front[BONDS] = first_bond, bond_count - first_bond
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
    graph: Graph, heights: np.ndarray, order: np.ndarray, place: np.ndarray, low: int, high: int
) -> tuple[int, int]:
    """The family and level of the cut that is smallest for the balance that it achieves.

    The level is −1 if no cut leaves rows on both sides.
    """
    best, best_family, best_level = np.inf, 0, -1
    for family in range(len(heights)):
        height = heights[family]
        bottom = top = height[order[low]]
        for i in range(low, high):
            bottom, top = min(bottom, height[order[i]]), max(top, height[order[i]])
        # Rows per level, by their own height and by that of their highest neighbour.
        counts = np.zeros((top - bottom + 1, 2), np.int32)
        for i in range(low, high):
            reach = height[order[i]]
            counts[reach - bottom, 0] += 1
            for entry in range(graph.starts[order[i]], graph.starts[order[i] + 1]):
                other = graph.neighbours[entry]
                if other >= 0 and height[other] > reach and low <= place[other] < high:
                    reach = height[other]
            counts[reach - bottom, 1] += 1
        not_above = below = 0
        for level in range(top - bottom):
            not_above, below = not_above + counts[level, 0], below + counts[level, 1]
            if below:
                score = (not_above - below + 0.5) / (below * (high - low - not_above))
                if score < best:
                    best, best_family, best_level = score, family, level + bottom
    return best_family, best_level


@step
def _partition(
    graph: Graph,
    height: np.ndarray,
    order: np.ndarray,
    place: np.ndarray,
    region: tuple[int, int],
    level: int,
) -> tuple[int, int]:
    """Reorder a region as (below, above, cut), and return where the last two begin."""
    low, high = region
    if level < 0:
        return low, low
    members = np.zeros((high - low, 2), np.int32)
    middle = cut = low
    for i in range(low, high):
        row = order[i]
        side = 1 if height[row] > level else 0
        for entry in range(graph.starts[row], graph.starts[row + 1 - side]):
            other = graph.neighbours[entry]
            if other >= 0 and height[other] > level and low <= place[other] < high:
                side = 2
        members[i - low, 0], members[i - low, 1] = row, side
        middle += side == 0
        cut += side < 2
    free = [low, middle, cut]
    for i in range(high - low):
        row, side = members[i, 0], members[i, 1]
        order[free[side]], place[row] = row, free[side]
        free[side] += 1
    return middle, cut
