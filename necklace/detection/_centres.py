"""Localization centres, as blobs of |Ψ|² (Laplacian of Gaussian, from scikit-image).

|Ψ|² is laid on an image, and smoothed, since it is speckled on the scale of the wavelength.
Periodic axes are padded with their own continuation, and a blob that shows on both sides of the
seam counts once. Other axes get zeros, since a mirror image would pull centres onto the edge.
"""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter

from .._checks import checked_shape, finite_array
from .._errors import InputError
from ..core import Geometry, Image, InUserUnits, Model, problem_of, user_columns
from ..models import Sample
from ..solver import State
from ..spectra import Mode
from ._lazy import lazy
from ._model import Group, model_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Smoothing, relative to the side of a cube that holds the participation number of pixels.
_SMOOTHING = 0.15

# The sizes of blob that are tried, in units of the smoothing.
_SIZES = np.linspace(1, 2.5, 4)

# Blobs weaker than this share of the strongest are speckle.
_WEAKEST = 0.2


@lazy("density")
@lazy("table")
@dataclass(frozen=True, eq=False, repr=False)
class Centres(InUserUnits):
    """Where a ``density`` is localized.

    ``table`` has a row for each centre, from left to right: its place (x, y, z), its ``radius``,
    and its ``height`` relative to the highest in its own density.
    """

    table: pd.DataFrame
    density: np.ndarray
    sample: Model

    @cached_property
    def sites(self) -> np.ndarray:
        """[centre, axis]"""
        return self.table[list("xyz"[: problem_of(self.sample).geometry.dimensions])].to_numpy()

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the density with its centres."""
        from ._pictures import centres_figure

        return centres_figure(self, ax, **style)

    def __repr__(self) -> str:
        return f"Centres({places_text(self)})"

    def _units(self) -> tuple[Any, float]:
        return self.sample, np.nan


def places_text(centres: Centres) -> str:
    """The places, in the user's unit of length."""
    geometry = problem_of(centres.sample).geometry
    places = ", ".join(
        "({})".format(", ".join(f"{x:.7g}" for x in site * geometry.length))
        for site in centres.sites
    )
    return places + f" {geometry.unit}" * (geometry.unit not in ("", "sites"))


def middles_of(centres: Centres) -> np.ndarray:
    """The x around which to cut.

    For a part that is its mean x, since its highest blob may lie at one edge of it, and jumps from
    one hump to another at the slightest change. Centres from anywhere else are taken as they are.
    """
    return vars(centres).get("_middles", centres.sites[:, 0].astype(float))


def locate_centres(source: Group | State | Mode | Any, *, boundary: str = "periodic") -> Centres:
    """The centres of a state, a mode, or a density array with this ``boundary``.

    A group has exactly one for each of its unmixed parts: that part's highest blob.
    """
    if not isinstance(source, Group):
        sample, density = _sample_and_density(source, boundary)
        geometry = problem_of(sample).geometry
        image = geometry.image(density)
        blobs = _blobs(image.values, image.wraps)
        blobs = blobs[np.argsort(blobs[:, 0], kind="stable")]
        sites, radii = _sites(geometry, image, blobs[:, :-2]), blobs[:, -2] * image.pixel[0]
        return Centres(_table(sample, sites, radii, blobs[:, -1]), density, sample)

    geometry = model_of(source).problem.geometry
    images = [geometry.image(part) for part in source.densities]
    sites = _sites(geometry, images[0], np.array([_highest(image)[0] for image in images]))
    # A search reads only the sites, and could not hold a density for each of its groups.
    later: Any = partial(_table_of_parts, source, sites), partial(_density_of, source)
    centres = Centres(later[0], later[1], source.sample)
    vars(centres).update(sites=sites, _middles=model_of(source).chain.positions)
    return centres


def _sites(geometry: Geometry, image: Image, pixels: np.ndarray) -> np.ndarray:
    """[pixel, axis]: the site that is nearest to each of ``pixels``."""
    places = image.origin + image.pixel * pixels.astype(int)
    if places.dtype.kind != "f":
        return places
    return geometry.positions[[((geometry.positions - at) ** 2).sum(1).argmin() for at in places]]


def _density_of(group: Group) -> np.ndarray:
    return group.densities.sum(0)


def _table_of_parts(group: Group, sites: np.ndarray) -> pd.DataFrame:
    radii = [_radius(model_of(group).problem.geometry.image(part)) for part in group.densities]
    return _table(group.sample, sites, np.array(radii), np.ones(group.order))


def _table(
    sample: Model, sites: np.ndarray, radii: np.ndarray, heights: np.ndarray
) -> pd.DataFrame:
    columns = dict(zip("xyz", sites.T, strict=False)) | {"radius": radii, "height": heights}
    return pd.DataFrame(columns | user_columns(sample, columns, np.nan))


