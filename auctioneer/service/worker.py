"""The process that runs one auction, so that its work and its memory are in no other's way.

It reads a Job from standard input, and ends when that is closed. It writes every event to the journal. It dials the
agents that listen itself, and reaches those that dial in through the server.
"""

import asyncio
import contextlib
import os
import pickle
import signal
import sys
import threading
from typing import Any, BinaryIO

from auctioneer.driver import drive
from auctioneer.model.progress import AgentState, Event
from auctioneer.model.replies import Lost, Reply
from auctioneer.model.terms import Terms
from auctioneer.service.job import CANCEL, LENGTH_BYTES, Awaiting, FromWorker, Job, PricesFinal, RelayQuery, pack
from auctioneer.service.journal import frame
from auctioneer.service.messages import event_to_message, failure, real_ticks
from auctioneer.service.outcomes import outcome_to_message
from auctioneer.transport.connection import Connection
from auctioneer.transport.dialled import DialledConnection
from walras_protocol.errors import WalrasError
from walras_protocol.rules import Scale
from walras_protocol.v1 import auctioneer_pb2 as pb

_LONG_WAIT = 0.5


class RelayedConnection:
    """The way to an agent that dials in. The server holds its call, and keeps the patience."""

    def __init__(self, agent: str) -> None:
        self._agent = agent
        self.replies: asyncio.Queue[Reply] = asyncio.Queue()

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        """Have the server ask."""
        _tell(RelayQuery(self._agent, query, opening))
        return await self.replies.get()

    async def close(self) -> None:
        """The server ends the call when this process ends."""


class TimedConnection:
    """A connection that knows whether its agent has kept the auction waiting."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self.asked_at: float | None = None
        """When the first query went out that has had no answer."""

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        """Ask, and note since when."""
        self.asked_at = self.asked_at or asyncio.get_running_loop().time()
        reply = await self._connection.ask(query, opening=opening)
        if not isinstance(reply, Lost):
            self.asked_at = None
        return reply

    async def close(self) -> None:
        """Close the connection within."""
        await self._connection.close()


class JournalWriter:
    """The auction's watcher. A resumed auction goes over its rounds again, and those in the journal are passed over."""

    def __init__(self, file: BinaryIO, last: pb.Round, scale: Scale) -> None:
        self._file = file
        self._last = last
        self._scale = scale
        self._final = last.number > 0 and last.direction == 0
        self._allow_cancelling()

    def __call__(self, event: Event) -> None:
        """Write the event down, and tell the server what it needs to know of it."""
        message = event_to_message(event, self._scale)
        if isinstance(event, AgentState):
            _tell(event)
        elif event.number < self._last.number or self._is_last(message.round):
            return
        elif self._final != (event.direction == 0):
            self._final = not self._final
            self._allow_cancelling()
            _tell(PricesFinal(self._final))
        self._file.write(frame(message))
        self._file.flush()

    def _is_last(self, now: pb.Round) -> bool:
        last = self._last
        return (now.number, now.direction, now.goods) == (last.number, last.direction, last.goods) and (
            real_ticks(now) == real_ticks(last)
        )

    def _allow_cancelling(self) -> None:
        signal.signal(CANCEL, signal.SIG_IGN if self._final else signal.SIG_DFL)


def main() -> None:
    """Run the job, and tell the server how it ended."""
    job: Job = _hear()
    try:
        with job.journal.open("ab") as journal:
            ending = asyncio.run(_run(job, journal))
    except WalrasError as error:
        # The server's own commands have no such option.
        ending = failure(
            str(error).replace("with --resume", f"with `walras auctioneer --resume --record {job.record}`")
        )
    except OSError as error:
        ending = failure(f"{error.filename or job.journal}: {error.strerror}.")
    _tell(ending)


async def _run(job: Job, journal: BinaryIO) -> pb.Ending:
    relayed = {agent.name: RelayedConnection(agent.name) for agent in job.listing.agents if not agent.address}
    threading.Thread(target=_listen, args=(asyncio.get_running_loop(), relayed), daemon=True).start()
    terms, connections = Terms.of(job.listing, job.options), dict[str, TimedConnection]()

    def connect(auction_id: str) -> list[TimedConnection]:
        for agent in job.listing.agents:
            way = relayed.get(agent.name) or DialledConnection(
                agent, credentials=job.credentials, auction_id=auction_id, patience=job.options.patience
            )
            connections[agent.name] = TimedConnection(way)
        return list(connections.values())

    watcher = JournalWriter(journal, pb.Round.FromString(job.last_round), terms.scale)
    reporting = asyncio.create_task(_report_waits(connections))
    try:
        outcome = await drive(
            terms,
            connect,
            credentials=job.credentials,
            auction_id=job.id,
            record=job.record,
            resume=job.record.exists(),
            watcher=watcher,
        )
    finally:
        reporting.cancel()
    return pb.Ending(auction=pb.Auction(state=pb.Auction.STATE_FINISHED), outcome=outcome_to_message(outcome))


async def _report_waits(connections: dict[str, TimedConnection]) -> None:
    told = Awaiting(())
    while True:
        await asyncio.sleep(_LONG_WAIT)
        long_ago = asyncio.get_running_loop().time() - _LONG_WAIT
        now = Awaiting(tuple(name for name, way in connections.items() if way.asked_at and way.asked_at < long_ago))
        if now != told:
            _tell(told := now)


def _tell(message: FromWorker) -> None:
    sys.stdout.buffer.write(pack(message))
    sys.stdout.buffer.flush()


def _hear() -> Any:
    return pickle.loads(_read(int.from_bytes(_read(LENGTH_BYTES))))


def _read(length: int) -> bytes:
    """Without `sys.stdin`'s buffer, whose lock a thread must not hold while Python exits."""
    data = bytearray()
    while len(data) < length:
        if not (more := os.read(sys.stdin.fileno(), min(length - len(data), 2**16))):
            os._exit(1)  # The server is gone. The record is made to survive this at any moment.
        data += more
    return bytes(data)


def _listen(loop: asyncio.AbstractEventLoop, relayed: dict[str, RelayedConnection]) -> None:
    """In a thread, so that the server's end is noticed however busy the auction is."""
    while True:
        message = _hear()
        with contextlib.suppress(RuntimeError):  # The auction has ended.
            loop.call_soon_threadsafe(relayed[message.agent].replies.put_nowait, message.reply)


if __name__ == "__main__":
    main()
