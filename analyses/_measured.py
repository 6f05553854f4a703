"""Seeded spectra with known lines, as an instrument would record them. None uses the package."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d
from scipy.special import voigt_profile

FAULTS = (
    "none",
    "Fano",
    "skewed",
    "sloping",
    "rippled",
    "uneven background",
    "Gaussian",
    "broadened, resolution given",
    "broadened, resolution unknown",
    "other profiles",
    "two faults",
)
_SIGMAS_PER_WIDTH = np.sqrt(8 * np.log(2))


class Measured(NamedTuple):
    """A spectrum, the energy and full width of its one line, and the resolution to be given."""

    x: np.ndarray
    y: np.ndarray
    energy: float
    width: float
    resolution: float | None = None


def imperfect_line(fault: str, seed: int) -> Measured:
    """A peak or a dip of unit width, over 6 to 40 widths, with 0.03% to 2% of noise."""
    rng = np.random.default_rng([seed, FAULTS.index(fault)])
    span, points = np.exp(rng.uniform(*np.log([6, 40]))), rng.choice([151, 201, 401, 801])
    x = np.linspace(-span / 2, span / 2, points) + rng.uniform(-0.15, 0.15) * span
    faults = [fault]
    if fault == "two faults":
        faults = [rng.choice(["Fano", "skewed", "Gaussian"]), rng.choice(["sloping", "rippled"])]
    u, sign = 2 * x, rng.choice([-1, 1])
    if "skewed" in faults:
        u = _skewed(u, sign * rng.uniform(0.03, 0.25), int(rng.integers(3)))
    line, resolution = 1 / (1 + u**2), None
    if "Fano" in faults:
        line *= 1 + sign * rng.uniform(0.02, 0.5) * u
    if "Gaussian" in faults:
        line = 2.0 ** -(u**2)
    if fault.startswith("broadened"):
        blur = rng.uniform(0.3, 2.0) * min(1, span / 12)
        line = voigt_profile(x, blur / _SIGMAS_PER_WIDTH, 0.5)
        resolution = blur if fault.endswith("given") else None
    if fault == "other profiles":
        mix, box = rng.uniform(0.2, 0.8), max(round(rng.uniform(0.4, 1) / (x[1] - x[0])), 2)
        pseudo_voigt, pearson = mix * line + (1 - mix) * 2.0 ** -(u**2), line ** (2 * mix + 0.3)
        line = [pseudo_voigt, pearson, uniform_filter1d(line, box), np.cosh(u) ** -2][seed % 4]
    line = line / line.max()
    y = 1 - rng.uniform(0.3, 0.99) * line if rng.integers(2) else line + rng.choice([0, 0.1])
    wave = np.zeros(points)
    if "sloping" in faults:
        wave = rng.uniform(-0.4, 0.4) * x / span
    if "rippled" in faults:
        period = np.exp(rng.uniform(*np.log([1.5, span])))
        wave = rng.uniform(0.005, 0.06) * np.sin(2 * np.pi * x / period + rng.uniform(0, 7))
    if fault == "uneven background":
        wave = gaussian_filter1d(rng.normal(size=points), points / rng.uniform(6, 15), mode="wrap")
        wave *= rng.uniform(0.003, 0.015) / wave.std()
    y = y * (1 + wave) if rng.integers(2) else y + wave - wave.min()
    noise = np.exp(rng.uniform(*np.log([3e-4, 0.02]))) * rng.normal(size=points)
    return Measured(x, y + noise * (y if rng.integers(3) == 0 else 1), 0.0, 1.0, resolution)


def resonator(kind: str, seed: int, delayed: bool) -> Measured:
    """An analyser's complex S21 of a "transmission" or "notch" resonator, with 1% of noise."""
    rng = np.random.default_rng([seed, delayed])
    centre, quality = rng.uniform(2e9, 8e9), 10 ** rng.uniform(3, 5.5)
    span = rng.uniform(4, 12)
    detuning = np.linspace(-span / 2, span / 2, 201) + rng.uniform(-0.1, 0.1) * span
    line = np.exp(1j * rng.uniform(-0.5, 0.5)) / (1 + 2j * detuning)
    s21 = 1 - rng.uniform(0.3, 0.9) * line if kind == "notch" else line + rng.uniform(0, 0.05)
    phase = rng.uniform(0, 7) - delayed * rng.uniform(0.2, 3) * detuning / span
    noisy = s21 * np.exp(1j * phase) + 0.01 * rng.normal(size=(201, 2)) @ [1, 1j]
    return Measured(centre * (1 + detuning / quality), 0.3 * noisy, centre, centre / quality)


def comb(count: int, seed: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The axis, T and the energies of many Lorentzians, with 200 points each and 1% of noise."""
    rng = np.random.default_rng(seed)
    x = np.linspace(0, count, 200 * count)
    energies = np.arange(count) + rng.uniform(0.3, 0.7, count)
    halves, heights = rng.uniform(0.015, 0.04, count), rng.uniform(0.3, 1, count)
    y = (heights / (1 + ((x[:, None] - energies) / halves) ** 2)).sum(axis=1)
    return x, y + 0.01 * rng.normal(size=len(x)), energies


def _skewed(u: np.ndarray, skew: float, way: int) -> np.ndarray:
    """The detuning of a line with two half-widths, a drifting width, or a Kerr shift."""
    if way < 2:
        return u / (1 + skew * (np.tanh(u / 2) if way else np.sign(u)))
    shifted = u
    for _ in range(30):
        shifted = u - 2 * skew / (1 + shifted**2)
    return shifted
