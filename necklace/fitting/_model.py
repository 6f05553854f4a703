"""A line shape on an axis that runs from −1 to 1, and its refinement against data.

For an intensity, a term with poles E_k − ih_k is P(x) / Π_k ((x − E_k)² + h_k²) with a real
polynomial P. For an amplitude with its phase it is P(x) / Π_k (x − E_k + ih_k) with a complex one.
The terms stand on a polynomial background; ripples and a delay dress their sum.
"""

import math
from itertools import islice
from typing import NamedTuple

import numpy as np

from ._kernels import least_squares, sum_of_terms


class Term(NamedTuple):
    """Poles that share one numerator, and that numerator's degree.

    A lone pole may be imperfect. ``share`` is the Lorentzian part of a broadened line's width; the
    rest is a Gaussian's or, if ``flat``, a slit's. With ``skew`` = (s, ln r), the width goes from
    1 − s to 1 + s times its value within r half-widths; or, if ``pulled``, the line is
    shifted by 3s half-widths times its own intensity. A ``fixed`` term keeps its poles.
    """

    poles: tuple[complex, ...]
    degree: int
    share: float | None = None
    skew: tuple[float, float] | None = None
    flat: bool = False
    pulled: bool = False
    fixed: bool = False
    amplitudes: tuple[float, ...] = ()

    @property
    def freedoms(self) -> tuple[int, ...]:
        """The fitted entries in each pole's row of values."""
        imperfect = (2,) * (self.share is not None) + (3, 4)[: 2 - self.pulled] * bool(self.skew)
        return () if self.fixed else (0, 1, *imperfect)


class Ripple(NamedTuple):
    """The wave size·exp(i·rate·x), or its real part. It is added, or it modulates the rest."""

    rate: float
    size: complex
    multiplies: bool


class Model(NamedTuple):
    """Terms over a background of some degree, whose coefficients are ``levels``.

    ``resolution`` is the half-width of the instrument's Gaussian. Only a model of complex data has
    a ``delay``, the slope of its phase.
    """

    terms: tuple[Term, ...]
    background: int
    resolution: float = 0.0
    delay: float | None = None
    ripples: tuple[Ripple, ...] = ()
    levels: tuple[float, ...] = ()

    @property
    def phased(self) -> bool:
        return self.delay is not None

    @property
    def poles(self) -> np.ndarray:
        """The poles that a fit moves, term by term."""
        return np.array([p for term in self.terms if not term.fixed for p in term.poles], complex)

    @property
    def order(self) -> int:
        """The number of poles."""
        return sum(len(term.poles) for term in self.terms)

    @property
    def size(self) -> int:
        """The number of fitted parameters."""
        linear = sum(term.degree + 1 for term in self.terms) + self.background + 1
        others = sum(len(term.poles) * len(term.freedoms) for term in self.terms)
        return linear * (1 + self.phased) + others + 3 * len(self.ripples) + self.phased

    @property
    def faults(self) -> int:
        """How many of three kinds there are: ripples, broadened lines and skewed lines."""
        broadened = any(term.share is not None for term in self.terms)
        return bool(self.ripples) + broadened + any(term.skew for term in self.terms)

    def full_degree(self, count: int) -> int:
        """The degree of the most general numerator over this many poles."""
        return count - 1 if self.phased else 2 * count - 1

    def swapped(self, dropped: tuple[Term, ...], *added: Term) -> "Model":
        """The model with some terms in the place of others."""
        terms = [term for term in self.terms if term not in dropped] + list(added)
        return self._replace(terms=tuple(sorted(terms, key=lambda term: term.poles[0].real)))

    def resonant(self, x: np.ndarray, *terms: Term) -> np.ndarray:
        """The sum of some fitted terms."""
        shape, values = _packed(self._replace(terms=terms))
        amplitudes = np.array([a for term in terms for a in term.amplitudes], float)
        total = sum_of_terms(x, shape, values, amplitudes)
        return total if self.phased else total.real

    def bare(self, x: np.ndarray) -> np.ndarray:
        """The terms and the background."""
        total = np.polyval(np.array(self.levels).view(complex if self.phased else float)[::-1], x)
        for start in range(0, len(self.terms), 8):
            total = total + self.resonant(x, *self.terms[start : start + 8])
        return total

    def dressed(self, x: np.ndarray, bare: np.ndarray) -> np.ndarray:
        """A bare curve with the ripples and the delay."""
        envelope, added = 1.0, 0.0
        for rate, size, multiplies in self.ripples:
            wave = size * np.exp(1j * rate * x)
            wave = wave if self.phased else wave.real
            envelope, added = (envelope + wave, added) if multiplies else (envelope, added + wave)
        return bare * envelope * (np.exp(1j * self.delay * x) if self.delay else 1) + added

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self.dressed(x, self.bare(x))


