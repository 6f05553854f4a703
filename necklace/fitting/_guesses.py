"""Starting values read off the data: for new poles, a ripple, and the cable's delay."""

from dataclasses import replace

import numpy as np
from scipy.fft import fft, fftfreq, next_fast_len

from ._model import Ripple, Term, points_of, refine
from ._noise import is_peaked
from ._site import TOLL, State

_TAPS = np.arange(-12.0, 13.0)
# A line is evident if it stands out by this many standard deviations, which noise never does.
_EVIDENT, _MANY = 10.0, 7


def suggested_poles(state: State) -> list[complex]:
    """Where the residuals want a line most, and a second place or scale."""
    first, *rest = _matches(state, state.weights)
    poles = [first, *[pole for pole in rest if abs(pole - first) > -2 * first.imag][:1]]
    if state.weights.max() > 10 * state.weights.min():
        # Under relative noise a tall line weighs less than its tails, which hardly tell its place.
        poles += _matches(state, np.ones(len(state.x)))[:1]
    return poles


def _matches(state: State, weights: np.ndarray) -> list[complex]:
    """The best match of a line to the residuals at every scale, the best of all first."""
    x, model = state.x, state.model
    pull, mass = (state.y - state.curve) * weights**2, weights**2
    if model.delay:
        pull = pull * np.exp(-1j * model.delay * x)
    matches: list[tuple[float, complex]] = []
    reaches = [1.0, 2.0]
    while len(x) >= 6:
        spacing = np.maximum(np.gradient(x), 1e-12)
        pulled, total = _sums(pull, np.ones(len(_TAPS))), _sums(mass, np.ones(len(_TAPS)))
        for reach in reaches:
            shape = 1 / (_TAPS / reach + 1j) if model.phased else 1 / (1 + (_TAPS / reach) ** 2)
            # The local mean is left out, or many narrow lines would pass for a broad one.
            mean = _sums(mass, shape.conj()) / total
            norms = _sums(mass, abs(shape) ** 2) - abs(mean) ** 2 * total
            gains = (_sums(pull, shape.conj()) - mean * pulled) / np.sqrt(abs(norms) + 1e-300)
            gains = abs(gains) if model.phased else gains
            for best in {gains.argmax(), abs(gains).argmax()}:
                matches.append((gains[best] ** 2, complex(x[best], -reach * spacing[best])))
        starts, reaches = np.arange(0, len(x), 2), [2.0]
        x = np.add.reduceat(x, starts) / np.diff(starts, append=len(x))
        pull, mass = np.add.reduceat(pull, starts), np.add.reduceat(mass, starts)
    return [pole for _, pole in sorted(matches, key=lambda match: -match[0])]


def with_evident_lines(state: State, most: int) -> State:
    """The state with all its tall peaks or dips at once, if there are many.

    One by one they would be found slowly, and badly: the background rises to meet the others.
    """
    from scipy.signal import find_peaks

    x, y, noise = state.x, state.y, 1 / state.weights
    if state.model.phased:
        y, noise = abs(y) ** 2, 2 * abs(y).max() * noise
    if not is_peaked(rest := y - np.polyval(np.polyfit(x, y, 2), x)):
        return state
    upright = y * np.sign(np.mean(rest**3))
    found = find_peaks(upright, prominence=_EVIDENT * noise, width=1.5)[1]
    chosen = np.sort(np.argsort(-found["prominences"])[:most])
    left, right = (
        np.interp(found[k][chosen], np.arange(len(x)), x) for k in ("left_ips", "right_ips")
    )
    # The crests of a ripple are half as wide as their spacing.
    if len(chosen) < _MANY or np.median(right - left) > 0.4 * np.median(np.diff(left)):
        return state
    poles = (left + right) / 2 - 0.5j * np.maximum(right - left, 1e-12)
    near = poles.real[:, None] + poles.imag[:, None] * np.sinh(np.linspace(-3, 3, 11))
    rows = np.unique(np.searchsorted(x[:-1], np.append(near, np.linspace(-1, 1, 50))))
    terms = tuple(Term((pole,), 0, fixed=True) for pole in poles.tolist())
    model = state.model._replace(terms=terms, background=2)
    model = refine(model, points_of(x[rows], state.y[rows], state.weights[rows]), 0).model
    model = model._replace(terms=tuple(term._replace(fixed=False) for term in model.terms))
    return replace(state, model=model, bare=model.bare(x))


def suggested_ripples(state: State, peaked: bool = False) -> list[Ripple]:
    """The strongest added and modulating waves in the residuals.

    A comb of lines holds strong waves too, so ``peaked`` residuals are searched only on request.
    """
    x, model, ripples = state.x, state.model, []
    # A few heavy points, as in the troughs under relative noise, would show false periods.
    weights = np.minimum(state.weights, 2 * np.median(state.weights))
    residuals = (state.y - state.curve) * weights
    if not peaked and is_peaked(residuals):
        return []
    least = max(TOLL, (0.05 if peaked else 0.01) * np.vdot(residuals, residuals).real)
    for multiplies, carrier in ((False, np.ones(len(x))), (True, state.curve)):
        weighted = carrier * weights
        rates, sums = _spectrum(x, residuals * weighted.conj())
        # Slower waves are the polynomial's, and faster ones are not sampled.
        wanted = (abs(rates) > 3) & (abs(rates) < len(x) * np.pi / 5) & (model.phased | (rates > 0))
        best = (abs(sums) * wanted).argmax()
        norm = np.vdot(weighted, weighted).real / (2 - model.phased) + 1e-300
        if abs(sums[best]) ** 2 > least * norm:
            ripples.append(Ripple(float(rates[best]), complex(sums[best] / norm), multiplies))
    return ripples


def suggested_delay(x: np.ndarray, y: np.ndarray) -> float:
    """The slope of the phase along which the data add up most."""
    rates, sums = _spectrum(x, y * np.gradient(x))
    # Beyond the sampling's limit the same sums recur.
    return float(rates[(abs(sums) * (abs(rates) < np.pi / 2 * (len(x) - 1))).argmax()])


def _sums(values: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Σ_j values[i + j]·taps[j] about each i."""
    return np.convolve(values, taps[::-1])[len(taps) // 2 : len(taps) // 2 + len(values)]


def _spectrum(x: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rates k and the sums Σ values·exp(−ikx), with each x moved to a fine even grid."""
    cells = 2 * (len(x) - 1)
    grid = np.zeros(next_fast_len(4 * cells), complex)
    np.add.at(grid, np.rint((x + 1) / 2 * cells).astype(int), values)
    rates = 2 * np.pi * fftfreq(len(grid), 2 / cells)
    return rates, fft(grid) * np.exp(1j * rates)
