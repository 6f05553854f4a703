"""T and t on one panel, fitted when they are first asked for, and checked by direct solves.

An energy is served by the first of these that can promise the tolerance there: a fit to the nodes
of the search, which costs no solve; a fit with further nodes; a direct solve.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..solver import direct_log_transmission
from ._interpolation import Interpolant, with_denominator, with_residues
from ._nodes import Block, Sampler, neediest
from ._panels import ellipse
from ._poles import Roots
from ._store import Store
from ._verification import Poles

_ROUNDS, _CHUNK = 16, 2048

# So many energies of a rough request are solved directly, rather than by a fit with further nodes.
_FEW = 6


class Fit(NamedTuple):
    """An interpolant that passed its checks, or None, and what those checks saw."""

    interpolant: Interpolant | None = None
    error: float = 0.0
    checks: int = 0


class _Made(dict):
    """A panel's fits, by the method that made each and its arguments."""

    @property
    def nbytes(self) -> int:
        """The memory of the interpolants, which stand alone or first in a tuple."""
        firsts = {made[0] if isinstance(made, tuple) else made for made in list(self.values())}
        return sum(interpolant.nbytes for interpolant in firsts if interpolant)


@dataclass(frozen=True, eq=False)
class Curve:
    """The fits of one panel. What its stores drop is made again, to the last bit."""

    sampler: Sampler
    roots: Roots
    poles: Poles
    tolerance: float  # that further nodes are added for
    store: Store  # for t at the nodes, and for whole matrices
    fitted: Store  # for the fits

    def fits(self, tolerance: float, workers: int, is_rough: bool = False) -> Iterator[Fit]:
        """The free fit, and then, if that leaves anything, the one with further nodes."""
        free, errors = self._once(self._free, workers=workers)
        # A fit that serves little of the core is not worth the solves that check it.
        if free and (is_rough or (errors < tolerance).mean() > 0.2):
            yield (fit := self._once(self._checked, free, tolerance, workers=workers))
            if fit.interpolant and errors.max() < tolerance:
                return
        refined = self._once(self._refined, workers=workers)
        yield self._once(self._checked, refined, min(tolerance, self.tolerance), workers=workers)

    def served(
        self, energies: np.ndarray, tolerance: float, is_rough: bool, workers: int
    ) -> Iterator[tuple[np.ndarray, np.ndarray, Interpolant]]:
        """Indices into ``energies``, ln T there, and the interpolant that promises it.

        If ``is_rough``, errors are held against the largest T rather than each one's own.
        """
        for start in range(0, len(energies), _CHUNK):
            chunk, ends = energies[start : start + _CHUNK], self.sampler.panel.ends
            blur = self._blur(chunk)
            # Rounding decides whether a channel is open right at its threshold.
            is_clear = abs(chunk[:, None] - ends).min(1) > 1e-14 * max(map(abs, ends))
            left = np.flatnonzero((blur < tolerance) & is_clear)
            for fit in self.fits(tolerance, workers, is_rough) if left.size else ():
                if fit.interpolant:
                    logs, errors = fit.interpolant(chunk[left])
                    errors += blur[left]
                    if is_rough and (is_known := errors < 0.5).any():
                        shares = np.exp(np.minimum(logs - logs[is_known].max(), 1))
                        errors *= (1 + errors) * (shares + 1e-300)
                    is_met = errors < tolerance
                    yield start + left[is_met], logs[is_met], fit.interpolant
                    left = left[~is_met]
                if left.size <= _FEW * is_rough:
                    break

    def hold(self, block: Block) -> None:
        """Keep t at these nodes for as long as there is room."""
        self.store.put((self.sampler.panel, block.nodes.tobytes()), block)

    def matrices(self, interpolant: Interpolant, energies: np.ndarray, workers: int) -> np.ndarray:
        """The whole matrices of one of the fits, which themselves keep only the norm."""
        sampler, nodes = self.sampler, interpolant.nodes

        def again() -> Interpolant | None:
            block = self._block(nodes, workers)
            if interpolant.poles.size:
                return with_residues(sampler, block, self.roots)
            return with_denominator(sampler, block, interpolant.roots)

        return self.store.get(interpolant, again).matrices(energies)

    def _blur(self, energies: np.ndarray) -> np.ndarray:
        """The relative error of T that comes from those of the poles, between the nearest nodes.

        Further away the nodes see it, and it is part of the interpolant's own estimate.
        """
        reach = 4 * self.sampler.panel.half_width / len(self.roots.nodes)
        distances = abs(energies[:, None] - self.poles.energies) + 1e-200
        return 2 / (distances * (1 + (distances / reach) ** 4)) @ self.poles.errors

    @cached_property
    def _grid(self) -> np.ndarray:
        """Even steps over the core, a few for each node, up to just inside its ends."""
        (low, high), count = self.sampler.panel.core, 6 * len(self.roots.nodes)
        return low + (high - low) * np.linspace(0, 1, count).clip(0.02 / count, 1 - 0.02 / count)

    @cached_property
    def _denominator(self) -> np.ndarray:
        """The roots of q. Each is there once, as t has a simple pole at a degenerate level."""
        roots = self.roots.positions[ellipse(self.roots.positions) < 2]
        is_same = abs(roots[:, None] - roots) < 1e-10 + 1e-6 * abs(roots.imag)
        return roots[~np.triu(is_same, 1).any(0)]

    def _once(self, make: Callable[..., Any], *arguments: Any, workers: int) -> Any:
        made = self.fitted.get(self.sampler.panel, _Made)
        if (key := (make.__name__, *arguments)) not in made:
            made[key] = make(*arguments, workers)
            self.fitted.put(self.sampler.panel, made)
        return made[key]

    def _block(self, nodes: np.ndarray, workers: int) -> Block:
        key = self.sampler.panel, nodes.tobytes()
        return self.store.get(key, lambda: Block.of(self.sampler.samples(nodes, workers)))

    def _free(self, workers: int) -> tuple[Interpolant | None, np.ndarray]:
        """The fit to the nodes of the search, and its estimated errors on the grid."""
        block = self._block(self.roots.nodes, workers)
        if fitted := with_residues(self.sampler, block, self.roots):
            return replace(fitted, terms=None), fitted(self._grid)[1]
        return None, np.zeros(0)

    def _refined(self, workers: int) -> Interpolant:
        """Add nodes until the error is within the tolerance, or stops improving."""
        sampler, block = self.sampler, self._block(self.roots.nodes, workers)
        x = sampler.panel.position(self._grid)

        def add(need: np.ndarray, count: int) -> None:
            nonlocal block
            added = np.setdiff1d(neediest(x, need, count), block.nodes)
            block = block.joined(sampler.samples(added, workers))

        def kept(fitted: Interpolant) -> Interpolant:
            self.hold(block)
            return replace(fitted, terms=None)

        # Where the free fit fails in a few places only, a few nodes there may mend it.
        fitted, errors = self._once(self._free, workers=workers)
        for _ in range(2):
            if not fitted or (errors < self.tolerance).mean() < 0.8:
                break
            add(np.log(errors.clip(1e-300, 1e9)), 3)
            fitted = with_residues(sampler, block, self.roots)
            if fitted and (errors := fitted(self._grid)[1]).max() < self.tolerance:
                return kept(fitted)

        roots = self._denominator
        # Before there is an error estimate, nodes go where ω/q is large, with the peaks smoothed.
        smoothed = np.hypot(abs(x[:, None] - roots), 1 / (sampler.panel.load + 1))
        need = np.log(abs(x[:, None] - block.nodes) + 1e-30).sum(1) - np.log(smoothed).sum(1)
        add(need, int(1.2 * (ellipse(roots) < 1.3).sum()) + 8 - len(block.nodes))
        history: list[float] = []
        while True:
            fitted = with_denominator(sampler, block, roots)
            errors = fitted(self._grid)[1].clip(1e-300, 1e9)
            history.append(excess := 2 * errors.max() / self.tolerance)
            has_stalled = len(history) > 4 and excess > min(history[:-4]) / 2
            if excess < 1 or has_stalled or len(history) == _ROUNDS:
                return kept(fitted)
            add(np.log(errors), min(int(2 * np.log10(excess)) + 3, 12))

    def _checked(self, interpolant: Interpolant, tolerance: float, workers: int) -> Fit:
        """Compare with direct solves, none of them fitted, where the fit is most at risk."""
        (low, high), poles = self.sampler.panel.core, self.poles.energies
        peaks = np.concatenate([poles.real, poles.real + poles.imag])
        between = (self._grid[1:] + self._grid[:-1])[::4] / 2
        energies = np.concatenate([between, peaks[(low < peaks) & (peaks < high)]])
        logs, own = interpolant(energies)
        estimates = own + self._blur(energies)
        if not (served := np.flatnonzero(estimates < tolerance)).size:
            return Fit()
        risks = [logs[served].argmax(), own[served].argmax()]
        if tolerance <= self.tolerance:  # a rough answer gets fewer checks
            risks += [logs[served].argmin(), estimates[served].argmax()]
        chosen = np.unique(served[risks])
        direct = direct_log_transmission(self.sampler.sample, energies[chosen], workers)
        error = float(abs(np.expm1(np.minimum(logs[chosen] - direct, 1))).max())
        return Fit(interpolant, error, len(chosen)) if error < tolerance else Fit()
