"""Errors that allow for the choice of shape.

The criterion keeps only what the data demand, so it drops weak neighbours and interference that are
there all the same, and that shift the poles. Each richer shape that the data allow is therefore
fitted too, and the squared errors are averaged over the shapes with weights like Akaike's,

    error² = Σ weight·(that shape's error² + its shift²),   weight ∝ exp(−χ²/2 − cost·parameters).
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import linear_sum_assignment

from ._guesses import suggested_poles
from ._lines import Lines
from ._model import Model, Term
from ._noise import excess_of
from ._site import Site, State

# What a parameter costs in the weights. A lone line or an ideal group may well be just that. A
# group that already shows interference is likely to hide more of it, and in shapes not tried here,
# for which its errors get a factor. Both were set on computed necklaces with 1% of noise.
_PLAIN_COST, _TANGLED_COST, _TANGLED_FACTOR = 1.7, 0.3, 1.15


def errors_of(state: State, lines: Lines) -> np.ndarray:
    """Standard errors [line, 2] of the energies and widths; infinite for lines not listed."""
    errors = np.full((len(lines.poles), 2), np.inf)
    listed = np.flatnonzero(lines.listed)
    groups = lines.groups(listed)
    # The floor under the noise serves the search. Errors follow the scatter, to a tenth of it.
    excess = min(state.excess, 1.25 * excess_of(10 * state.residuals, state.model.size) / 100)
    for term in {lines.terms[k]: None for k in listed}:
        rows = [k for k in listed if lines.terms[k] is term]
        site = Site(state, term.poles[0].real, including=[term])
        group = listed[np.isin(groups, groups[np.isin(listed, rows)])]
        kin = tuple(t for t in site.model.terms if np.isin(t.poles, lines.poles[group]).any())
        shapes = [site.model, *_richer(site.model, kin, len(group) > 1, state)]
        tangled = len(group) > 1 and (site.model.background > 1 or any(t.degree for t in kin))
        cost, factor = (_TANGLED_COST, _TANGLED_FACTOR) if tangled else (_PLAIN_COST, 1.0)
        squares: list[np.ndarray] = []
        scores = []
        own = site.model.poles
        at = [int(np.flatnonzero(own == lines.poles[k])[0]) for k in rows]
        for solution in (site.solve(shape, 40, 1e-5) for shape in shapes):
            poles = solution.model.poles
            match = linear_sum_assignment(abs(own[:, None] - poles) ** 2)[1][at]
            shift = poles[match] - own[at]
            variance = excess * solution.errors()[match] ** 2
            # A shape that leaves a pole undetermined says nothing about it.
            variance = np.minimum(variance, 25 * squares[0]) if squares else variance
            squares.append(variance + np.column_stack([shift.real, 2 * shift.imag]) ** 2)
            scores.append(solution.misfit / excess / 2 + cost * solution.model.size)
        weights = np.exp(min(scores) - np.array(scores))
        errors[rows] = factor * np.sqrt(np.average(squares, axis=0, weights=weights))
    return errors


def _richer(model: Model, terms: tuple[Term, ...], several: bool, state: State) -> Iterator[Model]:
    """Shapes with more freedom in these terms, in the background, or with one more neighbour."""
    full = model.full_degree(1)
    free = [t._replace(poles=(pole,), degree=full) for t in terms for pole in t.poles]
    neighbours = suggested_poles(state) if several else []
    if several:
        centre = sum(term.poles[0] for term in free) / len(free)
        neighbours += [centre.real + centre.imag * step for step in (-6 + 2j, 6 + 2j, 3j)]
    general = model.swapped(terms, *free)
    shapes = [model]
    for term in terms:
        for degree in range(term.degree + 1, model.full_degree(len(term.poles)) + 1):
            shapes.append(model.swapped((term,), term._replace(degree=degree)))
    if general.size > shapes[-1].size:
        shapes.append(general)
    yield from shapes[1:]
    for shape in {model: None, general: None}:
        yield shape._replace(background=model.background + 1)
        yield shape._replace(background=model.background + 2)
        yield from (shape.swapped((), Term((pole,), full)) for pole in neighbours)
    if any(term.skew or term.share is not None for term in terms):
        yield model.swapped(terms, *(Term(term.poles, full) for term in free))
