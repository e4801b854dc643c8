"""Feed a record's answers to the core, and hold the record to what the core asks and decides."""

import json
import math
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from google.protobuf.message import DecodeError

from auctioneer.engine.agents import Ask, Fault, Replies
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState, Watcher
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.model.terms import Terms
from auctioneer.records.header import Header
from auctioneer.records.storage import Entry, Record, writing
from auctioneer.transport.conversation import Conversation
from walras_protocol.errors import AuctionError, InputError, VerificationError, printable, quote
from walras_protocol.v1 import bidder_pb2 as pb

_CHECKED = (
    *("auction", "tick", "start", "payment_rule", "prices", "allocation", "unsold", "payments", "revenue"),
    *("updates", "rounds", "round_trips", "dropped"),
)
"""The fields of an outcome that format 1 fixes. Sentences may be worded otherwise by another version."""

_DUE = {
    "screen": "the next opening price",
    "open": "the prices and the terms",
    "look": "the step that the auction's rule gives for the recorded demand",
    "move": "the move that the auction's rule gives for the recorded demand",
    "exchange": "the holdings that the recorded demand leads to",
    "close": "the allocation and payments that follow from the recorded demand",
}


class Replay:
    """Takes the core as far as the entries after the header go, or raises VerificationError."""

    def __init__(self, core: Conversation, entries: Iterator[Entry], path: Path) -> None:
        self._core, self._entries, self._path = core, entries, path
        self._names = [agent.name for agent in core.terms.listing.agents]
        self.written = False
        """Whether what the core has pending is in the record already: its queries, or its end."""

        self.aborted: str | None = None
        """Why the auction was given up, if the record ends there."""

        while entry := next(entries, None):
            pending, self.aborted = core.pending, None
            if self.written:
                if not isinstance(pending, Ask):
                    raise self._changed("it goes on after the end of the auction")
                self._hear(pending, entry)
            elif isinstance(pending, Ask):
                self._check_queries(pending, entry)
            elif isinstance(pending, Fault):
                self._decide(pending, entry)
            else:
                self._check_end(entry)

    def _changed(self, what: str) -> VerificationError:
        return VerificationError(f"{self._path} is wrong in round {self._core.round}: {what}.")

    def _each(self, agents: list[int], first: Entry, kinds: tuple[str, ...]) -> Iterator[tuple[int, Entry]]:
        for agent in agents:
            entry = first if agent == agents[0] else next(self._entries, None)
            name, pending = self._names[agent], self._core.pending
            if entry is None:
                raise self._changed(f"it is cut short before the `{kinds[0]}` entry for agent {quote(name)}")
            if entry.kind not in kinds or (entry.agent, entry.round) != (name, self._core.round):
                if isinstance(pending, Fault):
                    raise self._changed(f"it passes over a fault.\n{str(pending).rstrip('.')}")
                raise self._changed(f"entry {entry.number} should be the `{kinds[0]}` for agent {quote(name)}")
            yield agent, entry

    def _check_queries(self, ask: Ask, first: Entry) -> None:
        for agent, entry in self._each(list(ask.queries), first, ("query",)):
            try:
                same = pb.Query.FromString(entry.body) == ask.queries[agent]
            except DecodeError:
                same = False
            if not same:
                raise self._changed(f"the query to agent {quote(entry.agent)} is not {_DUE[ask.kind]}")
        self.written = True

    def _hear(self, ask: Ask, first: Entry) -> None:
        replies: dict[int, Reply] = {}
        for agent, entry in self._each(list(ask.queries), first, ("answer", "lost", "failed")):
            if entry.kind == "answer":
                replies[agent] = entry.body
            else:
                reason = printable(entry.body.decode(errors="replace"))
                replies[agent] = Lost(reason) if entry.kind == "lost" else Failed(reason)
        self.written = False
        self._core.send(replies)

    def _decide(self, fault: Fault, first: Entry) -> None:
        dropped = first.kind == "drop"
        for _ in self._each(list(fault.reasons), first, ("drop" if dropped else "abort",)):
            self.aborted = None if dropped else str(fault)
        self._core.send("drop" if dropped else "retry")

    def _check_end(self, entry: Entry) -> None:
        end, self.written = self._core.pending, True
        kind = "outcome" if isinstance(end, Outcome) else "error"
        if (entry.kind, entry.round, entry.agent) != (kind, self._core.round, ""):
            cause = "" if isinstance(end, Outcome) else ".\n" + str(end).partition("\n")[0].rstrip(".")
            raise self._changed(f"the auction should have ended there with its {kind}{cause}")
        if isinstance(end, Outcome):
            due = json.loads(end.to_json(), parse_float=Decimal)
            try:
                stated = json.loads(entry.body, parse_float=Decimal)
                # An empty list of dropped bidders is left out unless the auction would have dropped them.
                stated["dropped"] = stated.get("dropped") or None
                differing = [name for name in _CHECKED if stated.get(name) != due.get(name)]
                differing += ["seconds"] * (not 0 <= (seconds := float(stated["seconds"])) < math.inf)
            except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
                differing = ["form"]
            if differing:
                raise self._changed(f"its outcome does not follow from the recorded demand, in: {', '.join(differing)}")
            self._core.pending = replace(end, seconds=seconds)


