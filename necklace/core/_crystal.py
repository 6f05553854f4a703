"""The waves ψⱼ = λʲψ of an infinite periodic lead, for any cell and any hopping.

The hopping is factored as A·B† with the least rank r. All that passes the boundary between the
cells j − 1 and j is then u = (x, y) = (B†ψⱼ₋₁, A†ψⱼ), and the current across it is 2·Im y†x.

The solutions of one cell's equation form a space of 2r dimensions. On it, u at the two boundaries
gives a pencil whose eigenvalues are the λ. Nothing is inverted on the way, so a singular hopping or
a level of the cell does no harm. Waves that decay are kept as Schur vectors, which stay independent
where eigenvectors would not. Among equal λ on the unit circle, the velocity is diagonalized, as
Waintal et al. describe (arXiv:2407.16257).
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import get_lapack_funcs, qr, solve
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import connected_components

from .._errors import InputError
from ._bands import Bands
from ._dense import adjoint, triangle_of

# The pencil is solved as 1/(λ − shift). Real shifts keep a real lead real, and those near the unit
# circle stay clear of the ill-conditioned λ far from it.
_SHIFTS = (1.19, -1.23, 1.047, -1.053, 1.7, -1.8)

# At a threshold, rounding splits a double λ by about the first of these. The others are fallbacks.
_SPLITS = (4e-7, 1e-9, 2e-6, 1e-5)

# λ this close count as degenerate: the error of that and the error of separating them balance.
_DEGENERATE = 1e-8

# Both halves of a crystal, and all its cuts, ask for the same energies.
_REMEMBERED_BYTES = 2**25


class NoModesError(InputError):
    """A lead's waves are not defined at this very energy."""


class Moving(NamedTuple):
    """Propagating waves, as columns. Each carries unit current."""

    boundaries: np.ndarray  # u
    shapes: np.ndarray  # ψ in the cell behind that boundary
    steps: np.ndarray  # λ
    speeds: np.ndarray


class Waves(NamedTuple):
    """The waves of one half of the crystal, with j rising away from its end."""

    outgoing: Moving
    incoming: Moving
    closed: np.ndarray  # u of the waves that decay or stand still


