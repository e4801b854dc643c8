"""The agent's gRPC server."""

import asyncio
import concurrent.futures
import contextlib
import logging
import os
import socket
import threading
import time
import traceback
from collections.abc import AsyncIterator, Sequence
from typing import Any

from google.protobuf.message import DecodeError
from grpclib.config import Configuration
from grpclib.const import Cardinality, Handler, Status
from grpclib.events import RecvRequest, listen
from grpclib.exceptions import GRPCError
from grpclib.server import Server, Stream

from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.access import Gate, tls_context
from bidder_agent.transport.conversation import Agent, Session
from bidder_agent.valuations.kinds import Bidder, Function
from walras_protocol.address import join_address
from walras_protocol.errors import InputError, quote
from walras_protocol.money import Grid, format_amount, to_amount
from walras_protocol.security.tls import Credentials
from walras_protocol.v1.bidder_pb2 import Answer, Close, Query, Refusal, Terms
from walras_protocol.wire import AUCTION_ID_HEADER, BID_METHOD

log = logging.getLogger("bidder_agent")

MAX_STREAMS = 64

_QUICK_SECONDS = 0.02
"""After an answer that took longer than this, the next one is worked out beside the event loop."""

# Pings clear away the streams of an auctioneer that vanished.
_KEEPALIVE = Configuration(
    _keepalive_time=30.0,
    _keepalive_timeout=30.0,
    _http2_max_pings_without_data=0,
    _http2_min_sent_ping_interval_without_data=10.0,
)


class BidderService:
    """Gives each stream a session of the agent, within the owner's count of auctions."""

    def __init__(self, bidders: Sequence[Bidder], disclosure: Disclosure) -> None:
        self._agent = Agent(bidders, disclosure)
        self._runs_code = any(isinstance(bidder.valuation, Function) for bidder in bidders)
        self._max_auctions = disclosure.max_auctions
        self._auctions: set[str] = set()
        self._streams = 0
        self._threads = threading.BoundedSemaphore(MAX_STREAMS)

    def __mapping__(self) -> dict[str, Handler]:
        return {BID_METHOD: Handler(self._bid, Cardinality.STREAM_STREAM, Query, Answer)}

    async def _bid(self, stream: Stream[Query, Answer]) -> None:
        if self._streams >= MAX_STREAMS:
            raise GRPCError(Status.UNAVAILABLE, f"this agent already has {MAX_STREAMS} streams")
        # A stream that does not say which auction it belongs to counts as an auction of its own.
        auction = str((stream.metadata and stream.metadata.get(AUCTION_ID_HEADER)) or os.urandom(8).hex())
        self._streams += 1
        try:
            await self._converse(stream, auction)
        except (DecodeError, AssertionError, NotImplementedError):  # The last two are grpclib's word for bad framing.
            raise GRPCError(Status.INVALID_ARGUMENT, "that was not an uncompressed Query") from None
        finally:
            self._streams -= 1

    async def _converse(self, stream: Stream[Query, Answer], auction: str) -> None:
        session = self._agent.session()
        terms: Terms | None = None
        slow = False
        async for query in stream:
            kind = query.WhichOneof("kind")
            if not self._admits(auction):
                await stream.send_message(self._one_too_many(auction))
                continue
            began = time.perf_counter()
            if slow or self._runs_code or kind in ("open", "screen"):
                answer = await self._in_thread(session, query)
            else:
                answer = _answer(session, query)
            slow = time.perf_counter() - began > _QUICK_SECONDS

            # An auction counts from its first real answer: terms that the agent refuses cost its owner nothing.
            if self._max_auctions is not None and not answer.HasField("refusal"):
                if self._admits(auction):
                    self._auctions.add(auction)
                else:
                    answer = self._one_too_many(auction)
            if kind == "open" and answer.HasField("opened"):
                if terms is None:
                    log.info("Joined auction %s.", quote(auction))
                terms = query.open.terms
            elif terms and answer.HasField("closed") and log.isEnabledFor(logging.INFO):
                _log_outcome(auction, terms, query.close)
            await stream.send_message(answer)

    def _admits(self, auction: str) -> bool:
        return self._max_auctions is None or auction in self._auctions or len(self._auctions) < self._max_auctions

    def _one_too_many(self, auction: str) -> Answer:
        reason = f"Its owner allows it no more auctions: the limit is {self._max_auctions} (--max-auctions)."
        log.warning("Refused auction %s. %s", quote(auction), reason)
        return Answer(refusal=Refusal(cause=Refusal.CAUSE_DISCLOSURE, reason=reason))

    async def _in_thread(self, session: Session, query: Query) -> Answer:
        """Leave the loop free for pings. The thread is a daemon, so a valuation that hangs cannot delay stopping."""
        if not self._threads.acquire(blocking=False):
            raise GRPCError(Status.UNAVAILABLE, "this agent is still busy with queries of streams that have ended")
        result: concurrent.futures.Future[Answer] = concurrent.futures.Future()
        result.set_running_or_notify_cancel()

        def work() -> None:
            try:
                result.set_result(_answer(session, query))
            except GRPCError as error:
                result.set_exception(error)
            finally:
                self._threads.release()

        threading.Thread(target=work, daemon=True).start()
        return await asyncio.wrap_future(result)


def _answer(session: Session, query: Query) -> Answer:
    try:
        return session.answer(query)
    except Exception as error:
        # Only the kind of error and its place: its text may hold values.
        place = traceback.extract_tb(error.__traceback__)[-1]
        log.error("Could not answer a query: %s at %s:%s.", type(error).__name__, place.filename, place.lineno)
        raise GRPCError(Status.INTERNAL, "the agent could not work out its answer") from None


def _log_outcome(auction: str, terms: Terms, close: Close) -> None:
    grid = Grid(to_amount(terms.tick))
    log.info("Auction %s closed. Winners here: %d of %d.", quote(auction), len(close.awards), len(terms.bidders))
    for award in close.awards:
        won = ", ".join(
            f"{units} of {quote(terms.goods[good].name)} at {format_amount(grid.amount(close.prices[good]))}"
            for good, units in zip(award.goods, award.units, strict=True)
        )
        payment = format_amount(grid.amount(int(award.payment)))
        log.info("Bidder %s won %s, and pays %s.", quote(terms.bidders[award.bidder]), won, payment)


@contextlib.asynccontextmanager
async def serving(services: Sequence[Any], host: str, port: int, credentials: Credentials | None) -> AsyncIterator[int]:
    """Serve until the block ends, and yield the port. Port 0 takes any free one, and no host means all interfaces."""
    server = Server(services, config=_KEEPALIVE)
    listen(server, RecvRequest, Gate(credentials))
    context = tls_context(credentials) if credentials else None
    try:
        if port == 0 and host in ("", "localhost"):
            host = "127.0.0.1" if host else "0.0.0.0"  # Each address of a host would get a port of its own.
        await server.start(host or None, port, ssl=context)
    except (OSError, UnicodeError) as error:
        known = isinstance(error, OSError) and error.errno and not isinstance(error, socket.gaierror)
        cause = os.strerror(error.errno).lower() if known else "the host name is unknown"  # type: ignore
        raise InputError(f"Cannot listen on {join_address(host, port)}: {cause}. Choose another --listen.") from None
    try:
        yield server._server.sockets[0].getsockname()[1]  # type: ignore[union-attr]
    finally:
        # Not `wait_closed`, which waits for idle clients to leave. They see the connection drop, and rejoin later.
        server.close()
