"""Localization centres, as blobs of |Ψ|² (Laplacian of Gaussian, from scikit-image).

|Ψ|² is speckled on the scale of the wavelength, so it is smoothed first. Periodic axes are padded
with their own continuation, and a blob that shows on both sides of the seam counts once. Other axes
are padded with zeros, since a mirror image would pull centres onto the edge.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.ndimage import gaussian_filter
from skimage.feature import blob_log

from .._checks import checked_shape, finite_array
from .._errors import InputError
from ..models import Sample
from ..solver import State
from ..spectra import Mode
from ._model import Group

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Smoothing, relative to the side of a cube that holds the participation number of sites.
_SMOOTHING = 0.15

# Blobs weaker than this share of the strongest are speckle.
_WEAKEST = 0.2


@dataclass(frozen=True, eq=False)
class Centres:
    """Where a ``density`` is localized.

    ``table`` has a row for each centre, from left to right: its site (x, y, z), its ``radius`` in
    sites, and its ``height`` relative to the highest in its own density.
    """

    table: pd.DataFrame
    density: np.ndarray
    sample: Sample

    @property
    def sites(self) -> np.ndarray:
        """[centre, axis]"""
        return self.table[list("xyz"[: self.density.ndim])].to_numpy()

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Figure":
        """Draw the density with its centres."""
        from ._pictures import centres_figure

        return centres_figure(self, ax, **style)


def locate_centres(source: Group | State | Mode | Any, *, boundary: str = "periodic") -> Centres:
    """The centres of a state, a mode, or a density array with this ``boundary``.

    A group has exactly one for each of its unmixed parts: that part's strongest blob.
    """
    if isinstance(source, Group):
        sample, parts = source.sample, source.densities
        density, blobs = parts.sum(0), np.array([_blobs(part, sample._wraps)[0] for part in parts])
    else:
        if isinstance(source, State | Mode):
            sample, density = source.sample, source.density
        elif not np.iterable(source):
            raise InputError(
                f"expected a Group, State, Mode or density array, not {type(source).__name__}"
            )
        else:
            density = finite_array(source, "the density")
            sample = Sample(np.zeros(checked_shape(density.shape)), boundary)
        if density.min() < 0:
            raise InputError(
                f"a density is |Ψ|² and cannot be negative, but reaches {density.min():g}"
            )
        blobs = _blobs(density, sample._wraps)
        blobs = blobs[np.argsort(blobs[:, 0], kind="stable")]
    axes = list("xyz"[: density.ndim])
    table = pd.DataFrame(blobs, columns=[*axes, "radius", "height"]).astype(
        dict.fromkeys(axes, int)
    )
    return Centres(table, density, sample)


def _blobs(density: np.ndarray, wraps: tuple[bool, ...]) -> np.ndarray:
    """Rows of (*site, radius, height), the highest first."""
    if not density.any():
        return np.zeros((0, density.ndim + 2))
    if density.ndim > 1 and 1 in density.shape:  # an axis of one site is no dimension
        axis = density.shape.index(1)
        return np.insert(
            _blobs(density.squeeze(axis), wraps[:axis] + wraps[axis + 1 :]), axis, 0, 1
        )
    density, sizes = density / density.max(), np.array(density.shape)
    sigma = max(_SMOOTHING * (density.sum() ** 2 / (density**2).sum()) ** (1 / density.ndim), 0.7)
    smooth = gaussian_filter(density, sigma, mode=["wrap" if w else "constant" for w in wraps])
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
        max_sigma=2.5 * scale,
        num_sigma=4,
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
