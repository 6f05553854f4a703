"""The models that lie one step from a given one."""

from collections.abc import Iterator

from ._model import Model, Ripple, Term
from ._site import nearest

_HIGHEST_BACKGROUND = 4
_MOST_RIPPLES = 3
_SLIGHT_SKEW = (0.02, 0.0)
# A deeper modulation could carve any line into two.
_DEEPEST_RIPPLE = 0.22


def is_admissible(model: Model) -> bool:
    """Whether the background is one that a slightly imperfect measurement may have."""
    deep = sum(abs(r.size) for r in model.ripples if r.multiplies) > _DEEPEST_RIPPLE
    few = model.background <= _HIGHEST_BACKGROUND and len(model.ripples) <= _MOST_RIPPLES
    return few and not deep


def richer_backgrounds(model: Model, ripples: list[Ripple]) -> Iterator[Model]:
    """A higher polynomial, or one more ripple."""
    yield model._replace(background=model.background + 1)
    yield model._replace(background=model.background + 2)
    for ripple in ripples:
        yield model._replace(ripples=(*model.ripples, ripple))


def other_backgrounds(model: Model) -> Iterator[Model]:
    """A neighbouring polynomial, a ripple less or of the other kind, or another delay."""
    for degree in sorted({model.background - 1, model.background + 1, 0} - {-1, model.background}):
        yield model._replace(background=degree)
    for ripple in model.ripples:
        rest = tuple(other for other in model.ripples if other is not ripple)
        yield model._replace(ripples=rest)
        other = ripple._replace(multiplies=not ripple.multiplies)
        yield model._replace(ripples=(*rest, other))
    if model.delay is not None:
        yield from (model._replace(delay=model.delay + shift) for shift in (-1.5, 1.5))


def more_poles(model: Model, poles: list[complex]) -> Iterator[Model]:
    """A new line at one of the poles, or the nearest one split in two."""
    for pole in poles:
        yield model.swapped((), Term((pole,), model.full_degree(1)))
    if not model.phased:
        yield model.swapped((), Term((poles[0],), 0))
    for term in nearest(model.terms, poles[0].real)[:1]:
        yield model.swapped((term,), _split(term))


def other_profiles(model: Model, term: Term) -> Iterator[Model]:
    """A lone line with or without Fano asymmetry, broadening and skew."""
    if len(term.poles) > 1:
        return
    share = 0.6 if term.share is None else None
    yield model.swapped((term,), term._replace(share=share, flat=False))
    if term.share is not None and not model.resolution:
        yield model.swapped((term,), term._replace(share=0.6, flat=not term.flat))
    for skew, pulled in ((None, False), (_SLIGHT_SKEW, False), (_SLIGHT_SKEW, True)):
        if (bool(skew), pulled) != (bool(term.skew), term.pulled):
            yield model.swapped((term,), term._replace(skew=skew, pulled=pulled))
    if not model.phased:
        yield model.swapped((term,), term._replace(degree=1 - term.degree))
        if term.degree and not term.skew:
            yield model.swapped((term,), term._replace(degree=0, skew=_SLIGHT_SKEW))


def other_terms(model: Model, term: Term) -> Iterator[Model]:
    """The term dropped, split, taken apart, joined to its neighbours or given another numerator."""
    count, full = len(term.poles), model.full_degree(1)
    yield model.swapped((term,))
    if abs(term.poles[0]) > 1:
        yield model.swapped((term,))._replace(background=model.background + 2)
    yield model.swapped((term,), _split(term))
    yield from other_profiles(model, term)
    if count > 1:
        for degree in (term.degree - 1, term.degree + 1, term.degree + 2):
            if 0 <= degree <= model.full_degree(count):
                yield model.swapped((term,), Term(term.poles, degree))
        for k, pole in enumerate(term.poles):
            degree = min(term.degree, model.full_degree(count - 1))
            rest = Term(term.poles[:k] + term.poles[k + 1 :], degree)
            yield model.swapped((term,), rest)
            yield model.swapped((term,), rest, Term((pole,), full))
        yield model.swapped((term,), *(Term((pole,), 0) for pole in term.poles))
        yield model.swapped((term,), Term((sum(term.poles) / count,), full, 0.6))
    others = nearest([t for t in model.terms if t != term], sum(term.poles).real / count)
    for other in others[:2]:
        poles = term.poles + other.poles
        for degree in (0, 1, 2) if other is others[0] else (2,):
            if degree < model.full_degree(len(poles)):
                yield model.swapped((term, other), Term(poles, degree))
    if others and len(others[0].poles) == 1:
        # Two poles that have fallen together cannot part by themselves.
        yield model.swapped((term, others[0]), _split(term))
        if count == 1:
            yield model.swapped((term, others[0]), Term(term.poles, full, 0.6))
    if count == 1 and len(others) > 1 and len(others[0].poles) == len(others[1].poles) == 1:
        poles = term.poles + others[0].poles + others[1].poles
        yield model.swapped((term, *others[:2]), Term(poles, 0))


def _split(term: Term) -> Term:
    """The term with its widest pole doubled, as in a merged doublet."""
    widest, *rest = sorted(term.poles, key=lambda pole: pole.imag)
    return Term((*rest, widest + 0.6 * widest.imag, widest - 0.6 * widest.imag), term.degree)
