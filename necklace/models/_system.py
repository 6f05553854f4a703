"""A general system: any sparse H with positions, between two or more leads of any kind.

It solves (E·mass − H − Σ(E))Ψ = source.
"""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._checks import finite_array, require_memory
from .._errors import InputError
from ..core import (
    Axis,
    Blocks,
    Box,
    Cut,
    Frequency,
    Leads,
    Operator,
    Pattern,
    Points,
    Problem,
    leads_of,
)
from ._cutting import cut_parts
from ._matrices import checked_mass, frozen, passive, require_zero, sparse_matrix
from ._stored import Stored, rebuilt, with_origin
from ._system_file import matrix_arrays, matrix_from, read_arrays, write_arrays

_AXES = {"energy": Axis, "frequency": Frequency}


class Lead:
    """A semi-infinite periodic lead. Its cells j = 0, 1, ... rise away from the system.

    Parameters
    ----------
    cell
        H of one cell; Hermitian, since leads never absorb.
    hopping
        H[cell j + 1, cell j]. It may be singular.
    coupling
        H[cell 0, system], with one column per row of the system.
    mass
        Positive: one number, or one per row of the cell.
    """

    def __init__(self, cell: Any, hopping: Any, coupling: Any, mass: ArrayLike = 1.0) -> None:
        own, ahead = (
            sparse_matrix(cell, "a lead's cell"),
            sparse_matrix(hopping, "a lead's hopping"),
        )
        self._coupling, size = sparse_matrix(coupling, "a lead's coupling"), own.shape[0]
        if own.shape != (size, size) or not size:
            raise InputError(f"a lead's cell must be a square matrix, but has shape {own.shape}")
        if ahead.shape != own.shape:
            raise InputError(f"a lead's hopping has shape {ahead.shape}, but its cell {own.shape}")
        if self._coupling.shape[0] != size:
            raise InputError(
                f"a lead's coupling has shape {self._coupling.shape}, but it is H[cell 0, system] "
                f"and needs {size} rows, one per row of the cell"
            )
        require_zero(
            own - own.conj().T,
            "a lead cannot absorb or amplify, but its cell is not Hermitian: H − H†",
            1e-12 * max(abs(own).max(), abs(ahead).max()),
        )
        if not ahead.nnz:
            raise InputError("a lead's hopping is zero, so it would carry no wave")
        if not self._coupling.nnz:
            raise InputError("a lead touches nothing: its coupling to the system is zero")
        require_memory(200 * size**2, f"a lead whose cell has {size} rows")
        self._rows = np.unique(self._coupling.indices).astype(int)
        parts = (own + own.conj().T) / 2, ahead, self._coupling[:, self._rows]
        dense = (frozen(finite_array(part.toarray(), "", allow_complex=True)) for part in parts)
        self._blocks = Blocks(*dense, checked_mass(mass, size, "a lead's mass"))  # type: ignore[call-arg]

    @property
    def cell(self) -> np.ndarray:
        """H of one cell."""
        return self._blocks.cell

    @property
    def hopping(self) -> np.ndarray:
        """H[cell j + 1, cell j]."""
        return self._blocks.hopping

    @property
    def coupling(self) -> sp.csr_array:
        """H[cell 0, system]."""
        return self._coupling.copy()

    @property
    def mass(self) -> np.ndarray:
        """One per row of the cell."""
        return self._blocks.mass

    def __repr__(self) -> str:
        return f"Lead(a cell of {len(self.cell)} rows, touching {len(self._rows)} of the system)"