def _sample_and_density(source: Any, boundary: str) -> tuple[Model, np.ndarray]:
    if isinstance(source, State | Mode):
        return source.sample, source.density
    if not np.iterable(source):
        raise InputError(
            f"expected a Group, State, Mode or density array, not {type(source).__name__}"
        )
    density = finite_array(source, "the density")
    sample = Sample(np.zeros(checked_shape(density.shape)), boundary)
    if density.min() < 0:
        raise InputError(f"a density is |Ψ|² and cannot be negative, but reaches {density.min():g}")
    return sample, density


def _smoothed(density: np.ndarray, wraps: tuple[bool, ...]) -> tuple[np.ndarray, float]:
    """The density without its speckle, and the σ of the smoothing."""
    density, is_long = density / density.max(), np.array(density.shape) > 1
    covered = density.sum() ** 2 / (density**2).sum()
    sigma = max(_SMOOTHING * covered ** (1 / max(is_long.sum(), 1)), 0.7)
    modes = ["wrap" if wrapped else "constant" for wrapped in wraps]
    return gaussian_filter(density, sigma * is_long, mode=modes), sigma


def _highest(image: Image) -> tuple[tuple[Any, ...], np.ndarray, float]:
    """The pixel of the highest blob, the smoothed image, and the σ of the smoothing."""
    smooth, sigma = _smoothed(image.values, image.wraps)
    if image.inside is not None:
        smooth = smooth * image.inside
    return np.unravel_index(smooth.argmax(), smooth.shape), smooth, sigma


def _radius(image: Image) -> float:
    """Of the highest blob. Only its size is in doubt, so the Laplacian is needed at one point."""
    peak, smooth, sigma = _highest(image)
    squares, axes = np.zeros(()), max(sum(n > 1 for n in smooth.shape), 1)
    for at, count, wraps in zip(peak, smooth.shape, image.wraps, strict=True):
        apart = abs(np.arange(count) - at)
        squares = np.add.outer(squares, (np.minimum(apart, count - apart) if wraps else apart) ** 2)
    is_near = squares < (4 * _SIZES[-1] * sigma) ** 2
    scaled = squares[is_near] / (sigma * _SIZES[:, None]) ** 2
    responses = ((axes - scaled) * np.exp(-scaled / 2)) @ smooth[is_near] / _SIZES**axes
    return float(sigma * _SIZES[responses.argmax()] * np.sqrt(axes) * image.pixel[0])


def _blobs(density: np.ndarray, wraps: tuple[bool, ...]) -> np.ndarray:
    """Rows of (*pixel, radius, height), the highest first."""
    from skimage.feature import blob_log  # slow to import, and a search does without it

    if not density.any():
        return np.zeros((0, density.ndim + 2))
    if density.ndim > 1 and 1 in density.shape:  # an axis of one site is no dimension
        axis = density.shape.index(1)
        return np.insert(
            _blobs(density.squeeze(axis), wraps[:axis] + wraps[axis + 1 :]), axis, 0, 1
        )
    (smooth, sigma), sizes = _smoothed(density, wraps), np.array(density.shape)
    # Smoothed, the picture can be thinned out to about two points per σ.
    counts = np.ceil(sizes / max(sigma / 2, 1)).astype(int)
    steps = sizes / counts
    kept = [
        np.round(np.arange(count) * step).astype(int)
        for count, step in zip(counts, steps, strict=True)
    ]
    image, scale = smooth[np.ix_(*kept)] / smooth.max(), sigma / steps[0]
    pads, padded = np.array([int((10 if w else 4) * scale) + 1 for w in wraps]), image
    for pad, w in zip(np.diag(pads), wraps, strict=True):
        padded = np.pad(padded, np.column_stack([pad, pad]), "wrap" if w else "constant")
    found = blob_log(
        padded,
        min_sigma=scale,
        max_sigma=_SIZES[-1] * scale,
        num_sigma=len(_SIZES),
        threshold=1e-3,
        threshold_rel=_WEAKEST,
    )
    points = found[:, :-1].astype(int) - pads
    is_inside = ((points >= -pads // 3) & (points < counts + pads // 3)).all(1)
    points, radii = (
        np.where(wraps, points % counts, points.clip(0, counts - 1))[is_inside],
        found[is_inside, -1] * steps[0] * np.sqrt(density.ndim),
    )
    if not len(points):  # a flat density has no blob, so its maximum stands in
        points, radii = (
            np.array([np.unravel_index(image.argmax(), image.shape)]),
            np.array([sizes[0] / 2]),
        )

    heights, blobs = image[tuple(points.T)], np.zeros((0, density.ndim + 2))
    for i in np.argsort(-heights, kind="stable"):
        site = [indices[point] for indices, point in zip(kept, points[i], strict=True)]
        apart = abs(blobs[:, :-2] - site)
        apart = np.where(wraps, np.minimum(apart, sizes - apart), apart)
        if (np.linalg.norm(apart, axis=1) > radii[i]).all():
            blobs = np.vstack([blobs, [*site, radii[i], heights[i] / heights.max()]])
    return blobs