class Points(NamedTuple):
    """Data as the kernel takes them. ``offset`` is a known part of the bare curve."""

    x: np.ndarray
    y: np.ndarray
    weights: np.ndarray
    offset: np.ndarray


class Solution(NamedTuple):
    """A fitted model, its weighted sum of squares, and the curve's slopes by its freedoms."""

    model: Model
    misfit: float
    slopes: np.ndarray

    def errors(self) -> np.ndarray:
        """Standard errors [pole, 2] of the energies and full widths, for noise of unit weight."""
        norms = np.linalg.norm(self.slopes, axis=1)
        spread, live = np.full(len(norms), np.inf), norms > 0
        if 0 < live.sum() <= self.slopes.shape[1]:
            scaled = self.slopes[live] / norms[live, None]
            axes, singular, _ = np.linalg.svd(scaled, full_matrices=False)
            spread[live] = np.linalg.norm(axes / np.maximum(singular, 1e-16), axis=1) / norms[live]
        counts = [len(t.freedoms) for t in self.model.terms if not t.fixed for _ in t.poles]
        firsts = np.cumsum([0, *counts])[:-1]
        return np.column_stack([spread[firsts], -2 * self.model.poles.imag * spread[firsts + 1]])


def points_of(
    x: np.ndarray, y: np.ndarray, weights: np.ndarray, offset: np.ndarray | None = None
) -> Points:
    """The arrays in the kernel's types."""
    known = np.zeros(len(x), complex) if offset is None else offset.astype(complex)
    return Points(x, y.astype(complex), weights, known)


def refine(model: Model, points: Points, steps: int = 100, tolerance: float = 1e-6) -> Solution:
    """The nearest least-squares minimum, or the best point reached within ``steps``."""
    shape, values = _packed(model)
    freedoms = [term.freedoms for term in model.terms for _ in term.poles]
    freedoms += [(0, 1, 2)] * len(model.ripples) + [(0,)] * model.phased
    free = np.array([(k, c) for k, row in enumerate(freedoms) for c in row], np.int64)
    values, linear, misfit, slopes = least_squares(
        tuple(points), shape, values, free.reshape(-1, 2), steps, tolerance
    )
    rows, amplitudes, terms = iter(values.tolist()), iter(linear.tolist()), []
    for term in model.terms:
        own = list(islice(rows, len(term.poles)))
        poles = tuple(complex(row[0], -math.exp(row[1])) for row in own)
        share = None if term.share is None else own[0][2]
        skew = term.skew and (own[0][3], own[0][4])
        numerator = tuple(islice(amplitudes, (term.degree + 1) * (1 + model.phased)))
        terms.append(
            Term(poles, term.degree, share, skew, term.flat, term.pulled, term.fixed, numerator)
        )
    *waves, (delay, *_) = rows
    ripples = tuple(Ripple(row[0], complex(row[1], row[2]), bool(row[3])) for row in waves)
    delay = delay if model.phased else None
    fitted = Model(tuple(terms), model.background, model.resolution, delay, ripples, (*amplitudes,))
    return Solution(fitted, misfit if math.isfinite(misfit) else math.inf, slopes)


def to_unit_axis(energy: np.ndarray) -> tuple[float, float]:
    """The centre and half-length that map ``energy`` onto −1 to 1."""
    low, high = float(energy.min()), float(energy.max())
    return low / 2 + high / 2, high / 2 - low / 2


def _packed(model: Model) -> tuple[tuple[np.ndarray, int, float, bool], np.ndarray]:
    """The model as the kernels' ``shape`` and ``values``."""
    terms: list[tuple[int, int, int]] = []
    rows: list[tuple[float, ...]] = []
    for term in model.terms:
        terms.append((len(rows), len(term.poles), term.degree))
        profile = (1.0 if term.share is None else term.share, *(term.skew or (0.0, 0.0)))
        rows += [
            (pole.real, math.log(-pole.imag), *profile, term.flat, term.pulled)
            for pole in term.poles
        ]
    rows += [(r.rate, r.size.real, r.size.imag, r.multiplies, 0, 0, 0) for r in model.ripples]
    rows.append((model.delay or 0.0, 0, 0, 0, 0, 0, 0))
    table = np.array(terms, np.int64).reshape(-1, 3)
    return (table, model.background + 1, model.resolution, model.phased), np.array(rows)
