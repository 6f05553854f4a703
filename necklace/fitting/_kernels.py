"""Compiled least squares for a line shape, by variable projection.

The curve is  envelope·(Σ amplitudes·columns + offset) + ripples. The amplitudes enter linearly and
are solved for at each step, so the search runs over the other parameters alone (Golub and Pereyra,
with Kaufman's Jacobian). Real data are compared with the curve's real part.

``values`` has a row (E, ln h, Lorentzian share, skew, ln reach, flat, pulled) for each pole, as
``Term`` explains them; then a row (k, a, b, whether it multiplies) for each ripple; and a last row
that starts with the delay.
``terms`` has a row (first pole, number of poles, degree) for each term.
"""

import math

import numba
import numpy as np

from ..runtime import kernel, step

# Columns that are independent by less than this would only amplify rounding.
_RANK_CUTOFF = 1e-11
_DIFFERENCE = 1e-6
_LOWEST = np.array([-1e3, 0.0, 0.0, -0.4, -3.0])
_HIGHEST = np.array([1e3, 7.0, 1.0, 0.4, 1.5])


def _faddeeva_series(count: int) -> tuple[float, np.ndarray]:
    """The scale and coefficients of Weideman's rational series for w(z), highest first."""
    scale = math.sqrt(count / math.sqrt(2))
    angles = np.pi * np.arange(1 - 2 * count, 2 * count) / (2 * count)
    t = scale * np.tan(angles / 2)
    waves = np.cos(np.arange(count, 0, -1)[:, None] * angles)
    return scale, waves @ (np.exp(-(t**2)) * (scale**2 + t**2)) / (4 * count)


_SCALE, _SERIES = _faddeeva_series(24)


@numba.njit(fastmath={"reassoc", "contract"})  # or the sum could not use vector instructions
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@step
def _pulled(detuning: float, pull: float) -> float:
    """The v = detuning − pull/(1 + v²) of a line that its own intensity shifts (Kerr, heating)."""
    v = detuning
    for n in range(8):
        level = 1 / (1 + v * v)
        # Newton's steps are safe only near the root.
        v -= (v + pull * level - detuning) / (1 - 2 * pull * v * level * level * (n > 2))
    return v


@step
def _profile(x: np.ndarray, pole: np.ndarray, resolution: float, out: np.ndarray) -> None:
    """1/(x − E + ih), or its kin of that half-width: skewed, or blurred by a Gaussian or a slit."""
    half, skew, reach = math.exp(pole[1]), pole[3], math.exp(pole[4] + pole[1])
    gamma = half * pole[2]
    slit = math.sqrt(half * half - gamma * gamma) * pole[5]
    # Olivero and Longbothum's width of a Voigt line, solved for its Gaussian part.
    own = (half - gamma) * (half - 0.0692 * gamma) * (1 - pole[5])
    spread = math.sqrt((max(own, 0.0) + resolution**2) / math.log(2))
    for i in range(len(x)):
        u = x[i] - pole[0]
        if pole[6]:
            u = half * _pulled(u / half, 3 * skew)
        elif skew:
            u /= 1 + skew * u / math.sqrt(u * u + reach * reach)
        damping = gamma + _SCALE * spread
        size = 1 / (u * u + damping * damping)
        out[i] = complex(u * size, -damping * size)
        if slit:
            ratio = 4 * u * slit / ((u - slit) ** 2 + gamma * gamma + 1e-12 * slit * slit)
            angle = math.atan2(2 * slit * gamma, u * u + gamma * gamma - slit * slit)
            out[i] = complex(math.log1p(ratio) / (4 * slit), -angle / (2 * slit))
    if spread:
        ratios, sums = np.empty_like(out), np.empty_like(out)
        for i in range(len(x)):
            ratios[i], sums[i] = 2j * _SCALE * spread * out[i] - 1, 0
        for coefficient in _SERIES:
            for i in range(len(x)):
                sums[i] = sums[i] * ratios[i] + coefficient
        for i in range(len(x)):
            out[i] *= 1 + 2j * math.sqrt(math.pi) * spread * out[i] * sums[i]


