"""``save``: store what ``find`` found, with the sample itself, so that it needs no other file."""

import os
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import asdict

from .._checks import checked_window
from .._errors import InputError
from ..core import Model
from ..detection import Findings, Rectangles, Settings, checked_boxes
from ._folder import Folder, claimed
from ._samples import SAMPLE_FILE, fingerprint, write_sample
from ._summary import record_of, with_sizes
from ._tables import TABLES, batches, write_tables


def save(found: Findings, folder: str | os.PathLike, overwrite: bool = False) -> None:
    """Store the result of ``find`` in ``folder``, from which ``load`` opens it.

    The stored result of the identical search is refreshed. Anything else that would be replaced
    is refused, unless ``overwrite`` is true.
    """
    if not isinstance(found, Findings):
        raise InputError(
            f"save takes the result of find, not {type(found).__name__}; a survey or an ensemble "
            "stores itself if it is given out=FOLDER"
        )
    search = found.sample, found.window, found.settings, found.rectangles
    with folder_for_find(folder, *search, overwrite) as ours:
        write_findings(found, ours)


def folder_for_find(
    folder: str | os.PathLike,
    sample: Model,
    window: tuple[float, float],
    settings: Settings,
    rectangles: Rectangles | None,
    overwrite: bool,
    pictures: Sequence[str] = (),
) -> AbstractContextManager[Folder]:
    """Claim ``folder`` for this search, which need not have run yet."""
    job = {
        "kind": "find",
        "parameters": sample.parameters,
        "fingerprint": fingerprint(sample, dropped_bits=0),
        "window": checked_window(window),
        "settings": asdict(settings),
        "rectangles": None if rectangles is None else checked_boxes(sample, rectangles),
    }
    return claimed(folder, job, (SAMPLE_FILE, *TABLES["find"], *pictures), overwrite)


def write_findings(found: Findings, folder: Folder) -> None:
    """Write the sample and the tables."""
    record = record_of(found, with_sizes(found.sample.parameters, found.sample))
    with folder.replacing(SAMPLE_FILE, *TABLES["find"]) as (arrays, *tables):
        write_sample(found.sample, arrays)
        write_tables(batches(lambda: [record], folder.job), tables)
