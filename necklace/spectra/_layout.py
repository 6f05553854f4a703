"""How many levels, nodes and sources a panel gets: those that a model of the cost finds cheapest.

The model knows only the problem's size, never a clock, so results do not depend on the machine.
"""

import math
from functools import lru_cache
from typing import NamedTuple

from ..core import Problem

# The smooth part of the responses, once their poles are taken out, gets this many terms.
ORDER = 9

# With n nodes and R columns per level, the modes' errors fall about as R^−n. This is n·ln R.
_CONVERGENCE = 29.0


class Layout(NamedTuple):
    """A first try for one panel, and its cost in arbitrary units."""

    cost: float
    nodes: int
    sources: int


def most_levels(problem: Problem) -> int:
    """Levels per core. More share the nodes better, but the pencil's cost grows faster."""
    # A large sample gets short panels, since each level costs a few whole wave-functions.
    fitting = max(2**24 // problem.operator.size, 6)
    choices = [min(levels, fitting) for levels in (28, 36, 48, 64)]
    return min(choices, key=lambda levels: layout(problem, levels).cost / levels)


def layout(problem: Problem, levels: float, fewest: int = 2) -> Layout:
    """The cheapest way to find so many ``levels`` with at least ``fewest`` sources."""
    face = max(len(lead.rows) for lead in problem.leads)
    return _cheapest(problem.operator.size, face, round(levels), fewest)


@lru_cache(maxsize=1024)
def _cheapest(rows: int, face: int, levels: int, fewest: int) -> Layout:
    options = []
    # The solver's vectors hold four columns, so fewer cost as much.
    for sources in sorted({fewest, *range(fewest - fewest % 4 + 4, fewest + 20, 4)}):
        nodes = ORDER + 3
        while nodes * math.log((nodes - ORDER) * sources / (levels + 4)) < _CONVERGENCE:
            nodes += 1
        solves = nodes * (250 + rows * (0.3 + face / 500 + 0.015 * (sources + 3 * (sources % 4))))
        options.append(Layout(solves + 1.3 * ((nodes - ORDER) * sources) ** 2, nodes, sources))
    return min(options)
