"""Fields on matplotlib's axes: a curve or a map, with centres, cuts and streamlines."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import gaussian_filter

from ._keywords import Keywords, scaled
from ._panels import INK, Field, part_colour
from ._scene import Bonds, Scene

# Streamlines follow currents averaged over this share of the sample, which hides the vortices
# of the speckle; they are left out below this share of the strongest.
_SMOOTHING, _WEAKEST = 0.03, 0.03
_STREAM_GRID = 150


def paint_field(axes: Axes, field: Field, keywords: Keywords) -> None:
    """Draw a field, and what is marked on it."""
    scene = field.scene
    if scene.spacing == 1:
        for axis in (axes.xaxis,) if scene.is_line else (axes.xaxis, axes.yaxis):
            whole = MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
            axis.set_major_locator(whole)
    (_paint_line if scene.is_line else _paint_map)(axes, field, keywords)


def colour_scale(usual: Normalize, keywords: Keywords) -> dict[str, Any]:
    """The keywords for an image: the user's, on the ``usual`` scale unless they give a norm."""
    look: dict[str, Any] = {"cmap": "inferno"} | keywords.image
    if "norm" not in look:
        usual.vmin, usual.vmax = look.pop("vmin", usual.vmin), look.pop("vmax", usual.vmax)
        look["norm"] = usual
    return look


def paint_image(
    axes: Axes, values: np.ndarray, look: dict[str, Any], name: str, end: str, keywords: Keywords
) -> None:
    """An image with its colour bar, which has an arrow at the ``end`` that saturates."""
    image = axes.imshow(values, **look)
    if keywords.figure.get("colorbar", True):
        bar = axes.inset_axes((1.03, 0, 0.04, 1))
        ticks = MaxNLocator(4) if isinstance(image.norm, PowerNorm) else None
        axes.figure.colorbar(image, cax=bar, label=name, extend=end, ticks=ticks)


def _paint_line(axes: Axes, field: Field, keywords: Keywords) -> None:
    scene, is_overlay = field.scene, bool(axes.lines)
    x, values = scene.profile(field.values())
    ends = (scene.low[0], scene.high[0], *axes.get_xlim() * is_overlay)
    look = scaled(0.6)
    look["color"] = field.colour or (None if is_overlay else INK)
    scale = keywords.axes.get("yscale", "log" if field.is_log else axes.get_yscale())
    if scale == "log" and (values > 0).any():
        values = np.where(values > 1e-250, values, np.nan)
        axes.set_yscale("log")
    (line,) = axes.plot(x, values, **look | keywords.line)
    line.sticky_edges.y[:] = [0] * (scale != "log")  # type: ignore[index]
    if scale != "log":
        axes.update_datalim([(x[0], 0)])
    axes.set_xlim(min(ends), max(ends))
    for number, place in enumerate(scene.places(field.centres)):
        axes.axvline(place[0], color=part_colour(number), lw=1, ls=":")
    for number, box in (field.boxes or {}).items():
        (left, right, *_), *_ = scene.outlines(box, 0, number)
        height, along = 0.98 - 0.03 * (number % 2), axes.get_xaxis_transform()
        axes.plot([left, right], [height] * 2, "--|", color=part_colour(number), transform=along)
    if field.boxes:
        axes.margins(y=0.12)


def _paint_map(axes: Axes, field: Field, keywords: Keywords) -> None:
    scene, across = field.scene, field.across
    picture, width = scene.picture(field.values(), across), scaled(0.9)["linewidth"]
    look = {
        "origin": "lower",
        "extent": picture.extent,
        "aspect": "equal" if 0.25 <= scene.shape(across) <= 4 else "auto",
        "interpolation": "nearest" if max(picture.values.shape) < 400 else "antialiased",
    }
    # The square root brings out the tails.
    look |= colour_scale(PowerNorm(0.5, 0, picture.top), keywords)
    paint_image(axes, picture.values.T, look, field.bar_label, "max", keywords)
    axes.set_facecolor("0.9")
    if (seam := scene.seam(across)) is not None:
        axes.set_yticks(*scene.ticks(across))
        axes.axhline(seam, color="0.75", lw=0.6, ls=":")
    for number, place in enumerate(scene.places(field.centres)):
        ring = {"mfc": "none", "mew": width, "clip_on": False} | scaled(1, 2.2)
        axes.plot(place[0], place[across], "o", color=part_colour(number), **ring)
    for number, box in (field.boxes or {}).items():
        for left, right, bottom, top in scene.outlines(box, across, number):
            dashed: dict[str, Any] = {"ec": part_colour(number), "ls": "--", "lw": width}
            size = right - left, top - bottom
            axes.add_patch(Rectangle((left, bottom), *size, fill=False, **dashed))
    if field.currents is not None:
        _paint_streamlines(axes, scene, across, field.currents, keywords)
    axes.set(xlim=picture.extent[:2], ylim=picture.extent[2:])


def _paint_streamlines(
    axes: Axes, scene: Scene, across: int, bonds: Bonds, keywords: Keywords
) -> None:
    """Lines whose width follows the current density, to which a bond adds its current × step."""
    if not abs(bonds.values).max(initial=0) > 10 * bonds.error:
        return
    shown, (sites, extent) = [0, across], scene.picture(np.ones(len(scene.positions)), across)
    low, high = np.reshape(extent, (2, 2)).T
    starts, ends = scene.positions[:, shown][bonds.pairs]
    steps, periods = ends - starts, scene.periods[shown]
    steps -= periods * np.round(steps / np.where(periods, periods, np.inf))
    pixel = (high - low) / _STREAM_GRID
    cells = ((starts + steps / 2 - low) / pixel).astype(int) % _STREAM_GRID
    at = np.ravel_multi_index(tuple(cells.T), (_STREAM_GRID,) * 2)
    sigma = np.maximum(_SMOOTHING * _STREAM_GRID, 0.6 * scene.spacing / pixel)
    modes = ["wrap" if period else "reflect" for period in periods]
    flows = np.array(
        [
            gaussian_filter(total.reshape(_STREAM_GRID, -1), sigma, mode=modes)
            for total in (np.bincount(at, bonds.values * s, _STREAM_GRID**2) for s in steps.T)
        ]
    )
    middles = (np.arange(_STREAM_GRID) + 0.5) / _STREAM_GRID
    is_blank = np.isnan(sites[np.ix_(*((middles * n).astype(int) for n in sites.shape))])
    speeds = np.hypot(*flows)
    if not speeds.any():
        return
    strengths = speeds / speeds.max()
    is_left_out = is_blank | (strengths < _WEAKEST)
    x, y = low[:, None] + middles * (high - low)[:, None]
    along, sideways = (np.ma.masked_where(is_left_out, flow / speeds.max()).T for flow in flows)
    axes.streamplot(
        x,
        y,
        along,
        sideways,
        color=keywords.line.get("color", "#BFF3FF"),
        linewidth=keywords.line.get("linewidth", 1) * (0.25 + 1.6 * strengths.T),
        density=1.7 * np.clip([1 / scene.shape(across), scene.shape(across)], 0.4, 1),
        arrowsize=0.7,
    )
