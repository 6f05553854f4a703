"""A model as plain arrays, for storing it and for recognising it."""

from abc import abstractmethod
from typing import Any, TypeVar

import numpy as np

from ..core import Model, problem_of

Kind = TypeVar("Kind", bound=Model)


class Stored(Model):
    """A model that can be rebuilt, bit for bit, from its arrays."""

    @abstractmethod
    def _arrays(self) -> dict[str, np.ndarray]: ...

    @classmethod
    @abstractmethod
    def _from_arrays(cls, arrays: dict[str, np.ndarray], parameters: dict[str, Any]) -> Model: ...


def arrays_of(sample: Any) -> dict[str, np.ndarray]:
    """All the numbers that define ``sample``."""
    if not isinstance(sample, Stored):
        problem_of(sample)  # says what was expected
    return sample._arrays()  # noqa: SLF001


def with_origin(sample: Kind, **origin: Any) -> Kind:
    """``sample``, with these among its ``parameters``."""
    new = object.__new__(type(sample))
    vars(new).update(vars(sample), _origin=vars(sample)["_origin"] | origin)
    vars(new).pop("_problem", None)
    return new


def rebuilt(kind: type[Stored], arrays: dict[str, np.ndarray], parameters: dict[str, Any]) -> Model:
    """The model of this ``kind`` with these arrays, and with exactly these ``parameters``."""
    sample = kind._from_arrays(arrays, parameters)  # noqa: SLF001
    sample._origin = dict(parameters)  # noqa: SLF001
    for derived in ("shape", "boundary") if "onsite" in arrays else ():
        sample._origin.pop(derived, None)  # noqa: SLF001
    return sample
