"""The agent under test, and what can be found out about it."""

import asyncio
import contextlib
import os
from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import Literal

from auctioneer.model.listing import ListedAgent
from auctioneer.transport.channel import grpc, open_channel
from auctioneer.transport.dialled import DialledConnection
from walras_protocol.security.tls import Credentials


@dataclass(frozen=True)
class Finding:
    verdict: Literal["ok", "note", "FAULT"]
    """A note is about something that an auction can do without, or that was not tested."""

    text: str


@dataclass(frozen=True)
class Target:
    agent: ListedAgent
    credentials: Credentials | None
    patience: float
    auction_id: str = field(default_factory=lambda: f"probe-{os.urandom(6).hex()}")
    """The whole probe counts as one auction."""

    @contextlib.asynccontextmanager
    async def link(self) -> AsyncIterator[DialledConnection]:
        link = DialledConnection(
            self.agent, credentials=self.credentials, auction_id=self.auction_id, patience=self.patience
        )
        try:
            yield link
        finally:
            await link.close()

    async def call(self, method: str, request: bytes) -> bytes | grpc.aio.AioRpcError:
        """Send one message, and return the first that comes back."""
        async with open_channel(self.agent.address, self.agent.name, self.credentials) as channel:
            return await first_answer(channel, method, request, self.patience)


async def first_answer(
    channel: grpc.aio.Channel, method: str, request: bytes, patience: float
) -> bytes | grpc.aio.AioRpcError:
    start: grpc.aio.UnaryStreamMultiCallable[bytes, bytes] = channel.unary_stream(method)
    call = start(request, timeout=patience)
    try:
        answer = await call.read()
    except grpc.aio.AioRpcError as error:
        return error
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(call.code(), 1)
    return answer if isinstance(answer, bytes) else b""
