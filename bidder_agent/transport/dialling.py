"""An agent that dials: the client of dial.proto. It needs no open port."""

import asyncio
import contextlib
import logging
import os
import random
import time
from collections.abc import AsyncIterator
from typing import Any, Literal, TypeAlias

from google.protobuf.message import DecodeError
from grpclib.client import Channel, Stream
from grpclib.const import Cardinality, Status
from grpclib.exceptions import GRPCError, ProtocolError, StreamTerminatedError
from grpclib.protocol import H2Protocol
from h2.exceptions import H2Error

from bidder_agent.transport.events import Reachability
from bidder_agent.transport.framing import keepalive, limit_messages
from bidder_agent.transport.participant import AuctionStream, Participant
from walras_protocol.address import split_address
from walras_protocol.errors import printable, quote
from walras_protocol.proxy import named_proxy
from walras_protocol.security.diagnosis import Diagnosis, Route
from walras_protocol.security.tls import AUCTIONEER
from walras_protocol.v1.dial_pb2 import DialRequest, DialResponse
from walras_protocol.wire import AGENT_HEADER, COPY_HEADER, DIAL_METHOD, ENVELOPE_BYTES, proxy_cut, proxy_fault

log = logging.getLogger("bidder_agent")

_Call: TypeAlias = Stream[DialRequest, DialResponse]

_FIRST_PAUSE, _LONGEST_PAUSE, _PAUSE_WHEN_TURNED_AWAY = 0.05, 0.5, 3.0
_WELCOME_SECONDS = _PING_SECONDS = 10

# AssertionError and NotImplementedError are grpclib's word for bad framing.
_BREAKS = (OSError, StreamTerminatedError, ProtocolError, H2Error, DecodeError, AssertionError, NotImplementedError)


class _Channel(Channel):
    """A connection of its own for one call, with the newest certificates, through the proxy if there is one."""

    def __init__(self, route: Route) -> None:
        ours = route.credentials and route.credentials.current()
        context = ours.context(AUCTIONEER, server=False) if ours else None
        super().__init__(*split_address(route.address), ssl=context, config=keepalive(_PING_SECONDS))
        self._proxy = route.proxy

    async def _create_connection(self) -> H2Protocol:
        assert self._host and self._port
        way: dict[str, Any] = {"host": self._host, "port": self._port}
        if self._proxy:
            way = {"sock": await self._proxy.tunnel(self._host, self._port)}
        if self._ssl:
            # By default asyncio waits 30 s for a dead connection's goodbye, and only then would we dial again.
            way |= {"ssl": self._ssl, "server_hostname": AUCTIONEER, "ssl_shutdown_timeout": 0.5}
        return (await self._loop.create_connection(self._protocol_factory, **way))[1]


