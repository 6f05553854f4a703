"""``draw``: choose the panels, lay them out or take the user's axes, and paint them."""

import textwrap
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from ._panels import Chart, Field, Matrix, Panel, Rows

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Inches for a panel that stands alone, and for each of several in a row.
_ALONE, _COLUMN = 6.0, 4.4


def draw(
    rows: Rows,
    ax: Any,
    style: dict[str, Any],
    *,
    title: str = "",
    width: float | None = None,
    share_x: bool = False,
) -> "Figure":
    """Draw ``rows`` of named panels, and return the figure.

    ``style`` holds the user's keywords, among them ``panel``, which chooses by name or number.
    ``ax`` is None, or one or several axes; unless panels are chosen, the first ones go there.
    ``title``, ``width`` and ``share_x`` concern the whole figure, where it is drawn whole.
    """
    from ._figures import discard, new_figure, shown_once
    from ._keywords import sorted_keywords
    from ._paint import paint

    keywords = sorted_keywords(style, ax is None)
    given, axes = keywords.figure, None if ax is None else _checked_axes(ax)
    panels = {name: panel for row in rows for name, panel in row.items()}
    names = list(panels)[: None if axes is None else len(axes)]
    if "panel" in given:
        names = [_name_of(each, list(panels)) for each in np.array(given["panel"], object).flat]
        rows, title = [{name: panels[name]} for name in names], ""
        share_x = False
        width = width if len(names) == 1 and isinstance(panels[names[0]], Chart) else None
    if not names or (axes is not None and len(axes) != len(names)):
        count = 1 if axes is None else len(axes)
        raise InputError(f"{count} axes cannot take the {len(names)} panels {', '.join(names)}")

    if axes is None:
        columns = max(map(len, rows))
        width = width or (_ALONE if columns == 1 else _COLUMN * columns)
        heights = [max(_height(p, width / columns) for p in row.values()) for row in rows]
        size = given.get("figsize", (width, sum(heights) + 0.5 * bool(title)))
        figure = new_figure(size, given.get("dpi"))
        axes = _laid_out(figure, rows, heights, share_x)
        if len(names) > 1 and (title := given.pop("title", title)):
            figure.suptitle(textwrap.fill(title, int(11.5 * size[0])), fontsize="medium")
    else:
        figure = axes[0].figure.figure  # the outermost, if the axes are in a subfigure

    first = panels[names[0]]
    try:
        for name, each in zip(names, axes, strict=True):
            paint(each, panel := panels[name], keywords)
            if "title" in given or not each.get_title():
                each.set_title(given.pop("title", panel.title), fontsize=_title_size(len(names)))
            for key, value in keywords.axes.items():  # for those that show the same quantity
                if getattr(panel, f"{key[0]}label") == getattr(first, f"{key[0]}label"):
                    each.set(**{key: value})
            if ax is None:
                each.set_label(name)
                if share_x:
                    each.label_outer()
    except Exception:
        if ax is None:
            discard(figure)
        raise
    return shown_once(figure)


def _title_size(panels: int) -> Any:
    from matplotlib import rcParams

    return "medium" if panels > 1 else rcParams["axes.titlesize"]


def _checked_axes(ax: Any) -> list["Axes"]:
    from matplotlib.axes import Axes

    axes = list(np.array(ax, object).flat)
    if not all(isinstance(each, Axes) for each in axes):
        raise InputError(f"ax must be matplotlib axes, or a list of them, not {ax!r}")
    return axes


def _name_of(choice: Any, names: list[str]) -> str:
    """The panel of this number or name, or the first that has all of these words in its name."""
    if isinstance(choice, int | np.integer) and -len(names) <= choice < len(names):
        return names[choice]
    if isinstance(choice, str) and choice.split():
        for name in sorted(names, key=lambda name: name != choice):
            if set(choice.split()) <= set(name.split()):
                return name
    raise InputError(f"there is no panel {choice!r}; there are {', '.join(map(repr, names))}")


def _height(panel: Panel, width: float) -> float:
    """Inches for a panel of this width, with its labels."""
    if isinstance(panel, Field):
        ratio = 0.45 if panel.scene.is_line else panel.scene.shape(panel.across)
        return 0.9 + (width - 1.75) * float(np.clip(ratio, 0.3, 1.2))
    if isinstance(panel, Chart):
        return panel.height
    return width - 1 if isinstance(panel, Matrix) else 1.0


def _laid_out(figure: "Figure", rows: Rows, heights: list[float], share_x: bool) -> list["Axes"]:
    """Axes for each panel in turn. A chart that has a row to itself spans all the columns."""
    columns = max(map(len, rows))

    def spans(number: int) -> bool:
        first, *others = rows[number].values()
        return columns > 1 and not others and isinstance(first, Chart)

    blocks = [list(numbers) for _, numbers in groupby(range(len(rows)), spans)]
    ratios = [[heights[number] for number in block] for block in blocks]
    outer = figure.add_gridspec(len(blocks), height_ratios=[sum(each) for each in ratios])
    axes: list[Axes] = []
    for place, (block, each) in enumerate(zip(blocks, ratios, strict=True)):
        part = figure.add_subfigure(outer[place]) if len(blocks) > 1 else figure
        grid = part.add_gridspec(len(block), 1 if spans(block[0]) else columns, height_ratios=each)
        for row, number in enumerate(block):
            for column in range(len(rows[number])):
                shared = axes[0] if share_x and axes else None
                axes.append(part.add_subplot(grid[row, column], sharex=shared))
    return axes
