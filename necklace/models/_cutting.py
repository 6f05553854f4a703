"""Cutting a general system, and giving the cut leads that suit its lattice.

Where the system repeats the lattice of its lead, that lead is moved along x to the cut, which snaps
to the nearest place where it fits. Elsewhere, as in an amorphous sample or a ring, each row that
loses a bond gets a chain of its own, coupled as strongly, with a band as wide as the system's.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from .._errors import InputError
from ..core import Blocks, Box, Problem, Terminal

# A moved lead must find this share of its sites, with as many bonds; the rest are vacancies.
_FITTING, _FITTING_BEHIND = 0.7, 0.87

_TRIES = 8


class _End(NamedTuple):
    """What one end leaves of the system, and its lead, if that is known beforehand."""

    is_kept: np.ndarray
    edge: float
    blocks: Blocks | None = None
    rows: np.ndarray | None = None  # −1 for a vacancy


def cut_parts(problem: Problem, box: Box) -> tuple[np.ndarray, list[tuple[Any, ...]], Box]:
    """The rows in ``box``, the arguments of ``Lead`` for each end, and the box as it snapped."""
    geometry = problem.geometry
    is_flipped = geometry.x[problem.leads[0].rows].mean() > geometry.x[problem.leads[1].rows].mean()
    signs = (-1, 1) if is_flipped else (1, -1)  # the direction from each lead into the system
    is_across = geometry.contains((geometry.bounds[0], *box[1:]))
    edges = [box[0][sign < 0] for sign in signs]
    plain = [_plain_end(problem, *each) for each in zip(problem.leads, signs, edges, strict=True)]
    ends = [
        end if end.blocks or not is_across.all() else _moved(problem, lead, sign, edge) or end
        for end, lead, sign, edge in zip(plain, problem.leads, signs, edges, strict=True)
    ]
    for choice in (ends, plain):  # two moved leads may come too close for each other
        is_kept = is_across & choice[0].is_kept & choice[1].is_kept
        if all(end.rows is None or is_kept[end.rows[end.rows >= 0]].all() for end in choice):
            break
    rows = np.flatnonzero(is_kept)
    if not rows.size:
        raise InputError(f"no site lies in the ranges {box}")
    place = np.append(np.where(is_kept, np.cumsum(is_kept) - 1, -1), -1)
    leads = []
    for end, sign in zip(choice, signs, strict=True):
        if end.blocks is None or end.rows is None or (place[end.rows] < 0).all():
            end = _chains(problem, rows, end, sign)
        assert end.blocks is not None and end.rows is not None
        columns = place[end.rows]
        entries = sp.coo_array(end.blocks.coupling * (columns >= 0))
        shape = len(end.blocks.cell), len(rows)
        coupling = sp.csr_array((entries.data, (entries.row, columns[entries.col])), shape)
        leads.append((end.blocks.cell, end.blocks.hopping, coupling, end.blocks.mass))
    start, stop = sorted(end.edge for end in choice)
    return rows, leads, ((start, stop), *box[1:])


def _plain_end(problem: Problem, lead: Terminal, sign: int, edge: float) -> _End:
    """A straight cut; or the system's own end, if the cut would run through that."""
    x, slack = problem.geometry.x, 1e-9 * problem.geometry.spacing
    is_kept = x >= edge - slack if sign > 0 else x < edge - slack
    if is_kept[lead.rows].mean() >= 0.5:
        return _End(
            np.ones(len(x), bool), problem.geometry.bounds[0][sign < 0], lead.blocks, lead.rows
        )
    return _End(is_kept, edge)


