"""From resonances to necklaces: group, fit, locate, cut, re-solve, judge."""

from ._candidate import COLUMNS, Candidate, column_type
from ._centres import Centres, locate_centres
from ._experiments import GateSweep, Phase, gate_sweep, transmission_phase
from ._find import Findings, candidate_of, energy_window, find
from ._grouping import group_resonances
from ._model import Group, model_of
from ._peaks import fit_group
from ._pictures_sheet import sheet_panels
from ._settings import Settings, checked_settings
from ._subsamples import Rectangles, SubSample, checked_boxes, cut_subsamples
from ._verdict import judge

__all__ = [
    "COLUMNS",
    "Candidate",
    "Centres",
    "Findings",
    "GateSweep",
    "Group",
    "Phase",
    "Rectangles",
    "Settings",
    "SubSample",
    "candidate_of",
    "checked_boxes",
    "checked_settings",
    "column_type",
    "cut_subsamples",
    "energy_window",
    "find",
    "fit_group",
    "gate_sweep",
    "group_resonances",
    "judge",
    "locate_centres",
    "model_of",
    "sheet_panels",
    "transmission_phase",
]
