"""Finished samples, in SQLite: each commit is whole or absent, and no record is in memory."""

import json
import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from ._locks import has_locks
from ._record import Record

# ``seed`` is a record's first. Format version 1 lacks ``seeds``, and is only read by ``records``.
_TABLE = """CREATE TABLE IF NOT EXISTS samples (
    combination INTEGER, seed INTEGER, failed INTEGER, warned INTEGER, seeds TEXT, record TEXT,
    PRIMARY KEY (combination, seed))"""

# Reading in short pieces lets a running survey commit in between.
_NEXT = """SELECT combination, seed, record FROM samples WHERE (combination, seed) > (?, ?)
    ORDER BY combination, seed LIMIT 20"""

_PATIENCE = 60  # seconds, for another process's commit


class Journal:
    """Records by combination of parameters and seed. A failed sample does not count as done."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self._connection, self._run = connection, connection.execute
        self._run(_TABLE)

    def add(self, records: Iterable[Record]) -> None:
        """Commit these records, in place of any earlier failures of their samples."""
        with self._connection:
            for record in records:
                combination, seeds = record.summary["combination"], record.seeds
                self._forget_failures(combination, seeds)
                flags = bool(record.summary["error"]), bool(record.summary["warning"])
                texts = (json.dumps(part, separators=(",", ":")) for part in (seeds, record))
                row = (combination, seeds[0], *flags, *texts)
                self._run("REPLACE INTO samples VALUES (?, ?, ?, ?, ?, ?)", row)

    def never_sync(self) -> None:
        """For a temporary folder, which nobody will resume."""
        self._run("PRAGMA synchronous = OFF")

    def done(self, combination: int) -> set[int]:
        """The seeds that need not be computed again."""
        query = "SELECT seeds FROM samples WHERE combination = ? AND NOT failed"
        return {seed for (text,) in self._run(query, (combination,)) for seed in json.loads(text)}

    def first_done(self, combination: int) -> Record | None:
        """The record with the lowest seed that did not fail."""
        query = "SELECT record FROM samples WHERE combination = ? AND NOT failed ORDER BY seed"
        rows = self._run(f"{query} LIMIT 1", (combination,)).fetchall()
        return Record(*json.loads(rows[0][0])) if rows else None

    def flagged(self, flag: str) -> tuple[int, Record | None]:
        """How many samples have "failed" or "warned", each in a record of its own; the first."""
        [(count,)] = self._run(f"SELECT count(*) FROM samples WHERE {flag}")
        query = f"SELECT record FROM samples WHERE {flag} ORDER BY combination, seed LIMIT 1"
        return count, Record(*json.loads(self._run(query).fetchall()[0][0])) if count else None

    def records(self) -> Iterator[Record]:
        """All, by combination and then by first seed."""
        last = (-1, -1)
        while rows := self._run(_NEXT, last).fetchall():
            yield from (Record(*json.loads(text)) for *_, text in rows)
            last = rows[-1][:2]

    def _forget_failures(self, combination: int, seeds: list[int]) -> None:
        query = "SELECT seed FROM samples WHERE combination = ? AND seed BETWEEN ? AND ? AND failed"
        for (seed,) in self._run(query, (combination, seeds[0], seeds[-1])).fetchall():
            if seed in seeds:
                self._run(
                    "DELETE FROM samples WHERE (combination, seed) = (?, ?)", (combination, seed)
                )


@contextmanager
def open_journal(path: Path, is_writer: bool = False) -> Iterator[Journal]:
    """The journal at ``path``, created if need be. SQLite's errors become OSError.

    Without the system's locks, SQLite locks by making a folder. A killed run can leave that
    behind, and only the next writer knows that nobody is committing.
    """
    uri, marker = path.absolute().as_uri(), path.with_name(f"{path.name}.lock")
    if is_writer:
        _remove_if_stale(marker)
    if not has_locks(path.parent):
        uri += "?vfs=unix-dotfile"
    try:
        with closing(sqlite3.connect(uri, timeout=_PATIENCE, uri=True)) as connection:
            yield Journal(connection)
    except sqlite3.OperationalError as error:
        raise OSError(f"cannot use {path}: {error} ({_likely_cause(error, marker)})") from error
    except sqlite3.DatabaseError as error:
        raise OSError(f"{path} is damaged: {error}") from error


def _remove_if_stale(marker: Path) -> None:
    """A reader holds the marker for moments only."""
    for _ in range(100):
        if not marker.exists():
            return
        time.sleep(0.02)
    with suppress(FileNotFoundError):
        marker.rmdir()


def _likely_cause(error: sqlite3.OperationalError, marker: Path) -> str:
    name = error.sqlite_errorname
    if marker.exists():
        return f"if no run is alive, resume the job or delete {marker}"
    if "LOCK" in name or "BUSY" in name:
        return (
            "another program holds it open, or locks fail on this filesystem: "
            "use a folder on a local disk, and copy it afterwards"
        )
    if "READONLY" in name or "CANTOPEN" in name:
        return "is the folder writable?"
    return "is the disk full?"
