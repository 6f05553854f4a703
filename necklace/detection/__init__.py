"""From resonances to necklaces: group, fit, locate, cut, re-solve, judge."""

from ._centres import Centres, locate_centres
from ._experiments import GateSweep, Phase, gate_sweep, transmission_phase
from ._find import Findings, find
from ._grouping import group_resonances
from ._model import Group
from ._peaks import fit_group
from ._settings import Settings, checked_settings
from ._subsamples import Rectangles, SubSample, checked_boxes, cut_subsamples
from ._verdict import COLUMNS, Candidate, judge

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
    "checked_boxes",
    "checked_settings",
    "cut_subsamples",
    "find",
    "fit_group",
    "gate_sweep",
    "group_resonances",
    "judge",
    "locate_centres",
    "transmission_phase",
]
