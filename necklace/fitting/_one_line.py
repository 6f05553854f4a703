"""The test that close resonances must pass: are they better than one imperfect line?

A line that is skewed, broadened or riding on a ripple is fitted well by two or three poles, and
the cleaner the data the more surely. So each cluster of poles meets the best single line that has
any of these faults, and must beat it by more than a slightly wrong profile would explain.
"""

from typing import NamedTuple

import numpy as np

from ._guesses import suggested_ripples
from ._lines import Lines, is_inside, lines_of
from ._model import Term
from ._moves import is_admissible, other_backgrounds, other_profiles, richer_backgrounds
from ._search import best_at, settled
from ._site import Site, State, nearest

# The least lead in the criterion, besides the toll, that counts as evidence for several lines.
_LEAST_LEAD = 4.0
# The share of a line by which its profile may be wrong, in the root mean square. It is the larger,
# the less the poles that would do better look like resonances: see ``_tolerance``.
_ALIKE, _UNLIKE, _UNRESOLVED = 0.005, 0.018, 0.15
# A ripple that the line alone shows can imitate much, so it gets only this share of that leeway.
_MODULATED = 0.1


class Contest(NamedTuple):
    """The lead in the criterion of the poles from ``low`` to ``high``, and the lead they needed."""

    low: float
    high: float
    lead: float
    needed: float


def contested(state: State) -> tuple[State, list[Contest]]:
    """The state with one line for each cluster that loses, and the contests of those that win."""
    contests: list[Contest] = []
    while True:
        lines = lines_of(state)
        for members in _clusters(lines):
            low, high = lines.poles[members].real[[0, -1]]
            if any((low, high) == contest[:2] for contest in contests):
                continue
            if (outcome := _contest(state, lines, members)) is None:
                continue
            rival, contest = outcome
            if contest.lead < contest.needed and rival.model.order < state.model.order:
                state = settled(rival)
                break
            contests.append(contest)
        else:
            return state, contests


def _clusters(lines: Lines) -> list[np.ndarray]:
    """The groups, and the runs within them of poles that overlap. Not all need be listed."""
    rows = np.flatnonzero(lines.inside)
    poles = lines.poles[rows]
    halves = np.hypot(poles.imag, lines.model.resolution)
    apart = np.diff(poles.real) > halves[1:] + halves[:-1]
    runs = np.split(rows, np.flatnonzero(apart) + 1)
    for some in (np.flatnonzero(lines.listed), rows):
        runs = np.split(some, np.flatnonzero(np.diff(lines.groups(some))) + 1) + runs
    return [run for run in runs if len(run) > 1]


def _contest(state: State, lines: Lines, members: np.ndarray) -> tuple[State, Contest] | None:
    """The best single line in the place of these poles, if one is found, and how it fares."""
    model, x, poles = state.model, state.x, lines.poles[members]
    owners = tuple({lines.terms[k]: None for k in members})
    full = model.full_degree(1)
    spared = [Term((p,), full) for term in owners for p in term.poles if p not in poles]
    start = _outline(x, model.resonant(x, *owners), poles, model.phased)
    site = Site(state, start.real, [start], including=owners)
    rest = site.model.swapped(owners, *spared)
    # Poles beyond the range, or too broad to list, may only stand in for a ripple.
    outside = lines.poles[~lines.inside]
    broad = tuple(term for term in rest.terms if np.isin(term.poles, outside).any())
    kept = [Term((p,), full) for term in broad for p in term.poles if p not in outside]
    cleared = rest.swapped(broad, *kept)._replace(background=1, ripples=())
    excess, results = state.excess, []
    tolerance = _tolerance(poles[lines.listed[members]], model.resolution)
    for others in {rest: None, cleared: None}:
        shape = others.swapped((), Term((start,), full))
        if not is_admissible(fitted := site.solve(shape).model):
            fitted = site.solve(shape._replace(ripples=())).model
        rival = site.adopted(fitted)
        for modulated in (False, True):
            rival = _perfected(rival, start.real, excess, modulated)
            if is_inside(rival.model).sum() > lines.inside.sum() - len(members) + 1:
                break  # a pole of the background has moved in to help
            line = rival.model.resonant(x, nearest(rival.model.terms, start.real)[0])
            slack = tolerance * np.minimum(abs(line), abs(rival.curve)) * state.weights
            needed = _LEAST_LEAD + slack @ slack / excess * (_MODULATED if modulated else 1)
            lead = rival.score(excess) - state.score(excess)
            results.append((rival, Contest(poles[0].real, poles[-1].real, lead, float(needed))))
    return min(results, key=lambda r: (r[1].lead >= r[1].needed, r[1].lead), default=None)


def _tolerance(poles: np.ndarray, resolution: float) -> float:
    """How much worse than these resolved poles a single line may fit, and still be preferred."""
    if len(poles) < 2:
        return _UNRESOLVED
    widths = 2 * np.hypot(poles.imag, resolution)
    gaps = np.diff(poles.real) / widths.min()
    if gaps.sum() < 0.15 or np.ptp(poles.real) < resolution:
        return _UNRESOLVED
    return _ALIKE if gaps.min() > 0.3 and widths.max() < 1.5 * widths.min() else _UNLIKE


def _outline(x: np.ndarray, curve: np.ndarray, poles: np.ndarray, phased: bool) -> complex:
    """The pole of a line as high and as wide as the curve's greatest peak or dip."""
    height = abs(curve) ** (1 + phased)
    top = int(height.argmax())
    low = np.flatnonzero(height < height[top] / 2)
    left, right = x[low[low < top].max(initial=0)], x[low[low > top].min(initial=len(x) - 1)]
    return complex((left + right) / 2, min((left - right) / 2, poles.imag.max()))


def _perfected(state: State, place: float, excess: float, modulated: bool) -> State:
    """Give the line at a place every fault that lowers the score."""
    for _ in range(8):
        ripples = [r for r in suggested_ripples(state, True) if modulated or not r.multiplies]
        site = Site(state, place, rate=max((abs(ripple.rate) for ripple in ripples), default=0.0))
        model = site.model
        models = [*richer_backgrounds(model, ripples), *other_backgrounds(model)]
        models += other_profiles(model, nearest(model.terms, place)[0])
        most = sum(ripple.multiplies for ripple in model.ripples) + modulated
        models = [m for m in models if sum(ripple.multiplies for ripple in m.ripples) <= most]
        before, state = state, best_at(site, models, excess)
        if state.score(excess) > before.score(excess) - 1:
            break
    return state