class System(Stored):
    """Any tight-binding system. T is from ``leads[0]`` to ``leads[1]``.

    Parameters
    ----------
    hamiltonian
        A SciPy sparse or dense matrix. It is Hermitian, except that a negative imaginary part on
        the diagonal absorbs.
    positions
        One row of 1 to 3 coordinates per row of H, the first along the direction of transport.
        Rows at one position are the orbitals of one site.
    leads
        Two or more ``Lead``.
    mass
        Positive: one number, or one per row.
    axis
        ``"frequency"`` makes all functions take and give ω, where E = ω², as for vibrations.
    unit, length_unit
        Of the energies (or frequencies) and of the positions; they only label plots.

    A system never changes: ``cut`` and ``with_potential`` return new ones.
    """

    def __init__(
        self,
        hamiltonian: Any,
        positions: ArrayLike,
        leads: Sequence[Lead],
        mass: ArrayLike = 1.0,
        *,
        axis: str = "energy",
        unit: str = "",
        length_unit: str = "",
    ) -> None:
        matrix = sparse_matrix(hamiltonian, "the hamiltonian")
        size = matrix.shape[0]
        if matrix.shape != (size, size) or not size:
            raise InputError(f"the hamiltonian must be square, but has shape {matrix.shape}")
        if not isinstance(axis, str) or axis not in _AXES:
            raise InputError(f"axis must be 'energy' or 'frequency', not {axis!r}")
        require_memory(80 * matrix.nnz, f"a system with {matrix.nnz:,} bonds")
        self._diagonal = passive(matrix.diagonal(), "the hamiltonian's diagonal")
        self._pattern, self._bonds = _hermitian_bonds(matrix)
        self._scale = float(abs(self._bonds).max(initial=0))
        self._points = Points(_checked_positions(positions, size), self._pattern, str(length_unit))
        self._mass, self._leads = checked_mass(mass, size), _checked_leads(leads, size)
        self._scale = self._scale or float(abs(self._leads[0].hopping).max())
        self._attached: list[Leads] = []  # once made, shared with all that derive from this one
        self._axis, self._origin = _AXES[axis](str(unit)), {"model": "system"}

    @property
    def positions(self) -> np.ndarray:
        """[row, axis]"""
        return self._points.positions

    @property
    def leads(self) -> tuple[Lead, ...]:
        """As they were given."""
        return self._leads

    @property
    def mass(self) -> np.ndarray:
        """One per row."""
        return self._mass

    @property
    def parameters(self) -> dict[str, Any]:
        """How the system was made; tables carry these as columns."""
        usual = {"model": None, "shape": f"{len(self._mass)} rows", "boundary": None}
        return usual | {"disorder": None, "seed": None} | self._origin

    def with_potential(self, extra: ArrayLike) -> Self:
        """This system with ``extra``, one value per row, added to the diagonal.

        It shares the solver's plan and the leads' modes with this one.
        """
        values = finite_array(extra, "the extra potential", allow_complex=True)
        if values.shape not in ((), self._diagonal.shape):
            raise InputError(
                f"the extra potential has shape {values.shape}, but needs one value for each of "
                f"the {len(self._diagonal)} rows"
            )
        return self._derived(_diagonal=passive(self._diagonal + values, "the potential"))

    def save(self, path: str | os.PathLike, overwrite: bool = False) -> None:
        """Write the system to one .npz file, for ``System.load`` and ``--system``."""
        described = {"parameters": np.array(json.dumps(self._origin))}
        write_arrays(self._arrays() | described, Path(path), overwrite)

    @staticmethod
    def load(path: str | os.PathLike) -> "System":
        """The system in a file that ``save`` wrote."""
        arrays = read_arrays(Path(path))
        try:
            parameters = json.loads(str(arrays.get("parameters", '{"model": "system"}')))
            system = rebuilt(System, arrays, parameters)
        except KeyError as error:
            raise InputError(f"{path} is no saved system: it lacks the array {error}") from None
        except (TypeError, ValueError) as error:
            raise InputError(f"{path} does not hold a valid system: {error}") from None
        assert isinstance(system, System)
        return system

    def _describe(self) -> Problem:
        operator = Operator(self._pattern, self._bonds, self._diagonal, self._mass, self._scale)
        if not self._attached:
            parts = [(lead._blocks, lead._rows) for lead in self._leads]  # noqa: SLF001
            self._attached.append(leads_of(*zip(*parts, strict=True)))
        return Problem(operator, self._attached[0], self._points, self._axis)

    def _cut(self, box: Box) -> Cut:
        problem, axis = self._problem, self._axis
        problem.require_two_leads("cutting a sub-sample")
        rows, ends, covered = cut_parts(problem, box)
        system = System(
            problem.operator.matrix[rows][:, rows],
            self.positions[rows],
            [Lead(*parts) for parts in ends],
            self._mass[rows],
            axis=axis.name,
            unit=axis.unit,
            length_unit=self._points.unit,
        )
        return Cut(with_origin(system, model="custom"), rows, covered)

    def _arrays(self) -> dict[str, np.ndarray]:
        arrays = matrix_arrays("hamiltonian", self.hamiltonian())
        arrays |= {"positions": self.positions, "mass": self._mass}
        for number, lead in enumerate(self._leads):
            for name in ("cell", "hopping", "coupling"):
                arrays |= matrix_arrays(f"{name}{number}", getattr(lead, name))
            arrays[f"mass{number}"] = lead.mass
        names = json.dumps([self._axis.name, self._axis.unit, self._points.unit])
        return arrays | {"names": np.frombuffer(names.encode(), np.uint8)}

    @classmethod
    def _from_arrays(cls, arrays: dict[str, np.ndarray], parameters: dict[str, Any]) -> "System":
        leads: list[Lead] = []
        while f"cell{(number := len(leads))}_shape" in arrays:
            parts = (matrix_from(f"{n}{number}", arrays) for n in ("cell", "hopping", "coupling"))
            leads.append(Lead(*parts, mass=arrays.get(f"mass{number}", 1.0)))  # type: ignore[misc]
        names = json.loads(arrays["names"].tobytes()) if "names" in arrays else ["energy", "", ""]
        options = dict(zip(("axis", "unit", "length_unit"), names, strict=True))
        hamiltonian = matrix_from("hamiltonian", arrays)
        return cls(hamiltonian, arrays["positions"], leads, arrays.get("mass", 1.0), **options)


