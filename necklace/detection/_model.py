"""The coupled-mode model of a group of resonances.

Diagonalizing x in the span of the group's modes gives the most localized *parts*. In that basis the
poles become a matrix: each part's own complex energy on the diagonal, the couplings κ beside it.
A link with detuning Δ has the mixing 2|κ|/√(|Δ|² + 4|κ|²). With Kramers pairs, a part is a doublet.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from .._checks import of_type, whole_number
from .._errors import InputError
from ..solver import mixed_product
from ..spectra import Spectrum, densities

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Chain(NamedTuple):
    """Localized parts from left to right, and the links between neighbours."""

    combinations: np.ndarray  # [mode, state]: the parts' states in terms of the modes
    matrix: np.ndarray
    energies: np.ndarray  # complex
    positions: np.ndarray
    spreads: np.ndarray
    couplings: np.ndarray
    mixings: np.ndarray
    separations: np.ndarray


def moments_of(spectrum: Spectrum, rows: np.ndarray) -> np.ndarray:
    """⟨mode|xⁿ|mode⟩ for n = 0, 1, 2."""
    sample, modes = spectrum.sample, spectrum._modes(rows)
    x = np.repeat(np.arange(sample.shape[0], dtype=float), modes.shape[1] // sample.shape[0])
    bras = modes.conj() * sample._masses
    return np.stack([(bras * x**n) @ modes.T for n in range(3)])


def unmix(moments: np.ndarray, poles: np.ndarray, errors: np.ndarray, spin: int) -> Chain:
    """The chain of modes with these ``moments``; ``spin`` modes make one state."""
    weights, vectors = np.linalg.eigh(moments[0])
    whitening = vectors / np.sqrt(np.maximum(weights, 1e-14))
    places, rotation = np.linalg.eigh(whitening.conj().T @ moments[1] @ whitening)
    basis = whitening @ rotation
    centre = poles.real.mean()  # subtracted, so that tiny couplings keep their digits
    matrix = np.linalg.solve(basis, (poles - centre)[:, None] * basis)
    squares = np.einsum("ji,jk,ki->i", basis.conj(), moments[2], basis).real

    def per_part(values: np.ndarray) -> np.ndarray:
        return values.reshape(-1, spin).mean(1)

    positions, energies = per_part(places), per_part(matrix.diagonal())
    spreads = np.sqrt(np.maximum(per_part(squares) - positions**2, 1e-12))
    count = len(positions)
    blocks = np.linalg.norm(matrix.reshape(count, spin, count, spin), axis=(1, 3))
    couplings = np.sqrt(blocks.diagonal(1) * blocks.diagonal(-1) / spin)

    def mixings_at(detunings: np.ndarray) -> np.ndarray:
        # A coupling within the poles' errors is noise: such parts are degenerate, but not coupled.
        return (
            2 * couplings / np.hypot(np.maximum(abs(detunings), 30 * errors.max()), 2 * couplings)
        )

    mixings = mixings_at(np.diff(energies))
    if count > 2:
        # Ends that leak fast are detuned from the middle by their widths alone, and may yet be
        # hybridised with each other through it.
        in_tune = mixings_at(np.diff(energies.real))
        mixings = np.maximum(mixings, np.minimum(in_tune, _spanning(matrix, spin)))
    separations = np.diff(positions) / (spreads[1:] + spreads[:-1])
    return Chain(
        basis, matrix, energies + centre, positions, spreads, couplings, mixings, separations
    )


def _spanning(matrix: np.ndarray, spin: int) -> np.ndarray:
    """For each link, the largest 2√(p(1 − p)) of a mode that has the weight p to its left.

    Only neighbours are coupled here, so that a mode cannot span a part by passing it by.
    """
    part = np.arange(len(matrix)) // spin
    modes = np.linalg.eig(matrix * (abs(part[:, None] - part) <= 1))[1]
    left = np.cumsum(abs(modes) ** 2, axis=0)[spin - 1 : -1 : spin].clip(0, 1)
    return 2 * np.sqrt(left * (1 - left)).max(1)


def spin_of(spectrum: Spectrum) -> int:
    """How many modes make one state."""
    of_type(spectrum, Spectrum, "make one with scan(sample, window)")
    return 2 if spectrum.sample._has_kramers_pairs else 1


class Group:
    """The coupled-mode model of these ``rows`` of ``spectrum.resonances``.

    ``group_resonances`` makes them; build one yourself to examine any resonances you like.

    Attributes
    ----------
    order
        The number of states, and so of localized parts.
    energies, widths
        Of the resonances, by rising energy.
    couplings, mixings, separations
        Of each link, from left to right.
    """

    def __init__(self, spectrum: Spectrum, rows: Sequence[int] | np.ndarray) -> None:
        self._spin = spin_of(spectrum)
        self.spectrum, self.sample = spectrum, spectrum.sample
        self.rows = np.unique([whole_number(row, "a row") for row in rows]).astype(int)
        self.order = len(self.rows) // self._spin
        if self.order < 2 or self.rows[-1] >= len(spectrum._poles):
            raise InputError(
                f"a group needs two or more states among the {len(spectrum._poles)} rows "
                f"(a Kramers doublet is one state), not the rows {self.rows.tolist()}"
            )
        if (
            len(self.rows) % self._spin
            or np.ptp(self.rows.reshape(-1, self._spin) // self._spin, axis=1).any()
        ):
            raise InputError(
                f"the rows {self.rows.tolist()} split a Kramers doublet; give both of its rows"
            )
        poles, errors = spectrum._poles[self.rows], spectrum._column("errors")[self.rows]
        self._chain = unmix(moments_of(spectrum, self.rows), poles, errors, self._spin)
        self._poles = poles[:: self._spin]
        self.energies, self.widths = self._poles.real, abs(2 * self._poles.imag)
        self.couplings, self.mixings = self._chain.couplings, self._chain.mixings
        self.separations = self._chain.separations

    @property
    def energy(self) -> float:
        """The common energy: the mean of the resonances, and so of the parts."""
        return float(self.energies.mean())

    @property
    def bandwidth(self) -> float:
        """The width of the mini-band, between the outer half maxima of its resonances."""
        return float(np.ptp([self.energies - self.widths / 2, self.energies + self.widths / 2]))

    @property
    def parts(self) -> pd.DataFrame:
        """Each localized part's own energy, width, mean x, spread in x and participation number."""
        chain, weights = self._chain, self.densities.reshape(self.order, -1)
        return pd.DataFrame(
            {
                "energy": chain.energies.real,
                "width": abs(2 * chain.energies.imag),
                "position": chain.positions,
                "spread": chain.spreads,
                "participation": 1 / (weights**2).sum(1),
            }
        )

    @property
    def densities(self) -> np.ndarray:
        """[part, *site]: the weight of each part, with sum 1."""
        return (
            densities(self.sample, self._states())
            .reshape(self.order, -1, *self.sample.shape)
            .mean(1)
        )

    @property
    def peak_transmission(self) -> float:
        """The largest T in the mini-band; from the modes' partial widths if it is not resolved."""
        if self._is_resolved:
            return float(self._band[1].max())
        left, right = (
            self.spectrum._column(f"{side}_widths")[self.rows] for side in ("left", "right")
        )
        return self._spin * float((4 * left * right / np.maximum(left + right, 1e-150) ** 2).max())

    @cached_property
    def integrated_transmission(self) -> float:
        """∫T dE that the group carries by itself, free of its neighbours' tails.

        It is 2π·Tr(Γ_R P), where P solves −i(HP − PH†) + Γ_L = 0 for the model's matrix H.
        """
        if not self.spectrum._poles[self.rows].imag.all():
            return 0.0
        lead, states = self.sample._lead, self._states().T
        velocities = np.maximum(-2 * lead.self_energies(self.energy).imag, 0)
        faces = states[: len(velocities)], states[-len(velocities) :]
        left, right = (
            np.sqrt(velocities)[:, None] * mixed_product(lead.modes.T, face) for face in faces
        )
        # In the basis of the modes the equation is diagonal, which keeps the narrowest widths.
        basis, poles = self._chain.combinations, self.spectrum._poles[self.rows]
        fed, drained = basis @ left.conj().T, right @ np.linalg.inv(basis)
        stored = fed @ fed.conj().T / (1j * (poles[:, None] - poles.conj()))
        return float(2 * np.pi * np.trace(drained @ stored @ drained.conj().T).real)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the localized parts."""
        from ._pictures import group_figure

        return group_figure(self, ax, **style)

    def __repr__(self) -> str:
        return (
            f"Group(energy={self.energy:.8g}, order={self.order}, mixing={self.mixings.min():.2f})"
        )

    def _states(self) -> np.ndarray:
        """[state, row]: the parts' orthonormal wave-functions."""
        return self._chain.combinations.T @ self.spectrum._modes(self.rows)

    @property
    def _is_resolved(self) -> bool:
        return bool(self.spectrum._is_resolved[self.rows].all())

    def _span(self, widths: float) -> tuple[float, float]:
        """The resonances, and this many of their widths around them, within the scanned window."""
        low, high = self.spectrum._window
        reach = widths * np.maximum(self.widths, 1e-13)
        return max(low, (self.energies - reach).min()), min(high, (self.energies + reach).max())

    @cached_property
    def _band(self) -> tuple[np.ndarray, np.ndarray]:
        """Energies and T across the mini-band."""
        grid = self.spectrum._grid(*self._span(0.5), 120)
        return grid, np.exp(self.spectrum._logs(grid))


def checked_group(group: Any) -> Group:
    """``group``, if it is one."""
    return of_type(group, Group, "take one from group_resonances, or a candidate's .group")
