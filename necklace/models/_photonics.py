"""Optical samples from their geometry: multilayers and rods.

Each cell holds the exact mean of n² over it, so an interface need not lie on the grid and the
error still falls as the square of the spacing.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array, positive_number, real_number, require_memory, whole_number
from .._errors import InputError
from ._ensembles import checked_seed
from ._optics import OpticalSample, checked_index, clear_index, of_cell_means
from ._stored import with_origin

# Discs dropped at random jam near a filling of 0.55, and ever more slowly on the way there.
_MOST_FILLING = 0.5
_MOST_TRIES = 20_000


def multilayer(
    indices: ArrayLike,
    thicknesses: ArrayLike,
    spacing: float,
    angle: float = 0.0,
    polarization: str = "s",
    *,
    background: float = 1.0,
    substrate: float | None = None,
    unit: str = "nm",
) -> OpticalSample:
    """A stack of layers, listed from the side that the light comes from.

    ``thicknesses`` has one entry per layer, or is one number for all. The stack starts at the edge
    of the first cell, and the substrate fills what it leaves of the last. The other arguments are
    those of ``OpticalSample``.
    """
    values, depths = checked_index(indices, "indices"), finite_array(thicknesses, "thicknesses")
    if values.ndim != 1 or not values.size:
        raise InputError(f"indices must list one number per layer, but has shape {values.shape}")
    if depths.shape not in ((), values.shape):
        raise InputError(
            f"{values.size} indices do not go with thicknesses of shape {depths.shape}"
        )
    if depths.min() < 0 or not depths.any():
        raise InputError(f"thicknesses cannot be negative or all zero, but reach {depths.min():g}")
    depths = np.broadcast_to(depths, values.shape)
    spacing = positive_number(spacing, "spacing")
    front = clear_index(background, "background")
    behind = (front if substrate is None else clear_index(substrate, "substrate")) ** 2
    (cells,) = _grid_shape([depths.sum()], spacing)
    cells = max(cells, 1 + (polarization == "p"))
    interfaces = np.append(0, np.cumsum(depths)) / spacing

    def cell_means(of_layers: np.ndarray, beyond: float) -> np.ndarray:
        integral = np.append(0, np.cumsum((of_layers - beyond) * depths)) / spacing
        return beyond + np.diff(np.interp(np.arange(cells + 1), interfaces, integral))

    # Differences of a running sum can leave a trace of gain.
    epsilon, inverse = cell_means(values**2, behind), cell_means(values**-2.0, 1 / behind)
    if values.dtype.kind == "c":
        epsilon.imag, inverse.imag = epsilon.imag.clip(min=0), inverse.imag.clip(max=0)
    media = {"background": front, "substrate": substrate, "unit": unit}
    sample = of_cell_means(
        epsilon, inverse, spacing, angle=angle, polarization=polarization, **media
    )
    return with_origin(
        sample, model="multilayer", layers=values.size, thickness=float(depths.sum())
    )


def random_multilayer(
    layers: int,
    design_wavelength: float,
    spacing: float,
    seed: int | None = None,
    *,
    indices: Sequence[complex] = (1.45, 2.09),
    background: float = 1.0,
    unit: str = "nm",
    substrate: float | None = None,
    angle: float = 0.0,
    polarization: str = "s",
    extinction: float = 0.0,
) -> OpticalSample:
    """A random stack of two materials, each layer a quarter wave thick at ``design_wavelength``.

    The layers have the indices ``np.take(indices, default_rng(seed).integers(2, size=layers))``.
    ``extinction`` is added to their imaginary parts. Thicknesses are those for normal incidence.
    """
    layers, seed = whole_number(layers, "layers", 1), checked_seed(seed)
    wavelength = positive_number(design_wavelength, "design_wavelength")
    pair = _with_extinction(indices, extinction, "indices")
    if pair.shape != (2,):
        raise InputError(f"indices must be those of two materials, not {indices!r:.60}")
    require_memory(64 * layers, f"a stack of {layers} layers")
    chosen = pair[np.random.default_rng(seed).integers(2, size=layers)]
    media: dict[str, Any] = {"background": background, "substrate": substrate, "unit": unit}
    if not chosen.real.all():
        raise InputError("a quarter wave needs an index with a positive real part")
    sample = multilayer(chosen, wavelength / 4 / chosen.real, spacing, angle, polarization, **media)
    del sample._origin["thickness"]  # noqa: SLF001  (it varies with the seed, and is no argument)
    origin = {"index_a": float(pair[0].real), "index_b": float(pair[1].real)}
    if pair.imag.any():
        origin |= {"extinction_a": float(pair[0].imag), "extinction_b": float(pair[1].imag)}
    return with_origin(
        sample, model="random_multilayer", seed=seed, design_wavelength=wavelength, **origin
    )


def random_rods(
    size: Sequence[float],
    radius: float,
    filling: float,
    index: complex,
    spacing: float,
    seed: int | None = None,
    *,
    background: float = 1.0,
    boundary: str = "periodic",
    unit: str = "nm",
    polarization: str = "s",
    extinction: float = 0.0,
) -> OpticalSample:
    """Parallel rods that do not overlap, in a box of ``size`` = (length, width).

    With ``polarization="s"`` the electric field lies along the rods, and with ``"p"`` the magnetic.
    They are placed one by one until they cover the fraction ``filling`` of the box, to the nearest
    rod. They may cross a periodic seam, but neither a hard wall nor the faces to the leads. Their
    places do not depend on ``spacing``. ``extinction`` is added to the imaginary part of ``index``.
    """
    box = _positive_array(size, "size")
    if box.shape != (2,):
        raise InputError(f"size must be two lengths (length, width), not {size!r:.60}")
    radius, spacing = positive_number(radius, "radius"), positive_number(spacing, "spacing")
    rod, background = (
        _with_extinction(index, extinction, "index"),
        clear_index(background, "background"),
    )
    if rod.ndim:
        raise InputError(f"index must be one number, not an array of shape {rod.shape}")
    filling, seed = real_number(filling, "filling"), checked_seed(seed)
    if not 0 <= filling <= _MOST_FILLING:
        raise InputError(f"filling must lie between 0 and {_MOST_FILLING}, not {filling:g}")
    if 2 * radius > box.min():
        raise InputError(f"a rod of radius {radius:g} does not fit in {box[0]:g} × {box[1]:g}")
    shape = _grid_shape(box.tolist(), spacing)
    if not math.isclose(shape[1] * spacing, box[1]):
        raise InputError(f"the width {box[1]:g} must be a whole number of cells of {spacing:g}")
    count = round(filling * box.prod() / (math.pi * radius**2))
    require_memory(64 * count, f"placing {count} rods")
    centres = _rod_centres(count, box, radius, boundary == "periodic", np.random.default_rng(seed))
    covered = _covered_fractions(shape, centres / spacing, radius / spacing)
    epsilon = background**2 + (rod**2 - background**2) * covered
    options = {"background": background, "boundary": boundary, "unit": unit}
    return with_origin(
        of_cell_means(epsilon, None, spacing, polarization=polarization, **options),
        model="random_rods",
        seed=seed,
        size_x=float(box[0]),
        size_y=float(box[1]),
        radius=radius,
        filling=filling,
        rod_index=float(rod.real),
        **({"rod_extinction": float(rod.imag)} if rod.imag else {}),
    )


def _with_extinction(indices: ArrayLike, extinction: float, name: str) -> np.ndarray:
    values = finite_array(indices, name, allow_complex=True)
    return checked_index(values + 1j * real_number(extinction, "extinction"), name)


def _positive_array(values: ArrayLike, name: str) -> np.ndarray:
    array = finite_array(values, name)
    if (array <= 0).any():
        raise InputError(f"{name} must be positive, not {array.min():g}")
    return array


def _grid_shape(lengths: Sequence[float], spacing: float) -> tuple[int, ...]:
    """The fewest cells that cover ``lengths``; rounding in the quotient adds no cell."""
    cells = [float(length) / spacing * (1 - 1e-12) for length in lengths]
    require_memory(80 * math.prod(cells), f"a grid of {math.prod(cells):.3g} cells")
    return tuple(math.ceil(n) for n in cells)


def _rod_centres(
    count: int, box: np.ndarray, radius: float, periodic: bool, rng: np.random.Generator
) -> np.ndarray:
    """Random sequential addition: draw a centre, and keep it if its rod touches no other."""
    margin = np.array([radius, 0 if periodic else radius])
    centres = np.empty((count, 2))
    for placed in range(count):
        for _ in range(_MOST_TRIES):
            centres[placed] = margin + (box - 2 * margin) * rng.random(2)
            along, across = abs(centres[:placed] - centres[placed]).T
            if periodic:
                across = np.minimum(across, box[1] - across)
            if (along**2 + across**2 >= 4 * radius**2).all():
                break
        else:
            raise InputError(f"only {placed} of {count} rods found room: lower the filling")
    return centres


def _covered_fractions(shape: tuple[int, ...], centres: np.ndarray, radius: float) -> np.ndarray:
    """The part of each unit cell that discs cover; they continue across the seam."""
    covered = np.zeros(shape)
    for centre in centres:
        x, y = (np.arange(math.floor(c - radius), math.ceil(c + radius) + 1) for c in centre)
        corners = _corner_area((x[:, None] - centre[0]) / radius, (y - centre[1]) / radius)
        areas = radius**2 * np.diff(np.diff(corners, axis=0), axis=1)
        np.add.at(covered, np.ix_(x[:-1] % shape[0], y[:-1] % shape[1]), areas)
    return covered.clip(0, 1)


def _corner_area(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The signed area of the unit disc within the rectangle from its centre to (x, y)."""
    width, height = np.minimum(abs(x), 1), np.minimum(abs(y), 1)
    flat = np.minimum(width, np.sqrt(1 - height**2))  # beyond this the arc is the upper bound
    arc_end, arc_start = ((u * np.sqrt(1 - u**2) + np.arcsin(u)) / 2 for u in (width, flat))
    return np.sign(x) * np.sign(y) * (flat * height + arc_end - arc_start)