class _Pencil:
    """The Schur form of one cell's transfer, at a real or complex energy."""

    def __init__(self, crystal: "Crystal", energy: Any) -> None:
        size, rank = crystal.a.shape
        equations = np.hstack([energy * np.eye(size) - crystal.cell, -crystal.a, -crystal.b])
        space = qr(adjoint(equations), check_finite=False)[0][:, size:]
        self.shapes = space[:size]
        self.near = np.vstack([space[size : size + rank], adjoint(crystal.a) @ self.shapes])
        self.far = np.vstack([adjoint(crystal.b) @ self.shapes, space[size + rank :]])
        getrf, gecon, getrs, gees, self._reorder = get_lapack_funcs(
            ("getrf", "gecon", "getrs", "gees", "trsen"), (space,)
        )
        best: tuple[float, float, Any, Any] = (0.0, 0.0, None, None)
        for shift in _SHIFTS:
            lu, pivots, _ = getrf(self.far - shift * self.near)
            best = max(best, (gecon(lu, 1.0)[0], shift, lu, pivots), key=lambda trial: trial[0])
            if shift < 0 and best[0] * rank > 0.03:
                break
        if best[0] < 1e-14:
            raise NoModesError("a band is flat there")
        self.shift, matrix = best[1], getrs(best[2], best[3], self.near)[0]
        self._form, _, *parts, self._basis, _, failure = gees(
            lambda *_: None, matrix, lwork=64 * len(matrix)
        )
        if failure:
            raise NoModesError("its eigenproblem does not converge")
        inverses = parts[0] + 1j * parts[1] if len(parts) == 2 else parts[0]
        self.steps = self.shift + 1 / np.where(abs(inverses) < 1e-100, 1e-100, inverses)

    def subspace(self, is_chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A basis for the chosen λ, and 1/(λ − shift) as a matrix in it."""
        form, basis, *_, failure = self._reorder(is_chosen, self._form, self._basis, job="N")
        if failure:
            raise NoModesError("its waves cannot be told apart")
        count = int(is_chosen.sum())
        return basis[:, :count], form[:count, :count]

    def boundaries(self, vectors: np.ndarray, direction: int) -> np.ndarray:
        """u on the side of the cell that faces the end of that half."""
        if direction > 0:
            return self.near @ vectors
        return np.roll(self.far @ vectors, len(vectors) // 2, axis=0)


class _Sorted:
    """The waves at a real energy, sorted into those that move, stand, decay and grow."""

    def __init__(self, crystal: "Crystal", energy: float) -> None:
        if (abs(crystal.probes - energy) < 1e-13).any(2).all(1).any():
            raise NoModesError("a band is flat there")
        self.pencil = pencil = _Pencil(crystal, energy)
        self.logs = np.log(np.maximum(abs(pencil.steps), 1e-300))
        # The λ of a Hermitian lead mirror each other in the unit circle, unless rounding rules.
        near = pencil.steps[abs(self.logs) < 0.05]
        if (abs(1 / near.conj()[:, None] - pencil.steps).min(1) > 3 * _SPLITS[-1]).any():
            raise NoModesError("a band is flat to within rounding there")
        for self.split in _SPLITS:
            self.vectors, self.steps, self.speeds = self._on_circle()
            standing = (self.speeds == 0).sum()
            counts = [
                (side * self.logs < -self.split).sum() + standing + (side * self.speeds > 0).sum()
                for side in (1, -1)
            ]
            # In a tiny gap two waves lie near the circle, but decay faster than they move.
            is_sound = (self.speeds == 0) | (abs(np.log(abs(self.steps))) < abs(self.speeds))
            is_sound |= (abs(self.steps[:, None] - self.steps) < 2.5 * self.split).sum(1) == 1
            if counts == [len(self.logs) // 2] * 2 and is_sound.all():
                self.steps /= abs(self.steps)
                break
        else:
            raise NoModesError("a band is flat to a high order there")
        self._halves: dict[int, Waves] = {}

    def waves(self, direction: int) -> Waves:
        if direction not in self._halves:
            pencil, speeds = self.pencil, direction * self.speeds
            outgoing = self._moving(speeds > 0, direction, 1)
            if np.isrealobj(pencil.near):  # time reversal, which makes S symmetric
                incoming = Moving(*(part.conj() for part in outgoing))._replace(
                    speeds=-outgoing.speeds
                )
            else:
                incoming = self._moving(speeds < 0, direction, -1)
            decaying = pencil.subspace(direction * self.logs < -self.split)[0]
            closed = pencil.boundaries(decaying, direction)
            standing = pencil.boundaries(self.vectors[:, speeds == 0], direction)
            self._halves[direction] = Waves(outgoing, incoming, np.hstack([closed, standing]))
        return self._halves[direction]

    def _moving(self, is_chosen: np.ndarray, direction: int, sign: int) -> Moving:
        """These waves by rising k, with a fixed phase and exactly orthonormal currents."""
        chosen = np.flatnonzero(is_chosen)
        angles = np.angle(self.steps[chosen] ** (direction * sign) * np.exp(-1e-6j))
        chosen = chosen[np.lexsort((abs(self.speeds[chosen]), angles.round(7)))]
        vectors, steps = self.vectors[:, chosen], self.steps[chosen] ** direction
        shapes = self.pencil.shapes @ vectors
        phases = np.angle(np.cos(np.arange(len(shapes)) ** 2) @ shapes)
        # The phase is fixed two cells earlier, where the sample's last cell lies.
        vectors = vectors * (np.exp(-1j * phases) * steps**2 / np.sqrt(abs(self.speeds[chosen])))
        values, basis = np.linalg.eigh(sign * _currents(self.pencil.boundaries(vectors, direction)))
        if (values < 0.5).any():
            raise NoModesError("a band is flat to within rounding there")
        vectors = vectors @ (basis / np.sqrt(values) @ basis.conj().T)
        boundaries = self.pencil.boundaries(vectors, direction)
        return Moving(
            boundaries, self.pencil.shapes @ vectors, steps, direction * self.speeds[chosen]
        )

    def _on_circle(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Vectors with |ψ| = 1, their λ, and their speeds, which are 0 at a threshold."""
        basis, form = self.pencil.subspace(abs(self.logs) <= self.split)
        inverses, vectors = np.linalg.eig(form)
        vectors, steps = (basis @ vectors).astype(complex), self.pencil.shift + 1 / inverses + 0j
        vectors /= np.linalg.norm(self.pencil.shapes @ vectors, axis=0)
        speeds = _currents(self.pencil.near @ vectors).diagonal().real.copy()
        is_kept = np.ones(len(steps), bool)
        for members in _clusters(steps, 2.5 * self.split):
            # At a threshold two eigenvectors fall together, and one wave stands still.
            span, sizes, _ = np.linalg.svd(vectors[:, members], full_matrices=False)
            if standing := int((sizes < 30 * self.split * sizes[0]).sum()):
                is_kept[members[-standing:]] = False
                steps[members] = steps[members].mean()
                members = members[:-standing]
                vectors[:, members], speeds[members] = self._by_speed(span[:, : len(members)])
                speeds[members[np.argsort(abs(speeds[members]))[:standing]]] = 0
                continue
            for equal in (members[part] for part in _clusters(steps[members], _DEGENERATE)):
                vectors[:, equal], speeds[equal] = self._by_speed(vectors[:, equal])
        return vectors[:, is_kept], steps[is_kept], speeds[is_kept]

    def _by_speed(self, vectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        triangle = triangle_of(self.pencil.shapes @ vectors)
        vectors = solve(triangle.T, vectors.T, check_finite=False).T
        speeds, rotation = np.linalg.eigh(_currents(self.pencil.near @ vectors))
        return vectors @ rotation, speeds


class Crystal:
    """``cell`` and ``hopping`` = H[cell j + 1, cell j], scaled so that the latter has norm 1.

    Its two halves, of ``direction`` +1 and −1, share one eigenproblem.
    """

    def __init__(self, cell: np.ndarray, hopping: np.ndarray) -> None:
        self.cell, self.bands = cell, Bands(cell, hopping)
        left, sizes, right = np.linalg.svd(hopping)
        roots = np.sqrt(sizes[sizes > 1e-14])
        self.a, self.b = left[:, : len(roots)] * roots, adjoint(right[: len(roots)]) * roots
        self._solved: dict[Any, Any] = {}
        self._room = int(np.clip(_REMEMBERED_BYTES / (400 * len(cell) * len(roots)), 4, 256))

    @cached_property
    def probes(self) -> np.ndarray:
        """The levels at two nearby k, beside 0 and beside π. A flat band has one at both."""
        return np.array([[self.bands.levels(k + d) for d in (1e-5, 2e-5)] for k in (0, np.pi)])

    def waves(self, energy: float, direction: int) -> Waves:
        """The waves of one half."""
        return self.remembered(_Sorted, energy).waves(direction)

    def continued(self, energy: complex, start: float, direction: int) -> np.ndarray:
        """u of the outgoing and decaying waves, followed from the real ``start`` to ``energy``."""
        pencil, is_forward = self.remembered(_followed, energy, start)
        chosen = pencil.subspace(is_forward == (direction > 0))[0]
        return pencil.boundaries(chosen, direction)

    def remembered(self, make: Any, *arguments: Any) -> Any:
        """``make(self, *arguments)``, from among the last few if it is there."""
        if (known := self._solved.get((make, arguments))) is None:
            for oldest in list(self._solved)[: -self._room]:
                self._solved.pop(oldest, None)
            known = self._solved[make, arguments] = make(self, *arguments)
        return known

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_solved": {}}


def _followed(crystal: Crystal, energy: complex, start: float) -> tuple[_Pencil, np.ndarray]:
    """The pencil at ``energy``, and which λ belong to the forward half.

    Just above the real axis those are the ones that decay. From there each λ is followed, in steps
    so short that none can be taken for one of the other half.
    """
    if energy.imag > 0:
        pencil = _Pencil(crystal, energy)
        return pencil, abs(pencil.steps) < 1
    real = crystal.remembered(_Sorted, start)
    is_off = abs(real.logs) > real.split
    if not real.speeds.all():
        raise NoModesError("a channel opens there")
    steps = np.append(real.pencil.steps[is_off], real.steps)
    is_forward = np.append(real.logs[is_off] < 0, real.speeds > 0)
    rates = np.append(np.zeros(is_off.sum()), 1j * real.steps / real.speeds)  # dλ/dE
    done, share = 0.0, 1.0
    for _ in range(200):
        share = min(share, 1 - done)
        pencil = _Pencil(crystal, start + (done + share) * (energy - start) + 0j)
        guess, found = (
            _on_sphere(steps + rates * share * (energy - start)),
            _on_sphere(pencil.steps),
        )
        distances = np.linalg.norm(guess[:, None] - found, axis=2)
        rows, columns = linear_sum_assignment(distances)
        rival = np.where(is_forward[:, None] != is_forward, distances[:, columns], np.inf).min(1)
        if (distances[rows, columns] > 0.5 * rival).any():
            share /= 3
            continue
        if (done := done + share) > 1 - 1e-12:
            return pencil, is_forward[np.argsort(columns)]
        moved = pencil.steps[columns]
        is_near = abs(np.log(abs(moved) + 1e-300)) < 1
        rates, steps = np.where(is_near, (moved - steps) / (share * (energy - start)), 0), moved
        share *= 2
    raise NoModesError("its waves cannot be followed into the complex plane")


def _on_sphere(steps: np.ndarray) -> np.ndarray:
    """Riemann's sphere, on which 0 and ∞ are points like any other."""
    squares = abs(steps) ** 2
    return np.column_stack([2 * steps.real, 2 * steps.imag, squares - 1]) / (1 + squares)[:, None]


def _currents(boundaries: np.ndarray) -> np.ndarray:
    """The current between each two waves, as a Hermitian matrix."""
    x, y = np.split(boundaries, 2)
    half = -1j * y.conj().T @ x
    return half + half.conj().T


def _clusters(values: np.ndarray, distance: float) -> list[np.ndarray]:
    """The groups of two or more values that are linked within this distance."""
    is_close = abs(values[:, None] - values) < distance
    if is_close.sum() == len(values):
        return []
    labels = connected_components(is_close, directed=False)[1]
    return [np.flatnonzero(labels == label) for label in np.flatnonzero(np.bincount(labels) > 1)]
