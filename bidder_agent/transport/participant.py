"""The one place through which every query and answer passes, whether the agent listens or dials.

A query goes through the layers, outermost first, and then to the demand. Watchers see it and its answer at the outside.
"""

import asyncio
import concurrent.futures
import contextlib
import logging
import threading
import time
import traceback
from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

from google.protobuf.message import DecodeError
from grpclib.const import Status
from grpclib.exceptions import GRPCError

from bidder_agent.refusals import Cause, Refused
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.transport.events import Answered, Auction, Event, StreamEnded, Watcher
from bidder_agent.valuations.kinds import Bidder, Function
from walras_protocol.v1 import bidder_pb2 as pb

log = logging.getLogger("bidder_agent")

T = TypeVar("T")
Respond: TypeAlias = Callable[[bytes], bytes]
"""One stream's way from an encoded Query to its encoded Answer. It may raise Refused, and run in any thread."""

Layer: TypeAlias = Callable[[Auction, Respond], Respond]
"""Given what lies inside it, a layer gives its own way to respond. It is called once for each stream."""

MAX_STREAMS = 64

_QUICK_SECONDS = 0.02
"""After an answer that took longer than this, the next one is worked out beside the event loop."""


class Participant:
    """An agent as its auctioneer meets it, over any number of auctions and streams."""

    def __init__(
        self,
        bidders: Sequence[Bidder],
        disclosure: Disclosure,
        *,
        layers: Sequence[Layer] = (),
        watchers: Sequence[Watcher] = (),
    ) -> None:
        self._bidders = bidders
        self._agent = Agent(bidders, disclosure)
        self._max_auctions = disclosure.max_auctions
        self._auctions: set[str] = set()
        self._layers = layers
        self._watchers = watchers
        self._streams = 0
        self._threads = threading.BoundedSemaphore(MAX_STREAMS)

    def tell(self, event: Event) -> None:
        """Let the watchers know."""
        for watcher in self._watchers:
            watcher(event)

    @contextlib.contextmanager
    def stream(self, auction_id: str) -> Iterator["Stream"]:
        """One stream of an auction. What cannot be put in an Answer is raised as a GRPCError."""
        if self._streams >= MAX_STREAMS:
            raise GRPCError(Status.UNAVAILABLE, f"this agent already has {MAX_STREAMS} streams")
        auction, session = Auction(auction_id, self._bidders, self._agent), self._agent.session()

        def respond(query: bytes) -> bytes:
            limit = self._max_auctions
            if limit is not None and auction_id not in self._auctions and len(self._auctions) >= limit:
                reason = f"Its owner allows it no more auctions: the limit is {limit} (--max-auctions)."
                raise Refused(Cause.DISCLOSURE, reason)
            answer = session.answer(pb.Query.FromString(query))
            if limit is not None and not answer.HasField("refusal"):
                self._auctions.add(auction_id)
            return answer.SerializeToString()

        outermost = _refusing(respond)
        for layer in reversed(self._layers):
            outermost = _refusing(layer(auction, outermost))
        self._streams += 1
        try:
            yield Stream(self, auction, outermost)
        finally:
            self._streams -= 1
            self.tell(StreamEnded(auction))

    async def in_thread(self, work: Callable[[], T]) -> T:
        """Leave the loop free for pings. The thread is a daemon, so a valuation that hangs cannot delay stopping."""
        if not self._threads.acquire(blocking=False):
            raise GRPCError(Status.UNAVAILABLE, "this agent is still busy with queries of streams that have ended")
        result: concurrent.futures.Future[T] = concurrent.futures.Future()
        result.set_running_or_notify_cancel()

        def run() -> None:
            try:
                result.set_result(work())
            except Exception as error:
                result.set_exception(error)
            finally:
                self._threads.release()

        threading.Thread(target=run, daemon=True).start()
        return await asyncio.wrap_future(result)


class Stream:
    """Answers one query at a time: on the event loop while answers come quickly, and otherwise beside it."""

    def __init__(self, participant: Participant, auction: Auction, respond: Respond) -> None:
        self._participant = participant
        self._auction = auction
        self._respond = respond
        self._runs_code = any(isinstance(bidder.valuation, Function) for bidder in auction.bidders)
        self._slow = False

    async def answer(self, data: bytes) -> bytes:
        """The encoded Answer to an encoded Query."""
        try:
            query = pb.Query.FromString(data)
        except DecodeError:
            raise GRPCError(Status.INVALID_ARGUMENT, "that was not an uncompressed Query") from None
        began = time.perf_counter()
        try:
            if self._slow or self._runs_code or query.WhichOneof("kind") in ("open", "screen", "close"):
                answer = await self._participant.in_thread(lambda: self._respond(data))
            else:
                answer = self._respond(data)
        except GRPCError:
            raise
        except Exception as error:
            # Only the kind of error and its place: its text may hold values.
            place = traceback.extract_tb(error.__traceback__)[-1]
            log.error("Could not answer a query: %s at %s:%s.", type(error).__name__, place.filename, place.lineno)
            raise GRPCError(Status.INTERNAL, "the agent could not work out its answer") from None
        self._slow = time.perf_counter() - began > _QUICK_SECONDS
        self._participant.tell(Answered(self._auction, query, pb.Answer.FromString(answer)))
        return answer


def _refusing(respond: Respond) -> Respond:
    """Turn Refused into an Answer, so that the layers further out can sign it."""

    def guarded(query: bytes) -> bytes:
        try:
            return respond(query)
        except Refused as refused:
            log.warning("Refused a query: %s", refused.reason)
            return pb.Answer(
                refusal=pb.Refusal(cause=f"CAUSE_{refused.cause.name}", reason=refused.reason)
            ).SerializeToString()

    return guarded
