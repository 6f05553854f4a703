"""The search over many samples, and stored results."""

from ._plan import MODELS
from ._results import Results, load, totals
from ._save import folder_for_find, save, write_findings
from ._survey import Survey, survey
from ._tables import read_table

__all__ = [
    "MODELS",
    "Results",
    "Survey",
    "folder_for_find",
    "load",
    "read_table",
    "save",
    "survey",
    "totals",
    "write_findings",
]
