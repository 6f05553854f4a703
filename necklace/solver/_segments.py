"""The dense system of one piece: its faces, with the leads and the next piece attached."""

from typing import NamedTuple

import numpy as np

from ..core import Contact
from ._dense import DenseLU, TwoFaces, padded, product
from ._equations import Equations
from ._interior import Reduction
from ._layers import Index, Piece, block_at

# Pivot thresholds: the usual one trades a little growth for few delays; the repair allows none.
USUAL_THRESHOLD, STRICT_THRESHOLD = 0.03, 0.4


class Segment(NamedTuple):
    """A piece's factorized face system: kept rows, delayed unknowns, leads' own unknowns, s."""

    piece: Piece
    reduction: Reduction
    faces: DenseLU | TwoFaces
    ports: dict[int, Index]  # where each lead that is attached here acts
    entry: Index  # what drives this segment: the source's port, or the left face
    onward: Index  # what drives the next one: s, or at the end the drain's port


def has_two_faces(piece: Piece, contacts: list[Contact]) -> bool:
    """Whether a whole sample keeps just the rows of its source, and then those of its drain."""
    if len(contacts) > 2 or not isinstance(piece.right, slice):
        return False
    width, other = len(contacts[0].sigma), len(contacts[1].sigma)
    return piece.right == slice(width, width + other) and width + other == len(piece.kept)


def segment_of(
    system: Equations,
    piece: Piece,
    reduction: Reduction,
    contacts: list[Contact],
    green: np.ndarray | None,
    threshold: float,
) -> Segment:
    """Factorize the faces of a piece, given the Green's function of the face beyond it."""
    size = inner = len(reduction.matrix)
    ports = {} if piece.start else {0: piece.left}
    ports |= ({1: piece.right} if green is None else {}) | piece.sides
    if list(ports) == [0, 1] and threshold == USUAL_THRESHOLD and has_two_faces(piece, contacts):
        sigmas = [contact.sigma for contact in contacts]
        faces = TwoFaces(reduction.matrix, sigmas, system.operator.scale)
        if faces.is_stable:
            return Segment(piece, reduction, faces, ports, piece.left, piece.right)
        del faces
    for number, rows in ports.items():
        if extra := len(contacts[number].sigma) - len(system.leads[number].rows):
            ports[number], size = np.r_[rows, size : size + extra], size + extra
    onward = ports[1] if green is None else slice(size, size + len(green))
    matrix = padded(*(size if green is None else size + len(green),) * 2)
    matrix[:inner, :inner] = reduction.matrix
    for number, port in ports.items():
        matrix[block_at(port, port)] -= contacts[number].sigma
    if green is not None:
        forward, backward, strength = system.joint(piece.stop)
        matrix[piece.right, onward] = -product(backward, green)
        matrix[onward, piece.right] = -forward
        matrix[onward, onward] = np.eye(len(green)) - 1j * strength * green
    if piece.start:
        rows = np.arange(inner)[piece.left]
        matrix[rows, rows] += 1j * system.joint(piece.start).strength
    return Segment(piece, reduction, DenseLU(matrix), ports, ports.get(0, piece.left), onward)
