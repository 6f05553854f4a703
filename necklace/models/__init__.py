"""Samples and systems, and the builders of each: the physics, with no solver in it."""

from ._bonds import hopping_matrix
from ._catalogue import MODELS, sample_from
from ._ensembles import anderson, ando, su2
from ._interim import checked_sample
from ._kwant import from_kwant
from ._optics import OpticalSample
from ._photonics import multilayer, random_multilayer, random_rods
from ._sample import Sample
from ._stored import arrays_of, with_origin
from ._system import Lead, System

__all__ = [
    "MODELS",
    "Lead",
    "OpticalSample",
    "Sample",
    "System",
    "anderson",
    "ando",
    "arrays_of",
    "checked_sample",
    "from_kwant",
    "hopping_matrix",
    "multilayer",
    "random_multilayer",
    "random_rods",
    "sample_from",
    "su2",
    "with_origin",
]
