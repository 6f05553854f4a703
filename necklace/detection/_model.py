"""The coupled-mode model of a group of resonances: its parts, its hybrids and its mini-band."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from .._checks import of_type, whole_number
from .._errors import InputError
from ..core import InUserUnits, problem_of, user_columns
from ..spectra import Spectrum, scan_of
from ._chain import moments_of, unmix
from ._regime import TOLERANCE, Regime, regime_beside, through_contacts
from ._region import inner_of, region_of, spin_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Two widths from its centre a peak has fallen to 1/17, so more than this comes from other states.
_STAYS_HIGH = 0.25


class CoupledModes:
    """The inside of a ``Group``. It holds no wave-function: a band has thousands of groups."""

    def __init__(self, spectrum: Spectrum, rows: np.ndarray) -> None:
        self.spectrum, self.scan, self.rows = spectrum, scan_of(spectrum), rows
        self.sample, self.spin = spectrum.sample, spin_of(spectrum.sample)
        self.problem, self.region = problem_of(self.sample), region_of(self.sample)
        self.poles, self.errors = self.scan.poles[rows], self.scan.errors[rows]
        self.is_resolved = bool(self.scan.is_resolved[rows].all())
        moments = moments_of(self.scan.modes(rows), self.region.powers)
        self._scales = np.maximum(moments[0].diagonal().real, 1e-300)[:, None] ** -0.5
        moments *= self._scales * self._scales.T
        chain, unit = unmix(moments, self.poles, self.errors, self.spin), self.region.half_length
        self.chain = chain._replace(
            positions=self.region.middle + unit * chain.positions, spreads=unit * chain.spreads
        )

    def move_to(self, spectrum: Spectrum) -> None:
        """Refer to an extension of the spectrum."""
        if spectrum is self.spectrum:
            return
        scan = scan_of(spectrum)
        self.rows = self.rows + np.searchsorted(scan.poles.real, self.scan.poles[0].real)
        self.spectrum, self.scan = spectrum, scan
        if "regime" in vars(self):
            self.regime = self.regime._replace(spectrum=spectrum)

    def modes(self) -> np.ndarray:
        """[mode, row]: the resonances' wave-functions."""
        return self._scales * self.scan.modes(self.rows)

    def states(self) -> np.ndarray:
        """[state, row]: the parts' orthonormal wave-functions."""
        return (self._scales * self.chain.combinations).T @ self.scan.modes(self.rows)

    def weights_of(self, waves: np.ndarray) -> np.ndarray:
        """[state, row]: the densities of ``waves``, with one for each multiplet."""
        weights = (waves.real**2 + waves.imag**2) * self.region.weights
        return weights if self.spin == 1 else weights.reshape(-1, self.spin, waves.shape[1]).mean(1)

    @cached_property
    def participations(self) -> np.ndarray:
        """The number of sites that each part covers."""
        sites, weights = self.problem.geometry.sites, self.weights_of(self.states())
        return np.array([1 / (np.bincount(sites, part) ** 2).sum() for part in weights])

    def span(self, widths: float) -> tuple[float, float]:
        """The resonances, and this many of their widths around them, within the scanned window."""
        (low, high), energies = self.scan.window, self.poles.real
        reach = widths * np.maximum(-2 * self.poles.imag, 10 * self.errors)
        return max(low, (energies - reach).min()), min(high, (energies + reach).max())

    @cached_property
    def peak(self) -> tuple[np.ndarray, np.ndarray]:
        """Energies and T around the mini-band, out to two widths."""
        grid = np.union1d(self.scan.grid(*self.span(2.0), 40), np.linspace(*self.span(0.5), 40))
        return grid, np.exp(self.scan.logs(grid, TOLERANCE, floor=True))

    @property
    def band(self) -> np.ndarray:
        """T across the mini-band."""
        (grid, values), (low, high) = self.peak, self.span(0.5)
        return values[(low <= grid) & (grid <= high)]

    @cached_property
    def regime(self) -> Regime:
        """The states beside the mini-band."""
        return regime_beside(self.spectrum, self.rows)

    @cached_property
    def through_contacts(self) -> float:
        """The sample's own typical T, where T stays high beside the peak; otherwise 0."""
        if not self.is_resolved or self.peak[1][[0, -1]].max() < _STAYS_HIGH * self.spin:
            return 0.0
        return through_contacts(self.regime.spectrum, self.regime.window)

    @property
    def typical_transmission(self) -> float:
        """τ. Without any barrier most modes are too broad to be listed, and T itself is more."""
        return max(self.regime.between_probes, self.through_contacts)

    @cached_property
    def own_transmission(self) -> tuple[float, float]:
        """∫T dE and the highest T of the model alone, where t = drained·(E − poles)⁻¹·fed."""
        if not self.poles.imag.all():
            return 0.0, 0.0
        leads, cut = problem_of(inner_of(self.sample)).leads, self.region.cut
        states = self.states().T if cut is None else self.states().T[cut.rows]
        source, drain = leads.contacts(float(self.poles.real.mean()))
        # In the basis of the modes the model is diagonal, which keeps the narrowest widths.
        basis, poles = self.chain.combinations, self.poles
        fed = basis @ (source.sink @ states[leads[0].rows]).conj().T
        drained = drain.sink @ states[leads[1].rows] @ np.linalg.inv(basis)
        form = (fed @ fed.conj().T) * (drained.conj().T @ drained).T
        area = 2 * np.pi * (form / (1j * (poles[:, None] - poles.conj()))).sum().real
        energies = np.concatenate([poles.real, np.linspace(*self.span(0.5), 21)])
        amplitudes = 1 / (energies[:, None] - poles)
        return float(area), float(((amplitudes @ form) * amplitudes.conj()).sum(1).real.max())


