"""Masses and springs: (ω²·mass − K)u = 0, so the stiffness matrix K is the H of a system.

A chain has one displacement per mass. In 2D the masses form a triangular lattice and move in its
plane, which carries longitudinal and transverse waves. A spring along the unit vector e pulls with
k·e·eᵀ times the difference of two displacements.
"""

import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from .._checks import checked_shape, finite_array, positive_number, real_number, require_memory
from .._errors import InputError
from ._ensembles import checked_seed
from ._stored import with_origin
from ._system import Lead, System

_HEIGHT = math.sqrt(3) / 2
_DIRECTIONS = np.array([(1, 0), (0.5, _HEIGHT), (-0.5, _HEIGHT)])


def elastic(
    masses: ArrayLike,
    springs: ArrayLike = 1.0,
    *,
    boundary: str = "periodic",
    lead_mass: float = 1.0,
    lead_spring: float = 1.0,
) -> System:
    """A chain or a 2D lattice of these ``masses``. Functions take and give frequencies ω for it.

    Parameters
    ----------
    masses
        (L,) or (L, M). In 2D, mass (x, y) lies at (x + ½·(y mod 2), y·√3/2), and has two rows: its
        displacements along x and y.
    springs
        One number; or for a chain its L − 1 springs; or in 2D an array (3, L, M) of those that
        leave each mass at 0°, 60° and 120°. Springs to a lead or a wall are the leads' own.
    boundary
        In 2D: ``"periodic"``, which needs an even M, ``"hard"`` (clamped) or ``"free"``.
    """
    weights, stiffness = finite_array(masses, "masses"), finite_array(springs, "springs")
    if len(sizes := checked_shape(weights.shape)) > 2:
        raise InputError(f"masses must form a chain or a 2D lattice, but have shape {sizes}")
    if weights.min() <= 0:
        raise InputError(f"a mass must be positive, but one is {weights.min():g}")
    if stiffness.min(initial=0) < 0:
        raise InputError(f"a spring cannot be negative, but one is {stiffness.min():g}")
    if stiffness.shape not in ((), _spring_shape(sizes)):
        raise InputError(
            f"springs must be a number or have shape {_spring_shape(sizes)}, not {stiffness.shape}"
        )
    if not isinstance(boundary, str) or boundary not in ("periodic", "hard", "free"):
        raise InputError(f"boundary must be 'periodic', 'hard' or 'free', not {boundary!r}")
    if boundary == "periodic" and sizes[1:] and sizes[1] % 2:
        raise InputError(f"a periodic triangular lattice needs an even width, not {sizes[1]}")
    mass, spring = (
        positive_number(lead_mass, "lead_mass"),
        positive_number(lead_spring, "lead_spring"),
    )

    # Two columns of each lead are built along with the sample: their blocks give the leads.
    axes, size = len(sizes), math.prod(sizes[1:]) * len(sizes)
    matrix = _stiffness(sizes, np.broadcast_to(stiffness, _spring_shape(sizes)), spring, boundary)
    inner, leads = slice(2 * size, -2 * size), []
    for near, far in (
        (slice(size, 2 * size), slice(size)),
        (slice(-2 * size, -size), slice(-size, None)),
    ):
        leads.append(Lead(matrix[near, near], matrix[far, near], matrix[near, inner], mass))
    x, *across = np.indices(sizes).reshape(axes, -1)
    positions = np.column_stack([x + across[0] % 2 / 2, _HEIGHT * across[0]] if across else [x])
    system = System(
        matrix[inner, inner],
        np.repeat(positions, axes, 0),
        leads,
        np.repeat(weights, axes),
        axis="frequency",
        length_unit="sites",
    )
    return with_origin(system, model="elastic", shape="x".join(map(str, sizes)), boundary=boundary)


def random_elastic(
    shape: Sequence[int] | int,
    disorder: float = 0.0,
    seed: int | None = None,
    *,
    spring_disorder: float = 0.0,
    boundary: str = "periodic",
) -> System:
    """``elastic`` with the masses ``1 + default_rng(seed).uniform(-W/2, W/2, shape)``.

    The springs are drawn next, likewise, with the width ``spring_disorder``.
    """
    sizes, seed = checked_shape(shape), checked_seed(seed)
    require_memory(2000 * math.prod(sizes), f"a lattice of shape {sizes}")
    rng, drawn, origin = np.random.default_rng(seed), [], {}
    for name, width, what, layout in (
        ("disorder", disorder, "mass", sizes),
        ("spring_disorder", spring_disorder, "spring", _spring_shape(sizes)),
    ):
        if not 0 <= (width := real_number(width, name)) < 2:
            raise InputError(
                f"{name} is the full width around 1, and must be at least 0 and below 2, or a "
                f"{what} could be negative; not {width:g}"
            )
        drawn.append(1 + rng.uniform(-width / 2, width / 2, layout))
        origin[name] = width
    system = elastic(*drawn, boundary=boundary)
    return with_origin(system, model="random_elastic", seed=seed, **origin)


def _spring_shape(sizes: tuple[int, ...]) -> tuple[int, ...]:
    return (3, *sizes) if sizes[1:] else (sizes[0] - 1,)


def _stiffness(
    sizes: tuple[int, ...], springs: np.ndarray, usual: float, boundary: str
) -> sp.csr_array:
    """K = DᵀkD, where D gives each spring's stretch; with two further columns at each end."""
    length, width, axes = sizes[0], math.prod(sizes[1:]), len(sizes)
    given = springs if axes == 2 else np.append(springs, usual).reshape(1, length, 1)
    # Springs also start from the row of a wall below.
    x, y = np.mgrid[-2 : length + 2, -(boundary == "hard") : width].reshape(2, -1)

    def moved(x: np.ndarray, y: np.ndarray, direction: np.ndarray) -> sp.csr_array:
        is_free = (x >= -2) & (x < length + 2) & (y >= 0) & (y < width)
        at = np.flatnonzero(is_free), ((x + 2) * width + y)[is_free]
        picks = sp.csr_array((np.ones(len(at[0])), at), (len(x), (length + 4) * width))
        return sp.kron(picks, direction[None, :axes], "csr")

    matrix = sp.csr_array(((length + 4) * width * axes,) * 2)
    for number, (direction, values) in enumerate(zip(_DIRECTIONS, given, strict=False)):
        to_x, to_y = (x + y % 2 + 1 - number, y + 1) if number else (x + 1, y)
        to_y = to_y % width if boundary == "periodic" else to_y
        is_own = (np.minimum(x, to_x) >= 0) & (np.maximum(x, to_x) < length)
        is_own &= (y >= 0) & (to_y < width)
        constants = np.where(is_own, values[x % length, y % width], usual)
        constants[(to_y == width) & (boundary == "free")] = 0
        stretch = moved(to_x, to_y, direction) - moved(x, y, direction)
        matrix = matrix + stretch.T @ sp.diags_array(constants) @ stretch
    return sp.csr_array(matrix)
