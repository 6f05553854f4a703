"""Greyscale images through Pillow: the values run linearly from black to white."""

import numpy as np
from PIL import Image, ImageOps, ImageSequence

from .._errors import InputError, TooLargeError
from ._arrays import Found, require_room
from ._choices import Choices, option
from ._source import Source

_FORMATS = ("PNG", "TIFF", "BMP", "PPM", "GIF", "JPEG")


def read_image(source: Source, choices: Choices) -> Found:
    """Rows of pixels are x, from the top. The pages of a stack are x, and its rows y."""
    try:
        with source.open() as file, Image.open(file, formats=_FORMATS) as image:
            pages = getattr(image, "n_frames", 1)
            require_room(source.name, (pages, image.height, image.width))
            levels = np.array([_levels(source.name, p) for p in ImageSequence.Iterator(image)])
            kind, measured = f"a {image.format} image", image.mode == "F"
    except Image.DecompressionBombError as error:
        raise TooLargeError(f"{source.name} is too large: {error}") from None
    levels = levels[0] if pages == 1 else levels
    axis = "rows of pixels are x" if pages == 1 else "pages are x"
    if measured:
        choices.refuse(f"the pixels of {source.name} are values themselves", "black", "white")
        return Found(levels, kind, ["floating-point pixels", axis], [])
    if choices.black is None or choices.white is None:
        raise InputError(
            f"{source.name} is an image; give the values that its black and its white stand for, "
            f"as in {option('black', 1.5)} and {option('white', 1)}"
        )
    black, white = (z if z.imag else z.real for z in map(complex, (choices.black, choices.white)))
    scale = f"black is {black:g} and white {white:g}"
    return Found((1 - levels) * black + levels * white, kind, [scale, axis], [])


def _levels(file: str, page: Image.Image) -> np.ndarray:
    """From 0 for black to 1 for white, or the values of floating-point pixels."""
    deep = page.mode.startswith("I;16") or (page.mode == "I" and page.format != "TIFF")
    upright = ImageOps.exif_transpose(page) or page
    if page.mode == "F" or deep:
        return np.asarray(upright, float) / (65535 if deep else 1)
    if page.mode == "I":
        raise InputError(f"{file} has signed or 32-bit pixels; save it with 8 or 16 bits")
    pixels = np.asarray(upright.convert("RGBA"))
    if (pixels[..., 1:3] != pixels[..., :1]).any():
        raise InputError(f"{file} has colours, whose values are unknown; save it in greyscale")
    if (pixels[..., 3] < 255).any():
        raise InputError(f"{file} has transparent pixels, whose values are unknown; fill them")
    return pixels[..., 0] / 255