@step
def _residue(values: np.ndarray, term: np.ndarray, k: int, column: int, phased: bool) -> complex:
    """The share of pole k in one of its term's columns, by partial fractions."""
    half = math.exp(values[k, 1])
    pole, centre = complex(values[k, 0], -half), 0j
    residue = complex(half, 0) * (1j if column % 2 or not phased else 1 + 0j)
    for n in range(term[0], term[0] + term[1]):
        other = complex(values[n, 0], -math.exp(values[n, 1]))
        centre += other * (1 / term[1])
        if n != k:
            gap = pole - other if pole != other else complex(1e-9 * half * (k - n), 0)
            residue *= -other.imag / gap
            if not phased:
                residue *= -other.imag / (pole - other.conjugate())
    for _ in range(column // 2 if phased else column):
        residue *= (pole - centre.real) * (-1 / centre.imag)
    return residue


@step
def _add_term(
    values: np.ndarray,
    term: np.ndarray,
    amplitudes: np.ndarray,
    phased: bool,
    profiles: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add the term, whose amplitudes come first in ``amplitudes``."""
    for k in range(term[0], term[0] + term[1]):
        weight = 0j
        for column in range((term[2] + 1) * (1 + phased)):
            weight += amplitudes[column] * _residue(values, term, k, column, phased)
        for i in range(len(out)):
            out[i] += weight * profiles[k, i]


@step
def _store(curve: np.ndarray, factor: np.ndarray, out: np.ndarray) -> None:
    """The product's real parts, and its imaginary parts where ``out`` has room for them."""
    for i in range(len(curve)):
        out[i] = curve[i].real * factor[i].real - curve[i].imag * factor[i].imag
    for i in range(len(out) - len(curve)):
        out[len(curve) + i] = curve[i].real * factor[i].imag + curve[i].imag * factor[i].real


@step
def _dressing(
    x: np.ndarray, weights: np.ndarray, rows: np.ndarray, phased: bool, out: np.ndarray
) -> None:
    """The weighted envelope and additive ripples, from the rows that follow the poles."""
    for i in range(len(x)):
        out[0, i], out[1, i] = weights[i], 0
    for r in range(len(rows) - 1):
        target = out[1 - int(rows[r, 3])]
        size = complex(rows[r, 1], rows[r, 2])
        for i in range(len(x)):
            wave = size * complex(math.cos(rows[r, 0] * x[i]), math.sin(rows[r, 0] * x[i]))
            target[i] += weights[i] * complex(wave.real, wave.imag * phased)
    delay = rows[len(rows) - 1, 0]
    if delay:
        for i in range(len(x)):
            out[0, i] *= complex(math.cos(delay * x[i]), math.sin(delay * x[i]))


@step
def _remove(span: np.ndarray, row: np.ndarray, along: np.ndarray) -> None:
    """Take the orthonormal rows of ``span`` out of ``row``, and note how much of each."""
    for j in range(len(span)):
        unit = span[j]
        along[j] = share = _dot(unit, row)
        for i in range(len(row)):
            row[i] -= share * unit[i]


@step
def _trust_step(normal: np.ndarray, pull: np.ndarray, radius: float, shift: np.ndarray) -> float:
    """Damp the Gauss-Newton ``shift`` into the radius, and return its length."""
    count, damping, length = len(pull), 0.0, 0.0
    lower = np.zeros((count, count))
    for _ in range(30):
        for a in range(count):
            for b in range(a):
                lower[a, b] = (normal[a, b] - _dot(lower[a, :b], lower[b, :b])) / lower[b, b]
            rest = normal[a, a] - _dot(lower[a, :a], lower[a, :a]) + damping
            lower[a, a] = math.sqrt(max(rest, 1e-14 * normal[a, a] + 1e-200))
            shift[a] = (pull[a] - _dot(lower[a, :a], shift[:a])) / lower[a, a]
        for a in range(count - 1, -1, -1):
            shift[a] /= lower[a, a]
            for b in range(a):
                shift[b] -= lower[a, b] * shift[a]
        length = math.sqrt(_dot(shift, shift))
        if not length > 1.1 * radius:
            break
        # Newton's step on 1/length, after Moré and Sorensen.
        for a in range(count):
            shift[a] = (shift[a] - _dot(lower[a, :a], shift[:a])) / lower[a, a]
        damping += length**2 / _dot(shift, shift) * (length - radius) / radius
    return length


@kernel
def least_squares(
    data: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray],
    shape: tuple[np.ndarray, int, float, bool],
    values: np.ndarray,
    free: np.ndarray,
    steps: int,
    tolerance: float,
) -> tuple[np.ndarray, np.ndarray, float, np.ndarray]:
    """The best values and amplitudes, their misfit, and the Jacobian by the ``free`` entries."""
    x, y, weights, offset = data
    terms, powers, resolution, phased = shape
    points, parts, count, poles = len(x), 1 + phased, len(free), 0
    starts = np.zeros(len(terms) + 1, np.int64)
    for t in range(len(terms)):
        starts[t + 1] = starts[t] + (terms[t, 2] + 1) * parts
        poles += terms[t, 1]
    size, length = starts[len(terms)] + powers * parts, points * parts
    profiles = np.zeros((poles + 8, points), np.complex128)
    dress, changed = profiles[poles : poles + 2], profiles[poles + 2 : poles + 4]
    curve, bare, ones = profiles[poles + 4], profiles[poles + 5], profiles[poles + 6]
    part = profiles[poles + 7]
    span, slopes = np.zeros((size + 1, length)), np.zeros((count, length))
    triangle, normal = np.zeros((size + 2, size)), np.zeros((count, count))
    pull, shift, units = np.zeros(count), np.zeros(count), np.zeros(count)
    amplitudes, residuals, basis = np.zeros(size), span[size], triangle[size + 1]
    best, trial, lowest = values.copy(), values.copy(), _LOWEST.copy()
    # A width far below the resolution leaves no trace, from which its error could be told.
    lowest[1] = math.log(max(1e-3 * resolution, 1e-15))
    misfit, radius, taken, expected = np.inf, 1.0, 0.0, 0.0
    for i in range(points):
        ones[i] = 1
    for attempt in range(steps + 1):
        # Orthogonalize the columns at the trial values, and find what they leave of the data.
        _dressing(x, weights, trial[poles:], phased, dress)
        for k in range(poles):
            _profile(x, trial[k], resolution, profiles[k])
        t = 0
        for j in range(size):
            t += t < len(terms) and j == starts[t + 1]
            column = j - starts[t]
            if t < len(terms):
                for n in range(size):
                    basis[n] = n == column
                for i in range(points):
                    curve[i] = 0
                _add_term(trial, terms[t], basis, phased, profiles, curve)
            else:
                for i in range(points):
                    lower = curve[i] * (x[i] * (-1j if phased else 1 + 0j))
                    curve[i] = 1 if column == 0 else curve[i] * 1j if column % parts else lower
            row = span[j]
            _store(curve, dress[0], row)
            before = _dot(row, row)
            _remove(span[:j], row, triangle[j])
            after = _dot(row, row)
            inverse = 1 / math.sqrt(after) if after > _RANK_CUTOFF**2 * before + 1e-290 else 0.0
            triangle[j, j] = inverse
            for i in range(length):
                row[i] *= inverse
        for i in range(points):
            curve[i] = y[i] * weights[i] - dress[0, i] * offset[i] - dress[1, i]
        _store(curve, ones, residuals)
        _remove(span[:size], residuals, triangle[size])
        reached = _dot(residuals, residuals)
        gain = misfit - reached
        if attempt and not gain > 0.25 * expected:
            radius = 0.35 * taken
        elif attempt and gain > 0.7 * expected:
            radius = min(max(radius, 2 * taken), 4.0)
        if gain > 0 or not attempt:
            best, misfit = trial.copy(), reached
            for j in range(size - 1, -1, -1):
                rest = triangle[size, j]
                for n in range(j + 1, size):
                    rest -= triangle[n, j] * amplitudes[n]
                amplitudes[j] = rest * triangle[j, j]
            # Differentiate the curve at constant amplitudes, and project the columns out.
            for i in range(points):
                bare[i] = 0
            for j in range(size - parts, starts[len(terms)] - 1, -parts):
                for i in range(points):
                    level = complex(amplitudes[j], amplitudes[j + parts - 1] * phased)
                    bare[i] = bare[i] * x[i] + level
            for t in range(len(terms)):
                _add_term(trial, terms[t], amplitudes[starts[t] :], phased, profiles, bare)
            t = 0
            for n in range(count):
                k, c = free[n, 0], free[n, 1]
                units[n] = math.exp(best[k, 1]) + resolution if k < poles and c == 0 else 1.0
                nudge = max(_DIFFERENCE * units[n], 1e-15 * abs(best[k, c]))
                nudge *= -1 if k < poles and c == 2 else 1
                if k < poles:
                    while k >= terms[t, 0] + terms[t, 1]:
                        t += 1
                    own, kept = amplitudes[starts[t] :], changed[0]
                    for i in range(points):
                        part[i], curve[i], kept[i] = 0, 0, profiles[k, i]
                    _add_term(trial, terms[t], own, phased, profiles, part)
                    trial[k, c] += nudge
                    _profile(x, trial[k], resolution, profiles[k])
                    _add_term(trial, terms[t], own, phased, profiles, curve)
                    for i in range(points):
                        curve[i], profiles[k, i] = (curve[i] - part[i]) * dress[0, i], kept[i]
                else:
                    trial[k, c] += nudge
                    _dressing(x, weights, trial[poles:], phased, changed)
                    for i in range(points):
                        curve[i] = (changed[0, i] - dress[0, i]) * (bare[i] + offset[i])
                        curve[i] += changed[1, i] - dress[1, i]
                row, scale = slopes[n], 1 / (trial[k, c] - best[k, c])
                trial[k, c] = best[k, c]
                _store(curve, ones, row)
                for i in range(length):
                    row[i] *= scale
                _remove(span[:size], row, basis)
                pull[n] = _dot(row, residuals) * units[n]
                if k < poles and best[k, c] == (_HIGHEST[c] if pull[n] > 0 else lowest[c]):
                    pull[n] = units[n] = 0
                for m in range(n + 1):
                    normal[n, m] = normal[m, n] = _dot(row, slopes[m]) * units[n] * units[m]
        taken = _trust_step(normal, pull, radius, shift)
        expected = 0.0
        for n in range(count):
            expected += shift[n] * (2 * pull[n] - _dot(normal[n], shift))
            k, c = free[n, 0], free[n, 1]
            trial[k, c] = best[k, c] + shift[n] * units[n]
            if k < poles:
                trial[k, c] = min(max(trial[k, c], lowest[c]), _HIGHEST[c])
        if not (expected > tolerance * misfit and taken > 1e-13):
            break
    return best, amplitudes, misfit, slopes


@kernel
def sum_of_terms(
    x: np.ndarray,
    shape: tuple[np.ndarray, int, float, bool],
    values: np.ndarray,
    amplitudes: np.ndarray,
) -> np.ndarray:
    """The terms alone, without background, envelope or ripples."""
    terms, _, resolution, phased = shape
    total, start = np.zeros(len(x), np.complex128), 0
    profiles = np.zeros((len(values), len(x)), np.complex128)
    for t in range(len(terms)):
        for k in range(terms[t, 0], terms[t, 0] + terms[t, 1]):
            _profile(x, values[k], resolution, profiles[k])
        _add_term(values, terms[t], amplitudes[start:], phased, profiles, total)
        start += (terms[t, 2] + 1) * (1 + phased)
    return total
