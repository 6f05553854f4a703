"""A model against all the data, and the small problems by which it is improved.

Models are compared by the Bayesian information criterion with a toll for each resonance or ripple,

    score = χ² + ln(values)·parameters + 10·(resonances + ripples).

The toll pays for having looked at every energy and width: by the plain criterion, the largest
bump of pure noise would often count as a peak. Ripples, broadening and skew can together imitate
almost anything, so a second and a third kind of fault cost 15 more each.

A change is tried at a site: a few neighbouring terms and the background move, the others stand
still, and the data are binned coarsely away from them. So its cost does not grow with the spectrum.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ._model import Model, Points, Solution, Term, points_of, refine
from ._noise import excess_of

TOLL = 10.0
# Up to this many terms move together. Among more, a site holds the nearest, and those that overlap.
_MOST_MOVING, _NEAREST, _OVERLAP = 6, 3, 4.0
# Fewer points than this are not worth binning.
_FEW_POINTS = 300


@dataclass(frozen=True, eq=False)
class State:
    """A model and its ``bare`` curve, with data sorted along the unit axis.

    In a ``partial`` state lines are left over. They raise the scatter, but are no correlated noise.
    """

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    model: Model
    bare: np.ndarray
    partial: bool = False

    @cached_property
    def curve(self) -> np.ndarray:
        return self.model.dressed(self.x, self.bare)

    @cached_property
    def residuals(self) -> np.ndarray:
        """Data minus curve, in standard deviations."""
        return (self.y - self.curve) * self.weights

    @cached_property
    def misfit(self) -> float:
        return float(np.vdot(self.residuals, self.residuals).real)

    @cached_property
    def excess(self) -> float:
        """How far χ² overstates the evidence."""
        if self.partial:
            return max(self.misfit / self.count, 1.0)
        return excess_of(self.residuals, self.model.size)

    @property
    def count(self) -> int:
        """The number of real values in the data."""
        return len(self.x) * (1 + self.model.phased)

    def cost(self, model: Model) -> float:
        """What the criterion charges for a model."""
        tolls = model.order + len(model.ripples) + 1.5 * max(model.faults - 1, 0)
        return math.log(self.count) * model.size + TOLL * tolls

    def score(self, excess: float = 1.0) -> float:
        return self.misfit / excess + self.cost(self.model)


class Site:
    """The terms near ``place``, ready also for new ``poles`` and for ripples up to a ``rate``."""

    def __init__(
        self,
        state: State,
        place: float,
        poles: Sequence[complex] = (),
        rate: float = 0.0,
        including: Sequence[Term] = (),
    ) -> None:
        whole = state.model
        moving = nearest(whole.terms, place)
        if len(moving) > _MOST_MOVING:
            close = [t for t in moving[_NEAREST:_MOST_MOVING] if _overlap(t, moving[0])]
            moving = [*moving[:_NEAREST], *close, *including]
        self.state = state
        self.still = tuple(term for term in whole.terms if term not in moving)
        self.model = whole.swapped(self.still)
        self._offset = state.bare - self.model.bare(state.x) if self.still else 0 * state.bare
        rates = [abs(ripple.rate) for ripple in whole.ripples]
        focus = np.append(self.model.poles, poles) - 1j * whole.resolution
        self.points = self._binned(focus, max([abs(rate), abs(whole.delay or 0), *rates]))

    def solve(self, model: Model, steps: int = 25, tolerance: float = 1e-4) -> Solution:
        """Fit a model in the place of the site's own."""
        return refine(model, self.points, steps, tolerance)

    def score(self, solution: Solution, excess: float = 1.0) -> float:
        """The criterion, but for a constant of the site."""
        return solution.misfit / excess + self.state.cost(solution.model)

    def adopted(self, model: Model) -> State:
        """The state with a fitted model in the place of the site's own."""
        bare = self._offset + model.bare(self.state.x)
        return replace(self.state, model=model.swapped((), *self.still), bare=bare)

    def _binned(self, poles: np.ndarray, rate: float) -> Points:
        """Weighted means in bins that are fine at the poles and coarse far from them."""
        state = self.state
        x, mass = state.x, state.weights**2
        if len(x) <= _FEW_POINTS:
            return points_of(x, state.y, state.weights, self._offset)
        near = np.arcsinh((x - poles.real[:, None]) / -poles.imag[:, None]).sum(axis=0)
        starts = np.flatnonzero(np.diff(np.floor((40 + 2 * rate) * x + 6 * near), prepend=-np.inf))
        total, along, offset, rest = (
            np.add.reduceat(mass * v, starts) for v in (1, x, self._offset, state.y - state.curve)
        )
        along, offset = along / total, offset / total
        # Only the residuals are averaged, so the curvature within a bin biases nothing.
        curve = self.model.dressed(along, self.model.bare(along) + offset)
        return points_of(along, curve + rest / total, np.sqrt(total), offset)


def started(x: np.ndarray, y: np.ndarray, weights: np.ndarray, model: Model) -> State:
    """The state of a small model, fitted to all the data."""
    fitted = refine(model, points_of(x, y, weights), 0).model
    return State(x, y, weights, fitted, fitted.bare(x))


def nearest(terms: Sequence[Term], place: float) -> list[Term]:
    """The terms in order of their distance from a place."""
    return sorted(terms, key=lambda term: min(abs(pole - place) for pole in term.poles))


def _overlap(term: Term, other: Term) -> bool:
    pairs = ((p, q) for p in term.poles for q in other.poles)
    return any(abs(p.real - q.real) < -_OVERLAP * (p.imag + q.imag) for p, q in pairs)
