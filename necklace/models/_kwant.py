"""``from_kwant``: a finalized Kwant system as a ``System``. Kwant itself is never imported."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from .._errors import InputError
from ._stored import with_origin
from ._system import Lead, System


def from_kwant(finalized: Any, params: Mapping[str, Any] | None = None) -> System:
    """The system that ``builder.finalized()`` describes, at these ``params``.

    Rows and leads keep Kwant's order, so a density can go back to Kwant's own plots.
    """
    if not hasattr(finalized, "lead_interfaces"):
        advice = "call .finalized() on it" if hasattr(finalized, "finalized") else "attach leads"
        raise InputError(
            f"from_kwant takes a finalized system with leads, not this {type(finalized).__name__}; "
            f"{advice} first"
        )
    given = {"params": None if params is None else dict(params)}
    try:
        matrix, orbitals, _ = finalized.hamiltonian_submatrix(
            sparse=True, return_norb=True, **given
        )
        cells = [_cell_of(number, lead, given) for number, lead in enumerate(finalized.leads)]
    except InputError:
        raise
    except Exception as error:  # Kwant wraps whatever the user's value functions raise
        cause = error.__cause__ or error
        raise InputError(f"Kwant could not evaluate the system; check params: {cause}") from error
    try:
        places = np.array([finalized.pos(site) for site in range(len(orbitals))], float)
    except (AttributeError, TypeError, ValueError) as error:
        raise InputError(
            f"every site needs a position, all with the same number of coordinates: {error}"
        ) from None
    starts, leads = np.append(0, np.cumsum(orbitals)), []
    for (cell, hopping), interface in zip(cells, finalized.lead_interfaces, strict=True):
        # Kwant's hopping runs from the interface's sites alone, which come first in each cell.
        columns = np.concatenate([np.arange(starts[site], starts[site + 1]) for site in interface])
        entries = sp.coo_array(hopping)
        at = entries.row, columns[entries.col]
        coupling = sp.csr_array((entries.data, at), (len(cell), starts[-1]))
        square = np.pad(hopping, ((0, 0), (0, len(cell) - hopping.shape[1])))
        leads.append(Lead(cell, square, coupling))
    return with_origin(System(matrix, np.repeat(places, orbitals, 0), leads), model="kwant")


def _cell_of(number: int, lead: Any, given: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
    if not hasattr(lead, "cell_hamiltonian"):
        raise InputError(
            f"lead {number} is a {type(lead).__name__}, which has no cell to take the modes from; "
            "use a lead that a Builder made, and do not precalculate the system"
        )
    return lead.cell_hamiltonian(**given), lead.inter_cell_hopping(**given)
