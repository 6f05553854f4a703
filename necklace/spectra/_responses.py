"""A panel's responses X = (E·mass − H − Σ(E))⁻¹B to random sources B all over the sample.

X has a pole at every resonance, and its residue is of order one however narrow the resonance is.
"""

import math
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from .._checks import require_memory
from ..core import problem_of
from ._nodes import DRAIN, Block, Node, Sampler
from ._pencil import Pencil

# A node whose response is this many times the usual one lies on a pole, which drowns all others.
_ON_A_POLE = 1e3

# The errors of a solve, relative to the usual response.
_NOISE = 1e-13


# Modes are assembled from this many numbers at a time, which stay in the cache.
_CHUNK = 2**16


class _Response(NamedTuple):
    """What one node gave."""

    x: float
    waves: np.ndarray  # [row, source], times √weight
    size: float
    density: float  # of states, as the random sources estimate it
    transmitted: tuple[float, np.ndarray, float] | None
    drained: np.ndarray | None


class Responses:
    """X at the nodes ``x``, which grow in number, and t there, which comes for free."""

    def __init__(self, sampler: Sampler, sources: int, seed: int, has_amplitudes: bool) -> None:
        self.sampler, self.sources, self._has_amplitudes = sampler, sources, has_amplitudes
        self._rng = np.random.default_rng([sources, seed])
        weights = problem_of(sampler.sample).operator.weights
        self._roots = None if (weights == 1).all() else np.sqrt(weights)[:, None]
        self._random = self._rng.standard_normal((len(weights), sources))
        self._probes = self._random if self._roots is None else self._random * self._roots
        self._unit = math.sqrt(sources) / sampler.panel.half_width  # the response to one level
        self._all: list[_Response] = []

    @property
    def x(self) -> np.ndarray:
        """The nodes."""
        return np.array([response.x for response in self._all])

    def add(self, x: np.ndarray, workers: int) -> None:
        """Solve at these further nodes. One that lies on a pole gives way to one beside it."""
        rows = len(self._probes)
        for _ in range(3):
            require_memory(24 * rows * len(x) * self.sources, f"finding resonances in {rows} rows")
            tried = np.append(self.x, x)
            solved = self.sampler.solved(x, self._respond, workers, keep=True)
            every = self._all + [r for r in solved if r and math.isfinite(r.size)]
            limit = _ON_A_POLE * max(np.median([r.size for r in every] or 0), self._unit)
            self._all = [response for response in every if response.size < limit]
            if not (x := np.setdiff1d(tried, self.x)).size:
                return
            x -= np.copysign(0.37 * np.sqrt(1 - x**2 + 1 / len(tried) ** 2) / len(tried), x)

    def pencil(self, order: int) -> Pencil:
        """The pencil of all nodes so far, with at least ``order`` terms for the smooth part."""
        rows, panel = len(self._probes), self.sampler.panel
        height = (len(self._all) - order) * self.sources + 12
        values = [response.waves.view(float) for response in self._all]
        if rows > height:  # a sparse random projection keeps the rank and drops the sample's size
            entries = self._rng.standard_normal(3 * rows) / math.sqrt(3)
            places = self._rng.integers(height, size=3 * rows), np.arange(0, 3 * rows + 1, 3)
            sketch = sp.csc_array((entries, *places), (height, rows))
            values = [sketch @ waves for waves in values]
        sizes = np.array([response.size for response in self._all])
        usual = max(np.median(sizes), self._unit)
        # The rounding of E moves a response by its slope, which is about its square.
        slope = min(1 / panel.half_width, np.median(sizes) ** 2 / usual)
        blur = 1e-16 * max(map(abs, panel.core)) * slope
        stacked = np.stack(values, axis=1).view(complex)
        # Few rows hold few poles, so the rest of the nodes must serve the smooth part.
        shifts = 2 if rows > height else 3
        most = math.ceil(2 * rows / self.sources) + 4
        order = max(order + shifts - 2, len(sizes) - most)
        noises = np.maximum(sizes, usual) * (_NOISE + blur)
        return Pencil(self.x, panel.angles[1] - panel.angles[0], stacked, noises, order, shifts)

    def modes(self, combinations: np.ndarray) -> np.ndarray:
        """[row, mode] for the mixes [node, source, mode]."""
        mixes = combinations.reshape(len(self._all) * self.sources, -1)
        modes = np.empty((len(self._probes), mixes.shape[1]), complex)
        step = max(_CHUNK // len(mixes), 256)
        for start in range(0, len(modes) if modes.size else 0, step):
            rows = slice(start, start + step)
            waves = np.concatenate([response.waves[rows] for response in self._all], axis=1)
            np.matmul(waves, mixes, out=modes[rows])
        return modes if self._roots is None else modes / self._roots

    def exits(self, combinations: np.ndarray) -> np.ndarray:
        """[channel, mode]: what those mixes send into the drain, less the threshold factors."""
        sent = np.array([response.drained for response in self._all])
        sent /= self.sampler.factors(self.x, self.sampler.frames[DRAIN].powers)[:, :, None]
        return np.tensordot(sent, combinations, ((0, 2), (0, 1)))

    @property
    def transmitted(self) -> Block:
        """t at the nodes."""
        return Block.of([response.transmitted for response in self._all if response.transmitted])

    @property
    def broad_states(self) -> float:
        """The number of states in the core that the nodes see. They miss the narrow peaks."""
        x, densities = np.array(sorted((r.x, abs(r.density)) for r in self._all)).T
        energies, (low, high) = self.sampler.panel.energy(x), self.sampler.panel.core
        edges = np.concatenate([[low], (energies[1:] + energies[:-1]) / 2, [high]]).clip(low, high)
        return float(densities @ np.diff(edges))

    def _respond(self, node: Node) -> _Response:
        waves = np.ascontiguousarray(node.factorization.response(volume=self._probes))
        transmitted = drained = None
        if self._has_amplitudes:
            transmitted, drained = self.sampler.transmitted(node), self.sampler.drained(node, waves)
        if self._roots is not None:
            waves *= self._roots
        parts = waves.view(float).ravel()
        density = self._random.ravel() @ parts[1::2] / (np.pi * self.sources)
        return _Response(node.x, waves, math.sqrt(parts @ parts), density, transmitted, drained)
