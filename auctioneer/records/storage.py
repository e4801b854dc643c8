"""The record: one SQLite file of entries, each hashed together with the hash before it."""

import errno
import hashlib
import os
import sqlite3
import time
from collections.abc import Generator, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from walras_protocol.errors import AuctionError, InputError, VerificationError

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"WLRS")
_SCHEMA = """CREATE TABLE entries (
    number INTEGER PRIMARY KEY, round INTEGER NOT NULL, time INTEGER NOT NULL,
    agent TEXT NOT NULL, kind TEXT NOT NULL, body BLOB NOT NULL, hash BLOB NOT NULL
)"""
_COLUMNS = (int, int, int, str, str, bytes, bytes)
_LAST_TIME = 2**57


class Entry(NamedTuple):
    number: int
    """From 1."""

    round: int
    time: int
    """Microseconds since 1970, UTC."""

    agent: str
    """Empty for the entries that are about the whole auction."""

    kind: str
    """`terms` comes first, and `outcome` or `error` last. Each `query` gets an `answer`, `lost` or `failed`. An agent
    at fault gets `drop` or `abort`."""

    body: bytes
    """A protobuf message for `query` and `answer`, JSON for `terms` and `outcome`, and otherwise a sentence."""

    hash: bytes

    @property
    def moment(self) -> datetime:
        return datetime.fromtimestamp(0, UTC) + timedelta(microseconds=self.time)


def chain(previous: bytes, number: int, round: int, time: int, agent: str, kind: str, body: bytes) -> bytes:
    """The hash of an entry. The first one's `previous` is empty."""
    return hashlib.sha256(
        f"{previous.hex()} {number} {round} {time} {len(agent)} {agent} {kind} ".encode() + body
    ).digest()


