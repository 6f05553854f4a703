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
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from .._checks import require_memory
from .._errors import InputError
from ..core import EPSILON, Contact, Problem, problem_of
from ._dense import DenseLU, largest_part, padded, product
from ._faces import TwoFaces
from ._interior import Interior, Reduction
from ._layers import Index, Piece, block_at, layers_of

# Pivot thresholds: the usual one trades a little growth for few delays; the repair allows none.
USUAL_THRESHOLD, STRICT_THRESHOLD = 0.03, 0.4

# A segment that passes less than this amplitude is shortened, well before doubles run out.
_FAINTEST = 1e-200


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


class _Joint(NamedTuple):
    forward: np.ndarray  # V
    backward: np.ndarray
    strength: float  # κ


class _Segment(NamedTuple):
    """A piece's factorized face system: kept rows, delayed unknowns, leads' own unknowns, s."""

    piece: Piece
    reduction: Reduction
    faces: DenseLU | TwoFaces
    ports: dict[int, Index]  # where each lead that is attached here acts
    entry: Index  # what drives this segment: the source's port, or the left face
    onward: Index  # what drives the next one: s, or at the end the drain's port


class Equations:
    """Everything about a sample's linear system that does not depend on the energy."""

    def __init__(self, problem: Problem) -> None:
        operator, self.leads = problem.operator, problem.leads
        self.operator, self.geometry = operator, problem.geometry
        self.layers = layers_of(problem)
        self.longest = self.layers.longest
        self.interior = Interior(operator, self.layers, self.geometry, operator.absorbs)
        self._counts: dict[float, int] = {}

    @property
    def width(self) -> int:
        """The number of rows in a usual layer."""
        return self.layers.width

    @property
    def lead(self) -> Any:
        """The source."""
        return self.leads[0]

    def levels_above(self, energy: float) -> int:
        """The number of levels of the closed, lossless sample above ``energy``, ignoring joints."""
        if energy not in self._counts:
            count, step = self.layers.count, self.longest
            pieces = [
                self.layers.piece(max(stop - step, 0), stop) for stop in range(count, 0, -step)
            ]
            self._counts[energy] = sum(self._lossless.levels_above(p, energy) for p in pieces)
        return self._counts[energy]

    def joint(self, layer: int) -> _Joint:
        """The bonds between ``layer`` and the one before."""
        entries, places, near, far = self.layers.joint(layer)
        bonds, lossy = self.operator.bonds, self.operator.lossy_bonds
        forward = np.zeros((len(far), len(near)), bonds.dtype)
        forward[places] = bonds[entries]
        backward = forward.conj().T
        if lossy is not None:
            losses = np.zeros(forward.shape)
            losses[places] = lossy[entries]
            forward, backward = forward + 1j * losses, backward + 1j * losses.T
        return _Joint(forward, backward, abs(forward).max(initial=0) or self.operator.scale)

    @cached_property
    def _lossless(self) -> Interior:
        if not self.operator.absorbs:
            return self.interior
        return Interior(self.operator, self.layers, self.geometry, False)


def require_room(rows: int, width: int, doubling: int, what: str) -> None:
    """Refuse a solve that cannot fit. Dense matrices as wide as the faces dominate."""
    per_row = 120 + 60 * doubling
    require_memory((350 + 250 * doubling) * width**2 + per_row * min(rows, 2**22), what)


