"""A referee's controls for the detector: cases in which the right verdict is known beforehand."""

from collections.abc import Callable, Iterator
from itertools import count, islice, pairwise
from typing import Any, NamedTuple

import numpy as np

import necklace as nk

NO_GATES = {"min_mixing": 1e-12, "min_transmission": 1e-300, "max_typical_transmission": 1e9}
Window = tuple[float, float]


def uncoupled_pairs(first_seed: int, number: int) -> list[nk.Group]:
    """Neighbours in energy that lie well apart along x and have a mixing below 0.1."""

    def pairs() -> Iterator[nk.Group]:
        for seed in count(first_seed):
            shape, disorder, window = (((150,), 2, (0.5, 1.5)), ((40, 20), 9, (-1.2, -0.8)))[
                seed % 2
            ]
            spectrum = nk.scan(nk.anderson(shape, disorder, seed), window, workers=1)
            table = spectrum.resonances
            close = [r for r in pairwise(table.index) if np.ptp(table.energy[list(r)]) < 0.01]
            groups = (nk.Group(spectrum, rows) for rows in close)
            yield from islice((g for g in groups if g.mixings < 0.1 and g.separations > 1.5), 3)

    return list(islice(pairs(), number))


def short_chain(seed: int) -> nk.Sample:
    """A chain of 0.2 to 0.6 localization lengths at E = 0.9; odd seeds have contact barriers."""
    rng = np.random.default_rng(seed)
    length = int(rng.integers(50, 250))
    disorder = np.sqrt(24 * (4 - 0.9**2) * rng.uniform(0.2, 0.6) / length)
    onsite = disorder * rng.uniform(-0.5, 0.5, length)
    if seed % 2:
        onsite[[0, -1]] = rng.uniform(1.5, 6)
    return nk.Sample(onsite)


def row_of_wells(seed: int) -> tuple[nk.Sample, Window, int]:
    """Equal wells in a barrier, in 1D or 2D; a window around one level of each; their number."""
    rng = np.random.default_rng(seed)
    order, size = int(rng.integers(2, 13)), int(rng.integers(1, 6))
    if seed % 3:
        gap = int(rng.integers(2, 5))
        onsite = np.full(order * (size + gap) + gap, rng.uniform(3.5, 5))
        for start in range(gap, len(onsite), size + gap):
            onsite[start : start + size] = 0
        alone, near = nk.Sample(onsite[: size + 2 * gap]), -1.0
        sample = nk.Sample(onsite)
    else:
        onsite = np.full((6 * min(order, 6) + 2, 10), rng.uniform(2, 3))
        order = min(order, 6)
        for start in range(2, len(onsite), 6):
            onsite[start : start + 4, 3:7] = 0
        alone, near = nk.Sample(onsite[:8], "hard"), -3.4
        sample = nk.Sample(onsite, "hard")
    levels = np.linalg.eigvalsh(alone.hamiltonian().toarray())
    level, other = levels[np.argsort(abs(levels - near))[:2]]
    half = min(0.15, abs(other - level) / 3)
    return sample, (level - half, level + half), order


