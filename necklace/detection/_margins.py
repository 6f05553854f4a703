"""Finding the slices at a sample's ends that only continue its leads.

A row is compared with a lead's rows by what no numbering changes: its on-site energy, its mass,
the sum of its bonds, and the sum of their squares.
"""

import numpy as np

from ..core import Blocks, Problem

# A slice continues the lead if it differs by less than this many hoppings, and by less than this
# share of the slice that differs most.
_FAINT, _FAINTER = 0.015, 0.1

# The squares of a margin's differences measure its reflection, and may add up to this at most.
_FAINT_IN_ALL = 0.1


def without_margins(problem: Problem, slices: np.ndarray) -> tuple[int, int]:
    """The first slice that is no margin, and the one after the last; ``slices`` has each row's."""
    count, traits, margins = int(slices.max()) + 1, _traits(problem), []
    ends = sorted(problem.leads, key=lambda lead: slices[lead.rows].mean())
    for lead, depths in zip(ends, (slices, count - 1 - slices), strict=True):
        differences = _differences(traits, lead.blocks)
        margin = _margin(differences, depths) if depths[lead.rows].min() == 0 else 0
        if margin:
            # Beside a vacancy a row looks like one at a clean edge, but it lies elsewhere.
            changes = (
                _changes_along(problem, traits[3].real, depths) / abs(lead.blocks.hopping).max()
            )
            margin = _margin(np.maximum(differences, changes), depths)
        margins.append(margin)
    return (margins[0], count - margins[1]) if sum(margins) < count else (0, count)


def _margin(differences: np.ndarray, depths: np.ndarray) -> int:
    """The number of faint slices, from the depth 0 on; none if the whole sample is clean."""
    contrast = np.zeros(depths.max() + 1)
    np.maximum.at(contrast, depths, differences)
    is_faint = contrast <= max(min(_FAINT, _FAINTER * contrast.max()), 1e-12)
    return int((is_faint & (np.cumsum(contrast**2) < _FAINT_IN_ALL)).argmin())


def _traits(problem: Problem) -> np.ndarray:
    """[trait, row], counting the bonds to the leads."""
    operator, rows = problem.operator, problem.operator.pattern.rows
    bonds = operator.bonds.real, operator.bonds.imag, abs(operator.bonds) ** 2
    real, imaginary, squares = (np.bincount(rows, part, operator.size) for part in bonds)
    sums, squares = real + 1j * imaginary, squares.astype(float)
    for lead in problem.leads:
        sums[lead.rows] += lead.blocks.coupling.conj().sum(0)
        squares[lead.rows] += (abs(lead.blocks.coupling) ** 2).sum(0)
    return np.array([operator.diagonal, operator.mass, sums, np.sqrt(squares)])


def _differences(traits: np.ndarray, lead: Blocks) -> np.ndarray:
    """How far each row is from the lead's row that is most like it."""
    diagonal, scale = lead.cell.diagonal(), abs(lead.hopping).max()
    bonds = np.hstack([lead.cell - np.diag(diagonal), lead.hopping, lead.hopping.conj().T])
    own = np.array([diagonal, lead.mass, bonds.sum(1), np.linalg.norm(bonds, axis=1)])
    units = np.array([scale, lead.mass.mean(), scale, scale])[:, None]
    kinds = {tuple(kind) for kind in (own / units).round(13).T.tolist()}
    least, scaled = np.full(traits.shape[1], np.inf), traits / units
    for kind in kinds:
        least = np.minimum(least, abs(scaled - np.array(kind)[:, None]).max(0))
    return least


def _changes_along(problem: Problem, strengths: np.ndarray, depths: np.ndarray) -> np.ndarray:
    """How far each site's bonds differ from those of the outermost site on its line along x."""
    geometry, order = problem.geometry, np.argsort(depths, kind="stable")
    strengths = (np.bincount(geometry.sites, strengths) / geometry.orbitals)[geometry.sites]
    across = (geometry.of_rows(order) / geometry.spacing).round(6) + 0.0
    across[:, 0] = 0
    _, first, lines = np.unique(across, axis=0, return_index=True, return_inverse=True)
    changes = np.empty(len(order))
    changes[order] = abs(strengths[order] - strengths[order[first]][lines.ravel()])
    return changes
