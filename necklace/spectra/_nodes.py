"""Direct solves at the nodes of a panel, with their amplitudes in a basis that is smooth in θ.

Amplitudes carry √velocity, which is not smooth for a channel that opens at one of the panel's
thresholds. That factor is divided out here, and put back by the interpolant.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..core import Contact, Frame, Model, problem_of
from ..runtime import thread_map
from ..solver import checked_factorization, system_of
from ._panels import Panel

SOURCE, DRAIN = 0, 1


class Block(NamedTuple):
    """t or r at some nodes: ``values`` [node, outgoing, incoming] times exp(``log_scales``)."""

    values: np.ndarray
    log_scales: np.ndarray

    @staticmethod
    def of(samples: list[tuple[np.ndarray, float]]) -> "Block":
        """From each node's matrix and scale."""
        return Block(*map(np.array, zip(*samples, strict=True)))

    @property
    def nbytes(self) -> int:
        """Its memory."""
        return self.values.nbytes

    def joined(self, other: "Block") -> "Block":
        """These nodes, then the ``other`` ones."""
        return Block(*map(np.concatenate, zip(self, other, strict=True)))


class Node(NamedTuple):
    """The factorized system at one ``x``, and the leads there."""

    x: float
    factorization: Any
    contacts: list[Contact]


@dataclass(frozen=True, eq=False)
class Sampler:
    """Solves ``sample`` on ``panel``. Waves go out through ``lead``: DRAIN for t, SOURCE for r."""

    sample: Model
    panel: Panel

    @cached_property
    def frames(self) -> list[Frame]:
        """Of the source and of the drain."""
        leads, panel = problem_of(self.sample).leads, self.panel
        return [leads[lead].frame(panel.ends, panel.middle) for lead in (SOURCE, DRAIN)]

    def powers(self, lead: int) -> tuple[np.ndarray, np.ndarray]:
        """[channel, end]: those of √sin(θ/2) and √cos(θ/2) in each row and each column.

        A channel is wholly reflected at its threshold, so for r the two must cancel.
        """
        return self.frames[lead].powers, self.frames[SOURCE].powers * (1 if lead == DRAIN else -1)

    def factors(self, x: Any, powers: np.ndarray) -> np.ndarray:
        """[..., channel]: the threshold factors with these ``powers``."""
        half = self.panel.angle(np.asarray(x))[..., None] / 2
        return abs(np.sin(half)) ** (powers[:, 0] / 2) * abs(np.cos(half)) ** (powers[:, 1] / 2)

    def solved(
        self, x: np.ndarray, use: Callable[[Node], Any], workers: int, keep: bool = False
    ) -> Iterator[Any]:
        """``use(node)`` for each of the positions ``x``, in order."""
        places = np.column_stack([x, *self.panel.split_energy(x)]).tolist()
        return self._at(places, use, workers, keep)

    def amplitudes(self, node: Node, lead: int) -> tuple[np.ndarray, float]:
        """The matrix from the source to ``lead`` in the frames, and the logarithm of its scale."""
        found = node.factorization.amplitudes
        matrix, log_scale = (found.t, found.log_scale) if lead == DRAIN else (found.r, 0.0)
        if not self.frames[SOURCE].is_trivial:
            matrix = matrix @ self.frames[SOURCE].incoming(node.contacts[SOURCE])
        return self._framed(node, lead, matrix), log_scale

    def outgoing(self, node: Node, lead: int, waves: np.ndarray) -> np.ndarray:
        """[channel, wave]: what ``waves`` [row, wave] send into ``lead``, in its frame."""
        rows = problem_of(self.sample).leads[lead].rows
        return self._framed(node, lead, node.contacts[lead].sink @ waves[rows])

    def block(self, x: np.ndarray, lead: int, workers: int) -> Block:
        """The amplitudes at these positions."""
        return Block.of(list(self.solved(x, lambda node: self.amplitudes(node, lead), workers)))

    def matrices(self, energies: np.ndarray, lead: int, workers: int) -> np.ndarray:
        """The amplitudes at these very energies, which a detour through x would round."""
        places = [(np.nan, energy, 0.0) for energy in energies.tolist()]
        samples = self._at(places, lambda node: self.amplitudes(node, lead), workers, False)
        return np.array([matrix * np.exp(log_scale) for matrix, log_scale in samples])

    def unframed(self, energy: float, t: np.ndarray) -> np.ndarray:
        """t in the leads' own channels. A numerical lead costs an eigenproblem for that."""
        (source, drain), leads = self.frames, problem_of(self.sample).leads
        if not source.is_trivial:
            t = t @ source.incoming(leads[SOURCE].contact(energy)).conj().T
        return t if drain.is_trivial else drain.outgoing(leads[DRAIN].contact(energy)) @ t

    def _at(
        self, places: list, use: Callable[[Node], Any], workers: int, keep: bool
    ) -> Iterator[Any]:
        system = system_of(self.sample)

        def solve(place: tuple[float, float, float]) -> Any:
            x, energy, offset = place
            factorization = checked_factorization(system, energy, offset=offset, keep=keep)
            return use(Node(x, factorization, factorization.contacts))

        return thread_map(solve, places, workers)

    def _framed(self, node: Node, lead: int, rows: np.ndarray) -> np.ndarray:
        frame = self.frames[lead]
        return rows if frame.is_trivial else frame.outgoing(node.contacts[lead]).conj().T @ rows


def neediest(x: np.ndarray, need: np.ndarray, count: int) -> np.ndarray:
    """New nodes among ``x``, in turn; each multiplies the error, exp(``need``), by |x − node|."""
    added = []
    for _ in range(count):
        added.append(x[need.argmax()])
        need = need + np.log(abs(x - added[-1]) + 1e-300)
    return np.array(added)


def annihilators(x: np.ndarray, order: int, scales: np.ndarray, factor: Any = 1) -> np.ndarray:
    """[node, combination]: weights that cancel ``factor`` times any polynomial below ``order``.

    Times ``scales`` they are orthonormal, so that data of those sizes give equal noise in each.
    """
    polynomials = (
        np.cos(np.outer(np.arccos(x.clip(-1, 1)), np.arange(order))) * (factor / scales)[:, None]
    )
    return np.linalg.qr(polynomials, mode="complete")[0][:, order:] / scales[:, None]
