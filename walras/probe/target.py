"""The agent under test, and what can be found out about it."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator
from dataclasses import dataclass
from typing import Literal

from auctioneer.model.listing import ListedAgent
from auctioneer.transport.accepted import IncomingCalls
from auctioneer.transport.channel import grpc, open_channel
from auctioneer.transport.connection import Connection
from auctioneer.transport.dialled import DialledConnection
from walras_protocol.security.tls import Credentials


@dataclass(frozen=True)
class Finding:
    """One line of the probe's report."""

    verdict: Literal["ok", "note", "FAULT"]
    """A note is about something that an auction can do without, or that was not tested."""

    text: str


@dataclass(frozen=True)
class Target:
    """An agent, and the ways to reach it. One that dials comes in among `calls`."""

    agent: ListedAgent
    credentials: Credentials | None
    patience: float
    calls: IncomingCalls | None = None

    @contextlib.asynccontextmanager
    async def auction(self, auction_id: str | None = None) -> AsyncIterator[Connection]:
        """A connection for an auction of its own."""
        auction_id = auction_id or new_auction_id()
        connection: Connection
        if self.calls:
            connection = self.calls.connection(self.agent.name, auction_id, self.patience)
        else:
            ours = self.credentials
            connection = DialledConnection(self.agent, credentials=ours, auction_id=auction_id, patience=self.patience)
        try:
            yield connection
        finally:
            await connection.close()

    async def call(self, method: str, request: bytes) -> bytes | grpc.aio.AioRpcError:
        """Send one message to an agent that listens, and return the first that comes back."""
        async with open_channel(self.agent.address, self.agent.name, self.credentials) as channel:
            return await first_answer(channel, method, request, self.patience)


def new_auction_id() -> str:
    """One that tells the agent's owner where it came from."""
    return f"probe-{os.urandom(6).hex()}"


async def first_answer(
    channel: grpc.aio.Channel, method: str, request: bytes, patience: float
) -> bytes | grpc.aio.AioRpcError:
    """The first message that a call of this method gets, or its error."""
    start: grpc.aio.UnaryStreamMultiCallable[bytes, bytes] = channel.unary_stream(method)
    call = start(request, timeout=patience)
    try:
        answer = await call.read()
    except grpc.aio.AioRpcError as error:
        return error
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(call.code(), 1)
    return answer if isinstance(answer, bytes) else b""
