"""Opening an SQLite file on real storage: read-only copies, what a crash leaves, and shared file systems."""

import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

_LOGS = ("-wal", "-journal")
_NEEDS_TO_WRITE = (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR)
_SHARED = (
    *("nfs", "cifs", "smb", "afp", "webdav", "afs", "ceph", "gluster", "lustre", "gpfs", "beegfs", "ocfs", "gfs"),
    *("9p", "vboxsf", "virtiofs", "fuse", "macfuse", "osxfuse"),
)
"""How the names of file systems begin that more than one kernel may have mounted."""

LOCK_WAIT = 5.0
"""Seconds."""


def beside(path: Path, ending: str) -> Path:
    """One of the files that stand by a record while it is open."""
    return path.with_name(path.name + ending)


def connect(file: Path | str, **options: Any) -> sqlite3.Connection:
    """One that waits a little for another program's lock."""
    database: sqlite3.Connection = sqlite3.connect(file, timeout=LOCK_WAIT, **options)
    return database


def primary_code(error: Exception) -> int:
    """SQLite's result code without its detail. 0 for an error that is Python's own."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


@contextmanager
def reading(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection that never changes the file.

    To recover from a crash SQLite has to write. Where it may not, it recovers a private copy instead.
    """
    path = path.resolve()
    with ExitStack() as stack:
        try:
            uri = f"{path.as_uri()}?mode=ro{'&immutable=1' * _left_in_wal_mode(path)}"
            database = stack.enter_context(closing(connect(uri, uri=True)))
            database.execute("PRAGMA schema_version")
        except sqlite3.OperationalError as error:
            if primary_code(error) not in _NEEDS_TO_WRITE:
                raise
            copy = Path(stack.enter_context(TemporaryDirectory(prefix="walras-"))) / "record"
            for ending in ("", *(ending for ending in _LOGS if beside(path, ending).exists())):
                shutil.copyfile(beside(path, ending), beside(copy, ending))
            database = stack.enter_context(closing(sqlite3.connect(copy)))
        yield database


def _left_in_wal_mode(path: Path) -> bool:
    """Whether the file is whole and has no writer, and yet SQLite would make a log beside it in order to read."""
    # Closing a file drops all of this process's locks on it, so one that is being written is not even opened.
    if any(beside(path, ending).exists() for ending in (*_LOGS, "-lock")):
        return False
    with path.open("rb") as file:
        return file.read(20)[18:] == b"\2\2"


def start_log(path: Path, database: sqlite3.Connection) -> bool:
    """Use a write-ahead log if that is safe here, and say whether it is. It needs one sync a round, and not three.

    Its index is shared memory, which two hosts cannot share and some file systems cannot give at all.
    """
    if _file_system(path.resolve()).startswith(_SHARED):
        database.execute("PRAGMA journal_mode = DELETE")
        return False
    try:
        # A connection that has once failed to get the memory is of no more use, so another one tries.
        with closing(connect(path)) as trial:
            (mode,) = trial.execute("PRAGMA journal_mode = WAL").fetchone()
            trial.executescript("BEGIN IMMEDIATE; ROLLBACK")
            database.execute("PRAGMA schema_version")
        return bool(mode == "wal")
    except sqlite3.OperationalError as error:
        if primary_code(error) not in _NEEDS_TO_WRITE:
            raise
    with closing(connect(path)) as alone:
        alone.executescript("PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = DELETE")
    return False


def _file_system(path: Path) -> str:
    """Its type, or nothing where that cannot be found out."""
    kinds = dict(_mounts())
    return next((kinds[folder] for folder in map(str, (path, *path.parents)) if folder in kinds), "")


def _mounts() -> Iterator[tuple[str, str]]:
    with suppress(OSError, subprocess.SubprocessError):
        if sys.platform == "darwin":
            for line in subprocess.run(["/sbin/mount"], capture_output=True, text=True, check=True).stdout.splitlines():
                point, _, details = line.partition(" on ")[2].rpartition(" (")
                yield point, details.split(",")[0]
        else:
            for line in Path("/proc/self/mounts").read_text(errors="surrogateescape").splitlines():
                _, point, kind, *_ = line.split(" ")
                yield point.replace("\\040", " "), kind
