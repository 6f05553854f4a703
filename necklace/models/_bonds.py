"""Bond hoppings: checking the user's, adding a field, and converting to and from a matrix.

``bonds[axis][site]`` is the block H[site + step along axis, site]; the opposite bond is its
conjugate transpose. The last layer along an axis holds the wrap bonds, or zeros if there are none.
"""

import math
import threading
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from cachetools import LRUCache, cached

from .._checks import finite_array
from .._errors import InputError
from ..core import Pattern
from ._matrices import require_zero, sparse_matrix

Shape = tuple[int, ...]


def wrapping_axes(shape: Shape, boundary: str) -> tuple[bool, ...]:
    """Which axes have a wrap bond: periodic transverse ones with at least three sites."""
    return tuple(axis > 0 and boundary == "periodic" and n > 2 for axis, n in enumerate(shape))


def checked_bonds(hoppings: Any, shape: Shape, wraps: tuple[bool, ...]) -> np.ndarray:
    """One array [axis, *site, orbital, orbital] from one entry per axis."""
    if not hasattr(hoppings, "__len__") or len(hoppings) != len(shape):
        raise InputError(f"hoppings needs one entry per axis, so {len(shape)} for shape {shape}")
    blocks = [_axis_blocks(entry, axis, shape, wraps[axis]) for axis, entry in enumerate(hoppings)]
    orbitals = max(block.shape[-1] for block in blocks)
    if any(block.shape[-1] not in (1, orbitals) for block in blocks):
        raise InputError("hoppings must have the same number of orbitals along every axis")
    return np.stack([b if b.shape[-1] == orbitals else b * np.eye(orbitals) for b in blocks])


def _axis_blocks(entry: Any, axis: int, shape: Shape, wraps: bool) -> np.ndarray:
    name = f"hoppings[{axis}]"
    values = finite_array(entry, name, allow_complex=True)
    given = values.shape
    if values.ndim in (0, len(shape)):
        values = values[..., None, None]
    bonds = shape if wraps else (*shape[:axis], shape[axis] - 1, *shape[axis + 1 :])
    if (
        values.shape[:-2] not in ((), shape, bonds)
        or values.ndim < 2
        or not (0 < values.shape[-1] == values.shape[-2])
        or (given and values.ndim == 2)
    ):
        raise InputError(
            f"{name} has shape {given}; it must be one number, one per bond with shape {bonds}, "
            "or that shape followed by (orbitals, orbitals)"
        )
    blocks = np.zeros(shape + values.shape[-2:], values.dtype)
    inside = tuple(slice(n) for n in bonds)
    blocks[inside] = values[inside] if given else values
    return blocks


def with_field(bonds: np.ndarray, flux: float, wraps: tuple[bool, ...]) -> np.ndarray:
    """Multiply the bonds along x by exp(2πi·flux·y)."""
    if len(wraps) == 1:
        raise InputError("flux needs a 2D or 3D sample: a chain has no plaquettes")
    width = bonds.shape[2]
    if wraps[1] and abs(flux * width - round(flux * width)) > 1e-9:
        raise InputError(
            f"on a periodic width, flux × width must be a whole number, but {flux:g} × {width} = "
            f"{flux * width:g}; use a multiple of 1/{width}, or a hard boundary"
        )
    phases = np.exp(2j * np.pi * flux * np.arange(width))
    bonds = bonds.astype(complex)
    bonds[0] *= phases.reshape(width, *[1] * (bonds.ndim - 3))
    return bonds


def hopping_matrix(bonds: np.ndarray) -> sp.csr_array:
    """The Hermitian matrix of all bonds; rows run over (x, y, z, orbital) in C order."""
    size = math.prod(bonds.shape[1:-1])
    rows, columns = _bond_indices(bonds.shape[1:-2], bonds.shape[-1])
    used = bonds != 0
    forward = sp.csr_array((bonds[used], (rows[used], columns[used])), shape=(size, size))
    return sp.csr_array(forward + forward.conj().T)


def checked_blocks(blocks: Any, shape: Shape) -> np.ndarray:
    """Hermitian on-site blocks as [*site, orbital, orbital], from one for all or one per site."""
    values = finite_array(blocks, "onsite_blocks", allow_complex=True)
    if values.ndim < 2 or values.shape[:-2] not in ((), shape) or np.ptp(values.shape[-2:]):
        raise InputError(
            f"onsite_blocks has shape {values.shape}; it must be (orbitals, orbitals), or the "
            f"sample's shape {shape} followed by that"
        )
    if (worst := abs(values - values.conj().swapaxes(-1, -2)).max(initial=0)) > 1e-12:
        raise InputError(
            f"onsite_blocks is not Hermitian: B − B† reaches {worst:.3g}; to absorb, give the "
            "on-site energies a negative imaginary part"
        )
    values = (values + values.conj().swapaxes(-1, -2)) / 2
    return np.broadcast_to(values, shape + values.shape[-2:]).copy()


