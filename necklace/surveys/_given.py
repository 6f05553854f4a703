"""The user's own samples or systems as a model, with on-site disorder added from the seed."""

from typing import Any

import numpy as np

from .._checks import real_number
from .._errors import InputError
from ..core import Model, problem_of
from ..storage import fingerprint


class Given:
    """``samples`` by the name of their file; a single one that has none is named "".

    Each site gains ``default_rng(seed).uniform(-W/2, W/2)``, as in ``anderson``, in the
    order of x, then y, then z.
    """

    def __init__(self, samples: dict[str, Model]) -> None:
        self.samples = samples

    def __call__(self, seed: int, file: str = "", disorder: float = 0.0) -> Model:
        sample, disorder = self.samples[file], real_number(disorder, "disorder")
        if disorder < 0:
            raise InputError(f"disorder is the full width W and cannot be negative: {disorder:g}")
        if not disorder:
            return sample
        problem = problem_of(sample)
        if (axis := problem.axis.name) != "energy":
            raise InputError(
                f"on-site disorder means nothing where the axis is a {axis}; give a function that "
                "makes a sample from a seed"
            )
        sites, shape = problem.geometry.sites, problem.geometry.shape
        rows = np.random.default_rng(seed).uniform(-disorder / 2, disorder / 2, sites.max() + 1)[
            sites
        ]
        return sample.with_potential(rows.reshape(*shape, -1)[..., 0])

    def only(self, file: str) -> "Given":
        """What a task on this file has to carry."""
        return Given({file: self.samples[file]})

    def described(self) -> dict[str, dict[str, Any]]:
        """For the manifest."""
        return {
            name: {"fingerprint": fingerprint(sample, 0), "parameters": sample.parameters}
            for name, sample in self.samples.items()
        }