def _hermitian_bonds(matrix: sp.csr_array) -> tuple[Pattern, np.ndarray]:
    """All but the diagonal, made exactly Hermitian."""
    bonds = sp.csr_array(matrix - sp.diags_array(matrix.diagonal()))
    mirror = bonds.conj().T.tocsr()
    require_zero(
        bonds - mirror,
        "a bond is not Hermitian (only the diagonal may absorb): H − H†",
        1e-12 * abs(bonds.data).max(initial=0),
    )
    bonds = sp.csr_array((bonds + mirror) / 2)
    bonds.eliminate_zeros()
    bonds.sort_indices()
    pattern = Pattern(bonds.indptr.astype(np.int32), bonds.indices.astype(np.int32))
    return pattern, finite_array(bonds.data, "the hamiltonian", allow_complex=True)


def _checked_positions(positions: ArrayLike, size: int) -> np.ndarray:
    values = finite_array(positions, "positions")
    table = values[:, None] if values.ndim == 1 else values
    if table.ndim != 2 or len(table) != size or not 1 <= table.shape[1] <= 3:
        raise InputError(
            f"positions has shape {values.shape}, but needs one row of 1 to 3 coordinates for each "
            f"of the hamiltonian's {size} rows; repeat a site's position for each of its orbitals"
        )
    return frozen(table)


def _checked_leads(leads: Sequence[Lead], size: int) -> tuple[Lead, ...]:
    given = tuple(leads) if np.iterable(leads) else (leads,)
    for number, lead in enumerate(given):
        if not isinstance(lead, Lead):
            raise InputError(
                f"lead {number} is a {type(lead).__name__}; make it with "
                "Lead(cell, hopping, coupling)"
            )
        if (columns := lead.coupling.shape[1]) != size:
            raise InputError(
                f"the coupling of lead {number} has {columns} columns, but needs one for each of "
                f"the hamiltonian's {size} rows"
            )
    if len(given) < 2:
        raise InputError(f"a system needs two or more leads, but has {len(given)}")
    return given  # type: ignore[return-value]