def read_entries(path: Path) -> Generator[Entry, None, None]:
    """Every entry in order, each checked against the chain as it comes. The auction may still be running."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such record.")
    last = Entry(0, 1, 0, "", "", b"", b"")
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode={_reading_mode(path)}", uri=True)) as database:
            if not _has_entries(path, database):
                return
            for entry in map(Entry._make, _rows(database)):
                formed = tuple(map(type, entry)) == _COLUMNS and 0 <= entry.time < _LAST_TIME
                if not formed or entry.number != last.number + 1 or entry.hash != chain(last.hash, *entry[:-1]):
                    raise VerificationError(f"{path} was changed in {_break_after(last, entry, formed)}.")
                yield (last := entry)
    except (sqlite3.DatabaseError, TypeError) as error:
        if getattr(error, "sqlite_errorcode", None) in (sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CANTOPEN):
            raise InputError(f"{path} is not a Walras record that can be read: {error}.") from None
        raise VerificationError(f"{path} was changed or damaged in round {last.round} or later: {error}.") from None


def _break_after(last: Entry, entry: Entry, formed: bool) -> str:
    later = formed and entry.round > last.round
    if entry.number != last.number + 1:
        return f"round {last.round}{' or just after' * later}: entry {last.number + 1} is missing"
    return f"round {last.round + (later and entry.round == last.round + 1)}: entry {entry.number} breaks the hash chain"


def _rows(database: sqlite3.Connection) -> Iterator[tuple[Any, ...]]:
    """A few at a time, so that a slow reader holds no lock against the auctioneer."""
    rows = database.execute("SELECT * FROM entries ORDER BY number LIMIT 1").fetchall()
    while rows:
        yield from rows
        rows = database.execute(
            "SELECT * FROM entries WHERE number > ? ORDER BY number LIMIT 32", rows[-1][:1]
        ).fetchall()


def _reading_mode(path: Path) -> str:
    """After a crash, SQLite may have to roll a transaction back before anyone can read."""
    return "rw" if path.with_name(f"{path.name}-journal").exists() else "ro"


def _has_entries(path: Path, database: sqlite3.Connection) -> bool:
    """False for a record whose auctioneer died before it wrote anything."""
    application, version, schema = database.execute(
        "SELECT *, (SELECT group_concat(sql) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (application or version or schema):
        return False
    if application != _APPLICATION_ID:
        raise InputError(f"{path} is not a Walras record.")
    if version != FORMAT_VERSION:
        raise InputError(f"{path} has record format {version}, and this Walras reads format {FORMAT_VERSION}.")
    # A view or a trigger could show one thing to Walras and another to a person, or never come to an end.
    if "".join(str(schema).split()) != "".join(_SCHEMA.split()):
        raise VerificationError(f"{path} was changed in round 1 or later: its tables are not those of a record.")
    return True


class Record:
    """A record that is being written. Entries reach the file only at `commit`, all of them or none."""

    def __init__(self, path: Path, database: sqlite3.Connection) -> None:
        self.path = path
        self._database = database
        self._waiting: list[tuple[int, int, int, str, str, bytes, bytes]] = []
        self._number, self._hash = 0, b""
        self._logging = False
        self._syncing = True

    def entries(self) -> Iterator[Entry]:
        """What the record holds already. New entries go on from the last of these."""
        for entry in read_entries(self.path):
            self._number, self._hash = entry.number, entry.hash
            yield entry

    def append(self, round: int, agent: str, kind: str, body: bytes) -> None:
        self._number += 1
        fields = self._number, round, time.time_ns() // 1000, agent, kind, body
        self._hash = chain(self._hash, *fields)
        self._waiting.append((*fields, self._hash))

    def commit(self, *, sync: bool = True) -> None:
        """The entries then outlive this process. With `sync` they, and all before them, outlive a power cut too."""
        database, sync = self._database, sync or not self._logging
        try:
            if sync != self._syncing:
                database.execute("PRAGMA synchronous = FULL" if sync else "PRAGMA synchronous = NORMAL")
                self._syncing = sync
            database.execute("BEGIN IMMEDIATE")
            if self._number == len(self._waiting):
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                database.execute(_SCHEMA)
            database.executemany("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", self._waiting)
            database.execute("COMMIT")
            if not self._logging:
                # A write-ahead log needs one sync a round where a rollback journal needs three.
                database.execute("PRAGMA journal_mode = WAL")
                self._logging = True
        except sqlite3.Error as error:
            with suppress(sqlite3.Error):
                database.rollback()
            raise _unwritable(self.path, error) from None
        self._waiting.clear()

    def finish(self) -> None:
        """Leave a single file. If a reader or a full disk prevents it, SQLite finds the log again next time."""
        if self._number:
            for setting in ("busy_timeout = 0", "synchronous = FULL", "wal_checkpoint", "journal_mode = DELETE"):
                with suppress(sqlite3.Error):
                    self._database.execute(f"PRAGMA {setting}")


def _unwritable(path: Path, error: sqlite3.Error) -> AuctionError:
    cause, remedy = {
        sqlite3.SQLITE_FULL: ("the disk is full", "make room"),
        sqlite3.SQLITE_IOERR: ("the disk is full or failing", "make room"),
        sqlite3.SQLITE_BUSY: ("another program has it locked", "close that"),
        sqlite3.SQLITE_CONSTRAINT: ("another auctioneer is writing to it", "let that one finish or stop it"),
    }.get(error.sqlite_errorcode & 0xFF, (str(error), "see that its folder has room and is writable"))
    return AuctionError(f"{path} cannot be written: {cause}.\nNothing is lost: {remedy}, and go on with --resume.")


@contextmanager
def writing(path: Path, *, resume: bool) -> Iterator[Record]:
    """Hold a new record, or with `resume` an old one, against every other auctioneer."""
    if resume and not path.is_file():
        raise InputError(f"{path}: there is no record to resume. Leave out --resume to start one.")
    with ExitStack() as stack:
        if not resume:
            _create(path)
        try:
            stack.enter_context(_lock(path.resolve()))
            database = stack.enter_context(closing(sqlite3.connect(path, isolation_level=None)))
            database.execute("PRAGMA synchronous = FULL")
        except sqlite3.Error as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"{path} is in use by another auctioneer.") from None
            if error.sqlite_errorcode == sqlite3.SQLITE_NOTADB:
                raise InputError(f"{path} is not a Walras record.") from None
            if error.sqlite_errorcode == sqlite3.SQLITE_CORRUPT:
                raise VerificationError(f"{path} was changed or damaged in round 1 or later: {error}.") from None
            raise _unwritable(path, error) from None
        record = Record(path, database)
        stack.callback(record.finish)
        yield record


def _create(path: Path) -> None:
    try:
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    except FileExistsError:
        raise InputError(
            f"{path} exists already, and is never overwritten. Add --resume, or name another file."
        ) from None
    except OSError as error:
        kind = AuctionError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"{path} cannot be made: {error.strerror}.") from None


@contextmanager
def _lock(path: Path) -> Iterator[None]:
    """The lock is on an empty file beside the record, so that readers are not shut out. It dies with its process."""
    beside = path.with_name(f"{path.name}-lock")
    with closing(sqlite3.connect(beside, timeout=0, isolation_level=None)) as lock:
        lock.execute("PRAGMA journal_mode = OFF")
        lock.execute("BEGIN EXCLUSIVE")
        try:
            yield
        finally:
            with suppress(OSError):
                beside.unlink()
