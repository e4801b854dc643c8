"""Between the core and whatever carries its messages: the record, the stopwatch, and the verdict on a fault."""

import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from auctioneer.engine.agents import Ask, Fault, Replies
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState, Watcher
from auctioneer.model.replies import Failed, Lost
from auctioneer.model.terms import Terms
from auctioneer.records.header import Header
from auctioneer.records.replay import Replay
from auctioneer.records.storage import Record, writing
from auctioneer.transport.conversation import Conversation
from walras_protocol.errors import AuctionError, InputError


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
            kind, text = ("outcome", end.to_json()) if isinstance(end, Outcome) else ("error", str(end))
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
