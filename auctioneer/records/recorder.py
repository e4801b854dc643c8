"""The minutes of an auction that is running: its record if it has one, its stopwatch, and the verdict on a fault."""

import time
from collections.abc import Callable, Mapping
from typing import Literal

from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState, Watcher
from auctioneer.model.replies import Lost, Reply
from auctioneer.model.terms import Terms
from auctioneer.records.header import Header
from auctioneer.records.storage import Record
from auctioneer.transport.conversation import Fault
from walras_protocol.errors import AuctionError
from walras_protocol.money import to_json


def outcome_entry(outcome: Outcome) -> bytes:
    """The result as JSON, without its path. That follows from the answers, and can name millions of goods."""
    fields = outcome.but(path=(), excess_demand=None).to_dict()
    return to_json({name: value for name, value in fields.items() if name != "path"}).encode()


class Recorder:
    """Nothing is told to an agent, or to the user, before the record has it."""

    def __init__(
        self,
        terms: Terms,
        watcher: Watcher | None,
        record: Record | None,
        sign: Callable[[bytes], bytes] = lambda last_hash: b"",
    ) -> None:
        """`sign` gives the last entry of a finished record, if it is to have one, from the hash before it."""
        self._sign = sign
        self._on_failure, self._watcher, self._record = terms.options.on_failure, watcher, record
        self._names = [agent.name for agent in terms.listing.agents]
        self.has_queries = False
        """Whether the next queries are in the record already, from an auctioneer that did not live to hear replies."""

        self._started: float | None = None
        self._seconds: float | None = None

    def begin(self, header: Header) -> None:
        """Start a new record."""
        self._write(1, "terms", header.to_bytes())

    def resume_in_format_2(self, round: int) -> None:
        """Mark where the first release's entries end. This reaches the file with the next ones."""
        if self._record:
            self._record.append(round, "", "resumed", b"")

    def asking(self, round: int, kind: str, queries: Mapping[int, bytes]) -> None:
        """The queries are synced to the disk if they tell of a price or of the outcome."""
        self._started = self._started or time.perf_counter()
        if kind == "close":
            self._stop_watch()
        if self._record and not self.has_queries:
            for agent, body in queries.items():
                self._record.append(round, self._names[agent], "query", body)
            self._record.commit(sync=kind not in ("look", "exchange"))
        self.has_queries = False

    def heard(self, round: int, replies: Mapping[int, Reply]) -> None:
        """The replies reach the file together with whatever follows from them."""
        if self._record:
            for agent, reply in replies.items():
                if isinstance(reply, bytes):
                    kind, body = "answer", reply
                else:
                    kind, body = "lost" if isinstance(reply, Lost) else "failed", reply.reason.encode(errors="replace")
                self._record.append(round, self._names[agent], kind, body)

    def verdict(self, round: int, fault: Fault) -> Literal["drop"]:
        """Drop the agents, or abort with an AuctionError, as the options say."""
        if self._record:
            for agent, reason in fault.reasons.items():
                self._record.append(round, self._names[agent], self._on_failure, reason.encode())
            self._record.commit()
        if self._on_failure == "drop":
            return "drop"
        if self._watcher:
            for agent, reason in fault.reasons.items():
                self._watcher(AgentState(self._names[agent], "failed", reason))
        raise AuctionError(f"{fault}\nThe record is kept: go on with --resume." if self._record else str(fault))

    def ended(self, round: int, end: Outcome | AuctionError) -> Outcome | AuctionError:
        """Close the record with the outcome and the time that it took, or with the error."""
        if isinstance(end, AuctionError):
            self._write(round, "error", str(end).encode())
            return end
        outcome = self.reported(end.but(seconds=self._stop_watch()))
        if self._record:
            self._write(round, "outcome", outcome_entry(outcome))
        return outcome

    def reported(self, outcome: Outcome) -> Outcome:
        """An auction that would have dropped agents says so even when it dropped none."""
        return outcome.but(dropped=outcome.dropped or ()) if self._on_failure == "drop" else outcome

    def _stop_watch(self) -> float:
        if self._seconds is None:
            self._seconds = round(time.perf_counter() - self._started, 6) if self._started else 0.0
        return self._seconds

    def _write(self, round: int, kind: str, body: bytes) -> None:
        if self._record:
            last_hash = self._record.append(round, "", kind, body)
            if kind != "terms" and (signature := self._sign(last_hash)):
                self._record.append(round, "", "signature", signature)
            self._record.commit()
