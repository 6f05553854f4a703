"""The paper's linear system, eq. (9), with its leads eliminated: (E·mass − H − Σ)Ψ = source.

The interior is reduced to the faces, where the leads' self-energy Σ acts. These then form one dense
complex system, solved by LU with partial pivoting.

A long sample is a chain of such segments, joined from the drain to the source. That bounds the
plan's size, and lets us rescale t between segments, so that ln T stays right where T underflows.
Each joint is described as if it absorbed (Σ = −iκ), because the Green's function G of an absorbing
face is bounded by 1/κ whatever lies behind it. An extra unknown s, the source on that face, takes
the absorber out again: s = VΨ(last layer) + iκGs, where V is the hopping across the joint.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from ..core import EPSILON, Contact
from ._dense import block_of, largest_part, padded, padded_copy, product
from ._equations import Equations
from ._interior import Reduction
from ._layers import Piece
from ._segments import USUAL_THRESHOLD, Segment, segment_of
from ._self_check import read_off, scratch_for
from ._team import begin, desk, scratch

# A segment that passes less than this amplitude is shortened, well before doubles run out.
FAINTEST = 1e-260

# Segments are cut to pass more than this, at the rate of the one before.
_AIM = 1e-230


class Amplitudes(NamedTuple):
    """The scattering of waves from the source; the transmission matrix is t·exp(log_scale)."""

    t: np.ndarray
    log_scale: float
    r: np.ndarray
    error: float
    sides: tuple[np.ndarray, ...] = ()  # into each further lead

    @property
    def log_transmission(self) -> float:
        """ln T."""
        total = np.vdot(self.t, self.t).real
        return math.log(total) + 2 * self.log_scale if total else -math.inf


class Factorization:
    """The system at ``energy + offset``, factorized, with the ``amplitudes`` that it gives.

    With ``keep``, the factors are stored, so that ``response`` can give whole wave-functions.
    ``damping`` makes the closed channels absorb a little, which lifts exact bound states.
    ``nudge`` moves the energy in the sample, but not in the leads.
    """

    def __init__(
        self,
        system: Equations,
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
        self._energy, self._threshold, self._keep = float(energy + offset + nudge), threshold, keep
        self._segments: list[Segment] = []
        # Another thread, if there is one, finds the leads' modes while this one starts inside.
        contacts = begin(lambda: system.leads.contacts(energy, offset))
        first = self._reduced(system.layers.count, system.first_length)
        self.contacts = contacts()
        self._ports = [contact.bordered or contact for contact in self.contacts]
        if damping:
            self._ports = [_damped(port, damping * system.operator.scale) for port in self._ports]
        self.amplitudes = self._sweep(first)

    def response(
        self, volume: np.ndarray | None = None, *, incoming: dict[int, np.ndarray] | None = None
    ) -> np.ndarray:
        """Ψ[row, column] for sources everywhere, and for amplitudes [channel, column] by lead."""
        return self._waves(volume, self._drives(incoming or {}))[0]

    def scatter(
        self, volume: np.ndarray | None, incoming: dict[int, np.ndarray] | None
    ) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        """``response``; then for each lead, its outgoing amplitudes and all that it feeds into its
        rows, ΣΨ + source·a."""
        incoming = incoming or {}
        drives = self._drives(incoming)
        waves, at_ports = self._waves(volume, drives)
        leaving, fed = [], []
        for number, (lead, port) in enumerate(zip(self.system.leads, self._ports, strict=True)):
            direct = port.direct @ incoming[number] if number in incoming else 0
            leaving.append(product(port.sink, at_ports[number]) + direct)
            fed.append(
                (product(port.sigma, at_ports[number]) + drives.get(number, 0))[: len(lead.rows)]
            )
        return waves, leaving, fed

    def density(self, incoming: dict[int, np.ndarray]) -> np.ndarray:
        """Σ|Ψ|² of each row, over the columns of ``response(incoming=incoming)``."""
        total = None
        for segment, solved, _ in self._solutions(None, self._drives(incoming)):
            total = self._placed(segment.reduction.density(solved), segment.piece, total)
        assert total is not None
        return total

    def _waves(
        self, volume: np.ndarray | None, drives: dict[int, np.ndarray]
    ) -> tuple[np.ndarray, dict[int, np.ndarray]]:
        """Ψ everywhere, and at each lead's port."""
        at_ports: dict[int, np.ndarray] = {}
        waves = None
        for segment, solved, pushed in self._solutions(volume, drives):
            at_ports |= {number: solved[port] for number, port in segment.ports.items()}
            waves = self._placed(segment.reduction.lift(solved, pushed), segment.piece, waves)
        assert waves is not None
        return waves, at_ports

    def _drives(self, incoming: dict[int, np.ndarray]) -> dict[int, np.ndarray]:
        return {n: product(self._ports[n].source, part) for n, part in incoming.items()}

    def _placed(self, part: np.ndarray, piece: Piece, whole: np.ndarray | None) -> np.ndarray:
        """``whole``, or a new one, with a piece's rows filled in."""
        if len(self._segments) == 1 and isinstance(piece.rows, slice):
            return part
        if whole is None:
            whole = np.empty((self.system.operator.size, *part.shape[1:]), part.dtype)
        whole[piece.rows] = part
        return whole

    def _solutions(
        self, volume: np.ndarray | None, drives: dict[int, np.ndarray]
    ) -> Iterator[tuple[Segment, np.ndarray, np.ndarray | None]]:
        """Each segment from the source on, its faces' solution, and its half-solved ``volume``."""
        columns = (next(iter(drives.values())) if volume is None else volume).shape[1]
        pending, echo, drive = [], None, None
        for segment in self._segments:  # from the drain to the source
            piece, source = segment.piece, padded(segment.faces.size, columns)
            pushed, driven = None, drives.keys() & segment.ports.keys()
            if volume is not None:
                pushed, reduced = segment.reduction.push(volume[piece.rows])
                source[: len(reduced)] = reduced
            for number in driven:
                source[segment.ports[number]] += drives[number]
            if echo is not None:
                joint = self.system.joint(piece.stop)
                source[piece.right] += product(joint.backward, echo)
                source[segment.onward] = 1j * joint.strength * echo
            if piece.start and (volume is not None or driven or echo is not None):
                echo = segment.faces.solve(padded_copy(source))[segment.entry]
            pending.append((segment, source, pushed))
        while pending:
            segment, source, pushed = pending.pop()
            if drive is not None:
                source[segment.entry] += drive
            solved = segment.faces.solve(source)
            drive = solved[segment.onward]
            yield segment, solved, pushed

    def _reduced(self, stop: int, length: int) -> tuple[Piece, Reduction]:
        piece = self.system.layers.piece(max(stop - length, 0), stop)
        return piece, self.system.interior.reduce(piece, self._energy, self._threshold, self._keep)

    def _sweep(self, first: tuple[Piece, Reduction]) -> Amplitudes:
        """Join the segments from the drain back, carrying the amplitude that gets through."""
        system, scale = self.system, self.system.operator.scale
        stop, length = first[0].stop, 0
        green = through = None
        sides: dict[int, np.ndarray] = {}
        log_scale, factor, growth = 0.0, 1.0, 0.0
        while stop:
            piece, reduction = self._reduced(stop, length) if length else first
            start = piece.start
            segment = segment_of(system, piece, reduction, self._ports, green, self._threshold)
            solved = segment.faces.solve(self._incoming(segment))
            onward = solved[segment.onward]
            passed = largest_part(onward)
            if not math.isfinite(passed):
                raise InputError("the solve overflowed: the energy or the hoppings are too large")
            if passed < FAINTEST and onward.size and stop - start > 1:
                length = _next_length(stop - start, passed)
                continue
            if start:
                length = min(_next_length(stop - start, passed), system.longest)
            green, stop, growth = solved[segment.entry], start, max(growth, reduction.growth)
            sides = {number: product(side, onward) for number, side in sides.items()}
            for number in piece.sides:
                sides[number] = product(self._ports[number].sink, solved[segment.ports[number]])
            if through is None:
                through = onward
            else:
                through = product(through * factor, onward)
                passed = largest_part(through)
            exponent = max(math.frexp(passed)[1], -1000)
            factor, log_scale = 2.0**-exponent, log_scale + exponent * math.log(2)
            face_pivot = segment.faces.smallest_pivot / scale
            self.smallest_face_pivot = min(self.smallest_face_pivot, face_pivot)
            self.smallest_pivot = min(self.smallest_pivot, face_pivot, reduction.smallest_pivot)
            if self._keep:
                self._segments.append(segment)
        assert green is not None and through is not None
        others = tuple(np.ascontiguousarray(sides[number][:, :-1]) for number in sorted(sides))
        return self._checked((green, through), (factor, log_scale, float(scale)), others, growth)

    def _incoming(self, segment: Segment) -> np.ndarray:
        """A column for each row of a joint; or for each channel, and an arbitrary one."""
        if segment.piece.start:
            rows = np.arange(segment.faces.size)[segment.entry]
            columns = padded(segment.faces.size, len(rows))
            columns[rows, np.arange(len(rows))] = 1
            return columns
        source = self._ports[0].source
        columns = padded(segment.faces.size, source.shape[1] + 1)
        columns[segment.entry, :-1] = source
        columns[segment.entry, -1] = self.system.operator.scale**0.5 * probe(len(source))
        return columns

    def _checked(
        self,
        waves: tuple[np.ndarray, np.ndarray],
        scales: tuple[float, float, float],
        sides: tuple[np.ndarray, ...],
        growth: float,
    ) -> Amplitudes:
        """t and r from Ψ at the source and the drain, with an estimate of their error."""
        source, drain = self._ports[:2]
        channels = source.channels
        r, t = (
            np.empty((channels, channels), complex),
            np.empty((drain.channels, channels), complex),
        )
        flux = sum(((abs(side) ** 2).sum(0) for side in sides), np.zeros(channels))
        _owner, memory = scratch(scratch_for(max(map(len, (*waves, r, t))), channels))
        error = read_off(
            desk(),
            (block_of(waves[0]), block_of(waves[1])),
            (block_of(source.sink), block_of(drain.sink), block_of(source.direct)),
            scales,
            self.system.operator.absorbs,
            (r, t, flux),
            memory,
        )
        return Amplitudes(t, scales[1], r, max(error, EPSILON * growth), sides)


def _next_length(length: int, passed: float) -> int:
    """The length that would pass _AIM, from a short list, so that segments share their plans."""
    if not passed:
        return max(length // 4, 1)
    ratio = math.log(_AIM) / math.log(min(passed, 1e-20))
    return max(int(2.0 ** (math.floor(5 * math.log2(length * ratio)) / 5)), 1)


@lru_cache(maxsize=8)
def probe(rows: int) -> np.ndarray:
    """An arbitrary source that goes beside the open channels, to see how much closed ones pass."""
    return np.cos(np.arange(rows) ** 2)


def _damped(contact: Contact, damping: float) -> Contact:
    """The contact with a little absorption in all that no open channel touches."""
    fed = np.linalg.qr(contact.source)[0]
    unfed = np.eye(len(fed)) - fed @ fed.conj().T
    return contact._replace(sigma=contact.sigma - 1j * damping * unfed)
