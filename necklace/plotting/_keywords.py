"""The keywords of ``.plot()``, sorted by what they apply to."""

import difflib
from typing import Any, NamedTuple

from matplotlib import rcParams
from matplotlib.cbook import normalize_kwargs
from matplotlib.lines import Line2D

from .._errors import InputError

_FIGURE = ("panel", "figsize", "dpi", "colorbar", "legend", "title")
_AXES = ("xlabel", "ylabel", "xscale", "yscale", "xlim", "ylim")
_IMAGE = ("cmap", "norm", "vmin", "vmax", "interpolation", "aspect")
_EITHER = ("alpha", "rasterized", "zorder")
_LINE = tuple(name[4:] for name in dir(Line2D) if name.startswith("set_"))


def scaled(linewidth: float, markersize: float = 1.0) -> dict[str, Any]:
    """Sizes as multiples of the user's usual ones, so that a journal's style carries over."""
    return {
        "linewidth": linewidth * rcParams["lines.linewidth"],
        "markersize": markersize * rcParams["lines.markersize"],
    }


class Keywords(NamedTuple):
    """A curve passes over those of a map, and a map those of a curve, so one call suits both."""

    figure: dict[str, Any]
    axes: dict[str, Any]
    line: dict[str, Any]
    image: dict[str, Any]
    is_our_figure: bool


def sorted_keywords(style: dict[str, Any], is_our_figure: bool) -> Keywords:
    """Sort ``style``, and refuse what nothing would take."""
    known = (*_FIGURE, *_AXES, *_IMAGE, *_LINE)
    style = normalize_kwargs(style, Line2D)
    for name in style:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            raise InputError(
                f"plot takes no keyword {name!r}"
                + (f"; did you mean {close[0]!r}?" if close else ".")
                + f" It takes those of a matplotlib line, and {', '.join(_FIGURE + _AXES + _IMAGE)}"
            )
    figure, axes, line, image = (
        {name: style[name] for name in names if style.get(name) is not None}
        for names in (_FIGURE, _AXES, _LINE, _IMAGE + _EITHER)
    )
    return Keywords(figure, axes, line, image, is_our_figure)
