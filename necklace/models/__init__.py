"""Samples and their leads: the physics, with no solver in it."""

from ._bonds import hopping_matrix
from ._ensembles import anderson, ando, su2
from ._leads import Lead
from ._optics import OpticalSample
from ._photonics import multilayer, random_multilayer, random_rods
from ._sample import Sample, checked_sample

__all__ = [
    "Lead",
    "OpticalSample",
    "Sample",
    "anderson",
    "ando",
    "checked_sample",
    "hopping_matrix",
    "multilayer",
    "random_multilayer",
    "random_rods",
    "su2",
]
