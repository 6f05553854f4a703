"""The scattering states over one panel of a scan, from a few direct solves.

The scan gives the panel's poles ξ. There t, r and Ψ all lie in the span of the functions 1/(x − ξ)
and a few polynomials, so each is a fixed combination of its values at as many energies. Pivoted QR
picks those energies, among them the top of every peak. Further solves check the result.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr

from .._checks import require_memory
from ..core import Problem, triangle_of
from ..runtime import thread_map
from ..solver import Waves
from ..spectra import Rational
from ._fourier import Mesh

_DEGREES = (12, 24, 48)
_CHECKS, _TOLERANCE = 4, 1e-5

# A pole is given at least this many times the width that rounding can resolve.
_NARROWEST = 1e4 * float(np.finfo(float).eps)


class Carrier(NamedTuple):
    """What all stretches of a pulse share. Frequencies count from ``centre``."""

    problem: Problem
    centre: float
    spread: float
    log_scale: float  # t is held in this unit, so that it cannot underflow
    given: np.ndarray  # the incoming amplitudes [track, column]
    tracks: Callable[[float], np.ndarray]  # [channel, track] at an energy, of the incoming waves
    outgoing: list[Callable[[float], np.ndarray]]  # the same for the source and the drain
    workers: int

    def incoming(self, energy: float) -> np.ndarray:
        """The amplitudes [channel, column]."""
        return self.tracks(energy) @ self.given


class Stretch:
    """The part of a pulse from the energy ``low`` to ``high``.

    Attributes
    ----------
    energies
        Of the solves.
    amplitudes
        [solve, entry], for r and for t.
    shares
        [point of the mesh, solve]: a(ω) times each solve's weight there.
    error
        The largest seen in the checks, relative to the largest amplitude, both times a(ω).
    is_blurred
        For each point, whether it lies on a peak that is narrower than rounding resolves.
    """

    def __init__(self, carrier: Carrier, part: Rational, low: float, high: float) -> None:
        self.carrier, axis, operator = carrier, carrier.problem.axis, carrier.problem.operator
        least = _NARROWEST * max(operator.scale / operator.weights.mean(), abs(low), abs(high))
        steps = abs(part.energy(part.poles.real + 1e-6) - part.energy(part.poles.real)) / 1e-6
        is_narrow = abs(part.poles.imag) * steps < least
        poles = np.where(is_narrow, part.poles.real - 1j * least / (steps + least), part.poles)
        places = part.energy(poles)
        places = places.real - 1j * np.maximum(abs(places.imag), least)
        is_near = [min(abs(end - low), abs(end - high)) < 2 * (high - low) for end in part.ends]
        # Towards a threshold the intervals shrink until the last holds nothing that matters.
        branches = np.compress(is_near, part.ends) - 1j * max(1e-7 * (high - low), least)
        singular = np.append(places, branches)
        singular = singular[abs(singular - (low + high) / 2) < 2 * (high - low)]
        with np.errstate(invalid="ignore", divide="ignore"):  # at the axis's end, or beyond it
            depths = singular.imag / axis.time_unit(singular.real.clip(low, high))
            singular = axis.angular_frequency(singular.real) - carrier.centre + 1j * depths
        start, stop = (axis.angular_frequency(end) - carrier.centre for end in (low, high))
        count = math.ceil((stop - start) / carrier.spread) + 15
        self.mesh = Mesh(start, stop, count, singular[np.isfinite(singular)])
        energies = axis.energy_at(carrier.centre + self.mesh.points).clip(low, high)
        apart = abs(energies[:, None] - places[is_narrow].real).min(1, initial=np.inf) / least
        self.is_blurred, is_allowed = apart < 30, apart > min(1e5, np.median(apart) / 2)
        require_memory(100 * len(energies) * (len(poles) + 100), "a pulse this broad")

        x = part.position(energies)
        solved: dict[int, tuple[np.ndarray, ...]] = {}
        envelope = np.exp(-((self.mesh.points / carrier.spread) ** 2) / 4)
        fractions = 1 / (x[:, None] - poles)
        scaled = (2 * x - x.min() - x.max()) / np.ptp(x)
        for degree in _DEGREES:
            basis = np.hstack([fractions, np.polynomial.chebyshev.chebvander(scaled, degree)])
            # A channel that opens at a threshold brings the root of its velocity.
            for end in np.compress(is_near, part.ends):
                basis = np.hstack([basis, basis * (abs(energies - end)[:, None] + least) ** -0.25])
            chosen, weights = _cardinal(basis, is_allowed)
            checks = _farthest(x, x[chosen], is_allowed)
            new = [point for point in [*chosen, *checks] if point not in solved]
            solved |= zip(new, thread_map(self._solve, energies[new], carrier.workers), strict=True)
            values, exact = (
                [np.array(each) for each in zip(*(solved[p] for p in points), strict=True)]
                for points in (chosen, checks)
            )
            # r may vanish, so it is held against the incoming wave.
            peaks = (abs(each * envelope[chosen, None]).max(initial=0) for each in values[1:])
            sizes = [1.0, *(peak or 1 for peak in peaks)]
            self.error = max(
                (abs(weights[checks] @ ours - theirs) * envelope[checks, None]).max(initial=0)
                / size
                for ours, theirs, size in zip(values, exact, sizes, strict=True)
            )
            if self.error < _TOLERANCE:
                break
        self.shares = weights * (envelope / (2 * np.pi * carrier.spread**2) ** 0.25)[:, None]
        self.energies, self.amplitudes = energies[chosen], values[:2]
        fed = np.linalg.norm(carrier.incoming((low + high) / 2)) ** 2
        self.incident = float(
            fed * self.mesh.weights @ envelope**2 / (2 * np.pi) ** 0.5 / carrier.spread
        )

    def _solve(self, energy: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """r and t, and for the check some projections of Ψ."""
        carrier, waves = self.carrier, Waves(self.carrier.problem, float(energy))
        incoming, found = carrier.incoming(energy), waves.factorization.amplitudes
        r, t = (
            (tracks(energy).conj().T @ matrix @ incoming).ravel()
            for tracks, matrix in zip(carrier.outgoing, (found.r, found.t), strict=True)
        )
        mixed = incoming @ np.cos(np.arange(2 * incoming.shape[1]) ** 2).reshape(-1, 2)
        field = waves.factorization.response(incoming={0: mixed})
        return (
            r,
            t * math.exp(min(found.log_scale - carrier.log_scale, 300)),
            field[:: len(field) // 200 + 1].ravel(),
        )


def stretches(
    carrier: Carrier, part: Rational, low: float, high: float, halvings: int = 3
) -> list[Stretch]:
    """One stretch; or several, if t changes by many powers of ten."""
    whole, middle = Stretch(carrier, part, low, high), (low + high) / 2
    if whole.error < 10 * _TOLERANCE or not halvings:
        return [whole]
    halves = (low, middle), (middle, high)
    return [each for ends in halves for each in stretches(carrier, part, *ends, halvings - 1)]


def _cardinal(basis: np.ndarray, is_allowed: np.ndarray) -> tuple[list[int], np.ndarray]:
    """Points whose values fix a function in the span of ``basis``, and each one's weight at all."""
    # Evening out the rows keeps the rounding of a tall peak's value away from the valleys.
    heights = np.linalg.norm(basis, axis=1, keepdims=True)
    basis = basis / heights
    basis /= abs(basis).max(0)
    rows = np.flatnonzero(is_allowed)[::2]
    _, sizes, right = np.linalg.svd(triangle_of(basis[rows]), False)
    is_kept = sizes > 1e-11 * sizes[0]
    basis = basis @ (right[is_kept].conj().T / sizes[is_kept])
    chosen = rows[qr(basis[rows].T, mode="r", pivoting=True)[1][: is_kept.sum()]]
    return chosen.tolist(), np.linalg.solve(basis[chosen].T, basis.T).T * heights / heights[
        chosen
    ].T


def _farthest(x: np.ndarray, nodes: np.ndarray, is_allowed: np.ndarray) -> list[int]:
    """In each of a few equal ranges, the point that is farthest from any node."""
    gaps = abs(x[:, None] - nodes).min(1) * is_allowed
    ranges = ((x - x.min()) / np.ptp(x) * _CHECKS).clip(max=_CHECKS - 1).astype(int)
    return [int((gaps * (ranges == number)).argmax()) for number in np.unique(ranges)]
