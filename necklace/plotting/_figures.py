"""The life of a figure: shown once by pyplot or a notebook, and not kept by batch work.

A new figure joins pyplot, which is how ``plt.show()`` and a notebook's loop find it. pyplot holds
its figures for ever, so ours leave it again when nobody is going to look:

- where the backend only writes files, once they are saved or the next is made;
- elsewhere, the oldest of those that were saved, before pyplot would warn of too many.

A figure that has left pyplot can still be changed and saved.
"""

import io
import sys
import threading
import weakref
from functools import partial
from typing import Any

import matplotlib
import matplotlib.pyplot as plt
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

_FILE_BACKENDS = ("agg", "cairo", "pdf", "pgf", "ps", "svg", "template")


class _Figure(Figure):
    """A figure that knows whether it was saved."""

    is_saved = False

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        super().savefig(*arguments, **keywords)
        self.is_saved = True
        # plt.savefig finds its figure through pyplot, and may be called again for another format.
        is_through_pyplot = sys._getframe(1).f_globals is vars(plt)  # noqa: SLF001
        if self in _in_pyplot and _only_writes_files() and not is_through_pyplot:
            _release(self)

    def _repr_png_(self) -> bytes | None:
        """The picture for a notebook whose backend shows none."""
        if not _only_writes_files():
            return None
        buffer = io.BytesIO()
        super().savefig(buffer, format="png")
        return buffer.getvalue()


_in_pyplot: weakref.WeakKeyDictionary[_Figure, None] = weakref.WeakKeyDictionary()  # oldest first


def new_figure(size: tuple[float, float], dpi: float | None = None) -> Figure:
    """An empty figure of this size in inches."""
    settings: dict[str, Any] = {"figsize": size, "dpi": dpi or 130, "layout": "constrained"}
    if threading.current_thread() is not threading.main_thread():  # where pyplot is not safe
        return FigureCanvasAgg(_Figure(**settings)).figure
    limit = matplotlib.rcParams["figure.max_open_warning"] or sys.maxsize
    for old in list(_in_pyplot):
        if _only_writes_files() or (old.is_saved and len(plt.get_fignums()) >= limit):
            _release(old)
    figure: Any = plt.figure(FigureClass=_Figure, **settings)
    _in_pyplot[figure] = None
    return figure


def shown_once(figure: Figure) -> Figure:
    """``figure``, which a notebook will not show both as a cell's value and at the cell's end."""
    if _is_inline():
        # IPython calls this hook whenever it shows an object, and then formats it as usual.
        vars(figure)["_repr_mimebundle_"] = partial(_close_as_it_is_shown, figure)
    return figure


def discard(figure: Figure) -> None:
    """Drop a figure that could not be finished."""
    if isinstance(figure, _Figure) and figure in _in_pyplot:
        _release(figure)


def _release(figure: _Figure) -> None:
    del _in_pyplot[figure]
    plt.close(figure)


def _close_as_it_is_shown(figure: Figure, **_: Any) -> None:
    plt.close(figure)


def _only_writes_files() -> bool:
    return matplotlib.get_backend().lower() in _FILE_BACKENDS


def _is_inline() -> bool:
    return "ipykernel" in sys.modules and "inline" in matplotlib.get_backend()
