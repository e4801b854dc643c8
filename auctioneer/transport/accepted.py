"""The connection to an agent that dials: the auctioneer takes its calls, and keeps them until an auction needs one."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Callable, Iterable
from dataclasses import dataclass, field

from google.protobuf.message import DecodeError

from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.transport.channel import grpc
from auctioneer.transport.listener import SERVER_OPTIONS, Context, bind, caller, headers
from auctioneer.transport.patience import PatientConnection
from walras_protocol.errors import quote
from walras_protocol.security.tls import Credentials
from walras_protocol.v1.dial_pb2 import DialRequest, DialResponse, Welcome
from walras_protocol.wire import AGENT_HEADER, COPY_HEADER, DIAL_SERVICE

MAX_WAITING = 8
"""Calls under one name. One more takes the place of the oldest, so no name's callers are in another's way."""

_COPIES_REMEMBERED = 64


@dataclass(eq=False)
class _Call:
    context: Context
    copy: str
    copy_since: float
    """When this copy of the agent first called."""

    writing: asyncio.Lock = field(default_factory=asyncio.Lock)
    """An auction may take the call while its welcome is still on the way."""

    over: asyncio.Event = field(default_factory=asyncio.Event)


@dataclass
class _Agent:
    """The calls under one name."""

    calls: set[_Call] = field(default_factory=set)
    waiting: list[_Call] = field(default_factory=list)
    first_calls: dict[str, float] = field(default_factory=dict)
    news: asyncio.Event = field(default_factory=asyncio.Event)


class IncomingCalls:
    """The DialService of dial.proto. It may outlast many auctions, and serve several at once."""

    def __init__(
        self, names: Iterable[str], credentials: Credentials | None, log: Callable[[str], None] | None = None
    ) -> None:
        """`names` are the agents that may dial in. `log` hears in a sentence of each caller that is turned away."""
        self._agents = {name: _Agent() for name in names}
        self._credentials = credentials
        self._log = log

    @property
    def handler(self) -> grpc.GenericRpcHandler:
        """For a grpc.aio server that has `listener.SERVER_OPTIONS`."""
        dial: grpc.RpcMethodHandler[bytes, bytes] = grpc.stream_stream_rpc_method_handler(self._take)
        return grpc.method_handlers_generic_handler(DIAL_SERVICE, {"Dial": dial})

    @property
    def connected(self) -> set[str]:
        """The agents that have a call now, waiting or in an auction."""
        return {name for name, agent in self._agents.items() if agent.calls}

    def connection(self, name: str, auction_id: str, patience: float) -> "AcceptedConnection":
        """One auction's way to this agent."""
        return AcceptedConnection(self._agents[name], auction_id, patience)

    def hang_up(self) -> None:
        """End the calls that wait, so that the server can stop at once."""
        for agent in self._agents.values():
            while agent.waiting:
                agent.waiting.pop().over.set()

    async def _take(self, _: object, context: Context) -> None:
        agent, copy = await self._admit(context)
        since = agent.first_calls[copy] = agent.first_calls.pop(copy, time.monotonic())
        if len(agent.first_calls) > _COPIES_REMEMBERED:
            del agent.first_calls[next(iter(agent.first_calls))]
        welcome = Welcome(another_copy=any(other.copy != copy for other in agent.calls))
        call = _Call(context, copy, since)
        agent.calls.add(call)
        agent.waiting.append(call)
        if len(agent.waiting) > MAX_WAITING:
            agent.waiting.pop(0).over.set()
        agent.news.set()
        try:
            async with call.writing:
                await context.write(DialResponse(welcome=welcome).SerializeToString())
            await call.over.wait()
        finally:
            call.over.set()
            agent.calls.remove(call)
            if call in agent.waiting:
                agent.waiting.remove(call)

    async def _admit(self, context: Context) -> tuple[_Agent, str]:
        given = headers(context)
        claim, copy = given.get(AGENT_HEADER, b""), str(given.get(COPY_HEADER, ""))
        claimed = claim.decode(errors="replace") if isinstance(claim, bytes) else claim
        expected = [claimed] if claimed else self._agents.keys()
        name = caller(context, self._credentials, expected) if self._credentials else claimed
        if name not in self._agents or claimed not in ("", name):
            if self._log:
                self._log(f"Turned away a caller: {_why_not(name, claimed)}.")
            await context.abort(grpc.StatusCode.PERMISSION_DENIED, "this caller is not listed to dial in")
        if not 0 < len(copy) <= 64:
            await context.abort(grpc.StatusCode.INVALID_ARGUMENT, f"the header {COPY_HEADER} needs 1 to 64 characters")
        return self._agents[name], copy


def _why_not(name: str | None, claimed: str) -> str:
    if name is None:
        return "its certificate has no right to its name"
    if claimed not in ("", name):
        return f"it has the certificate of {quote(name)}, and claims to be {quote(claimed)}"
    return f"no agent {quote(name)} is listed to dial in"


class AcceptedConnection(PatientConnection):
    """Takes one of the agent's waiting calls whenever it has no stream, and never lets two copies of it take turns."""

    def __init__(self, agent: _Agent, auction_id: str, patience: float) -> None:
        super().__init__("that dials in", "did not dial in", patience)
        self._agent = agent
        self._auction_id = auction_id
        self._call: _Call | None = None
        self._copy: str | None = None
        self._last_answered = float("-inf")
        """When the last query went out that `_copy` answered. Any other that had called by then is its twin."""

    async def _join(self, deadline: float) -> None:
        agent = self._agent
        await self._pause(deadline)
        while not (calls := [c for c in agent.waiting if c.copy == self._copy or c.copy_since > self._last_answered]):
            if agent.waiting:
                self._trouble = (
                    "was lost, and the copy that is calling in its name ran beside it. "
                    "Two copies may not answer in one auction: restart the one that should"
                )
            agent.news.clear()
            await agent.news.wait()
        call = self._call = max(reversed(calls), key=lambda call: (call.copy == self._copy, call.copy_since))
        agent.waiting.remove(call)
        with contextlib.suppress(grpc.aio.BaseError):  # The first query finds that out too.
            async with call.writing:
                await call.context.write(DialResponse(auction_id=self._auction_id).SerializeToString())

    async def _exchange(self, query: bytes) -> Reply:
        call, sent, data = self._call, time.monotonic(), None
        assert call
        if not call.over.is_set():
            with contextlib.suppress(grpc.aio.BaseError):
                await call.context.write(DialResponse(query=query).SerializeToString())
                data = await call.context.read()
        if not isinstance(data, bytes):
            return Lost("could not be heard: its call ended, at its own end or at a proxy on the way")
        try:
            request = DialRequest.FromString(data)
        except DecodeError:
            return Failed("sent bytes that are not a DialRequest")
        if request.HasField("error"):
            return Failed(f"ended its call with the error {quote(request.error, 200)}")
        self._copy, self._last_answered = call.copy, sent
        return request.answer

    async def _hang_up(self, *, politely: bool) -> None:
        call, self._call = self._call, None
        if call:
            call.over.set()


@contextlib.asynccontextmanager
async def taking_calls(
    calls: IncomingCalls, host: str, port: int, credentials: Credentials | None
) -> AsyncIterator[str]:
    """Serve nothing but these calls until the block ends. Gives the address."""
    server = grpc.aio.server(handlers=[calls.handler], options=SERVER_OPTIONS)
    address = bind(server, host, port, credentials)
    await server.start()
    try:
        yield address
    finally:
        calls.hang_up()
        await server.stop(grace=0.5)
