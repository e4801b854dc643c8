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
from bidder_agent.transport.answers import refusal
from bidder_agent.transport.attendance import Attendance
from bidder_agent.transport.conversation import Agent
from bidder_agent.transport.events import (
    Answered,
    Auction,
    Closed,
    Declined,
    Event,
    Joined,
    Loaded,
    StreamEnded,
    Unreadable,
    Watcher,
)
from bidder_agent.transport.fingerprints import changes
from bidder_agent.transport.memory import Memory
from bidder_agent.valuations.kinds import Bidder, Function
from walras_protocol.errors import InputError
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
        reread: Callable[[], Sequence[Bidder]] | None = None,
        memory: Memory | None = None,
        layers: Sequence[Layer] = (),
        watchers: Sequence[Watcher] = (),
        only_one: bool = False,
    ) -> None:
        """`reread` gives the bidders for each new auction. With `only_one`, any later auction finds the agent away."""
        self.memory = memory or Memory()
        self.layers = layers
        self._bidders = bidders
        self._agent = Agent(bidders, disclosure)
        self._reread = reread
        self._fault = ""
        self._watchers = watchers
        self._only_one = only_one
        self._first: str | None = None
        self._under_way: dict[str, Auction] = {}
        self._streams: list[str] = []
        self._threads = threading.BoundedSemaphore(MAX_STREAMS)
        self._reading = asyncio.Lock()

    @property
    def idle(self) -> bool:
        """Whether no auction has a stream to the agent."""
        return not self._streams

    def tell(self, event: Event) -> None:
        """Let the watchers know."""
        for watcher in self._watchers:
            try:
                watcher(event)
            except Exception as error:  # That must not cost the owner an auction.
                log.error("Could not show what happened: %s.", _without_text(error))

    @contextlib.contextmanager
    def stream(self, auction_id: str) -> Iterator["AuctionStream"]:
        """One stream of an auction. What cannot be put in an Answer is raised as a GRPCError."""
        if len(self._streams) >= MAX_STREAMS:
            raise GRPCError(Status.UNAVAILABLE, f"this agent already has {MAX_STREAMS} streams")
        stream = AuctionStream(self, auction_id)
        self._streams.append(auction_id)
        try:
            yield stream
        finally:
            self._streams.remove(auction_id)
            if stream.auction and auction_id not in self._streams:
                self.tell(StreamEnded(stream.auction))

    async def auction(self, auction_id: str) -> Auction:
        """An auction under way has the bidders that it began with, and a new one those that the file has now."""
        if auction_id in self._under_way:
            return self._under_way[auction_id]
        if self._only_one:
            if self._first not in (None, auction_id):
                raise GRPCError(Status.UNAVAILABLE, "this agent is taken up with another auction")
            self._first = auction_id
        if not await self.read_again():
            raise Refused(Cause.VALUATION, "It is not ready.", self._fault)
        return Auction(auction_id, self._bidders, self._agent)

    async def read_again(self, *, asked: bool = False) -> bool:
        """Take up the file as it is now, if it has no fault. Watchers hear of a change, or of none if `asked`."""
        if self._reread is None:
            return True
        async with self._reading:
            try:
                bidders = await self.in_thread(self._reread)
            except InputError as error:
                if asked or str(error) != self._fault:
                    self.tell(Unreadable(str(error)))
                self._fault = str(error)
                return False
            if bidders is not self._bidders:
                said = changes(self._bidders, bidders) or ["No value in it has changed."]
                self._bidders, self._agent = bidders, Agent(bidders, self._agent.disclosure)
                self.tell(Loaded(bidders, said))
            elif asked or self._fault:
                self.tell(Loaded(bidders, ["No value in it has changed."]))
            self._fault = ""
            return True

    def joined(self, event: Joined) -> None:
        """Keep to this auction's values until it closes."""
        auction = event.auction
        if auction.id not in self._under_way:
            self._under_way[auction.id] = auction
            if len(self._under_way) > MAX_STREAMS:  # One that comes back all the same is held to the memory.
                del self._under_way[next(iter(self._under_way))]
            self.tell(event)

    def closed(self, event: Closed) -> None:
        """Let go of this auction's values."""
        self._under_way.pop(event.auction.id, None)
        self.tell(event)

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


class AuctionStream:
    """Answers one query at a time: on the event loop while answers come quickly, and otherwise beside it."""

    def __init__(self, participant: Participant, auction_id: str) -> None:
        self.auction: Auction | None = None
        self._participant = participant
        self._auction_id = auction_id
        self._attendance: Attendance
        self._respond: Respond
        self._terms = pb.Terms()
        self._runs_code = self._slow = False
        self._refusals: list[Refused] = []

    async def answer(self, data: bytes) -> bytes:
        """The encoded Answer to an encoded Query."""
        try:
            query = pb.Query.FromString(data)
        except DecodeError:
            raise GRPCError(Status.INVALID_ARGUMENT, "that was not an uncompressed Query") from None
        try:
            auction = self.auction or await self._join()
            answer = await self._work_out(data, quick=query.WhichOneof("kind") not in ("open", "screen", "close"))
            self._announce(Answered(auction, query, pb.Answer.FromString(answer)))
        except Refused as refused:
            answer = self._refuse(refused)
        except GRPCError:
            raise
        except Exception as error:
            log.error("Could not answer a query: %s.", _without_text(error))
            raise GRPCError(Status.INTERNAL, "the agent could not work out its answer") from None
        while self._refusals:
            why = self._refusals.pop(0)
            self._participant.tell(Declined(self._auction_id, str(why), why.reason))
        return answer

    async def _join(self) -> Auction:
        auction = await self._participant.auction(self._auction_id)
        self._runs_code = any(isinstance(bidder.valuation, Function) for bidder in auction.bidders)
        self._attendance = Attendance(auction, self._participant.memory)
        self._respond = self._refusing(self._attendance.respond)
        for layer in reversed(self._participant.layers):
            self._respond = self._refusing(layer(auction, self._respond))
        self.auction = auction
        return auction

    def _announce(self, answered: Answered) -> None:
        kind = answered.answer.WhichOneof("kind")
        if kind in ("interest", "opened"):
            self._terms = answered.query.open.terms
            self._participant.joined(Joined(answered.auction, self._attendance.not_on_sale))
        elif kind == "refusal" and not self._refusals:  # A layer has made its own.
            self._refusals.append(Refused(Cause.DISCLOSURE, answered.answer.refusal.reason))
        self._participant.tell(answered)
        if kind == "closed":
            self._participant.closed(Closed(answered.auction, self._terms, answered.query.close))

    async def _work_out(self, query: bytes, *, quick: bool) -> bytes:
        began = time.perf_counter()
        if quick and not (self._slow or self._runs_code):
            answer = self._respond(query)
        else:
            answer = await self._participant.in_thread(lambda: self._respond(query))
        self._slow = time.perf_counter() - began > _QUICK_SECONDS
        return answer

    def _refusing(self, respond: Respond) -> Respond:
        """Turn Refused into an Answer, so that the layers further out can sign it."""

        def respond_or_refuse(query: bytes) -> bytes:
            try:
                return respond(query)
            except Refused as refused:
                return self._refuse(refused)

        return respond_or_refuse

    def _refuse(self, refused: Refused) -> bytes:
        self._refusals.append(refused)
        return refusal(refused).SerializeToString()


def _without_text(error: Exception) -> str:
    """Only the kind of error and its place: its text may hold values."""
    place = traceback.extract_tb(error.__traceback__)[-1]
    return f"{type(error).__name__} at {place.filename}:{place.lineno}"
