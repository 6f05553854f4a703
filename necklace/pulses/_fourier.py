"""Fourier integrals of sharply peaked functions, at any time.

Intervals are halved until no singularity lies near one, so a peak costs the logarithm of its
narrowness. On each, a function is a series of Legendre polynomials, whose transforms are known:
∫Pₙ(x)·exp(−iκx)dx = 2(−i)ⁿjₙ(κ). So no grid has to follow exp(−iωt), however late t is.
"""

import numpy as np
from numpy.polynomial import legendre
from scipy.special import spherical_jn

_ORDER = 12

# No singularity lies within this many half-lengths of an interval's centre: the error is 1e-7.
_CLEARANCE = 2.0

_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_DEGREES = np.arange(_ORDER)
_TO_SERIES = (_DEGREES[:, None] + 0.5) * legendre.legvander(_NODES, _ORDER - 1).T * _WEIGHTS
_SLOPES = legendre.legvander(_NODES, _ORDER - 2) @ legendre.legder(_TO_SERIES)


class Mesh:
    """Gauss's ``points`` and ``weights`` from ``low`` to ``high``, on at least ``count`` intervals.

    ``singularities`` are complex, and none may lie on the real axis within that range.
    """

    def __init__(self, low: float, high: float, count: int, singularities: np.ndarray) -> None:
        half = (high - low) / count / 2
        centres, self._levels = low + half * (2 * np.arange(count) + 1), []
        while centres.size:
            distances = abs(centres[:, None] - singularities).min(1, initial=np.inf)
            is_near = distances < _CLEARANCE * half
            if not is_near.all():
                self._levels.append((half, centres[~is_near]))
            half /= 2
            centres = (centres[is_near, None] + [-half, half]).ravel()
        self._halves = np.concatenate([np.full(len(each), half) for half, each in self._levels])
        centres = np.concatenate([each for _, each in self._levels])
        self.points = (centres[:, None] + self._halves[:, None] * _NODES).ravel()
        self.weights = (self._halves[:, None] * _WEIGHTS).ravel()

    def slopes(self, values: np.ndarray) -> np.ndarray:
        """The derivatives of ``values`` [point, function]."""
        pieces = values.reshape(len(self._halves), _ORDER, -1)
        return (_SLOPES @ pieces / self._halves[:, None, None]).reshape(values.shape)

    def transforms(self, values: np.ndarray, times: np.ndarray) -> np.ndarray:
        """[time, function]: ∫ values·exp(−iωt) dω."""
        result, done = np.zeros((len(times), values.shape[1]), complex), 0
        for half, centres in self._levels:
            part = values[done : (done := done + _ORDER * len(centres))]
            series = _TO_SERIES @ part.reshape(len(centres), _ORDER, -1)
            bessels = spherical_jn(_DEGREES, half * abs(times)[:, None])
            factors = 2 * half * bessels * (-1j * np.where(times < 0, -1, 1))[:, None] ** _DEGREES
            waves = np.exp(-1j * times[:, None] * centres)[:, :, None] * factors[:, None]
            result += waves.reshape(len(times), -1) @ series.reshape(len(part), -1)
        return result
