"""Running many samples, as surveys and as ensembles, and opening the results."""

from ..models import MODELS
from ._averages import Ensemble, ensemble_charts, few_samples
from ._ensemble import Transport, ensemble
from ._given import Given
from ._load import kind_of, load, stored_of
from ._results import Results, totals
from ._study import Study
from ._survey import Search, survey

__all__ = [
    "MODELS",
    "Ensemble",
    "Given",
    "Results",
    "Search",
    "Study",
    "Transport",
    "ensemble",
    "ensemble_charts",
    "few_samples",
    "kind_of",
    "load",
    "stored_of",
    "survey",
    "totals",
]