class Group(InUserUnits):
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
        self.sample = checked_spectrum(spectrum, "a Group").sample
        spin, count = spin_of(self.sample), len(scan_of(spectrum).poles)
        rows = np.unique([whole_number(row, "a row") for row in rows]).astype(int)
        self.order = len(rows) // spin
        if self.order < 2 or rows[-1] >= count:
            raise InputError(
                f"a group needs two or more states among the {count} rows "
                f"(a Kramers doublet is one state), not the rows {rows.tolist()}"
            )
        if len(rows) % spin or np.ptp(rows.reshape(-1, spin) // spin, axis=1).any():
            raise InputError(
                f"the rows {rows.tolist()} split a Kramers doublet or the like; give all its rows"
            )
        self._model = model = CoupledModes(spectrum, rows)
        self.energies, self.widths = model.poles[::spin].real, abs(2 * model.poles[::spin].imag)
        self.couplings, self.mixings = model.chain.couplings, model.chain.mixings
        self.separations = model.chain.separations

    @property
    def spectrum(self) -> Spectrum:
        """The spectrum that holds the resonances."""
        return self._model.spectrum

    @property
    def rows(self) -> np.ndarray:
        """Of ``spectrum.resonances``."""
        return self._model.rows

    @cached_property
    def energy(self) -> float:
        """The common energy: the mean of the resonances, and so of the parts."""
        return float(self.energies.mean())

    @cached_property
    def bandwidth(self) -> float:
        """The width of the mini-band, between the outer half maxima of its resonances."""
        return float(np.ptp([self.energies - self.widths / 2, self.energies + self.widths / 2]))

    @property
    def parts(self) -> pd.DataFrame:
        """Each localized part's own energy, width, mean x, spread in x and participation number."""
        chain = self._model.chain
        columns = {
            "energy": chain.energies.real,
            "width": abs(2 * chain.energies.imag),
            "position": chain.positions,
            "spread": chain.spreads,
            "participation": self._model.participations,
        }
        return pd.DataFrame(columns | user_columns(self.sample, columns, self.energy))

    @property
    def densities(self) -> np.ndarray:
        """[part, *site]: the weight of each part, with sum 1, and none in any clean margins."""
        model = self._model
        return model.problem.geometry.field(model.weights_of(model.states()))

    @property
    def hybrids(self) -> np.ndarray:
        """[resonance, *site]: the same for the modes themselves."""
        model = self._model
        return model.problem.geometry.field(model.weights_of(model.modes()))

    @cached_property
    def peak_transmission(self) -> float:
        """The largest T in the mini-band; from the modes' partial widths if it is not resolved."""
        model = self._model
        if model.is_resolved:
            return float(model.band.max())
        left, right = model.scan.left_widths[self.rows], model.scan.right_widths[self.rows]
        widths = np.maximum(-2 * model.poles.imag, 1e-150)
        return model.spin * float((4 * left * right / widths**2).max())

    @property
    def integrated_transmission(self) -> float:
        """∫T dE that the group carries by itself, free of its neighbours' tails."""
        return self._model.own_transmission[0]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the localized parts."""
        from ._pictures import group_figure

        return group_figure(self, ax, **style)

    def __repr__(self) -> str:
        axis = self._model.problem.axis
        return (
            f"Group({axis.name}={axis.from_energy(self.energy):.8g}, order={self.order}, "
            f"mixing={self.mixings.min():.2f})"
        )

    def _units(self) -> tuple[Any, float]:
        return self.sample, self.energy


def model_of(group: Any) -> CoupledModes:
    """The inside of ``group``, if it is one."""
    advice = "take one from group_resonances, or a candidate's .group"
    return of_type(group, Group, advice)._model  # noqa: SLF001


def checked_spectrum(spectrum: Any, what: str) -> Spectrum:
    """``spectrum``, if it is one, of a sample with two ends."""
    of_type(spectrum, Spectrum, "make one with scan(sample, window)")
    problem_of(spectrum.sample).require_two_leads(what)
    return spectrum
