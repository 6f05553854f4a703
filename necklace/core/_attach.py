"""From the blocks of a system's leads to their terminals, with as few eigenproblems as can be."""

from collections.abc import Sequence

import numpy as np

from ._dense import adjoint
from ._leads import Blocks, Leads, Terminal
from ._periodic_lead import PeriodicLead
from ._uniform_lead import UniformLead


def leads_of(blocks: Sequence[Blocks], rows: Sequence[np.ndarray]) -> Leads:
    """The leads of these ``blocks`` on those ``rows``; in closed form wherever that exists."""
    terminals: list[Terminal] = []
    first = blocks[0]
    for own, touched in zip(blocks, rows, strict=True):
        cell, hopping, coupling, mass = own
        if terminals and isinstance(terminals[0], PeriodicLead):
            order = _mirror_order(first, own)
            cell, hopping = (matrix[np.ix_(order, order)] for matrix in (cell, hopping))
            coupling, mass = coupling[order], mass[order]
        terminals.append(_with_unit_mass(cell, hopping, coupling, mass, touched))
        terminals[-1].blocks = own
    return Leads(terminals)


def _mirror_order(first: Blocks, other: Blocks) -> np.ndarray:
    """The order of its rows in which ``other`` is ``first`` run backwards; if none, its own order.

    Rows are recognised by their entries in a Green's function, which no reordering changes.
    """
    order = np.arange(len(other.cell))

    def is_mirror(order: np.ndarray) -> bool:
        pairs = (other.cell, first.cell), (other.hopping, adjoint(first.hopping))
        return all(np.array_equal(own[np.ix_(order, order)], theirs) for own, theirs in pairs)

    if first.cell.shape != other.cell.shape or is_mirror(order):
        return order
    energy = (first.cell.diagonal().mean() + (0.377 + 0.03j) * abs(first.hopping).max()) * np.eye(
        len(order)
    )
    theirs, own = (
        np.linalg.inv(energy - cell - (ahead := np.exp(1.1j) * hopping) - adjoint(ahead))
        for cell, hopping in ((first.cell, adjoint(first.hopping)), other[:2])
    )
    ranks = np.argsort(np.argsort((theirs[0] + theirs.diagonal()).real))
    for row in np.flatnonzero(np.isclose(own.diagonal(), theirs[0, 0], rtol=1e-9, atol=0))[:4]:
        if is_mirror(trial := np.argsort((own[row] + own.diagonal()).real)[ranks]):
            return trial
    return order


def _with_unit_mass(
    cell: np.ndarray, hopping: np.ndarray, coupling: np.ndarray, mass: np.ndarray, rows: np.ndarray
) -> Terminal:
    weights = mass**-0.5
    cell, hopping = (weights[:, None] * matrix * weights for matrix in (cell, hopping))
    coupling, step = weights[:, None] * coupling, hopping[0, 0]
    if not step or abs(hopping - step * np.eye(len(cell))).max() > 1e-15 * abs(step):
        return PeriodicLead(rows, cell, hopping, coupling)
    centre = float(np.median(cell.diagonal().real))
    levels, modes = np.linalg.eigh(cell - centre * np.eye(len(cell)))
    modes = modes * np.exp(-1j * np.angle(step)) if step.imag else modes * np.sign(step.real)
    rounding = 2e-14 * max(abs(levels).max() / abs(step), 1)
    coupled = adjoint(coupling) @ modes / abs(step)
    return UniformLead(rows, levels, coupled, hopping=abs(step), onsite=centre, rounding=rounding)
