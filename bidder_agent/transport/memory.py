"""What an agent remembers across restarts: the auctions that it has joined, and with which values.

An identifier alone does not make two streams one auction, since the auctioneer picks it. They must also have the same
terms and opening prices, and the auction must not have closed.
"""

import contextlib
import hashlib
import os
import sqlite3
import sys
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bidder_agent.refusals import Cause, Refused
from walras_protocol.errors import InputError

_KEPT = 1000
"""Auctions that count towards no limit are forgotten once there are so many newer ones."""

_TABLES = """
CREATE TABLE IF NOT EXISTS secret (only INTEGER PRIMARY KEY, secret BLOB NOT NULL);
CREATE TABLE IF NOT EXISTS auctions (
    number INTEGER PRIMARY KEY, sale BLOB NOT NULL, opening BLOB, closing BLOB,
    fingerprint BLOB NOT NULL, counted_for TEXT
);
"""


@dataclass(frozen=True)
class Entry:
    """A stream's first question. All but the fingerprint are digests of what the auctioneer said."""

    sale: bytes
    """The auction's identifier and terms."""

    opening: bytes | None
    """The opening prices, unless they are still being looked for."""

    fingerprint: bytes
    """Of the values that the agent would answer from."""


class Memory:
    """A small database that only the owner can read. Copies of an agent that share it share one count."""

    def __init__(self, folder: Path | None = None, agent: str = "") -> None:
        """With no folder, it lasts only as long as this process. Each `agent` in a folder has its own count."""
        self.path = folder and folder.absolute() / "state.sqlite"
        self._agent = agent
        self._lock = threading.Lock()
        if self.path:
            self.path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.path.touch(mode=0o600)
        self._database = sqlite3.connect(self.path or ":memory:", isolation_level=None, check_same_thread=False)
        try:
            self._database.executescript(_TABLES)
            self._database.execute("INSERT OR IGNORE INTO secret VALUES (1, ?)", [os.urandom(32)])
            self.secret: bytes = self._database.execute("SELECT secret FROM secret").fetchone()[0]
            """Random, and the same after a restart."""
        except sqlite3.Error as error:
            self._database.close()
            raise InputError(f"{self.path} cannot be used: {error}. Name another folder with --state.") from None

    def close(self) -> None:
        """Let go of the file."""
        with self._lock:
            self._database.close()

    def enter(self, entry: Entry, limit: int | None) -> int:
        """The number of the auction that this stream goes on with, or of a new one. Raises Refused for neither."""
        with self._transaction() as database:
            running = "SELECT number, opening, fingerprint FROM auctions WHERE sale = ? AND closing IS NULL"
            rows: list[tuple[int, bytes | None, bytes]] = database.execute(running, [entry.sale]).fetchall()
            if any(fingerprint != entry.fingerprint for *_, fingerprint in rows):
                raise Refused(
                    Cause.VALUATION,
                    "It was restarted with other values, so it does not rejoin this auction.",
                    "This auction began with other values than the agent has now, so it does not rejoin. "
                    "Put the earlier values back to go on, or wait for the next auction.",
                )
            for number, opening, _ in rows:
                if opening in (None, entry.opening):
                    database.execute("UPDATE auctions SET opening = ? WHERE number = ?", [entry.opening, number])
                    return number
            if limit is not None and self._count() >= limit:
                reason = f"Its owner allows it no more auctions: the limit is {limit} (--max-auctions)."
                advice = f" To allow more, raise the limit. The count is kept in {self.path}." if self.path else ""
                raise Refused(Cause.DISCLOSURE, reason, reason + advice)
            row = [entry.sale, entry.opening, entry.fingerprint, None if limit is None else self._agent]
            number = database.execute("INSERT INTO auctions VALUES (NULL, ?, ?, NULL, ?, ?)", row).lastrowid or 0
            database.execute("DELETE FROM auctions WHERE counted_for IS NULL AND number <= ?", [number - _KEPT])
            return number

    def note_close(self, number: int, prices: bytes) -> None:
        """From now on, other questions under the same identifier are another auction."""
        with self._transaction() as database:
            database.execute("UPDATE auctions SET closing = ? WHERE number = ?", [prices, number])

    def closed_at(self, entry: Entry, prices: bytes) -> bool:
        """Whether this auction closed at these prices. To be opened there once more shows nothing new."""
        same = "SELECT 1 FROM auctions WHERE sale = ? AND opening = ? AND closing = ? AND fingerprint = ?"
        with self._transaction() as database:
            return bool(database.execute(same, [entry.sale, entry.opening, prices, entry.fingerprint]).fetchone())

    def _count(self) -> int:
        counted = "SELECT count(*) FROM auctions WHERE counted_for = ?"
        return int(self._database.execute(counted, [self._agent]).fetchone()[0])

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        try:
            with self._lock, self._database:
                self._database.execute("BEGIN IMMEDIATE")
                yield self._database
        except sqlite3.Error as error:
            raise Refused(Cause.VALUATION, "It is not ready.", f"{self.path} cannot be written: {error}.") from None


def open_memory(state: Path | None, file: Path | None, name: str) -> Memory:
    """In `state`, or else beside the agent's file, or else among the user's own. Failing all, in this process."""
    agent = file.name if file else name
    if state:
        return Memory(state, agent)
    if file and os.access(file.parent, os.W_OK):
        with contextlib.suppress(OSError):
            memory = Memory(file.parent / ".walras", agent)
            with contextlib.suppress(OSError):
                (file.parent / ".walras" / ".gitignore").write_text("*\n")
            return memory
    with contextlib.suppress(OSError, RuntimeError):
        place = hashlib.sha256(os.fsencode(file.parent.resolve())).hexdigest()[:16] if file else "python"
        return Memory(state_home() / place, agent)
    return Memory(None, agent)


def state_home() -> Path:
    """The user's own folder for what Walras keeps between runs. Raises RuntimeError if the user has no home."""
    home = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_STATE_HOME")
    return Path(home or Path.home() / ".local" / "state", "walras")
