"""The data folder: a catalogue of the auctions, and each one's record and journal."""

import contextlib
import fcntl
import secrets
import sqlite3
import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path

from walras_protocol.errors import InputError
from walras_protocol.v1 import auctioneer_pb2 as pb

PAGE_SIZE = 100
_VERSION = 1
_LOCK_PATIENCE = 5.0

_SCHEMA = f"""
BEGIN;
CREATE TABLE auctions (
    number INTEGER PRIMARY KEY,
    id TEXT NOT NULL UNIQUE,
    request_id TEXT NOT NULL UNIQUE,
    state INTEGER NOT NULL,
    summary BLOB NOT NULL
);
CREATE TABLE contents (id TEXT PRIMARY KEY, request BLOB NOT NULL, setting BLOB NOT NULL, outcome BLOB);
CREATE TABLE agents (id TEXT NOT NULL, name TEXT NOT NULL, PRIMARY KEY (id, name));
PRAGMA user_version = {_VERSION};
COMMIT;
"""
_VISIBLE = "(:agent IS NULL OR EXISTS (SELECT 1 FROM agents WHERE agents.id = auctions.id AND name = :agent))"


class Catalogue:
    """Every change is on disk when its method returns. Given an `agent`, a method finds only that agent's auctions."""

    def __init__(self, folder: Path, database: sqlite3.Connection, lock: int) -> None:
        self._folder = folder
        self._database = database
        self.lock = lock
        """A file descriptor. No other server gets the folder while any process has it open."""

    def record(self, id: str) -> Path:
        """Where the auction's queries and answers go."""
        return self._folder / f"{id}.record"

    def journal(self, id: str) -> Path:
        """Where its events go, for watchers."""
        return self._folder / f"{id}.journal"

    def add(self, name: str, request: pb.StartRequest, setting: pb.Setting) -> pb.Auction:
        """Enter a running auction, such as "ascend-minimal", under a new id."""
        auction = pb.Auction(
            id=secrets.token_hex(6),
            auction=name,
            state=pb.Auction.STATE_RUNNING,
            started=_now(),
            request_id=request.request_id,
        )
        self.journal(auction.id).touch()
        with self._database as database:
            row = auction.id, auction.request_id, auction.state, auction.SerializeToString()
            database.execute("INSERT INTO auctions VALUES (NULL, ?, ?, ?, ?)", row)
            contents = auction.id, request.SerializeToString(), setting.SerializeToString()
            database.execute("INSERT INTO contents VALUES (?, ?, ?, NULL)", contents)
            database.executemany("INSERT INTO agents VALUES (?, ?)", [(auction.id, a.name) for a in setting.agents])
        return auction

    def end(self, auction: pb.Auction, ending: pb.Ending) -> pb.Auction:
        """Take over the ending's state, error and outcome."""
        ended = pb.Auction()
        ended.CopyFrom(auction)
        ended.state, ended.error, ended.ended = ending.auction.state, ending.auction.error, _now()
        outcome = ending.outcome.SerializeToString() if ending.HasField("outcome") else None
        with self._database as database:
            row = ended.state, ended.SerializeToString(), ended.id
            database.execute("UPDATE auctions SET state = ?, summary = ? WHERE id = ?", row)
            database.execute("UPDATE contents SET outcome = ? WHERE id = ?", (outcome, ended.id))
        return ended

    def find(self, id: str, agent: str | None = None) -> pb.Auction | None:
        """The auction with this id."""
        return next(iter(self._select(f"id = :id AND {_VISIBLE}", id=id, agent=agent)), None)

    def started_by(self, request_id: str) -> pb.Auction | None:
        """The auction that this request started."""
        return next(iter(self._select("request_id = :request_id", request_id=request_id)), None)

    def running(self) -> list[pb.Auction]:
        """Those that have not ended, whether or not a process runs them now."""
        return self._select("state = :state", state=pb.Auction.STATE_RUNNING)

    def page(self, before: str = "", agent: str | None = None) -> tuple[list[pb.Auction], str]:
        """The newest auctions before the one with that id, and the id to go on from if there may be more."""
        older = "(:before = '' OR number < (SELECT number FROM auctions WHERE id = :before))"
        found = self._select(
            f"{older} AND {_VISIBLE} ORDER BY number DESC LIMIT {PAGE_SIZE}", before=before, agent=agent
        )
        return found, found[-1].id if len(found) == PAGE_SIZE else ""

    def counts(self) -> dict[int, int]:
        """By state."""
        return dict(self._database.execute("SELECT state, count(*) FROM auctions GROUP BY state"))

    def request(self, id: str) -> pb.StartRequest:
        """What the operator asked for."""
        return pb.StartRequest.FromString(self._content("request", id))

    def setting(self, id: str) -> pb.Setting:
        """The goods, rules and agents that the auction began with."""
        return pb.Setting.FromString(self._content("setting", id))

    def outcome(self, id: str) -> pb.Outcome | None:
        """None unless the auction has finished."""
        stored = self._content("outcome", id)
        return pb.Outcome.FromString(stored) if stored else None

    def _select(self, where: str, **values: object) -> list[pb.Auction]:
        rows = self._database.execute(f"SELECT summary FROM auctions WHERE {where}", values)
        return [pb.Auction.FromString(summary) for (summary,) in rows]

    def _content(self, column: str, id: str) -> bytes:
        (stored,) = self._database.execute(f"SELECT {column} FROM contents WHERE id = ?", (id,)).fetchone()
        return bytes(stored or b"")


@contextlib.contextmanager
def open_catalogue(folder: Path) -> Iterator[Catalogue]:
    """Take the folder for this server alone, making it if it is not there."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. --data needs a folder.")
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    path = folder / "catalogue.sqlite"
    with (folder / "lock").open("ab") as lock:
        _take(lock.fileno(), folder)
        with contextlib.ExitStack() as stack:
            try:
                database = stack.enter_context(contextlib.closing(sqlite3.connect(path)))
                database.execute("PRAGMA fullfsync = ON")  # Without it, macOS leaves a commit in the drive's cache.
                (version,) = database.execute("PRAGMA user_version").fetchone()
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    database.executescript(_SCHEMA)
                elif version != _VERSION:
                    raise InputError(f"{path} is not a catalogue of this version of Walras. Choose another --data.")
            except sqlite3.Error as error:
                raise InputError(f"{path} cannot be used: {error}. Choose another --data.") from None
            yield Catalogue(folder.resolve(), database, lock.fileno())


def _take(lock: int, folder: Path) -> None:
    """The auctions of a server that was killed hold its lock for the moment that they take to notice."""
    deadline = time.monotonic() + _LOCK_PATIENCE
    while True:
        try:
            return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                raise InputError(f"Another server is using {folder}. Stop it, or choose another --data.") from None
            time.sleep(0.05)


def _now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
