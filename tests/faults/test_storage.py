"""Records on real storage: locked, read-only, left by a crash, or on a file system that cannot share memory."""

import os
import shutil
import sqlite3
from contextlib import closing, contextmanager

import pytest

from auctioneer.audit.verification import verify
from auctioneer.records import sqlite_files
from auctioneer.records.storage import read_entries
from tests.faults.stage import Stage, unit_demand
from walras_protocol.errors import InputError

MARKET = unit_demand({"x": {"a": 20, "b": 12}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}})
READERS = ["verify", "transcript", "disclosed", "report"]


@pytest.fixture
def read(walras, tmp_path):
    def run(command, path, status=0):
        return walras(command, path, *["--out", tmp_path / "page.html"] * (command == "report"), status=status)

    return run


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@contextmanager
def read_only(folder):
    """Nothing in the folder can be written, or is. Root may write anywhere, so it becomes nobody for the while."""
    before, user = contents(folder), os.geteuid()
    for path in folder.iterdir():
        path.chmod(0o444)
    folder.chmod(0o555)
    try:
        os.seteuid(user or 65534)
        assert not os.access(folder, os.W_OK, effective_ids=True)
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o700)
    assert contents(folder) == before


def snapshot(record, endings):
    """The files as a crash would leave them now, in a folder of their own."""
    (folder := record.with_name("copy")).mkdir()
    record.parent.chmod(0o755)
    for ending in ("", *endings):
        shutil.copyfile(f"{record}{ending}", folder / f"{record.name}{ending}")
    return folder / record.name


@pytest.mark.parametrize("command", READERS)
def test_a_locked_record_cannot_be_read_and_is_not_called_changed(command, record, read, monkeypatch):
    monkeypatch.setattr(sqlite_files, "LOCK_WAIT", 0.01)
    Stage(MARKET).run(record)
    with closing(sqlite3.connect(record, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        assert "cannot be read: another program has it locked" in read(command, record, status=2).err
        with pytest.raises(InputError, match="another program has it locked"):
            Stage(MARKET).run(record, resume=True)
    read(command, record)


def test_a_record_that_may_not_be_read_is_not_called_changed(record):
    Stage(MARKET).run(record)
    with read_only(record.parent):
        user = os.geteuid()
        os.seteuid(os.getuid())
        record.chmod(0)
        os.seteuid(user)
        with pytest.raises(InputError, match="cannot be read: Permission denied"):
            verify(record)
        os.seteuid(os.getuid())
        record.chmod(0o444)


def test_a_record_that_was_left_in_wal_mode_is_read_without_a_trace(record, read):
    outcome = Stage(MARKET).run(record)
    with closing(sqlite3.connect(record)) as database:
        database.execute("PRAGMA journal_mode = WAL")
    before = contents(record.parent)
    for command in READERS:
        read(command, record)
    assert contents(record.parent) == before
    with read_only(record.parent):
        assert verify(record).outcome == outcome


@pytest.mark.parametrize("endings", [["-wal"], ["-wal", "-shm", "-lock"]])
def test_a_crashed_auctions_record_is_read_whole_from_read_only_storage(endings, record, walras):
    stage, crashed = Stage(MARKET, increment="1"), []

    def reply(agent, query):
        if not crashed and len(entries := list(read_entries(record))) > 40:
            crashed.extend([snapshot(record, endings), entries])
        return stage.honest(agent, query)

    stage.run(record, reply=reply)
    copy, entries = crashed
    walras("disclosed", record)  # All is imported while it still can be.
    with read_only(copy.parent):
        assert list(read_entries(copy)) == entries
        assert f"unfinished: it stops in round {entries[-1].round}" in walras("verify", copy, status=4).err
        assert "lower bound" in walras("disclosed", copy).out


def test_half_a_transaction_is_rolled_back_in_a_copy_and_not_in_the_record(record):
    outcome = Stage(MARKET).run(record)
    with closing(sqlite3.connect(record, isolation_level=None)) as database:
        database.executescript("PRAGMA cache_size = 1; BEGIN; UPDATE entries SET body = zeroblob(50000);")
        copy = snapshot(record, ["-journal"])
    before = contents(copy.parent)
    assert before[copy.name] != record.read_bytes()
    assert verify(copy).outcome == outcome
    assert contents(copy.parent) == before
    with read_only(copy.parent):
        assert verify(copy).outcome == outcome


def settings_while_running(record, monkeypatch, connect=sqlite3.connect):
    stage, writers, seen = Stage(MARKET, increment="unlimited", windows=False), [], set()

    def connecting(path, **options):
        writers.extend([opened := connect(path, **options)] * (path == record))
        return opened

    def reply(agent, query):
        names = ("journal_mode", "synchronous", "fullfsync", "checkpoint_fullfsync")
        seen.add(tuple(writers[0].execute(f"PRAGMA {name}").fetchone()[0] for name in names))
        return stage.honest(agent, query)

    monkeypatch.setattr(sqlite3, "connect", connecting)
    assert stage.run(record, reply=reply) == verify(record).outcome
    return seen


def test_a_local_file_has_a_write_ahead_log_and_asks_macos_for_real_syncs(record, monkeypatch):
    assert settings_while_running(record, monkeypatch) == {("wal", 2, 1, 1), ("wal", 1, 1, 1)}


@pytest.mark.parametrize("kind", ["nfs4", "cifs", "fuse.sshfs"])
def test_a_shared_file_system_does_without_the_log_and_syncs_every_step(kind, record, monkeypatch):
    mounts = [*sqlite_files._mounts(), (str(record.parent.resolve()), kind)]
    monkeypatch.setattr(sqlite_files, "_mounts", lambda: mounts)
    assert settings_while_running(record, monkeypatch) == {("delete", 2, 1, 1)}


def test_so_does_one_that_has_no_shared_memory(record, monkeypatch):
    def connect(path, plain=sqlite3.connect, **options):
        return (
            plain(f"{path.as_uri()}?vfs=unix-none", uri=True, **options) if path == record else plain(path, **options)
        )

    assert settings_while_running(record, monkeypatch, connect) == {("delete", 2, 1, 1)}


def test_so_does_one_where_the_shared_memory_fails_only_when_it_is_used(record, monkeypatch):
    record.with_name(f"{record.name}-shm").symlink_to("nowhere/at all")
    assert settings_while_running(record, monkeypatch) == {("delete", 2, 1, 1)}
