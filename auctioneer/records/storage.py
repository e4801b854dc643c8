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

from auctioneer.records.sqlite_files import beside, connect, primary_code, reading, start_log
from walras_protocol.errors import AuctionError, InputError, VerificationError, printable

FORMAT_VERSION = 2
_APPLICATION_ID = int.from_bytes(b"WLRS")
_SCHEMA = """CREATE TABLE entries (
    number INTEGER PRIMARY KEY, round INTEGER NOT NULL, time INTEGER NOT NULL,
    agent TEXT NOT NULL, kind TEXT NOT NULL, body BLOB NOT NULL, hash BLOB NOT NULL
)"""
_COLUMNS = (int, int, int, str, str, bytes, bytes)
_LAST_TIME = 2**57


class Entry(NamedTuple):
    """One row of a record."""

    number: int
    """From 1."""

    round: int
    time: int
    """Microseconds since 1970, UTC."""

    agent: str
    """Empty for the entries that are about the whole auction."""

    kind: str
    """`terms` comes first, and `outcome` or `error` last but for a `signature`. Each `query` gets an `answer`, `lost`
    or `failed`. An agent at fault gets `drop` or `abort`. `resumed` parts entries of format 1 from later ones."""

    body: bytes
    """A protobuf message for `query` and `answer`, JSON for `terms` and `outcome`, and otherwise a sentence."""

    hash: bytes

    @property
    def moment(self) -> datetime:
        """When it was written, by the auctioneer's clock."""
        return datetime.fromtimestamp(0, UTC) + timedelta(microseconds=self.time)


def chain(previous: bytes, number: int, round: int, time: int, agent: str, kind: str, body: bytes) -> bytes:
    """The hash of an entry. The first one's `previous` is empty."""
    return hashlib.sha256(
        f"{previous.hex()} {number} {round} {time} {len(agent)} {agent} {kind} ".encode() + body
    ).digest()


def read_entries(path: Path) -> Generator[Entry, None, None]:
    """Every entry in order, each checked against the chain as it comes. The auction may still be running.

    Raises VerificationError only for what is wrong with the file's contents, and InputError if it cannot be read.
    """
    last = Entry(0, 1, 0, "", "", b"", b"")
    try:
        if not path.is_file():
            raise InputError(f"{path}: there is no such record.")
        with reading(path) as database:
            if not _has_entries(path, database):
                return
            for entry in map(Entry._make, _rows(database)):
                formed = tuple(map(type, entry)) == _COLUMNS and 0 <= entry.time < _LAST_TIME
                if not formed or entry.number != last.number + 1 or entry.hash != chain(last.hash, *entry[:-1]):
                    raise VerificationError(f"{path} was changed in {_break_after(last, entry, formed)}.")
                yield (last := entry)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.\nThat says nothing against the record.") from None
    except (sqlite3.DatabaseError, TypeError, UnicodeDecodeError) as error:
        raise _unreadable(path, error, last.round) from None


def _unreadable(path: Path, error: Exception, round: int) -> InputError | VerificationError:
    code = primary_code(error)
    if code == sqlite3.SQLITE_NOTADB:
        receipt = " A receipt is checked with `walras verify`, and holds no more." * (path.suffix == ".receipt")
        return InputError(f"{path} is not a Walras record.{receipt}")
    if code in (0, sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_ERROR, sqlite3.SQLITE_TOOBIG):
        return VerificationError(f"{path} was changed or damaged in round {round} or later: {printable(str(error))}.")
    cause = "another program has it locked" if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED) else error
    return InputError(f"{path} cannot be read: {cause}.\nThat says nothing against the record.")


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


def _has_entries(path: Path, database: sqlite3.Connection) -> bool:
    """False for a record whose auctioneer died before it wrote anything."""
    application, version, schema = database.execute(
        "SELECT *, (SELECT group_concat(sql) FROM sqlite_master) FROM pragma_application_id, pragma_user_version"
    ).fetchone()
    if not (application or version or schema):
        return False
    if application != _APPLICATION_ID:
        raise InputError(f"{path} is not a Walras record.")
    if not 1 <= version <= FORMAT_VERSION:
        raise InputError(f"{path} has record format {version}, and this Walras reads formats 1 to {FORMAT_VERSION}.")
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
        self._begun = self._logging = False
        self._syncing = True

    def entries(self) -> Iterator[Entry]:
        """What the record holds already. New entries go on from the last of these."""
        for entry in read_entries(self.path):
            self._number, self._hash = entry.number, entry.hash
            yield entry

    def append(self, round: int, agent: str, kind: str, body: bytes) -> bytes:
        """Returns the new entry's hash."""
        self._number += 1
        fields = self._number, round, time.time_ns() // 1000, agent, kind, body
        self._hash = chain(self._hash, *fields)
        self._waiting.append((*fields, self._hash))
        return self._hash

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
                database.execute(_SCHEMA)
            if not self._begun:
                database.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
            database.executemany("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", self._waiting)
            database.execute("COMMIT")
            if not self._begun:
                self._begun, self._logging = True, start_log(self.path, database)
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
    }.get(primary_code(error), (str(error), "see that its folder has room and is writable"))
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
            database = stack.enter_context(closing(connect(path, isolation_level=None)))
            # On macOS a plain fsync leaves the data in the drive's cache. Elsewhere `fullfsync` changes nothing.
            for setting in ("synchronous = FULL", "fullfsync = ON", "checkpoint_fullfsync = ON"):
                database.execute(f"PRAGMA {setting}")
        except sqlite3.Error as error:
            if primary_code(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT):
                raise _unreadable(path, error, 1) from None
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
    file = beside(path, "-lock")
    with closing(sqlite3.connect(file, timeout=0, isolation_level=None)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if primary_code(error) == sqlite3.SQLITE_BUSY:
                raise InputError(f"{path} is in use by another auctioneer.") from None
            raise
        try:
            yield
        finally:
            with suppress(OSError):
                file.unlink()
