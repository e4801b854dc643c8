"""The one loop that carries a conversation's queries to the agents and their replies back.

To run an auction is to drive it over connections to agents. To verify one is to drive it over its record. To resume one
is to do first the one and then the other.
"""

import asyncio
import os
import uuid
from collections.abc import Awaitable, Callable, Coroutine, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias, TypeVar

from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.replies import Reply
from auctioneer.model.terms import Terms
from auctioneer.records.format1.check import Reached, check_format_1
from auctioneer.records.header import Header
from auctioneer.records.recorder import Recorder
from auctioneer.records.replay import EndOfRecord, Replay
from auctioneer.records.storage import Entry, writing
from auctioneer.transport.connection import Connect, Connection
from auctioneer.transport.conversation import Ask, Conversation, Fault
from auctioneer.transport.signing import Signing
from walras_protocol.errors import AuctionError, InputError
from walras_protocol.security.tls import Credentials

T = TypeVar("T")
_AskAll: TypeAlias = Callable[[Sequence[Connection], Mapping[int, bytes], bool], Awaitable[dict[int, Reply]]]


class Minutes(Protocol):
    """Where the steps of an auction go: a Recorder writes them down, and a Replay holds them against a record."""

    def asking(self, round: int, kind: str, queries: Mapping[int, bytes]) -> None:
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
    credentials: Credentials | None = None,
    auction_id: str | None = None,
    record: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """Run an auction, asking all agents at once. Cancelling this leaves the record resumable.

    With `credentials` the terms, the outcome and the record are signed, and the agents' certificates are checked.
    On resuming, the record's identifier takes the place of `auction_id`, and the watcher hears its rounds again.
    """
    return await _run(terms, connect, _at_once, credentials, auction_id, record, resume, watcher)


def drive_in_process(
    terms: Terms,
    connect: Connect,
    *,
    credentials: Credentials | None = None,
    auction_id: str | None = None,
    record: Path | None = None,
    resume: bool = False,
    watcher: Watcher | None = None,
) -> Outcome:
    """`drive`, for connections that never wait. They are asked in turn, with no event loop."""
    return _without_waiting(_run(terms, connect, _in_turn, credentials, auction_id, record, resume, watcher))


class Replayed(NamedTuple):
    """An auction, as far as its record takes it."""

    replay: Replay
    state: Outcome | AuctionError | Conversation | Reached
    """Its end, or what there is to go on from: the engine's conversation, or where entries of format 1 stop."""

    conversation: Conversation | None = None
    """If the engine had a part in it."""


def drive_record(header: Header, entries: Iterator[Entry], path: Path, watcher: Watcher | None) -> Replayed:
    """Hold the entries after the header to the auction's rules. Raises VerificationError where they break one."""
    replay, reached = Replay(header, entries, path), Reached()
    if header.format == 1:
        state = check_format_1(header.terms, replay, watcher)
        if not (isinstance(state, Reached) and replay.resumes_in_format_2()):
            return Replayed(replay, state)
        reached = state
    if reached.settled:
        with suppress(EndOfRecord):
            return Replayed(replay, replay.ended(replay.round, reached.settled))
        raise replay.wrong("it is cut short before its outcome")
    conversation = _conversation(header, watcher, reached)
    with suppress(EndOfRecord):
        end = _without_waiting(_converse(conversation, replay.connections, _in_turn, replay))
        return Replayed(replay, end, conversation)
    return Replayed(replay, conversation, conversation)


def _conversation(header: Header, watcher: Watcher | None, reached: Reached) -> Conversation:
    return Conversation(header.terms, watcher, checkpoint=reached.checkpoint, share=header.share)


async def _converse(
    conversation: Conversation, connections: Sequence[Connection], ask_all: _AskAll, minutes: Minutes
) -> Outcome | AuctionError:
    while True:
        pending = conversation.pending
        if isinstance(pending, Ask):
            queries = pending.encoded()
            minutes.asking(pending.round, pending.kind, queries)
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
    credentials: Credentials | None,
    auction_id: str | None,
    path: Path | None,
    resume: bool,
    watcher: Watcher | None,
) -> Outcome:
    if resume and not path:
        raise InputError("--resume needs the --record FILE to go on from.")
    with writing(path, resume=resume) if path else nullcontext() as record:
        entries = record.entries() if record else iter(())
        if record and (first := next(entries, None)):
            header = Header.from_entry(first, record.path)
            header.check_same(terms, record.path)
        else:
            share = os.urandom(32) if terms.options.seed == "joint" else b""
            header, first = Header(auction_id or str(uuid.uuid4()), terms, share), None
        signing = Signing(terms, header.auction_id, header.share, credentials)
        recorder = Recorder(terms, watcher, record, signing.sign_record)
        if record and first:
            replayed = drive_record(header, _recalled(entries, terms, signing), record.path, watcher)
            state = _go_on(replayed, header, recorder, watcher)
        else:
            recorder.begin(header)
            state = _conversation(header, watcher, Reached())
        if isinstance(state, Conversation):
            connections = [signing.around(*numbered) for numbered in enumerate(connect(header.auction_id))]
            try:
                state = await _converse(state, connections, ask_all, recorder)
            finally:
                if ask_all is _at_once:
                    await asyncio.gather(*(connection.close() for connection in connections))
                else:
                    for connection in connections:
                        await connection.close()
    if isinstance(state, AuctionError):
        raise state
    return recorder.reported(state)


def _recalled(entries: Iterator[Entry], terms: Terms, signing: Signing) -> Iterator[Entry]:
    """The same entries. On the way, the signatures' running hashes are taken to where the record stops."""
    numbers = {agent.name: number for number, agent in enumerate(terms.listing.agents)}
    queries: dict[str, bytes] = {}
    for entry in entries:
        if entry.kind == "query" and entry.agent in numbers:
            queries[entry.agent] = entry.body
        elif entry.kind == "answer" and entry.agent in queries:
            signing.recall(numbers[entry.agent], queries[entry.agent], entry.body)
        yield entry


def _go_on(
    replayed: Replayed, header: Header, recorder: Recorder, watcher: Watcher | None
) -> Outcome | AuctionError | Conversation:
    replay, state, _ = replayed
    if not isinstance(state, Reached):
        recorder.has_queries = replay.unanswered
        return state
    recorder.resume_in_format_2(replay.round)
    return recorder.ended(replay.round, state.settled) if state.settled else _conversation(header, watcher, state)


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
