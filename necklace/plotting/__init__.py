"""The pictures that results draw of themselves."""

from ._fields import (
    DENSITY_LABEL,
    View,
    density_figure,
    panel_height,
    part_colour,
    place_text,
    state_text,
    transverse_axes,
)
from ._spectra import draw_spectrum, label_spectrum, overview_figure, spectrum_figure
from ._style import COLOURS, DENSITY_MAP, new_figure, plain

__all__ = [
    "COLOURS",
    "DENSITY_LABEL",
    "DENSITY_MAP",
    "View",
    "density_figure",
    "draw_spectrum",
    "label_spectrum",
    "new_figure",
    "overview_figure",
    "panel_height",
    "part_colour",
    "place_text",
    "plain",
    "spectrum_figure",
    "state_text",
    "transverse_axes",
]
