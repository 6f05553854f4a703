"""Line shapes of T(E), computed or measured."""

from ._line_shape import LineShape, fit_line_shape
from ._spectrum_fit import SpectrumFit, fit

__all__ = ["LineShape", "SpectrumFit", "fit", "fit_line_shape"]
