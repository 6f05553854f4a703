"""A box's geometry and axis, until ``core`` gives them."""

from types import SimpleNamespace
from typing import Any

import numpy as np


def problem_of(sample: Any) -> Any:
    """The parts of the problem that pictures use."""
    shape = sample.shape
    geometry = SimpleNamespace(
        shape=shape,
        positions=np.indices(shape).reshape(len(shape), -1).T,
        periods=np.array(shape) * sample._wraps,
        spacing=1.0,
        is_line=sample._is_line,
        length=sample._site_length,
        unit=sample._length_unit,
    )
    axis = SimpleNamespace(
        name=sample._axis_name,
        symbol="E" if sample._axis_name == "energy" else r"\lambda",
        label=sample._axis_label,
        from_energy=sample._from_energy,
        per_energy=sample._axis_per_energy,
        widened=sample._widened,
    )
    return SimpleNamespace(geometry=geometry, axis=axis)