def _moved(problem: Problem, lead: Terminal, sign: int, edge: float) -> _End | None:
    """The lead, moved along x to where it fits, as near to ``edge`` as can be."""
    geometry, step = problem.geometry, problem.geometry.spacing
    order = np.argsort(geometry.sites, kind="stable")
    orbital, sites = np.empty(len(order)), geometry.sites[order]
    orbital[order] = np.arange(len(order)) - np.searchsorted(sites, sites)
    keys = np.column_stack([geometry.positions / step, orbital])
    face = keys[lead.rows]
    wanted = (edge / step - (sign < 0)) - face[:, 0].mean()
    reach = np.ptp(face[:, 0]) + 10
    near = np.flatnonzero(abs(keys[:, 0] - wanted - face[:, 0].mean()) < reach)
    if not near.size:
        return None
    # Two rows of the face propose the shifts, since one may fall on a vacancy.
    shifts = np.concatenate(
        [
            keys[near, 0][(abs(keys[near, 1:] - row[1:]) < 1e-4).all(1)] - row[0]
            for row in face[[0, -1]]
        ]
    )
    shifts = np.unique(shifts[(sign * shifts > 1e-3) & (abs(shifts - wanted) < 4)].round(9))
    # The face alone might fit another sublattice, so the rows just behind it must fit too.
    bonds, behind = abs(problem.operator.matrix), np.isin(np.arange(len(keys)), lead.rows)
    for _ in range(2):
        behind = behind | (bonds @ behind > 0)
    tree, along = KDTree(keys[near]), np.eye(face.shape[1])[0]
    for shift in shifts[np.argsort(abs(shifts - wanted), kind="stable")][:_TRIES]:
        rows, others = (
            np.append(near, -1)[tree.query(part + shift * along, distance_upper_bound=1e-3)[1]]
            for part in (face, keys[behind])
        )
        is_fitting = (rows >= 0).mean() >= _FITTING and (others >= 0).mean() >= _FITTING_BEHIND
        if is_fitting and (end := _behind(problem, lead, rows, sign, shift * step)):
            return end
    return None


def _behind(
    problem: Problem, lead: Terminal, rows: np.ndarray, sign: int, shift: float
) -> _End | None:
    """The end with the lead on ``rows``, if these part the system as the lead's own face would."""
    depth, pattern = sign * problem.geometry.x, problem.operator.pattern
    face = rows[rows >= 0]
    is_free = np.ones(len(depth), bool)
    is_free[face] = False
    is_bond = is_free[pattern.rows] & is_free[pattern.columns]
    graph = pattern.matrix(is_bond * 1.0)
    graph.eliminate_zeros()
    labels = connected_components(graph, directed=False)[1]
    is_before = depth < depth[face].min()
    is_before[lead.rows] = True
    is_kept = ~(np.isin(labels, labels[is_before]) & is_free)
    if not is_kept[depth > depth[face].max()].all():
        return None
    # Each site of the face must lose as many neighbours as the lead gives it back.
    sites, orbitals = problem.geometry.sites, problem.geometry.orbitals
    is_severed = ~is_free[pattern.rows] & ~is_kept[pattern.columns]
    bonds = np.unique([pattern.rows[is_severed], sites[pattern.columns[is_severed]]], axis=1)
    lost = np.bincount(bonds[0], minlength=len(depth))[face]
    given = np.count_nonzero(lead.blocks.coupling, axis=0)[rows >= 0]
    is_fitting = (lost <= given) & (given <= lost * orbitals)
    edge = problem.geometry.x[lead.rows].mean() + shift + (sign < 0) * problem.geometry.spacing
    return _End(is_kept, float(edge), lead.blocks, rows) if is_fitting.mean() >= _FITTING else None


def _chains(problem: Problem, rows: np.ndarray, end: _End, sign: int) -> _End:
    """A chain on each of ``rows`` that is bonded to one beyond; if none is, on the outermost."""
    operator, depth = problem.operator, sign * problem.geometry.x[rows]
    strengths = np.sqrt(operator.pattern.matrix(abs(operator.bonds) ** 2)[rows] @ ~end.is_kept)
    if not strengths.any():
        strengths = operator.scale * (depth < depth.min() + problem.geometry.spacing / 2)
    unit = np.eye(int(np.count_nonzero(strengths)))
    cell, hopping = np.median(operator.diagonal.real) * unit, problem.band_width / 4 * unit
    mass = operator.weights.mean() * unit.diagonal()
    blocks = Blocks(cell, hopping, np.diag(strengths[strengths > 0]), mass)
    return end._replace(blocks=blocks, rows=rows[strengths > 0])