class _Dialler:
    """Keeps one call waiting at the auctioneer, and answers on each call that an auction takes."""

    def __init__(self, participant: Participant, route: Route, name: str) -> None:
        self._participant = participant
        self._route = route
        self._name = name
        self._headers: dict[str, str | bytes] = {AGENT_HEADER: name.encode(), COPY_HEADER: os.urandom(16).hex()}
        self._told: Reachability | None = None
        self._pause = 0.0

    async def keep_dialling(self) -> None:
        """Make a new call whenever the last one stops waiting. This never returns."""
        self._tell("dialling", f"Dialling the auctioneer at {printable(self._route.address)} as {quote(self._name)}.")
        async with asyncio.TaskGroup() as streams:
            while True:
                await asyncio.sleep(self._pause * random.uniform(0.7, 1))
                self._pause = min(max(2 * self._pause, _FIRST_PAUSE), _LONGEST_PAUSE)
                done_waiting = asyncio.Event()
                streams.create_task(self._call(done_waiting))
                await done_waiting.wait()

    async def _call(self, done_waiting: asyncio.Event) -> None:
        """One call from its start to its end. It stops waiting when an auction takes it, or when it fails."""
        welcomed = False
        try:
            async with _Channel(self._route) as channel, asyncio.timeout(_WELCOME_SECONDS) as time_limit:
                kind = Cardinality.STREAM_STREAM
                async with channel.request(
                    DIAL_METHOD, kind, DialRequest, DialResponse, metadata=self._headers
                ) as call:
                    await call.send_request()
                    limit_messages(call, ENVELOPE_BYTES)
                    greeting = await _expect(call, "welcome")
                    time_limit.reschedule(None)
                    welcomed = True
                    self._welcomed(another_copy=greeting.welcome.another_copy)
                    auction_id = (await _expect(call, "auction_id")).auction_id
                    self._pause = 0.0
                    done_waiting.set()
                    await self._converse(call, auction_id)
        except (GRPCError, *_BREAKS) as error:
            # A call that was welcomed is made again in silence: a proxy may only have found it too quiet.
            if not welcomed:
                self._failed(await self._diagnose(error))
        finally:
            done_waiting.set()

    async def _converse(self, call: _Call, auction_id: str) -> None:
        """Ends with an exception, so that grpclib does not wait for a word that the auctioneer may never say."""
        sent, heard = 0, time.monotonic()
        try:
            with self._participant.stream(auction_id) as stream:
                while True:
                    query = (await _expect(call, "query")).query
                    heard = time.monotonic()
                    request = await _answer(stream, query)
                    sent += request.ByteSize()
                    await call.send_message(request)
        except StreamTerminatedError as error:
            cut_short = "reset" in str(error) and not str(error).endswith("error_code: 0")
            if cut_short and call.initial_metadata and (server := call.initial_metadata.get("server")):
                cut = proxy_cut(str(server), sent, time.monotonic() - heard)
                log.warning("In auction %s, %s.", quote(auction_id), cut)
            raise

    def _welcomed(self, *, another_copy: bool) -> None:
        text = f"Connected to the auctioneer at {printable(self._route.address)} as {quote(self._name)}."
        if another_copy:
            text += " Another copy is calling under this name too. A new auction takes the one that started last."
        self._tell("connected", text)

    def _failed(self, diagnosis: Diagnosis) -> None:
        text = f"The auctioneer {diagnosis.reason}."
        if diagnosis.lasting:
            self._pause = _PAUSE_WHEN_TURNED_AWAY
        elif named_proxy() and not self._route.proxy:
            text += " HTTPS_PROXY is used only with --use-proxy."
        self._tell("turned away" if diagnosis.lasting else "dialling", text)

    async def _diagnose(self, error: Exception) -> Diagnosis:
        at = f"at {printable(self._route.address)}"
        if isinstance(error, GRPCError):
            if fault := proxy_fault(error.message or ""):
                return Diagnosis(f"could not be reached {at}: {fault}")
            if error.status in (Status.PERMISSION_DENIED, Status.UNAUTHENTICATED):
                return Diagnosis(f"{at} turned us away: it lists no agent {quote(self._name)} that dials in", True)
            if error.status is Status.UNIMPLEMENTED:
                return Diagnosis(f"{at} takes no calls from agents: check the address, and its release", lasting=True)
            return Diagnosis(f"{at} ended the call with {error.status.name}: {quote(error.message or '', 200)}")
        if not isinstance(error, TimeoutError):
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_WELCOME_SECONDS):
                    return await self._route.diagnose()
        return Diagnosis(f"could not be reached {at}: nothing answers there")

    def _tell(self, state: Literal["dialling", "connected", "turned away"], text: str) -> None:
        if (news := Reachability(state, text)) != self._told:
            self._told = news
            self._participant.tell(news)


async def _answer(stream: AuctionStream, query: bytes) -> DialRequest:
    try:
        return DialRequest(answer=await stream.answer(query))
    except GRPCError as error:
        if error.status is Status.UNAVAILABLE:
            raise
        return DialRequest(error=error.message)


async def _expect(call: _Call, kind: str) -> DialResponse:
    """The next message, which must be of this kind. Kinds that later releases may add are passed over."""
    while (response := await call.recv_message()) is not None:
        if response.WhichOneof("kind") == kind:
            return response
        if response.WhichOneof("kind"):
            break
    raise ConnectionResetError


@contextlib.asynccontextmanager
async def dialling(participant: Participant, route: Route, name: str) -> AsyncIterator[None]:
    """Dial the auctioneer, and keep dialling, until the block ends."""
    if route.credentials:
        route.credentials.require(server=False)
    task = asyncio.create_task(_Dialler(participant, route, name).keep_dialling())
    # The dialler never ends by itself. If a bug ends it, the agent must not sit on as if all were well.
    owner = asyncio.current_task()
    task.add_done_callback(lambda _: task.cancelled() or (owner and owner.cancel()))
    try:
        yield
    finally:
        task.cancel()
        await asyncio.wait([task])
        if not task.cancelled():
            task.result()
