"""The two tables of a result, from records to Parquet and CSV and back to pandas.

Records pass through in batches, so that memory does not grow with their number.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ..detection import COLUMNS
from ._record import SUMMARY, Record

Records = Callable[[], Iterable[Record]]  # each call starts again from the first

_BATCH = 500
_SCALARS = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
_SITES = pa.list_(pa.list_(pa.int64()))
_NESTED = {"centres": _SITES, "subsamples": pa.list_(_SITES)}


def batches(records: Records) -> Iterator[tuple[pa.Table, pa.Table]]:
    """Pieces of the candidates table and of the samples table; at least one of each."""
    labels, columns = _fields(records())
    summary = {name: _SCALARS[kind] for name, kind in SUMMARY.items()}
    stream = iter(records())
    batch = list(islice(stream, _BATCH))
    while True:
        samples = [_cells(record.labels, labels) | record.summary for record in batch]
        candidates = [
            sample | dict(zip(record.candidates, cells, strict=True))
            for sample, record in zip(samples, batch, strict=True)
            for cells in zip(*record.candidates.values(), strict=True)
        ]
        yield (
            pa.Table.from_pylist(candidates, pa.schema(labels | columns)),
            pa.Table.from_pylist(samples, pa.schema(labels | summary)),
        )
        if not (batch := list(islice(stream, _BATCH))):
            return


def write_tables(records: Records, paths: Sequence[Path]) -> None:
    """Write the candidates as CSV and Parquet, then the samples likewise, to four ``paths``."""
    with ExitStack() as files:
        texts = [
            files.enter_context(path.open("w", encoding="utf-8", newline="")) for path in paths[::2]
        ]
        writers: list[pq.ParquetWriter] = []
        for number, pieces in enumerate(batches(records)):
            writers = writers or [
                files.enter_context(
                    pq.ParquetWriter(files.enter_context(path.open("wb")), piece.schema)
                )
                for path, piece in zip(paths[1::2], pieces, strict=True)
            ]
            for piece, text, writer in zip(pieces, texts, writers, strict=True):
                writer.write_table(piece)
                frame = _without_formulas(frame_of(piece))
                frame.to_csv(text, index=False, header=not number, lineterminator="\n")


def read_table(file: Any, columns: list[str] | None = None) -> pa.Table:
    """A Parquet table, read on this thread: Arrow's own threads can abort Python as it exits."""
    with pq.ParquetFile(file, pre_buffer=False) as parquet:
        return parquet.read(columns, use_threads=False)


def frame_of(table: pa.Table) -> pd.DataFrame:
    """The table in pandas, with Python lists in its cells and whole numbers that stay whole."""

    def series(column: pa.ChunkedArray) -> pd.Series:
        if pa.types.is_list(column.type):
            return pd.Series(column.to_pylist(), dtype=object)
        if pa.types.is_integer(column.type) and column.null_count:
            return pd.Series(column.to_pylist(), dtype="Int64")
        return column.to_pandas()

    return pd.DataFrame({name: series(table[name]) for name in table.column_names})


def _fields(records: Iterable[Record]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The Arrow types of the labels, and of the candidates' own columns."""
    kinds: dict[str, set[type]] = {}
    names: list[str] = []
    for record in records:
        names = names or list(record.candidates)
        for name, value in record.labels.items():
            is_huge = isinstance(value, int) and abs(value) >= 2**63
            kinds.setdefault(name, set()).add(str if is_huge else type(value))
    columns = {
        name: _SCALARS.get(COLUMNS.get(name, float)) or _NESTED.get(name, pa.list_(pa.float64()))
        for name in names or COLUMNS
    }
    return {name: _common_type(seen - {type(None)}) for name, seen in kinds.items()}, columns


def _common_type(kinds: set[type]) -> pa.DataType:
    if not kinds:
        return pa.null()
    if len(kinds) == 1:
        return _SCALARS[kinds.pop()]
    return pa.float64() if kinds == {int, float} else pa.string()


def _cells(labels: dict[str, Any], types: dict[str, Any]) -> dict[str, Any]:
    return {
        name: str(value) if value is not None and pa.types.is_string(types[name]) else value
        for name, value in labels.items()
    }


def _without_formulas(frame: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet would run text that starts like a formula; an apostrophe keeps it text."""
    for name in frame:
        if pd.api.types.infer_dtype(frame[name]) == "string":
            frame[name] = frame[name].str.replace(r"^([=+@-])", r"'\1", regex=True)
    return frame
