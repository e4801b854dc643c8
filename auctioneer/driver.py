"""The one loop that carries a conversation's queries to the agents and their replies back.

To run an auction is to drive it over connections to agents. To verify one is to drive it over its record. To resume one
is to do first the one and then the other.
"""

import asyncio
import uuid
from collections.abc import Awaitable, Callable, Coroutine, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, Literal, Protocol, TypeAlias, TypeVar

from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.replies import Reply
from auctioneer.model.terms import Terms
from auctioneer.records.header import Header
from auctioneer.records.recorder import Recorder
from auctioneer.records.replay import EndOfRecord, Replay
from auctioneer.records.storage import Record, writing
from auctioneer.transport.connection import Connect, Connection
from auctioneer.transport.conversation import Ask, Conversation, Fault
from walras_protocol.errors import AuctionError, InputError
from walras_protocol.security.tls import Credentials

T = TypeVar("T")
_AskAll: TypeAlias = Callable[[Sequence[Connection], Mapping[int, bytes], bool], Awaitable[dict[int, Reply]]]


class Minutes(Protocol):
    """Where the steps of an auction go: a Recorder writes them down, and a Replay holds them against a record."""

    def asking(self, ask: Ask, queries: Mapping[int, bytes]) -> None:
        """These queries are about to be sent."""

    def heard(self, round: int, replies: Mapping[int, Reply]) -> None:
        """These replies have come, and are about to be acted on."""

    def verdict(self, round: int, fault: Fault) -> Literal["drop", "retry"]:
        """What becomes of agents at fault."""

    def ended(self, round: int, end: Outcome | AuctionError) -> Outcome | AuctionError:
        """The end, as it is to be reported."""


async def drive(
    terms: Terms,
    connect: Connect,
    *,
    auction_id: str | None = None,
    record: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """Run an auction, asking all agents at once. Cancelling this leaves the record resumable.

    On resuming, the record's identifier takes the place of `auction_id`, and the watcher hears its rounds again.
    """
    return await _run(terms, connect, _at_once, auction_id, record, resume, watcher)


def drive_in_process(
    terms: Terms,
    connect: Connect,
    *,
    auction_id: str | None = None,
    record: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """`drive`, for connections that never wait. They are asked in turn, with no event loop."""
    return _without_waiting(_run(terms, connect, _in_turn, auction_id, record, resume, watcher))


def drive_record(conversation: Conversation, replay: Replay) -> Outcome | AuctionError | None:
    """Take the conversation as far as the record goes. None if that is short of the end."""
    with suppress(EndOfRecord):
        return _without_waiting(_converse(conversation, replay.connections, _in_turn, replay))
    return None


async def _converse(
    conversation: Conversation, connections: Sequence[Connection], ask_all: _AskAll, minutes: Minutes
) -> Outcome | AuctionError:
    while True:
        pending = conversation.pending
        if isinstance(pending, Ask):
            queries = pending.encoded()
            minutes.asking(pending, queries)
            replies = await ask_all(connections, queries, pending.opening)
            minutes.heard(pending.round, replies)
            conversation.send(replies)
        elif isinstance(pending, Fault):
            conversation.send(minutes.verdict(conversation.round, pending))
        else:
            return minutes.ended(conversation.round, pending)


async def _run(
    terms: Terms,
    connect: Connect,
    ask_all: _AskAll,
    auction_id: str | None,
    path: Path | None,
    resume: bool,
    watcher: Watcher | None,
) -> Outcome:
    if resume and not path:
        raise InputError("--resume needs the --record FILE to go on from.")
    with writing(path, resume=resume) if path else nullcontext() as record:
        header, conversation = Header(auction_id or str(uuid.uuid4()), terms), Conversation(terms, watcher)
        recorder, end = Recorder(terms, watcher, record), None
        if record:
            header, end = _catch_up(record, header, conversation, recorder)
        if end is None:
            connections = connect(header.auction_id)
            try:
                end = await _converse(conversation, connections, ask_all, recorder)
            finally:
                if ask_all is _at_once:
                    await asyncio.gather(*(connection.close() for connection in connections))
                else:
                    for connection in connections:
                        await connection.close()
    if isinstance(end, AuctionError):
        raise end
    return recorder.reported(end)


def _catch_up(
    record: Record, header: Header, conversation: Conversation, recorder: Recorder
) -> tuple[Header, Outcome | AuctionError | None]:
    entries = record.entries()
    if not (first := next(entries, None)):
        recorder.begin(header)
        return header, None
    recorded = Header.from_entry(first, record.path)
    recorded.check_same(header.terms, record.path)
    replay = Replay(header.terms, entries, record.path)
    end = drive_record(conversation, replay)
    recorder.has_queries = replay.unanswered
    return recorded, end


async def _at_once(connections: Sequence[Connection], queries: Mapping[int, bytes], opening: bool) -> dict[int, Reply]:
    replies = await asyncio.gather(*(connections[n].ask(query, opening=opening) for n, query in queries.items()))
    return dict(zip(queries, replies, strict=True))


async def _in_turn(connections: Sequence[Connection], queries: Mapping[int, bytes], opening: bool) -> dict[int, Reply]:
    return {agent: await connections[agent].ask(query, opening=opening) for agent, query in queries.items()}


def _without_waiting(work: Coroutine[Any, Any, T]) -> T:
    try:
        work.send(None)
    except StopIteration as done:
        result: T = done.value
        return result
    work.close()
    raise RuntimeError("A connection that waits needs an event loop: use `drive`.")


async def run_auction(
    listing: Listing,
    options: Options,
    *,
    credentials: Credentials | None,
    record: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """`drive`, dialling every agent."""
    from auctioneer.transport.dialled import Link

    def connect(auction_id: str) -> list[Link]:
        return [
            Link(agent, credentials=credentials, auction_id=auction_id, patience=options.patience)
            for agent in listing.agents
        ]

    return await drive(Terms.of(listing, options), connect, record=record, resume=resume, watcher=watcher)
