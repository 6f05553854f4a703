"""Arrays onto axes. A picture is rows of named panels, and a panel is plain data.

``draw`` renders panels with matplotlib, which loads only then; the report renders the same panels
in a browser. Nothing here knows a result or a sample.
"""

from ._draw import draw
from ._panels import (
    COLOURS,
    GREY,
    INK,
    Chart,
    Curve,
    Field,
    Mark,
    Matrix,
    Note,
    Rows,
    field_panels,
    part_colour,
    side_by_side,
)
from ._scene import Bonds, Scene
from ._spectra import spectrum_chart
from ._text import DENSITY_LABEL, TRANSMISSION_LABEL, place_text, plain, state_text

__all__ = [
    "COLOURS",
    "DENSITY_LABEL",
    "GREY",
    "INK",
    "TRANSMISSION_LABEL",
    "Bonds",
    "Chart",
    "Curve",
    "Field",
    "Mark",
    "Matrix",
    "Note",
    "Rows",
    "Scene",
    "draw",
    "field_panels",
    "part_colour",
    "place_text",
    "plain",
    "side_by_side",
    "spectrum_chart",
    "state_text",
]
