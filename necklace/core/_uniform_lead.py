"""Leads whose hopping t is a multiple of the identity, in closed form.

A transverse mode of level ε propagates as λˣ with λ + 1/λ = (E·mass − ε)/t. The root that moves or
decays away from the sample gives that mode's self-energy tλ, and its velocity −2t·Im λ. These λ are
the eigenvalues behind the paper's R matrices, eqs. (4) and (5).
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial, reduce

import numpy as np

from .._checks import require_memory
from ._dense import EPSILON, adjoint, mixed_product
from ._leads import Blocks, Contact, Frame, Terminal
from ._real_waves import ROUNDING, real_waves


class UniformLead(Terminal):
    """Independent channels at rising ``levels``, in a basis that does not depend on the energy.

    ``modes`` [row, mode] is how each is coupled to the sample, in units of ``hopping``. The levels
    are known to ``rounding`` hoppings, and ``onsite`` is added to them.
    """

    def __init__(
        self,
        rows: np.ndarray,
        levels: np.ndarray,
        modes: np.ndarray,
        *,
        hopping: float = 1.0,
        mass: float = 1.0,
        onsite: float = 0.0,
        rounding: float = ROUNDING,
    ) -> None:
        super().__init__(rows)
        self.modes, self.hopping, self.mass, self.onsite = modes, hopping, mass, onsite
        self.levels = levels
        edges = _merge_equal(np.concatenate([levels / hopping - 2, levels / hopping + 2]), rounding)
        # Each channel is open strictly between its bottom and its top.
        self.bottoms, self.tops = np.split((edges * hopping + onsite) / mass, 2)

    @cached_property
    def blocks(self) -> Blocks:  # type: ignore[override]
        """For a lead that continues the sample's face; ``leads_of`` sets those of any other."""
        unit = np.eye(len(self.levels))
        cell = (self.modes * self.levels @ adjoint(self.modes)).round(13) + self.onsite * unit
        return Blocks(cell, self.hopping * unit, self.hopping * unit, self.mass * unit.diagonal())

    @property
    def thresholds(self) -> np.ndarray:
        return np.union1d(self.bottoms, self.tops)

    @property
    def bands(self) -> np.ndarray:
        return np.sort(np.column_stack([self.bottoms, self.tops]))

    def steps(self, energy: float, offset: float = 0.0) -> np.ndarray:
        """λ of every mode at ``energy + offset``."""
        return self._waves(energy, offset)[0]

    def _waves(self, energy: float, offset: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        scales = float(self.mass / self.hopping), float(self.hopping)
        return real_waves(self.bottoms, self.tops, scales, float(energy), float(offset))

    def continued(self, poles: np.ndarray, energy: float) -> np.ndarray:
        """λ[pole, mode] at complex energies, continued from the real axis at ``energy``."""
        above = self.mass / self.hopping * (poles[:, None] - self.bottoms)
        below = self.mass / self.hopping * (self.tops - poles[:, None])
        steps = self.steps(energy)
        return _outgoing_root(above, below, steps.imag < 0, steps.real > 0)

    def is_open(self, energy: float) -> np.ndarray:
        """Which modes propagate."""
        return self.steps(energy).imag < 0

    def channels(self, energy: float) -> int:
        return int(self.is_open(energy).sum())

    def only(self, mode: int, rows: np.ndarray) -> "UniformLead":
        """The 1D lead that one mode amounts to."""
        lead = UniformLead(rows, self.levels[[mode]], np.eye(1), hopping=self.hopping)
        lead.mass, lead.bottoms, lead.tops = self.mass, self.bottoms[[mode]], self.tops[[mode]]
        return lead

    def _contact(self, energy: float, offset: float) -> Contact:
        steps, opened, roots = self._waves(energy, offset)
        coupling, direct = self.modes.take(opened, 1) * roots, _minus_one(len(opened))
        return Contact(self._in_rows(steps), 1j * coupling, adjoint(coupling), direct)

    def slope(self, energy: float) -> Contact:
        steps = self.steps(energy)
        is_open = steps.imag < 0
        with np.errstate(divide="ignore", invalid="ignore"):  # infinite at a threshold
            rates = self.mass / self.hopping * steps**2 / (steps**2 - 1)
            sigma = self._in_rows(rates)
        speeds = -2 * self.hopping * steps.imag[is_open]
        coupling = self.modes[:, is_open] * (-self.hopping * rates.imag[is_open] / np.sqrt(speeds))
        return Contact(sigma, 1j * coupling, adjoint(coupling), np.zeros((len(speeds),) * 2))

    def tracks(self, energies: Sequence[float], outgoing: bool) -> Callable[[float], np.ndarray]:
        opened = (np.flatnonzero(self.is_open(energy)).tolist() for energy in energies)
        modes = list(dict.fromkeys(mode for each in opened for mode in each))
        return partial(self._on_tracks, modes)

    def _on_tracks(self, modes: list[int], energy: float) -> np.ndarray:
        return 1.0 * (np.flatnonzero(self.is_open(energy))[:, None] == modes)

    def self_energy(self, energy: complex, sheet: float) -> np.ndarray:
        return self._in_rows(self.continued(np.array([energy], complex), sheet)[0])

    def respond(
        self, poles: np.ndarray, sheet: float, faces: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        steps, is_open = self.continued(poles, sheet).T, self.is_open(sheet)[:, None]
        amplitudes = mixed_product(adjoint(self.modes), faces)
        weights, decay = abs(amplitudes) ** 2, np.where(is_open, 0, abs(steps) ** 2)
        return (
            mixed_product(self.modes, self.hopping * steps * amplitudes),
            (weights * np.where(is_open, -2 * self.hopping * steps.imag, 0)).sum(0),
            (weights * self.mass * decay / np.maximum(1 - decay, EPSILON)).sum(0),
        )

    def frame(self, ends: tuple[float, float], energy: float) -> Frame:
        edges = self.bands[self.is_open(energy)]
        return Frame((abs(edges - ends) <= 4e-15 * abs(edges)).astype(int))

    def _in_rows(self, steps: np.ndarray) -> np.ndarray:
        values = self.hopping * steps
        if len(values) < 200 or self.modes.dtype.kind == "c" or not np.isfinite(values).all():
            return mixed_product(self.modes, values[:, None] * adjoint(self.modes))
        # A product with its own transpose takes half the work, and only open modes are complex.
        sigma = np.zeros((len(self.modes),) * 2, complex)
        for part, numbers in ((sigma.real, values.real), (sigma.imag, values.imag)):
            for sign in (1, -1):
                if (is_used := sign * numbers > 0).any():
                    factor = self.modes[:, is_used] * np.sqrt(sign * numbers[is_used])
                    part += sign * (factor @ factor.T)
        return sigma


@lru_cache(maxsize=8)
def box_lead(
    section: tuple[int, ...],
    periodic: bool,
    orbitals: int,
    hopping: float = 1.0,
    mass: float = 1.0,
    onsite: float = 0.0,
) -> UniformLead:
    """The lead of a box's cross-section, on its first slice; shared among samples.

    Modes are ordered by rising level; cosine comes before sine, and orbital 0 before orbital 1.
    """
    width = math.prod(section) * orbitals
    require_memory(60 * width**2, f"a lead of {width:,} channels")
    chains = [_chain_modes(n, periodic and n > 2) for n in section]
    chains.append((np.zeros(orbitals), np.eye(orbitals)))
    levels = reduce(np.add.outer, [levels for levels, _ in chains]).ravel()
    levels = _merge_equal(levels, ROUNDING)
    order = np.argsort(levels, kind="stable")
    modes = reduce(np.kron, [modes for _, modes in chains])[:, order]
    rows = np.arange(len(order))
    return UniformLead(
        rows, hopping * levels[order], modes, hopping=hopping, mass=mass, onsite=onsite
    )


@lru_cache(maxsize=4)
def _minus_one(size: int) -> np.ndarray:
    return -np.eye(size)


def _outgoing_root(
    above: np.ndarray, below: np.ndarray, is_open: np.ndarray, is_over: np.ndarray
) -> np.ndarray:
    """λ from the distances to the two band edges, in a form that loses no digits at either."""
    low, high = ~is_open & ~is_over, ~is_open & is_over
    root = np.sqrt(np.where(low, -above, above)) * np.sqrt(np.where(high, -below, below)) / 2
    middle = np.where(high, above / 2 - 1, 1 - below / 2)
    return 1 / (middle + np.where(is_open, 1j, np.where(high, 1, -1)) * root)


def _chain_modes(n: int, wraps: bool) -> tuple[np.ndarray, np.ndarray]:
    """Levels and modes (as columns) of a ring, or of a chain between hard walls."""
    y = np.arange(n)
    if not wraps:
        angles = np.pi / (n + 1) * (np.outer(y + 1, y + 1) % (2 * n + 2))
        return 2 * np.cos(np.pi * (y + 1) / (n + 1)), np.sqrt(2 / (n + 1)) * np.sin(angles)
    harmonic = (y + 1) // 2
    angles = 2 * np.pi / n * (np.outer(y, harmonic) % n)
    modes = np.where((y % 2 == 0) & (y > 0), np.sin(angles), np.cos(angles))
    return 2 * np.cos(2 * np.pi * harmonic / n), modes / np.linalg.norm(modes, axis=0)


def _merge_equal(values: np.ndarray, rounding: float) -> np.ndarray:
    """Give values that differ only by rounding one common value, a whole number if one is near."""
    values = np.where(abs(values - np.round(values)) < rounding, np.round(values), values)
    order = np.argsort(values)
    is_new = np.diff(values[order], prepend=-np.inf) > rounding
    values[order] = values[order][is_new][np.cumsum(is_new) - 1]
    return values
