"""A record in the place of the agents: it gives their answers again, and is held to what the engine asks."""

import json
import math
from collections import deque
from collections.abc import Iterator, Mapping
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Literal

from google.protobuf.message import DecodeError

from auctioneer.model.outcome import Outcome
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.records.header import Header
from auctioneer.records.recorder import outcome_entry
from auctioneer.records.storage import Entry
from auctioneer.transport.conversation import Fault
from walras_protocol.errors import AuctionError, VerificationError, printable, quote
from walras_protocol.v1 import bidder_pb2 as pb

_CHECKED = (
    *("auction", "tick", "start", "payment_rule", "prices", "allocation", "unsold", "payments", "revenue"),
    *("path", "updates", "rounds", "round_trips", "excess_demand", "dropped"),
)
"""The fields of an outcome that both formats fix. Sentences may be worded otherwise by another version."""

_DUE = {
    "screen": "the next opening price",
    "open": "the prices and the terms",
    "advance": "the prices that the auction's rule gives for the recorded demand",
    "look": "the step that the auction's rule gives for the recorded demand",
    "move": "the move that the auction's rule gives for the recorded demand",
    "exchange": "the holdings that the recorded demand leads to",
    "close": "the allocation and payments that follow from the recorded demand",
}


class EndOfRecord(Exception):
    """The record stops here, at a point where an auctioneer can stop."""


class Replay:
    """The minutes of an auction that has been run. Raises VerificationError where the entries depart from it."""

    def __init__(self, header: Header, entries: Iterator[Entry], path: Path) -> None:
        self._entries, self._path, self._format = entries, path, header.format
        self._names = [agent.name for agent in header.terms.listing.agents]
        self._ahead: deque[Entry] = deque()
        self.connections = [_Replayed(self, agent) for agent in range(len(self._names))]
        self.round = 1
        self.unanswered = False
        """Whether the latest entries are queries."""

        self.aborted: str | None = None
        """Why the auction was given up, if the record ends there."""

    def asking(self, round: int, kind: str, queries: Mapping[int, bytes]) -> None:
        """The record must have these very queries next."""
        self.round = round
        for place, (agent, query) in enumerate(queries.items()):
            entry = self.take(agent, ("query",), first=not place)
            if entry.body != query and not _same_query(entry.body, query):
                due = _DUE.get(kind, "what follows from the recorded answers")
                raise self.wrong(f"the query to agent {quote(entry.agent)} is not {due}")
        self.unanswered = True

    def reply_of(self, agent: int) -> Reply:
        """What came back from the agent."""
        entry = self.take(agent, ("answer", "lost", "failed"), first=self.unanswered)
        self.unanswered = False
        if entry.kind == "answer":
            return entry.body
        reason = printable(entry.body.decode(errors="replace"))
        return Lost(reason) if entry.kind == "lost" else Failed(reason)

    def heard(self, round: int, replies: Mapping[int, Reply]) -> None:
        """They are the record's own."""

    def verdict(self, round: int, fault: Fault) -> Literal["drop", "retry"]:
        """The recorded one. If a record goes on after an abort, its auction was resumed and asked again."""
        self.round = round
        kinds: tuple[str, ...] = ("abort", "drop")
        for place, agent in enumerate(fault.reasons):
            kinds = (self.take(agent, kinds, first=not place, fault=fault).kind,)
        if kinds == ("drop",):
            return "drop"
        self.aborted = str(fault)
        return "retry"

    def ended(self, round: int, end: Outcome | AuctionError) -> Outcome | AuctionError:
        """The record must end in the same way. An outcome gets the recorded time."""
        self.round = round
        if (entry := self.peek()) is None:
            raise EndOfRecord
        kind = "outcome" if isinstance(end, Outcome) else "error"
        if (entry.kind, entry.round, entry.agent) != (kind, round, ""):
            cause = "" if isinstance(end, Outcome) else ".\n" + str(end).partition("\n")[0].rstrip(".")
            raise self.wrong(f"the auction should have ended there with its {kind}{cause}")
        if isinstance(end, Outcome):
            end = self._as_recorded(end, entry.body)
        self._ahead.popleft()
        rest = [(each.kind, each.round, each.agent) for each in (*self._ahead, *islice(self._entries, 2))]
        if rest and (self._format == 1 or rest != [("signature", round, "")]):
            raise self.wrong("it goes on after the end of the auction")
        return end

    def resumes_in_format_2(self) -> bool:
        """Where the entries of format 1 stop: whether a later release went on from there."""
        if not self._ahead:
            return False
        entry = self._ahead.popleft()
        if (entry.round, entry.agent, entry.body) != (self.round, "", b""):
            raise self.wrong(f"entry {entry.number} resumes it somewhere else")
        self._format, self.unanswered, self.aborted = 2, False, None
        return True

    def peek(self, skip: int = 0) -> Entry | None:
        """An entry that is still to be taken. None past the end of the record, or of its part in format 1."""
        while len(self._ahead) <= skip:
            if (entry := next(self._entries, None)) is None:
                return None
            self._ahead.append(entry)
        entry = self._ahead[skip]
        return None if entry.kind == "resumed" and self._format == 1 else entry

    def take(self, agent: int, kinds: tuple[str, ...], *, first: bool = False, fault: Fault | None = None) -> Entry:
        """The next entry. Those of one step are written together, so a record can stop only before the `first`."""
        name = self._names[agent]
        if (entry := self.peek()) is None:
            if first:
                raise EndOfRecord
            raise self.wrong(f"it is cut short before the `{kinds[0]}` entry for agent {quote(name)}")
        self.aborted = None
        if entry.kind not in kinds or (entry.agent, entry.round) != (name, self.round):
            if fault:
                raise self.wrong(f"it passes over a fault.\n{str(fault).rstrip('.')}")
            raise self.wrong(f"entry {entry.number} should be the `{kinds[0]}` for agent {quote(name)}")
        return self._ahead.popleft()

    def wrong(self, what: str) -> VerificationError:
        """The error for a departure in the current round."""
        return VerificationError(f"{self._path} is wrong in round {self.round}: {what}.")

    def _as_recorded(self, outcome: Outcome, body: bytes) -> Outcome:
        due = json.loads(outcome.to_json() if self._format == 1 else outcome_entry(outcome), parse_float=Decimal)
        checked = _CHECKED if self._format == 1 else (*_CHECKED, "wins", "ties", "lot", "notice")
        try:
            stated = json.loads(body, parse_float=Decimal)
            # An empty list of dropped bidders is left out unless the auction would have dropped them.
            stated["dropped"] = stated.get("dropped") or None
            differing = [name for name in checked if stated.get(name) != due.get(name)]
            differing += ["seconds"] * (not 0 <= (seconds := float(stated["seconds"])) < math.inf)
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError):
            differing = ["form"]
        if differing:
            raise self.wrong(f"its outcome does not follow from the recorded demand, in: {', '.join(differing)}")
        return outcome.but(seconds=seconds)


class _Replayed:
    """A Connection to what one agent once said."""

    def __init__(self, replay: Replay, agent: int) -> None:
        self._replay, self._agent = replay, agent

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        return self._replay.reply_of(self._agent)

    async def close(self) -> None:
        pass


def _same_query(recorded: bytes, due: bytes) -> bool:
    """Protobuf does not promise that equal messages are encoded alike."""
    try:
        return pb.Query.FromString(recorded) == pb.Query.FromString(due)
    except DecodeError:
        return False