def system_of(sample: Any) -> Equations:
    """The equations of a sample or its problem, built once and dropped with it."""
    problem = problem_of(sample)
    if (equations := problem.cache.get(Equations)) is None:
        operator = problem.operator
        width = sum(len(lead.rows) for lead in problem.leads) // 2
        doubling = 4 ** (operator.is_complex + operator.absorbs)
        require_room(operator.size, width, doubling, f"solving {operator.size:,} unknowns")
        equations = problem.cache[Equations] = Equations(problem)
    return equations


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
        self._energy, self._threshold, self._keep = energy + offset + nudge, threshold, keep
        self._segments: list[_Segment] = []
        self.contacts = system.leads.contacts(energy, offset)
        self._ports = [contact.bordered or contact for contact in self.contacts]
        if damping:
            self._ports = [_damped(port, damping * system.operator.scale) for port in self._ports]
        self.amplitudes = self._sweep()

    def response(
        self, volume: np.ndarray | None = None, *, incoming: dict[int, np.ndarray] | None = None
    ) -> np.ndarray:
        """Ψ[row, column] for sources everywhere, and for amplitudes [channel, column] by lead."""
        return self.scatter(volume, incoming)[0]

    def scatter(
        self, volume: np.ndarray | None, incoming: dict[int, np.ndarray] | None
    ) -> tuple[np.ndarray, list[np.ndarray], list[np.ndarray]]:
        """``response``; then for each lead, its outgoing amplitudes and all that it feeds into its
        rows, ΣΨ + source·a."""
        incoming, at_ports, waves = incoming or {}, {}, None
        drives = self._drives(incoming)
        for segment, solved, pushed in self._solutions(volume, drives):
            at_ports |= {number: solved[port] for number, port in segment.ports.items()}
            waves = self._placed(segment.reduction.lift(solved, pushed), segment.piece, waves)
        assert waves is not None
        leaving, fed = [], []
        for number, (lead, port) in enumerate(zip(self.system.leads, self._ports, strict=True)):
            direct = port.direct @ incoming[number] if number in incoming else 0
            leaving.append(product(port.sink, at_ports[number]) + direct)
            fed.append((port.sigma @ at_ports[number] + drives.get(number, 0))[: len(lead.rows)])
        return waves, leaving, fed

    def density(self, incoming: dict[int, np.ndarray]) -> np.ndarray:
        """Σ|Ψ|² of each row, over the columns of ``response(incoming=incoming)``."""
        total = None
        for segment, solved, _ in self._solutions(None, self._drives(incoming)):
            total = self._placed(segment.reduction.density(solved), segment.piece, total)
        assert total is not None
        return total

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
    ) -> Iterator[tuple[_Segment, np.ndarray, np.ndarray | None]]:
        """Each segment from the source on, its faces' solution, and its half-solved ``volume``."""
        columns = (next(iter(drives.values())) if volume is None else volume).shape[1]
        pending, echo, drive = [], None, None
        for segment in self._segments:  # from the drain to the source
            piece, source = segment.piece, np.zeros((segment.faces.size, columns), complex)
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
                echo = segment.faces.solve(source)[segment.entry]
            pending.append((segment, source, pushed))
        while pending:
            segment, source, pushed = pending.pop()
            if drive is not None:
                source[segment.entry] += drive
            solved = segment.faces.solve(source)
            drive = solved[segment.onward]
            yield segment, solved, pushed

    def _sweep(self) -> Amplitudes:
        """Join the segments from the drain back, carrying the amplitude that gets through."""
        system, scale = self.system, self.system.operator.scale
        stop, length = system.layers.count, system.longest
        # Beside the open channels goes one arbitrary source, to see how much closed ones pass.
        source = self._ports[0].source
        incoming = np.column_stack([source, scale**0.5 * np.cos(np.arange(len(source)) ** 2)])
        green = through = None
        sides: dict[int, np.ndarray] = {}
        log_scale = growth = 0.0
        while stop:
            start = max(stop - length, 0)
            segment = self._segment(system.layers.piece(start, stop), green)
            drive = np.eye(len(system.layers.joint(start).far)) if start else incoming
            solved = segment.faces.solve_at(segment.entry, drive)
            onward = solved[segment.onward]
            passed = largest_part(onward)
            if not math.isfinite(passed):
                raise InputError("the solve overflowed: the energy or the hoppings are too large")
            if passed < _FAINTEST and onward.size and stop - start > 1:
                length = max((stop - start) // 4, 1)
                continue
            if passed > _FAINTEST**0.25:
                length = min(2 * length, system.longest)
            green, stop, growth = (
                solved[segment.entry],
                start,
                max(growth, segment.reduction.growth),
            )
            sides = {number: side @ onward for number, side in sides.items()}
            sides |= {
                n: self._ports[n].sink @ solved[segment.ports[n]] for n in segment.piece.sides
            }
            through = onward if through is None else product(through, onward)
            exponent = max(math.frexp(largest_part(through))[1], -1000)
            through, log_scale = through * 2.0**-exponent, log_scale + exponent * math.log(2)
            self.smallest_face_pivot = min(
                self.smallest_face_pivot, segment.faces.smallest_pivot / scale
            )
            self.smallest_pivot = min(
                self.smallest_pivot, self.smallest_face_pivot, segment.reduction.smallest_pivot
            )
            if self._keep:
                self._segments.append(segment)
        assert green is not None and through is not None
        others = tuple(np.ascontiguousarray(sides[number][:, :-1]) for number in sorted(sides))
        return self._checked(through, log_scale, green, others, growth)

    def _segment(self, piece: Piece, green: np.ndarray | None) -> _Segment:
        """Reduce a piece, given the Green's function of the face beyond it."""
        reduction = self.system.interior.reduce(piece, self._energy, self._threshold, self._keep)
        size = inner = len(reduction.matrix)
        ports = {} if piece.start else {0: piece.left}
        ports |= ({1: piece.right} if green is None else {}) | piece.sides
        for number, rows in ports.items():
            if extra := len(self._ports[number].sigma) - len(self.system.leads[number].rows):
                ports[number], size = np.r_[rows, size : size + extra], size + extra
        onward = ports[1] if green is None else slice(size, size + len(green))
        entry, sigmas = ports.get(0, piece.left), [self._ports[number].sigma for number in ports]
        if (
            list(ports) == [0, 1]
            and size == len(piece.kept) == sum(map(len, sigmas))
            and self._threshold == USUAL_THRESHOLD
        ):
            faces = TwoFaces(reduction.matrix, *sigmas, self.system.operator.scale)
            if faces.is_stable:
                return _Segment(piece, reduction, faces, ports, entry, onward)
            del faces
        matrix = padded(*(size if green is None else size + len(green),) * 2)
        matrix[:inner, :inner] = reduction.matrix
        for port, sigma in zip(ports.values(), sigmas, strict=True):
            matrix[block_at(port, port)] -= sigma
        if piece.start:
            rows = np.r_[piece.left]
            matrix[rows, rows] += 1j * self.system.joint(piece.start).strength
        if green is not None:
            forward, backward, strength = self.system.joint(piece.stop)
            matrix[piece.right, onward] = -product(backward, green)
            matrix[onward, piece.right] = -forward
            matrix[onward, onward] = np.eye(len(green)) - 1j * strength * green
        return _Segment(piece, reduction, DenseLU(matrix), ports, entry, onward)

    def _checked(
        self,
        right: np.ndarray,
        log_scale: float,
        left: np.ndarray,
        sides: tuple[np.ndarray, ...],
        growth: float,
    ) -> Amplitudes:
        """t and r from Ψ at the source and the drain, with an estimate of their error."""
        source, drain = self._ports[:2]
        t = product(drain.sink, right[:, :-1])
        r = product(source.sink, left[:, :-1]) + source.direct
        passed, *others = (
            np.einsum("ij,ij->j", a.view(float), a.view(float)) for a in (t, r, *sides)
        )
        flux = sum(others) + passed * math.exp(2 * log_scale)
        excess = flux[::2] + flux[1::2] - 1
        imbalance = (excess if self.system.operator.absorbs else abs(excess)).max(initial=0)
        # If closed channels pass far better than open ones, t is a small difference.
        # Above order one that is a closed channel's own resonance, which leaves t alone.
        largest, usual = largest_part(t), self.system.operator.scale**-0.5
        anything = min(largest_part(right), usual * math.exp(min(-log_scale, 700)))
        cancellation = anything * largest_part(drain.sink) / largest if largest else 1
        error = max(imbalance, EPSILON * growth, 10 * EPSILON * cancellation)
        return Amplitudes(t, log_scale, r, float(error), sides)


def _damped(contact: Contact, damping: float) -> Contact:
    """The contact with a little absorption in all that no open channel touches."""
    fed = np.linalg.qr(contact.source)[0]
    unfed = np.eye(len(fed)) - fed @ fed.conj().T
    return contact._replace(sigma=contact.sigma - 1j * damping * unfed)
