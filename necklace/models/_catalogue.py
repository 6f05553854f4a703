"""The built-in random models by name, and any model from its stored arrays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..core import Model
from ._elastic import random_elastic
from ._ensembles import anderson, ando, su2
from ._materials import bhz, graphene
from ._optics import OpticalSample
from ._photonics import random_multilayer, random_rods
from ._sample import Sample
from ._stored import Stored, rebuilt
from ._system import System

_BUILDERS: tuple[Callable[..., Model], ...] = (
    anderson,
    ando,
    su2,
    graphene,
    bhz,
    random_elastic,
    random_multilayer,
    random_rods,
)
MODELS = {builder.__name__: builder for builder in _BUILDERS}


def sample_from(arrays: dict[str, np.ndarray], parameters: dict[str, Any]) -> Model:
    """The sample whose ``arrays_of`` and ``parameters`` these are, bit for bit."""
    kind: type[Stored] = System
    if "onsite" in arrays:
        kind = OpticalSample if "permittivity" in arrays else Sample
    return rebuilt(kind, arrays, parameters)
