"""The runs that a study has finished, on disk, so that it can go on after any kind of stop."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from walras.study.trial import Measures
from walras_protocol.errors import InputError


class Journal:
    """The trials that have finished, kept on disk so that a study can go on where it stopped."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        rows = database.execute("SELECT trial, measures FROM runs")
        self.finished: dict[int, Measures] = {trial: json.loads(measures) for trial, measures in rows}
        """By the trial's position in the design."""

    def add(self, trial: int, measures: Measures) -> None:
        self._database.execute("INSERT INTO runs VALUES (?, ?)", (trial, json.dumps(measures)))
        self.finished[trial] = measures


@contextmanager
def open_journal(path: Path, settings: Mapping[str, str]) -> Iterator[Journal]:
    """Begin a journal, or take up one with just these settings. Nobody else can use it meanwhile."""
    try:
        with closing(sqlite3.connect(path, timeout=0, isolation_level=None)) as database:
            database.executescript(
                """
                PRAGMA locking_mode = EXCLUSIVE;
                PRAGMA journal_mode = WAL;
                PRAGMA synchronous = NORMAL;
                BEGIN EXCLUSIVE;
                CREATE TABLE IF NOT EXISTS settings (name TEXT PRIMARY KEY, value TEXT NOT NULL);
                CREATE TABLE IF NOT EXISTS runs (trial INTEGER PRIMARY KEY, measures TEXT NOT NULL);
                """
            )
            before = dict(database.execute("SELECT name, value FROM settings"))
            if before and before != settings:
                name = next(name for name in [*settings, *before] if settings.get(name) != before.get(name))
                raise InputError(
                    f"{path.parent} holds another study, with {name} {before.get(name)} and not {settings.get(name)}. "
                    "Choose another --out, or remove it."
                )
            database.executemany("INSERT OR IGNORE INTO settings VALUES (?, ?)", settings.items())
            database.execute("COMMIT")
            yield Journal(database)
    except sqlite3.Error as error:
        if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
            raise InputError(
                f"Another study is running in {path.parent}. Wait for it, or choose another --out."
            ) from None
        raise InputError(f"{path}: {error}.") from None
