"""T, t and r on one panel, each fitted when it is first asked for, and checked by direct solves.

An energy is served by the first of these that can promise the tolerance there: a fit to the nodes
of the search, which costs no solve; a fit with further nodes; a direct solve.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..solver import direct_log_transmission
from ._interpolation import Interpolant, with_denominator, with_residues
from ._modes import Poles
from ._nodes import DRAIN, Block, Sampler, neediest
from ._panels import ellipse
from ._poles import Roots
from ._store import Store

_BATCH, _ROUNDS, _CHUNK = 6, 16, 2048


class Goal(NamedTuple):
    """What is to be fitted: the amplitudes into ``lead``."""

    tolerance: float
    lead: int = DRAIN


class Fit(NamedTuple):
    """An interpolant that passed its checks, or None, and what those checks saw."""

    interpolant: Interpolant | None = None
    error: float = 0.0
    checks: int = 0
    errors: np.ndarray | None = None  # its estimates on an even grid over the core


@dataclass(frozen=True, eq=False)
class Curve:
    """The fits of one panel. Whatever is bulky lies in ``store``."""

    sampler: Sampler
    roots: Roots
    poles: Poles
    store: Store
    _fits: dict[tuple[Goal, bool], Fit] = field(default_factory=dict)

    def fits(self, goal: Goal, workers: int) -> Iterator[Fit]:
        """The free fit, and then, if that leaves anything, the one with further nodes."""
        yield (free := self._fit(goal, False, workers))
        if free.errors is None or free.errors.max() >= goal.tolerance:
            yield self._fit(goal, True, workers)

    def served(
        self, energies: np.ndarray, goal: Goal, workers: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Interpolant]]:
        """Indices into ``energies``, ln Σ|entry|² there, and the interpolant that promises it."""
        for start in range(0, len(energies), _CHUNK):
            room = goal.tolerance - self._blur(energies[start : start + _CHUNK])
            left = np.flatnonzero(room > 0)
            for fit in self.fits(goal, workers) if left.size else ():
                if fit.interpolant:
                    logs, errors = fit.interpolant(energies[start + left])
                    is_met = errors < room[left]
                    yield start + left[is_met], logs[is_met], fit.interpolant
                    left = left[~is_met]
                if not left.size:
                    break

    def hold(self, nodes: np.ndarray, lead: int, block: Block) -> None:
        """Keep the amplitudes at ``nodes`` for as long as there is room."""
        self.store.put((self.sampler.panel, lead, nodes.tobytes()), block)

    def matrices(self, interpolant: Interpolant, energies: np.ndarray, workers: int) -> np.ndarray:
        """The whole matrices of one of the fits, which themselves keep only the norm."""
        sampler, lead, nodes = self.sampler, interpolant.lead, interpolant.nodes

        def again() -> Interpolant | None:
            block = self._block(nodes, lead, workers)
            if interpolant.poles.size:
                return with_residues(sampler, lead, nodes, block, self.roots)
            return with_denominator(sampler, lead, nodes, block, interpolant.roots)

        return self.store.get(interpolant, again).matrices(energies)

    def _blur(self, energies: np.ndarray) -> np.ndarray:
        """The relative error of T that comes from those of the poles."""
        with np.errstate(divide="ignore"):
            return 2 * (self.poles.errors / abs(energies[:, None] - self.poles.energies)).sum(1)

    @cached_property
    def _grid(self) -> np.ndarray:
        """Even steps over the core, a few for each pole, up to just inside its ends."""
        (low, high), count = self.sampler.panel.core, 4 * len(self.roots.positions) + 100
        return low + (high - low) * np.linspace(0, 1, count).clip(0.05 / count, 1 - 0.05 / count)

    def _fit(self, goal: Goal, may_solve: bool, workers: int) -> Fit:
        if (goal, may_solve) not in self._fits:
            nodes, lead = self.roots.nodes, goal.lead
            block = self._block(nodes, lead, workers)
            if may_solve:
                refined, block = self._refined(goal, block, workers)
                self.hold(refined.nodes, lead, block)
                fit = self._checked(refined, goal, 0, workers)
            else:
                free = with_residues(self.sampler, lead, nodes, block, self.roots)
                fit = self._checked(free, goal, 0.2, workers)
            self._fits[goal, may_solve] = fit
        return self._fits[goal, may_solve]

    def _block(self, nodes: np.ndarray, lead: int, workers: int) -> Block:
        key = self.sampler.panel, lead, nodes.tobytes()
        return self.store.get(key, lambda: self.sampler.block(nodes, lead, workers))

    def _refined(self, goal: Goal, block: Block, workers: int) -> tuple[Interpolant, Block]:
        """Add nodes until the error is within the tolerance, or stops improving."""
        sampler, nodes, (tolerance, lead) = self.sampler, self.roots.nodes, goal
        x = sampler.panel.position(self._grid)

        def add(need: np.ndarray, count: int) -> None:
            nonlocal nodes, block
            if (added := np.setdiff1d(neediest(x, need, count), nodes)).size:
                nodes = np.concatenate([nodes, added])
                block = block.joined(sampler.block(added, lead, workers))

        # Where the free fit fails in a few places only, a few nodes there may mend it.
        errors = self._fit(goal, False, workers).errors
        for _ in range(2):
            if errors is None or np.quantile(errors, 0.8) > tolerance:
                break
            add(np.log(errors.clip(1e-300, 1e9)), _BATCH // 2)
            if (fitted := with_residues(sampler, lead, nodes, block, self.roots)) is None:
                break
            if (errors := fitted(self._grid)[1]).max() < tolerance:
                return fitted, block

        roots = self.roots.positions[ellipse(self.roots.positions) < 3]
        is_same = abs(roots[:, None] - roots) < 1e-10 + 1e-6 * abs(roots.imag)
        roots = roots[~np.triu(is_same, 1).any(0)]  # t has a simple pole at a degenerate level
        # Before there is an error estimate, nodes go where ω/q is large, with the peaks smoothed.
        smoothed = np.hypot(abs(x[:, None] - roots), 1 / (sampler.panel.load + 1))
        need = np.log(abs(x[:, None] - nodes) + 1e-30).sum(1) - np.log(smoothed).sum(1)
        add(need, max(int((abs(roots.real) < 1.2).sum()) + 10 - len(nodes), 0))
        history: list[float] = []
        while True:
            fitted = with_denominator(sampler, lead, nodes, block, roots)
            errors = fitted(self._grid)[1].clip(1e-300, 1e9)
            history.append(errors.max())
            has_stalled = len(history) > 4 and history[-1] > min(history[:-4]) / 2
            if history[-1] < tolerance / 2 or has_stalled or len(history) == _ROUNDS:
                return fitted, block
            add(np.log(errors), _BATCH)

    def _checked(
        self, interpolant: Interpolant | None, goal: Goal, least: float, workers: int
    ) -> Fit:
        """Compare with direct solves, none of them fitted, where the fit is most at risk.

        A fit that serves less than the share ``least`` of the core is not worth those solves.
        """
        if interpolant is None:
            return Fit()
        (low, high), poles, grid = self.sampler.panel.core, self.poles.energies, self._grid
        peaks = np.concatenate([poles.real, poles.real + poles.imag])
        energies = np.concatenate([grid, peaks[(low < peaks) & (peaks < high)]])
        logs, own = interpolant(energies)
        estimates = own + self._blur(energies)
        is_new = ~np.isin(self.sampler.panel.position(energies), interpolant.nodes)
        served = np.flatnonzero((estimates < goal.tolerance) & is_new)
        if len(served) <= least * len(energies):
            return Fit()
        risks = logs[served].argmin(), logs[served].argmax(), own[served].argmax()
        chosen = np.unique(served[[*risks, estimates[served].argmax()]])
        if goal.lead != DRAIN:
            error = self._difference(interpolant, energies[chosen], workers)
        else:
            direct = direct_log_transmission(self.sampler.sample, energies[chosen], workers)
            error = float(abs(np.expm1(np.minimum(logs[chosen] - direct, 1))).max())
        if not error < goal.tolerance:
            return Fit()
        return Fit(replace(interpolant, terms=None), error, len(chosen), own[: len(grid)])

    def _difference(self, interpolant: Interpolant, energies: np.ndarray, workers: int) -> float:
        """The largest relative error of the matrices at these energies."""
        lead = interpolant.lead
        direct = self.sampler.matrices(energies, lead, workers)
        sizes = abs(direct).max((1, 2)) + (1e-290 if lead == DRAIN else 1)
        return float((abs(interpolant.matrices(energies) - direct).max((1, 2)) / sizes).max())
