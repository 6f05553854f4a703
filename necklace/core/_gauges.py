"""Bases of channels that vary smoothly with the energy, as numerical modes by themselves do not."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment

from ._crystal import Moving
from ._dense import adjoint, nearest_unitary
from ._leads import Contact, Frame


class GramFrame(Frame):
    """Orthonormalises the channels' couplings to a fixed ``basis`` of rows.

    The result depends on Γ = i(Σ − Σ†) alone, by Cholesky's factor, so it is as smooth as Γ. With
    the directions that a threshold leaves ``unfed`` placed last, only those columns vanish there.
    """

    is_trivial = False

    def __init__(self, basis: np.ndarray, unfed: list[np.ndarray]) -> None:
        size = basis.shape[1]
        super().__init__(np.array([np.arange(size) >= size - u.shape[1] for u in unfed], int).T)
        joint = np.hstack(unfed)
        mixed = joint @ np.random.default_rng(0).standard_normal((joint.shape[1],) * 2)
        self._basis = basis @ np.linalg.qr(mixed, mode="complete")[0][:, ::-1] if size else basis

    def incoming(self, contact: Contact) -> np.ndarray:
        return self._orthonormal(adjoint(contact.source))

    def outgoing(self, contact: Contact) -> np.ndarray:
        return self._orthonormal(contact.sink)

    def _orthonormal(self, couplings: np.ndarray) -> np.ndarray:
        vectors, triangle = np.linalg.qr(couplings @ self._basis)
        return vectors * np.exp(1j * np.angle(triangle.diagonal()))


class Tracks:
    """Follows each mode along a ladder of ``energies``: a rung takes its tracks from the nearest
    one before it. Calling it gives [channel, track] at any energy."""

    def __init__(self, moving: Callable[[float], Moving], energies: Sequence[float]) -> None:
        self._moving, self._energies = moving, np.array(energies)
        self._rungs = [moving(energies[0])]
        self._count = len(self._rungs[0].steps)
        self._homes = [np.arange(self._count)]
        for number, waves in enumerate(map(moving, energies[1:]), 1):
            before = int(abs(self._energies[:number] - energies[number]).argmin())
            rotation = carried(waves, self._rungs[before])
            is_old, new = rotation.any(0), np.eye(len(rotation))[:, ~rotation.any(1)]
            rotation = np.hstack([rotation[:, is_old], new])
            main = abs(rotation).argmax(0) if rotation.size else np.zeros(0, int)
            shapes = waves.shapes @ rotation
            self._rungs.append(Moving(shapes, shapes, waves.steps[main], waves.speeds[main]))
            added = self._count + np.arange(new.shape[1])
            self._homes.append(np.append(self._homes[before][is_old], added))
            self._count += len(added)

    def __call__(self, energy: float) -> np.ndarray:
        waves = self._moving(energy)
        is_other = np.array([len(rung.steps) != len(waves.steps) for rung in self._rungs])
        rung = int(np.lexsort((abs(self._energies - energy), is_other))[0])
        return carried(waves, self._rungs[rung]) @ np.eye(self._count)[self._homes[rung]]


def carried(there: Moving, here: Moving) -> np.ndarray:
    """[there, here]: turns the modes ``there`` into those most like the ones ``here``.

    Each is paired by its shape and its λ, if any is alike. Degenerate ones rotate together.
    """
    shapes = [waves.shapes / waves.steps**2 * abs(waves.speeds) ** 0.5 for waves in (there, here)]
    overlaps = adjoint(shapes[0]) @ shapes[1]
    is_equal = abs(there.steps[:, None] - there.steps) < 1e-7
    is_equal &= abs(there.speeds[:, None] - there.speeds) < 1e-7
    alike = is_equal @ abs(overlaps) ** 2
    worth = np.maximum(alike - abs(there.steps[:, None] - here.steps) / 2 - 0.1, 0)
    pairs = np.array(linear_sum_assignment(worth, maximize=True))
    rows, columns = pairs[:, worth[*pairs] > 0]
    rotation = np.zeros(overlaps.shape, complex)
    for group in np.unique(is_equal[rows], axis=0):
        block = np.ix_(group, columns[group[rows]])
        rotation[block] = nearest_unitary(overlaps[block])
    return rotation
