"""Which poles of a fit count as resonances, and how they fall into groups."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._model import Model, Term
from ._site import Site, State

# Neighbours form a group if they lie within this many mean widths of each other.
_GROUP_REACH = 6.0


class Lines(NamedTuple):
    """A model's poles in order of energy, with the term of each.

    Poles that are not ``inside`` the range, or are wider than it, are background. Of the others,
    those whose width the data fix are ``listed``.
    """

    model: Model
    poles: np.ndarray
    terms: list[Term]
    inside: np.ndarray
    listed: np.ndarray

    def groups(self, rows: np.ndarray) -> np.ndarray:
        """Numbers from 1 for runs of rows that are close, or that have the shape of a chain."""
        poles = self.poles[rows]
        close = np.diff(poles.real) < -_GROUP_REACH * (poles.imag[1:] + poles.imag[:-1])
        most = 0 if self.model.phased else 2
        pairs = pairwise(self.terms[k] for k in rows)
        chained = np.array([a is b and a.degree <= most for a, b in pairs], bool)
        return np.cumsum(np.append(True, ~(close | chained)))[: len(rows)]


def is_inside(model: Model) -> np.ndarray:
    """Which poles lie in the range and are narrower than it."""
    return (abs(model.poles.real) <= 1) & (np.hypot(model.poles.imag, model.resolution) < 1)


def lines_of(state: State) -> Lines:
    """Sort the poles, and tell resonances from background, spikes and rises at the range's end."""
    model, axis = state.model, np.unique(state.x)
    order = np.argsort(model.poles.real, kind="stable")
    owners = [term for term in model.terms for _ in term.poles]
    poles, errors = model.poles[order], np.sqrt(state.excess) * _width_errors(state)[order]
    energy, seen = poles.real, 2 * np.hypot(poles.imag, model.resolution)
    inside = is_inside(model)[order]
    low, high = (np.searchsorted(axis, energy + k * seen) for k in (-1.5, 1.5))
    # With fewer than three points on it, a peak is known from its tails alone.
    precise = errors < seen * np.where(high - low >= 3, 0.5, 0.1)
    listed = inside & precise & (abs(energy) + seen / 4 < 1)
    return Lines(model, poles, [owners[k] for k in order], inside, listed)


def _width_errors(state: State) -> np.ndarray:
    """For each pole, given the shape."""
    errors: dict[complex, float] = {}
    for term in state.model.terms:
        if term.poles[0] not in errors:
            site = Site(state, term.poles[0].real, including=[term])
            found = dict(
                zip(site.model.poles, site.solve(site.model, 0).errors()[:, 1], strict=True)
            )
            errors |= {pole: found[pole] for pole in term.poles} if site.still else found
    return np.array([errors[pole] for pole in state.model.poles])
