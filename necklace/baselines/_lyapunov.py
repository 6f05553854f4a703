"""Lyapunov exponents of a long strip or bar, from repeated QR factorization.

The transfer matrices act on n orthonormal waves, where n counts the states of a slice. The i-th
diagonal element of R grows as exp(γᵢx), and the localization length is 1/γ of the slowest.
"""

import math
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr

from .._checks import require_memory, whole_number
from .._errors import AccuracyWarning, InputError
from ..core import problem_of
from ..models import Sample
from ._recursion import advance, slices_of
from ._scattering import checked_energy, warn_if_inexact

# The strip is cut into this many blocks, whose scatter gives the error. The first is left out,
# since the waves start from an arbitrary state.
_BLOCKS = 50
# Blocks are independent, and the start forgotten, only if each is this many localization lengths.
_SHORTEST_BLOCK = 5


@dataclass(frozen=True, eq=False)
class Lyapunov:
    """The positive ``exponents`` in rising order, and their standard ``errors``.

    They are rates of the amplitude, per site or, for light, per unit of length. Kramers pairs
    appear twice. ``slices`` is the length that was carried through.
    """

    exponents: np.ndarray
    errors: np.ndarray
    slices: int

    @property
    def localization_length(self) -> float:
        """λ = 1/γ of the slowest wave, so that ⟨ln T⟩ = −2L/λ."""
        slowest = float(self.exponents[0])
        return 1 / slowest if slowest > 0 else math.inf

    @property
    def localization_length_error(self) -> float:
        """The standard error of λ."""
        length = self.localization_length
        return float(self.errors[0]) * length * length if length < math.inf else math.inf


def lyapunov(strip: Sample | Iterable[Sample], energy: float, every: int = 8) -> Lyapunov:
    """The exponents of ``strip``, re-orthogonalized after ``every`` slices.

    A strip too long to hold may come in pieces, such as
    ``(nk.anderson((10_000, 16), 6, seed) for seed in range(100))``. Each piece's first slice takes
    the place of the last slice of the piece before, so every bond is one of the model's own.
    """
    every = whole_number(every, "every", 1)
    state, growths, steps, spread = None, [], [], 0.0
    for piece in _pieces(strip):
        slices = slices_of(piece, checked_energy(piece, energy))
        if state is None:
            state = _first_state(slices.diagonal.shape[1] * piece.orbitals)
        state = state.astype(np.result_type(state, slices.along))
        edges = np.append(np.arange(0, piece.shape[0] - 1, every), piece.shape[0] - 1)
        growth = np.empty((len(edges) - 1, state.shape[1]))
        for i in range(len(growth)):
            advance(
                slices, edges[i], edges[i + 1], state[: len(state) // 2], state[len(state) // 2 :]
            )
            orthonormal, triangle = qr(state, mode="economic", check_finite=False)
            state, growth[i] = np.ascontiguousarray(orthonormal), abs(triangle.diagonal())
        if not (np.isfinite(growth) & (growth > 0)).all():
            raise InputError(f"the waves overflow within {every} slices: re-orthogonalize sooner")
        growths.append(np.log(growth))
        steps.append(np.diff(edges))
        spread = max(spread, np.ptp(growths[-1], axis=1).max())
    warn_if_inexact(math.ulp(1) * math.exp(min(spread, 100)), "re-orthogonalize more often")
    return _averaged(
        np.concatenate(growths), np.concatenate(steps), problem_of(piece).geometry.length
    )


def _pieces(strip: Sample | Iterable[Sample]) -> Iterator[Sample]:
    """The pieces of ``strip``, checked to fit together."""
    kinds = set()
    for piece in strip if isinstance(strip, Iterable) else [strip]:
        if not isinstance(piece, Sample):
            raise InputError(f"a strip is a Sample or several, but holds {type(piece).__name__}")
        if piece.shape[0] < 2:
            raise InputError("every piece of a strip needs at least two slices")
        grid = (
            problem_of(piece).axis.name,
            problem_of(piece).geometry.length,
            problem_of(piece).geometry.unit,
        )
        kinds.add((piece.shape[1:], piece.boundary, piece.orbitals, grid))
        if len(kinds) > 1:
            raise InputError("the pieces of a strip differ in cross-section, boundary or grid")
        yield piece
    if not kinds:
        raise InputError("the strip has no pieces")


def _first_state(width: int) -> np.ndarray:
    """Orthonormal waves, Ψ above Φ, that no symmetry keeps from the growing directions."""
    require_memory(200 * width**2, "the transfer matrices")
    random = np.random.default_rng(0).standard_normal((2 * width, width))
    return np.ascontiguousarray(np.linalg.qr(random)[0])


def _averaged(growth: np.ndarray, steps: np.ndarray, site_length: float) -> Lyapunov:
    """Mean rates and their errors, from the logarithmic ``growth`` over each of the ``steps``."""
    if len(steps) < _BLOCKS:
        raise InputError(
            f"the strip is too short: error bars need {_BLOCKS} re-orthogonalizations, "
            f"but its {steps.sum()} slices give {len(steps)}"
        )
    starts = np.arange(1, _BLOCKS) * len(steps) // _BLOCKS
    lengths = np.add.reduceat(steps, starts) * site_length
    rates = np.add.reduceat(growth, starts) / lengths[:, None]
    means = np.average(rates, axis=0, weights=lengths)
    errors = rates.std(axis=0, ddof=1) / math.sqrt(len(rates))
    order = np.argsort(means)
    if means.min() * lengths.mean() < _SHORTEST_BLOCK:
        warnings.warn(
            f"the strip is shorter than {_BLOCKS * _SHORTEST_BLOCK} localization lengths, "
            "so the smallest exponent and its error are not reliable",
            AccuracyWarning,
            stacklevel=3,
        )
    return Lyapunov(means[order], errors[order], int(steps.sum()))
