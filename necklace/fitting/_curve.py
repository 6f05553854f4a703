"""A fitted model in the units of the data."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._checks import finite_array
from ._model import Model


class FittedCurve(NamedTuple):
    """A model and its scales. A ``mirrored`` one was fitted to the data's complex conjugate."""

    model: Model
    centre: float
    half: float
    height: float
    mirrored: bool = False

    def __call__(self, energy: ArrayLike) -> Any:
        values = finite_array(energy, "energy")
        curve = self.model((values.ravel() - self.centre) / self.half) * self.height
        return (curve.conj() if self.mirrored else curve).reshape(values.shape)[()]


def intensity_of(values: Any) -> Any:
    """T, from itself or from a complex amplitude."""
    return abs(values) ** 2 if np.iscomplexobj(values) else values