class Medium(NamedTuple):
    """A sample as arrays that can be padded, mirrored and rolled."""

    values: np.ndarray  # on-site energies, or for light n² − 1
    window: Window
    bonds: np.ndarray | None = None  # as ``Sample.hoppings``
    is_light: bool = False

    def necklaces(self) -> nk.Findings:
        sample: Any = nk.Sample(self.values, hoppings=self.bonds)
        if self.is_light:
            sample = nk.OpticalSample(np.sqrt(1 + self.values), 20.0)
        return nk.find(sample, self.window, workers=1)

    def padded(self, before: int, after: int, noise: float = 0.0) -> "Medium":
        ends = [(before, after)] + [(0, 0)] * (self.values.ndim - 1)
        values = np.pad(self.values, ends, constant_values=np.nan)
        margins = np.random.default_rng(before).uniform(-noise, noise, values.shape)
        values, bonds = np.where(np.isnan(values), margins, values), self.bonds
        if bonds is not None:
            bonds = np.tile(np.eye(2, dtype=complex), (values.ndim, *values.shape, 1, 1))
            bonds[:, before : before + len(self.values)] = self.bonds
            bonds[0, before + len(self.values) - 1] = np.eye(2)
        return self._replace(values=values, bonds=bonds)

    def mirrored(self) -> "Medium":
        bonds = None if self.bonds is None else self.bonds[:, ::-1].copy()
        if bonds is not None:
            bonds[0] = np.roll(bonds[0], -1, 0).conj().swapaxes(-1, -2)
        return self._replace(values=self.values[::-1], bonds=bonds)

    def rolled(self, steps: int) -> "Medium":
        bonds = None if self.bonds is None else np.roll(self.bonds, steps, 2)
        return self._replace(values=np.roll(self.values, steps, 1), bonds=bonds)


def _stack(seed: int) -> Medium:
    is_dense = np.random.default_rng(seed).integers(2, size=70)
    return Medium(np.repeat(5.25 * is_dense, np.where(is_dense, 7, 19)), (1300, 1800), None, True)


def _with_spin(seed: int) -> Medium:
    sample = nk.su2((24, 6), 11, seed)
    return Medium(sample.onsite, (-1.6, -0.4), sample.hoppings)


MEDIA: dict[str, Callable[[int], Medium]] = {
    "1D": lambda seed: Medium(nk.anderson(100, 2, seed).onsite, (0.3, 1.5)),
    "2D": lambda seed: Medium(nk.anderson((30, 12), 8, seed).onsite, (-1.3, -0.5)),
    "3D": lambda seed: Medium(nk.anderson((14, 4, 4), 18, seed).onsite, (-1.5, 0.5)),
    "spin": _with_spin,
    "light": _stack,
}


def listed(found: nk.Findings, sign: int = 1, within: Window | None = None) -> list[tuple]:
    """(energy or wavelength, order, verdict) of each row, rejected ones too, in rising order."""
    table, (low, high) = found.table, within or (-np.inf, np.inf)
    places = sign * table.get("wavelength", table["energy"])
    rows = zip(places, table["order"], table["verdict"], strict=True)
    return sorted(row for row in rows if low <= row[0] < high)


def twins(medium: Medium, seed: int) -> Iterator[tuple[str, list[tuple]]]:
    """The list of the same physics in other guises."""
    rng, (low, high) = np.random.default_rng(seed), medium.window
    yield "padded", listed(medium.padded(*rng.integers(1, 25, 2).tolist()).necklaces())
    yield "mirrored", listed(medium.mirrored().necklaces())
    if medium.values.ndim > 1:
        yield "rolled", listed(medium.rolled(int(rng.integers(1, 4))).necklaces())
    if not medium.is_light:
        negated = medium._replace(values=-medium.values, window=(-high, -low))
        yield "E to −E", listed(negated.necklaces(), -1)
    # Three windows, of which the outer two reach beyond the first.
    edges = low + (high - low) * np.array([-0.2, *np.sort(rng.random(2)), 1.2])
    pieces = (medium._replace(window=ends).necklaces() for ends in pairwise(edges.tolist()))
    yield "windows", sorted(row for found in pieces for row in listed(found, 1, medium.window))


def are_same(first: list[tuple], second: list[tuple]) -> bool:
    """Whether two lists agree, to the accuracy of the poles."""
    return len(first) == len(second) and kept(first, second, 1e-7) == len(first)


def kept(first: list[tuple], second: list[tuple], tolerance: float) -> int:
    """How many rows of the first list the second has too, with their orders and verdicts."""
    return sum(
        any(abs(a[0] - b[0]) < tolerance * max(abs(a[0]), 1) and a[1:] == b[1:] for b in second)
        for a in first
    )
