"""A system as a chain of layers from the source to the drain, and runs of those as pieces.

A layer holds the rows at one distance, in bonds, from the source; for a box, a slice. So only
neighbouring layers are bonded. Layers are merged until each lead touches a single one, and all that
lies beyond the drain's nearest row is the last.
"""

from typing import Any, NamedTuple

import numpy as np

from ..core import Geometry, Pattern, Problem
from ._dissection import Graph, Plan, distances
from ._plan import Places, plan_of

Index = slice | np.ndarray


class Piece(NamedTuple):
    """The layers ``start:stop``. Its faces are the rows that are kept for the dense solve."""

    start: int
    stop: int
    rows: Index  # of the system
    entries: Index  # of the system's pattern
    graph: Graph
    kept: np.ndarray  # of the piece's own rows
    left: Index  # of the kept rows: those bonded to the piece before, or to the source
    right: Index  # those bonded to the piece after, or to the drain
    sides: dict[int, Index]  # those that each further lead touches
    plans: dict[int, Plan]
    cache: dict[Any, Any]


class Joint(NamedTuple):
    """The bonds from a layer back to the one before: their entries, and their dense places."""

    entries: np.ndarray
    places: tuple[np.ndarray, np.ndarray]
    near: np.ndarray  # the rows of the earlier layer, in the layers' order
    far: np.ndarray


class Layers:
    """For one pattern and the rows that its leads touch."""

    def __init__(self, pattern: Pattern, faces: list[np.ndarray], geometry: Geometry) -> None:
        self._starts, self._columns = pattern.starts, pattern.columns
        self._spacing, self._periods = geometry.spacing, np.array(geometry.periods)
        layer = distances(Graph(self._starts, self._columns), faces[0])
        layer[layer < 0] = layer.max() + 1
        np.minimum(layer, layer[faces[1]].min(), out=layer)
        is_new = np.ones(layer.max() + 1, np.int32)
        for face in faces[2:]:
            is_new[layer[face].min() + 1 : layer[face].max() + 1] = 0
        if not is_new.all():
            layer = np.cumsum(is_new)[layer] - 1
        self._homes = [int(layer[face[0]]) for face in faces]
        self.bounds = np.append(0, np.cumsum(np.bincount(layer)))
        self.count = len(self.bounds) - 1
        self._order: np.ndarray | None = None
        self._entries: np.ndarray | None = None
        self._faces = faces
        if (layer[1:] < layer[:-1]).any():
            self._sort(np.argsort(layer, kind="stable"))
        widths = np.diff(self.bounds[:: self.count // 1000 + 1]) // (self.count // 1000 + 1)
        self.width, self.is_chain = int(np.median(widths)), self.count == len(layer)
        across = (self.width / geometry.orbitals) ** (1 / max(geometry.dimensions - 1, 1))
        self.longest = max(2**16 // self.width, round(8 * across), 1)
        self._pieces: dict[tuple[int, int], Piece] = {}
        self._joints: dict[int, Joint] = {}

    def piece(self, start: int, stop: int) -> Piece:
        """The layers ``start:stop``."""
        if (piece := self._pieces.get((start, stop))) is None:
            held = sum(len(other.graph.starts) for other in list(self._pieces.values()))
            if held > 3 * self.bounds[-1] + 2**18:  # opaque samples are split anew at each energy
                self._pieces, self._joints = {}, {}
            piece = self._pieces[start, stop] = self._piece(start, stop)
        return piece

    def plan(self, piece: Piece, block: int, geometry: Geometry) -> Plan:
        """The piece's plan for ``block`` unknowns per row."""

        def places() -> Places:
            rows = piece.rows
            positions = geometry.of_rows(np.r_[rows] if isinstance(rows, slice) else rows)
            if self._spacing == 1:
                return Places(positions, self._periods)
            return Places(positions / self._spacing, self._periods / self._spacing)

        if block not in piece.plans:
            piece.plans[block] = plan_of(piece.graph, piece.kept, places, block)
        return piece.plans[block]

    def joint(self, layer: int) -> Joint:
        """The bonds H[``layer``, the layer before]."""
        if (joint := self._joints.get(layer)) is None:
            first, last = self.bounds[layer : layer + 2]
            entries = np.arange(self._starts[first], self._starts[last])
            entries = entries[self._columns[entries] < first]
            rows = first + np.searchsorted(self._starts[first : last + 1], entries, "right") - 1
            far, down = np.unique(rows, return_inverse=True)
            near, along = np.unique(self._columns[entries], return_inverse=True)
            entries = entries if self._entries is None else self._entries[entries]
            joint = self._joints[layer] = Joint(entries, (down, along), near, far)
        return joint

    def _sort(self, order: np.ndarray) -> None:
        """Number the rows, and the entries, layer by layer."""
        place = np.empty(len(order), np.int32)
        place[order] = np.arange(len(order))
        counts = np.diff(self._starts)[order]
        starts = np.append(0, np.cumsum(counts)).astype(np.int32)
        entries = np.repeat(self._starts[order] - starts[:-1], counts)
        entries += np.arange(starts[-1], dtype=entries.dtype)
        self._order, self._entries, self._faces = order, entries, [place[f] for f in self._faces]
        self._starts, self._columns = starts, place[self._columns[entries]]

    def _piece(self, start: int, stop: int) -> Piece:
        first, last = self.bounds[[start, stop]].tolist()
        rows: Index = slice(first, last)
        entries: Index = slice(self._starts[first], self._starts[last])
        neighbours = self._columns[entries] - np.int32(first)
        neighbours[(neighbours < 0) | (neighbours >= last - first)] = -1
        graph = Graph(self._starts[first : last + 1] - self._starts[first], neighbours)
        left = self.joint(start).far if start else self._faces[0]
        right = self.joint(stop).near if stop < self.count else self._faces[1]
        further = [n for n, home in enumerate(self._homes) if n > 1 and start <= home < stop]
        faces = [left, right, *(self._faces[number] for number in further)]
        touched = np.concatenate(faces) - first
        _, firsts, back = np.unique(touched, return_index=True, return_inverse=True)
        kept = touched[np.sort(firsts)]
        places = np.argsort(np.argsort(firsts))[back]
        parts = [
            _compact(part) for part in np.split(places, np.cumsum([len(f) for f in faces[:-1]]))
        ]
        if self._order is not None and self._entries is not None:
            rows, entries = self._order[rows], self._entries[entries]
        sides = dict(zip(further, parts[2:], strict=True))
        return Piece(start, stop, rows, entries, graph, kept, parts[0], parts[1], sides, {}, {})


def layers_of(problem: Problem) -> Layers:
    """The layers of a problem, shared among all with its pattern and its leads' places."""
    pattern, faces = problem.operator.pattern, [lead.rows for lead in problem.leads]
    key = tuple(face.tobytes() for face in faces)
    if key not in pattern.cache:
        pattern.cache[key] = Layers(pattern, faces, problem.geometry)
    return pattern.cache[key]


def block_at(rows: Index, columns: Index) -> Any:
    """The index of a block of a matrix."""
    if isinstance(rows, slice) or isinstance(columns, slice):
        return rows, columns
    return np.ix_(rows, columns)


def _compact(places: np.ndarray) -> Index:
    """A slice, where that says the same."""
    first = int(places[0]) if len(places) else 0
    is_run = np.array_equal(places, np.arange(first, first + len(places)))
    return slice(first, first + len(places)) if is_run else places
