"""The paper's linear system, eq. (9), with its lead slices eliminated: (E − H − Σ)Ψ = source.

The interior is reduced to the faces in real arithmetic. The faces, where the leads' self-energy Σ
acts, then form one dense complex system, solved by LU with partial pivoting.

A long sample is a chain of such segments, joined from right to left. That bounds the plan's size,
and lets us rescale t between segments, so that ln T stays right where T underflows. Each joint is
described as if it absorbed (Σ = −i), because the Green's function G of an absorbing face is bounded
by 1 whatever lies behind it. An extra unknown s, the source on that face, takes the absorber out
again: s = VΨ(last slice) + iGs, where V is the hopping across the joint.
"""

import math
import weakref
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from .._checks import require_memory
from .._errors import InputError
from ..models import Sample
from ._faces import EPSILON, DenseLU, TwoFaces, largest_part, mixed_product
from ._interior import Interior, Reduction

# Pivot thresholds: the usual one trades a little growth for few delays; the repair allows none.
USUAL_THRESHOLD, STRICT_THRESHOLD = 0.03, 0.4

# A segment that passes less than this amplitude is shortened, well before doubles run out.
_FAINTEST = 1e-200


class Amplitudes(NamedTuple):
    """The scattering of waves from the left; the transmission matrix is t·exp(log_scale)."""

    t: np.ndarray
    log_scale: float
    r: np.ndarray
    error: float

    @property
    def log_transmission(self) -> float:
        """ln T."""
        total = np.vdot(self.t, self.t).real
        return math.log(total) + 2 * self.log_scale if total else -math.inf


class _Segment(NamedTuple):
    """The factorized face system of a run of slices: left, right, delayed unknowns, then s."""

    start: int
    stop: int
    reduction: Reduction
    faces: DenseLU | TwoFaces
    right: slice
    onward: slice  # what drives the next segment: s, or at the end the right face