def split_hamiltonian(
    hamiltonian: Any, shape: Shape, wraps: tuple[bool, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray | None]:
    """The on-site energies, bonds and any on-site blocks of a nearest-neighbour matrix."""
    matrix = sparse_matrix(hamiltonian, "hamiltonian")
    sites, size = math.prod(shape), matrix.shape[0]
    if matrix.shape != (size, size) or size % sites or not size:
        raise InputError(
            f"the hamiltonian has shape {matrix.shape}, but a sample of shape {shape} needs "
            f"a square matrix with {sites} rows per orbital"
        )
    orbitals = size // sites
    onsite = matrix.diagonal()[::orbitals]
    matrix = sp.csr_array(matrix - sp.diags_array(np.repeat(onsite, orbitals)))
    require_zero(matrix - matrix.conj().T, "the hamiltonian is not Hermitian: H − H†")
    rows, columns = _bond_indices(shape, orbitals)
    bonds = np.asarray(matrix[rows.ravel(), columns.ravel()]).reshape(rows.shape)
    bonds = checked_bonds(bonds, shape, wraps)
    rest = sp.coo_array(matrix - hopping_matrix(bonds))
    is_onsite = rest.row // orbitals == rest.col // orbitals
    blocks = np.zeros((size, orbitals), rest.dtype)
    blocks[rest.row[is_onsite], rest.col[is_onsite] % orbitals] = rest.data[is_onsite]
    rest.data[is_onsite] = 0
    require_zero(
        rest,
        "a Sample has only nearest-neighbour bonds that fit its boundary (a System takes any), "
        "but the rest of the hamiltonian",
    )
    return onsite.reshape(shape), bonds, blocks.reshape(bonds.shape[1:]) if blocks.any() else None


class _Layout(NamedTuple):
    pattern: Pattern
    is_entry: np.ndarray  # [*site, orbital, direction, the other's orbital]


def entries_of(
    shape: Shape, wraps: tuple[bool, ...], bonds: np.ndarray | None, blocks: np.ndarray | None
) -> tuple[Pattern, np.ndarray]:
    """The pattern of a box, and H in each of its entries. Without ``bonds``, all are 1."""
    orbitals = 1 if bonds is None else bonds.shape[-1]
    pattern, is_entry = _layout(shape, wraps, orbitals, blocks is not None)
    if bonds is None:
        return pattern, np.ndarray(len(pattern.columns), float, _ONE, strides=(0,))
    parts = [] if blocks is None else [blocks]
    for axis, forward in enumerate(bonds):
        parts += [np.roll(forward, 1, axis), forward.conj().swapaxes(-1, -2)]
    return pattern, np.stack(parts, -2)[is_entry]


_ONE = np.ones(1).tobytes()


@cached(
    LRUCache(2**28, lambda layout: 5 * layout.is_entry.size + 2**19),
    key=lambda *arguments: arguments,
    lock=threading.Lock(),
)
def _layout(shape: Shape, wraps: tuple[bool, ...], orbitals: int, has_blocks: bool) -> _Layout:
    """The directions are: the site itself if it has blocks, then behind and ahead on each axis."""
    size = math.prod(shape) * orbitals
    index = np.arange(size, dtype=np.int32).reshape(*shape, 1, orbitals)
    table = np.empty((*shape, orbitals, has_blocks + 2 * len(shape), orbitals), np.int32)
    if has_blocks:
        table[..., 0, :] = np.where(np.eye(orbitals), -1, index)
    for axis, side in np.ndindex(len(shape), 2):
        others = table[..., has_blocks + 2 * axis + side, :]
        others[...] = np.roll(index, 1 - 2 * side, axis)
        if not wraps[axis]:
            np.moveaxis(others, axis, 0)[-side] = -1
    is_entry = table >= 0
    starts = np.zeros(size + 1, np.int32)
    np.cumsum(is_entry.reshape(size, -1).sum(1, dtype=np.int32), out=starts[1:])
    return _Layout(Pattern(starts, table[is_entry]), is_entry)


def _bond_indices(shape: Shape, orbitals: int) -> tuple[np.ndarray, np.ndarray]:
    """Matrix row and column of each element of a bond array."""
    index = np.arange(math.prod(shape) * orbitals).reshape(*shape, orbitals)
    ahead = np.stack([np.roll(index, -1, axis) for axis in range(len(shape))])
    rows, columns = np.broadcast_arrays(ahead[..., :, None], index[..., None, :])
    return rows.copy(), columns.copy()
