"""Samples and systems, and the builders of each: the physics, with no solver in it."""

from ._bonds import hopping_matrix
from ._catalogue import MODELS, sample_from
from ._elastic import elastic, random_elastic
from ._ensembles import anderson, ando, su2
from ._kwant import from_kwant
from ._materials import bhz, graphene
from ._optics import OpticalSample
from ._photonics import multilayer, random_multilayer, random_rods
from ._ribbon import ribbon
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
    "bhz",
    "elastic",
    "from_kwant",
    "graphene",
    "hopping_matrix",
    "multilayer",
    "random_elastic",
    "random_multilayer",
    "random_rods",
    "ribbon",
    "sample_from",
    "su2",
    "with_origin",
]