class System:
    """Everything about a sample's linear system that does not depend on the energy."""

    def __init__(self, sample: Sample) -> None:
        self.width = math.prod(sample.shape[1:]) * sample.orbitals
        self.length = sample.shape[0]
        doubling = 4 if sample._is_complex else 1
        # Dense matrices the size of the faces dominate: the top fronts, and the complex system.
        per_site = 120 + 60 * doubling * sample.orbitals**2
        require_memory(
            (350 + 250 * doubling) * self.width**2 + per_site * min(sample.onsite.size, 2**22),
            f"solving a sample of shape {sample.shape}",
        )
        self.lead = sample._lead
        self.interior = Interior(sample)
        self.longest = max(2**16 // self.width, 8 * max(sample.shape[1:], default=1))
        self.layers = sample._layers()
        self._bonds = sample._bonds
        self._counts: dict[float, int] = {}

    def levels_above(self, energy: float) -> int:
        """The number of levels of the closed sample above ``energy``, ignoring the joints."""
        if energy not in self._counts:
            self._counts[energy] = sum(
                self.interior.levels_above(start, min(start + self.longest, self.length), energy)
                for start in range(0, self.length, self.longest)
            )
        return self._counts[energy]

    def joint(self, x: int) -> np.ndarray:
        """H[slice x, slice x − 1]."""
        if self._bonds is None:
            return np.eye(self.width)
        return block_diag(*self._bonds[0, x - 1].reshape(-1, *self._bonds.shape[-2:]))


_SYSTEMS: weakref.WeakKeyDictionary[Sample, System] = weakref.WeakKeyDictionary()


def system_of(sample: Sample) -> System:
    """The sample's system, built once and dropped with the sample."""
    if sample not in _SYSTEMS:
        _SYSTEMS[sample] = System(sample)
    return _SYSTEMS[sample]


class Factorization:
    """The system at ``energy + offset``, factorized, with the ``amplitudes`` that it gives.

    With ``keep``, the factors are stored, so that ``response`` can give whole wave-functions.
    ``damping`` makes the closed channels absorb a little, which lifts exact bound states.
    ``nudge`` moves the energy in the sample, but not in the leads.
    """

    def __init__(
        self,
        system: System,
        energy: float,
        *,
        offset: float = 0.0,
        keep: bool = False,
        threshold: float = USUAL_THRESHOLD,
        damping: float = 0.0,
        nudge: float = 0.0,
    ) -> None:
        self.system = system
        self.smallest_pivot = self.smallest_face_pivot = math.inf
        self._energy, self._threshold, self._keep = energy + offset + nudge, threshold, keep
        self._segments: list[_Segment] = []
        modes, sigma = system.lead.modes, system.lead.self_energies(energy, offset)
        is_open = sigma.imag < 0
        # Ψ on a face, projected on this, is the flux-normalised amplitude of each open channel.
        self.coupling = modes[:, is_open] * np.sqrt(-2 * sigma.imag[is_open])
        sigma = np.where(is_open, sigma, sigma - 1j * damping)
        self._sigma = mixed_product(modes, sigma[:, None] * modes.T)
        self.amplitudes = self._sweep()

    def response(
        self,
        left: np.ndarray | None = None,
        right: np.ndarray | None = None,
        volume: np.ndarray | None = None,
    ) -> np.ndarray:
        """Ψ[row, column] for sources on the left face, on the right face, and everywhere."""
        given = next(part for part in (left, right, volume) if part is not None)
        columns, width, interior = given.shape[1], self.system.width, self.system.interior
        if columns % 2:  # the kernels take complex columns in pairs
            padded = (
                p if p is None else np.pad(p, ((0, 0), (0, 1))) for p in (left, right, volume)
            )
            return self.response(*padded)[:, :columns]

        pending, echo = [], None
        for segment in self._segments:  # from right to left
            source, pushed = np.zeros((segment.faces.size, columns), complex), None
            if volume is not None:
                part = volume[segment.start * width : segment.stop * width]
                pushed, reduced = interior.push(segment.reduction, part)
                source[: len(reduced)] = reduced
            if right is not None and segment.stop == self.system.length:
                source[segment.right] += right
            if echo is not None:
                source[segment.right] += self.system.joint(segment.stop).conj().T @ echo
                source[segment.onward] = 1j * echo
            if segment.start and (volume is not None or right is not None):
                echo = segment.faces.solve(source)[:width]
            pending.append((segment, source, pushed))

        parts, drive = [], left
        while pending:
            segment, source, pushed = pending.pop()
            if drive is not None:
                source[:width] += drive
            solved = segment.faces.solve(source)
            drive = solved[segment.onward]
            parts.append(
                interior.lift(segment.reduction, solved[: len(segment.reduction.matrix)], pushed)
            )
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _sweep(self) -> Amplitudes:
        """Join the segments from right to left, carrying the amplitude that gets through."""
        system, width = self.system, self.system.width
        stop, length = system.length, system.longest
        # Beside the open channels goes one arbitrary source, to see how much closed ones pass.
        incoming = np.column_stack([1j * self.coupling, np.cos(np.arange(width) ** 2)])
        green = through = None
        log_scale = growth = 0.0
        while stop:
            start = max(stop - length, 0)
            segment = self._segment(start, stop, green)
            solved = segment.faces.solve_left(np.eye(width) if start else incoming)
            passed = largest_part(solved[segment.onward])
            if not math.isfinite(passed):
                raise InputError("the solve overflowed: the energy or the hoppings are too large")
            if passed < _FAINTEST and stop - start > 1:
                length = max((stop - start) // 4, 1)
                continue
            if passed > _FAINTEST**0.25:
                length = min(2 * length, system.longest)
            green, stop, growth = solved[:width], start, max(growth, segment.reduction.growth)
            through = (
                solved[segment.onward] if through is None else through @ solved[segment.onward]
            )
            exponent = max(math.frexp(largest_part(through))[1], -1000)
            through, log_scale = through * 2.0**-exponent, log_scale + exponent * math.log(2)
            self.smallest_face_pivot = min(self.smallest_face_pivot, segment.faces.smallest_pivot)
            self.smallest_pivot = min(
                self.smallest_pivot, self.smallest_face_pivot, segment.reduction.smallest_pivot
            )
            if self._keep:
                self._segments.append(segment)
        assert green is not None and through is not None
        return self._checked(through, log_scale, green, growth)

    def _segment(self, start: int, stop: int, green: np.ndarray | None) -> _Segment:
        """Reduce the slices ``start:stop``, given the Green's function of the face beyond them."""
        width = self.system.width
        reduction = self.system.interior.reduce(
            start, stop, self._energy, self._threshold, self._keep
        )
        size = len(reduction.matrix)
        right = slice(width, 2 * width) if stop - start > 1 else slice(width)
        onward = right if green is None else slice(size, size + width)
        if (
            stop - start == self.system.length > 1
            and self._threshold == USUAL_THRESHOLD
            and not reduction.delayed
        ):
            faces = TwoFaces(reduction.matrix, self._sigma)
            if faces.is_stable:
                return _Segment(start, stop, reduction, faces, right, onward)
            del faces
        matrix = np.zeros((size if green is None else size + width,) * 2, complex, order="F")
        matrix[:size, :size] = reduction.matrix.conj().T
        matrix[:width, :width] -= -1j * np.eye(width) if start else self._sigma
        if green is None:
            matrix[right, right] -= self._sigma
        else:
            hopping = self.system.joint(stop)
            matrix[right, onward] = -hopping.conj().T @ green
            matrix[onward, right] = -hopping
            matrix[onward, onward] = np.eye(width) - 1j * green
        return _Segment(start, stop, reduction, DenseLU(matrix), right, onward)

    def _checked(
        self, right: np.ndarray, log_scale: float, left: np.ndarray, growth: float
    ) -> Amplitudes:
        """t and r from Ψ on the two faces, with an estimate of their error."""
        t = mixed_product(self.coupling.T, right[:, :-1])
        r = mixed_product(self.coupling.T, left[:, :-1])
        r.flat[:: len(r) + 1] -= 1
        reflected, passed = (np.einsum("ij,ij->j", a.view(float), a.view(float)) for a in (r, t))
        flux = reflected + passed * math.exp(2 * log_scale)
        flux = flux[::2] + flux[1::2]
        # If closed channels pass far better than open ones, t is a small difference.
        # Above order one that is a closed channel's own resonance, which leaves t alone.
        largest, anything = (
            largest_part(t),
            min(largest_part(right), math.exp(min(-log_scale, 700))),
        )
        cancellation = anything * largest_part(self.coupling) / largest if largest else 1
        error = max(abs(flux - 1).max(initial=0), EPSILON * growth, 10 * EPSILON * cancellation)
        return Amplitudes(t, log_scale, r, float(error))
