"""The choice of a line shape: how many resonances, which are coupled, over what background."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from ._guesses import suggested_delay, suggested_poles, suggested_ripples, with_evident_lines
from ._model import Model, Term
from ._moves import (
    is_admissible,
    more_poles,
    other_backgrounds,
    other_profiles,
    other_terms,
    richer_backgrounds,
)
from ._noise import is_peaked, noise_of
from ._site import Site, State, nearest, started

# Enough poles fit even smoothed noise. After this many steps that proved nothing, the search goes
# on only if what they set out to explain looks like peaks.
_DOUBTFUL_STEPS = 5
# The search may pass the greatest number of poles by this many, since polishing removes some.
_SPARE_POLES = 4
# Faults that many lines share are real, and need no second opinion.
_FEW_TERMS = 10


def first_state(x: np.ndarray, y: np.ndarray, resolution: float) -> tuple[State, bool]:
    """Where the search starts, and whether it is for the complex conjugate of the data.

    Analysers and theorists differ on the sign of the phase, and a wavelength axis reverses it.
    """
    if not np.iscomplexobj(y):
        return started(x, y, 1 / noise_of(x, y), Model((), 0, resolution)), False
    delay = suggested_delay(x, y)
    weights = 1 / noise_of(x, y * np.exp(-1j * delay * x))
    states = []
    for sign, values in ((1, y), (-1, y.conj())):
        for shift in (-3.0, -1.5, 0.0, 1.5, 3.0):
            state = started(x, values, weights, Model((), 0, resolution, sign * delay + shift))
            for _ in range(3):
                state = _enlarged(state, faults=False)
            states.append((state, sign < 0))
    return min(states, key=lambda pair: pair[0].score())


def best_state(state: State, most: int) -> State:
    """The model with the lowest score found. The search gives up a little beyond ``most`` poles."""
    blank = state.model.swapped(state.model.terms)._replace(background=0, ripples=())
    if (seeded := with_evident_lines(state, most + 1)) is not state:
        if seeded.model.order > most:
            return replace(seeded, partial=True)
        state = settled(seeded)
        # A fault that all lines share would count for noise, since it fills the residuals.
        for term in state.model.terms * (state.excess > 2):
            site = Site(state, place := term.poles[0].real)
            state = best_at(site, other_profiles(site.model, nearest(site.model.terms, place)[0]))
    # The first fit removes the peaks from the estimate of the noise, which the second then uses.
    for _ in range(2):
        state = _grown(state, most + _SPARE_POLES, faults=True)
        # Lines that are left over are no noise, and must not hide those that were found.
        state = _polished(state, 1.0 if state.model.order > most else state.excess)
        if state.model.faults and len(state.model.terms) <= _FEW_TERMS:
            # Faults that were taken on early can imitate a missing pole, and then keep it out.
            state = _or_plain(state, blank, most)
        if state.model.order > most:
            return replace(state, partial=is_peaked(state.residuals))
        turn = np.exp(-1j * state.model.delay * state.x) if state.model.delay else 1
        noise = noise_of(state.x, state.y * turn, state.curve * turn)
        state = settled(replace(state, weights=1 / noise))
    return state


def settled(state: State) -> State:
    """The same shape, refined site by site until χ² stops falling."""
    for _ in range(10):
        before, waiting = state, [term.poles[0].real for term in state.model.terms] or [0.0]
        while waiting:
            site = Site(state, waiting.pop(0))
            refined = site.adopted(site.solve(site.model, 60, 1e-7).model)
            if refined.misfit < state.misfit and is_admissible(refined.model):
                state = refined
            if not site.still:
                break
        if before.misfit - state.misfit < 0.1 * (len(state.model.terms) + 1) * state.excess:
            break
    return state


def best_at(site: Site, models: Iterable[Model], excess: float = 1.0) -> State:
    """The state with the best of these models at the site; the site's own is always among them."""
    state = site.state
    room = state.count / 2 - state.model.size + site.model.size
    wanted = [site.model, *(m for m in models if m.size <= room and is_admissible(m))]
    trials = [trial for trial in map(site.solve, wanted) if is_admissible(trial.model)]
    # A pole that has wandered into coarse bins may look better there than it is.
    for trial in sorted(trials, key=lambda trial: site.score(trial, excess))[:4]:
        if (best := site.adopted(trial.model)).score(excess) < state.score(excess):
            return best
        if trial is trials[0]:
            break
    return state