class Recorder:
    """Call `next_ask` and `hear` in turn until there is nothing more to ask, and then `outcome`."""

    def __init__(self, terms: Terms, watcher: Watcher | None, record: Record | None) -> None:
        self._terms, self._watcher, self._record = terms, watcher, record
        self._names = [agent.name for agent in terms.listing.agents]
        self.auction_id = str(uuid.uuid4())
        self._core = Conversation(terms, watcher)
        self._written = False
        if record:
            self._catch_up(record)
        self._started: float | None = None
        self._seconds: float | None = None

    def next_ask(self) -> Ask | None:
        """The queries are in the record by now, and synced to the disk if they tell of a price or of the outcome."""
        now = time.perf_counter()
        self._started = self._started or now
        while isinstance(pending := self._core.pending, Fault):
            self._decide(pending)
        if self._seconds is None and (not isinstance(pending, Ask) or pending.kind == "close"):
            self._seconds = round(now - self._started, 6)
        if not isinstance(pending, Ask):
            return None
        if self._record and not self._written:
            for agent, body in pending.encoded().items():
                self._record.append(pending.round, self._names[agent], "query", body)
            self._record.commit(sync=pending.kind not in ("look", "exchange"))
            self._written = True
        return pending

    def hear(self, replies: Replies) -> None:
        if self._record and isinstance(ask := self._core.pending, Ask):
            for agent in ask.queries:
                if isinstance(reply := replies[agent], Lost | Failed):
                    kind, body = type(reply).__name__.lower(), reply.reason.encode(errors="replace")
                else:
                    kind, body = "answer", reply if isinstance(reply, bytes) else reply.SerializeToString()
                self._record.append(self._core.round, self._names[agent], kind, body)
        self._written = False
        self._core.send(replies)

    def outcome(self) -> Outcome:
        end = self._core.pending
        if isinstance(end, Outcome):
            if self._terms.options.on_failure == "drop":
                end = replace(end, dropped=end.dropped or ())
            end = replace(end, seconds=end.seconds or self._seconds or 0.0)
        if self._record and not self._written:
            kind, text = (
                ("outcome", replace(end, path=(), excess_demand=None).to_json().replace('"path": [], ', ""))
                if isinstance(end, Outcome)
                else ("error", str(end))
            )
            self._record.append(self._core.round, "", kind, text.encode())
            self._record.commit()
            self._written = True
        if isinstance(end, Outcome):
            return end
        raise AuctionError(str(end))

    def _catch_up(self, record: Record) -> None:
        entries = record.entries()
        if first := next(entries, None):
            header = Header.from_entry(first, record.path)
            header.check_same(self._terms, record.path)
            self.auction_id = header.auction_id
            self._written = Replay(self._core, entries, record.path).written
        else:
            record.append(1, "", "terms", Header(self.auction_id, self._terms).to_bytes())
            record.commit()

    def _decide(self, fault: Fault) -> None:
        verdict = self._terms.options.on_failure
        if self._record:
            for agent, reason in fault.reasons.items():
                self._record.append(self._core.round, self._names[agent], verdict, reason.encode())
            self._record.commit()
        if verdict == "drop":
            self._core.send("drop")
            return
        if self._watcher:
            for agent, reason in fault.reasons.items():
                self._watcher(AgentState(self._names[agent], "failed", reason))
        raise AuctionError(f"{fault}\nThe record is kept: go on with --resume." if self._record else str(fault))


@contextmanager
def recorder_for(terms: Terms, watcher: Watcher | None, record: Path | None, *, resume: bool) -> Iterator[Recorder]:
    if record:
        with writing(record, resume=resume) as opened:
            yield Recorder(terms, watcher, opened)
    elif resume:
        raise InputError("--resume needs the --record FILE to go on from.")
    else:
        yield Recorder(terms, watcher, None)
