"""Panels and spectra as compact data, which unpack.js and panels.js read.

A pack is base64 of a zlib stream: the length of some JSON, that JSON, and then its arrays. Each
array is stored as the first bytes of all its numbers, then the second bytes, which deflates well.
"""

import base64
import html
import json
import re
import unicodedata
import zlib
from functools import lru_cache
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from ..files import printable
from ..plotting import COLOURS, INK, Chart, Field, Rows, part_colour

# A point of the spectrum takes at most 16 bytes in the file, and a resonance 17.
_MOST_POINTS, _MOST_RESONANCES = 300_000, 60_000
_SIGNS = {"langle": "⟨", "rangle": "⟩", "hbar": "ħ", "lambda": "λ", ",": " ", "mathrm": ""}


def packed(data: Any) -> str:
    """JSON that may hold arrays of float64, float32 and uint8, as text."""
    buffers: list[bytes] = []

    def stored(array: Any) -> Any:
        if isinstance(array, np.generic):
            return array.item()
        kind, start = f"{array.dtype.kind}{array.itemsize}", sum(map(len, buffers))
        flat = np.ascontiguousarray(array, f"<{kind}").ravel()
        buffers.append(flat.view(np.uint8).reshape(-1, array.itemsize).T.tobytes())
        return {"array": [kind, start, array.size]}

    text = json.dumps(data, default=stored, separators=(",", ":"), allow_nan=False).encode()
    whole = len(text).to_bytes(4, "little") + text + b"".join(buffers)
    return base64.b64encode(zlib.compress(whole)).decode()


@lru_cache(256)
def markup(label: str) -> str:
    """A label in plotly's few HTML tags. Outside of its mathematics, nothing is markup."""

    def token(match: re.Match) -> str:
        command, letter = match.groups()
        if letter:
            return f"<i>{letter}</i>"
        try:
            case = "CAPITAL" if command[0].isupper() else "SMALL"
            return unicodedata.lookup(f"GREEK {case} LETTER {command}")
        except KeyError:
            return _SIGNS.get(command, command)

    pieces = re.split(r"(?<!\\)\$", html.escape(printable(label), quote=False))
    for number in range(1, len(pieces), 2):
        formula = re.sub(r"\\([A-Za-z]+|,)|\b([A-Za-z])(?![A-Za-z])", token, pieces[number])
        formula = re.sub(r"\^(\{.*?\}|<i>.</i>|.)", r"<sup>\1</sup>", formula)
        formula = re.sub(r"_(\{.*?\}|<i>.</i>|.)", r"<sub>\1</sub>", formula)
        pieces[number] = re.sub("[{}]", "", formula)
    return "".join(pieces).replace(r"\$", "$").replace("\n", "<br>")


def panels_data(rows: Rows, pixels: float = 1e5) -> list[list[dict[str, Any]]]:
    """Rows of charts and fields, each field with about so many ``pixels`` at most."""

    def data(name: str, panel: Any) -> dict[str, Any]:
        texts = {key: markup(getattr(panel, key)) for key in ("title", "xlabel", "ylabel")}
        drawn = _chart(panel) if isinstance(panel, Chart) else _field(panel, pixels)
        return {"name": name} | texts | drawn

    return [[data(*item) for item in row.items()] for row in rows]


def _chart(chart: Chart) -> dict[str, Any]:
    is_alone = sum(not curve.guide for curve in chart.curves) == 1
    turns, colour, curves = cycle([INK] if is_alone else COLOURS), INK, []
    for curve in chart.curves:
        colour = curve.colour or (colour if curve.guide else next(turns))
        errors = None if curve.errors is None else _short(curve.errors)
        look = {"label": markup(curve.label), "colour": colour, "kind": curve.kind}
        curves.append(look | {"x": np.array(curve.x, float), "y": _short(curve.y), "error": errors})
    return {
        "kind": "chart",
        "curves": curves,
        "lines": [np.array(mark.x, float) for mark in chart.marks if mark.kind == "lines"],
        "is_whole": all(np.asarray(curve.x).dtype.kind in "iu" for curve in chart.curves),
    } | {key: getattr(chart, key) for key in ("xscale", "yscale", "xlim", "ylim", "height")}


def _short(values: Any) -> np.ndarray:
    """Four digits, which is all that a plot shows, and any exponent."""
    mantissas, exponents = np.frexp(np.array(values, float))
    return np.ldexp(np.round(mantissas * 2**13) / 2**13, exponents)


def _field(field: Field, pixels: float) -> dict[str, Any]:
    """Levels of the square root of the values, from 1 up; 0 is blank."""
    scene, across = field.scene, field.across
    most = min(pixels, 4000) if scene.is_line else pixels
    picture = scene.picture(field.values(), across).coarsened(most)
    image, steps, top = picture.values, 48, picture.top
    if scene.is_line:
        steps, top = 254, np.nanmax(image, initial=0) or 1
    levels = np.where(np.isnan(image), 0, 1 + np.round(steps * np.sqrt((image / top).clip(0, 1))))
    seam = None if scene.is_line else scene.seam(across)
    return {
        "kind": "line" if scene.is_line else "map",
        "levels": levels.T.astype(np.uint8),
        "steps": steps,
        "top": top,
        "shape": image.shape,
        "extent": picture.extent,
        "label": markup(field.bar_label),
        "colour": field.colour or INK,
        "seam": seam,
        "ticks": None if seam is None else scene.ticks(across),
        "centres": [
            [place[0], place[across], part_colour(number)]
            for number, place in enumerate(scene.places(field.centres))
        ],
        "boxes": [
            [*outline, part_colour(number)]
            for number, box in (field.boxes or {}).items()
            for outline in scene.outlines(box, across, number)
        ],
    }


def spectrum_data(
    axis: Any, table: pd.DataFrame, resonances: pd.DataFrame, window: tuple[float, float]
) -> dict[str, Any]:
    """ln T on the grid that resolves every peak, and the resonances, by rising place."""
    places, first = np.unique(table[axis.name], return_index=True)
    logs = table["log_transmission"].to_numpy(float)[first]
    kept = _thinned(places, logs)
    poles = resonances.nsmallest(_MOST_RESONANCES, "width").sort_values(axis.name)
    widths = poles["width"] * axis.per_energy(poles["energy"].to_numpy())
    return {
        "label": markup(axis.label),
        "window": sorted(window),
        "x": places[kept],
        "logs": logs[kept].astype(np.float32),
        "is_thinned": len(kept) < len(places),
        "poles": poles[axis.name].to_numpy(float),
        "widths": _short(widths),
        "resolved": poles["resolved"].to_numpy(np.uint8),
    }


def _thinned(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The points to keep. Those that their neighbours predict best go first, and maxima last."""
    kept, y = np.arange(len(x)), np.maximum(y, -1e30)
    while len(kept) > _MOST_POINTS:
        even, odd = kept[::2], kept[1:-1:2]
        errors = abs(y[odd] - np.interp(x[odd], x[even], y[even]))
        errors[y[odd] > np.maximum(y[even[:-1]], y[even[1:]])] = np.inf
        count = min(len(kept) - _MOST_POINTS, len(odd) // 3 + 1)
        kept = np.delete(kept, 2 * np.argsort(errors)[:count] + 1)
    return kept