def _enlarged(state: State, faults: bool) -> State:
    """The best addition, at the place where the residuals want one most."""
    poles = suggested_poles(state)
    ripples = suggested_ripples(state) if faults else []
    site = Site(state, poles[0].real, poles, max((abs(r.rate) for r in ripples), default=0.0))
    models = [*richer_backgrounds(site.model, ripples), *more_poles(site.model, poles)]
    for term in nearest(site.model.terms, poles[0].real)[:faults]:
        models += other_profiles(site.model, term)
    return best_at(site, models)


def _grown(state: State, most: int, faults: bool) -> State:
    """Add what lowers the score most, and keep all up to the last step that is significant."""
    kept, doubtful, due = state, 0, max(8, 1.5 * len(state.model.terms))
    for _ in range(4 * most + 20):
        best = _enlarged(state, faults)
        if best.score() > state.score() - 1:
            break
        if best.score(best.excess) < state.score(best.excess):
            kept, doubtful = best, 0
        elif (doubtful := doubtful + 1) >= _DOUBTFUL_STEPS and not is_peaked(kept.residuals):
            break
        if best.model.order > most:
            return best if is_peaked(kept.residuals) else kept
        state = best
        if len(state.model.terms) >= due:
            # The background has sunk since the first lines were fitted.
            state, due = settled(state), 1.5 * due
    return kept


def _or_plain(state: State, blank: Model, most: int) -> State:
    """The state, or a better one grown from poles alone."""
    # Even a perfect fit could not pay for more poles than this.
    affordable = (state.score() - 0.7 * state.count) / state.cost(Model((Term((0j,), 0),), -1))
    fresh = started(state.x, state.y, state.weights, blank)
    other = _grown(fresh, int(min(most, max(affordable, state.model.order + 1))), faults=False)
    if other.misfit > 3 * state.misfit:
        return state
    other = _polished(other, other.excess)
    excess = min(state.excess, other.excess)
    return other if other.score(excess) < state.score(excess) else state


def _polished(state: State, excess: float) -> State:
    """Change the shape of one term after another, for as long as the score falls."""
    waiting: list[float | None] = [None, *(term.poles[0].real for term in state.model.terms)]
    for _ in range(5 * len(waiting) + 10):
        if not waiting:
            break
        place = waiting.pop()
        site = Site(state, place or 0.0)
        best = best_at(site, _variations(site.model, place), excess)
        if _layout(best.model) != _layout(state.model) or best.misfit < state.misfit - 3 * excess:
            changed = nearest([t for t in best.model.terms if t not in site.still], place or 0.0)
            places = [None, *(term.poles[0].real for term in changed)]
            owners = {_owner(best.model, p) for p in waiting}
            waiting = [p for p in places if _owner(best.model, p) not in owners] + waiting
        state = best
    return state


def _variations(model: Model, place: float | None) -> Iterator[Model]:
    """Other shapes for the term at a place, or else for the background."""
    term = _owner(model, place)
    return other_terms(model, term) if term else other_backgrounds(model)


def _owner(model: Model, place: float | None) -> Term | None:
    if place is None or not model.terms:
        return None
    return min(model.terms, key=lambda term: abs(term.poles[0].real - place))


def _layout(model: Model) -> tuple[int, int, int]:
    return model.size, model.order, len(model.terms)


def trimmed(state: State, most: int) -> State:
    """The state with its strongest terms only."""
    model, x = state.model, state.x
    kept: list[Term] = []
    for term in sorted(model.terms, key=lambda term: -abs(model.resonant(x, term)).max()):
        if poles := term.poles[: most - sum(len(other.poles) for other in kept)]:
            cut = Term(poles, 0, amplitudes=(0.0,) * (1 + model.phased))
            kept.append(term if poles == term.poles else cut)
    model = model.swapped(model.terms, *kept)
    return settled(replace(state, model=model, bare=model.bare(x), partial=True))
