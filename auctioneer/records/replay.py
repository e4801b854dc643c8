"""Feed a record's answers to the core, and hold the record to what the core asks and decides."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

from google.protobuf.message import DecodeError

from auctioneer.engine.agents import Ask, Fault
from auctioneer.model.outcome import Outcome
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.records.storage import Entry
from auctioneer.transport.conversation import Conversation
from walras_protocol.errors import VerificationError, printable, quote
from walras_protocol.v1 import bidder_pb2 as pb

_CHECKED = (
    *("auction", "tick", "start", "payment_rule", "prices", "allocation", "unsold", "payments", "revenue"),
    *("path", "updates", "rounds", "round_trips", "excess_demand", "dropped"),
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
