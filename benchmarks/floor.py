"""The wire's floor: an auction's streams, round trips and bytes, empty, over the same libraries and TLS."""

import asyncio
import multiprocessing
import time
from multiprocessing.connection import Connection
from typing import Any

from grpclib.const import Cardinality, Handler
from grpclib.encoding.base import CodecBase
from grpclib.server import Server, Stream

from auctioneer.transport.channel import open_channel
from benchmarks.auctions import Traffic, apart
from walras_protocol.security.certificates import Authority
from walras_protocol.security.tls import AUCTIONEER, Credentials

METHOD = "/Floor/Echo"


def floor(traffic: Traffic) -> float:
    """Seconds, from connecting to the last answer."""
    authority, context = Authority(), multiprocessing.get_context("spawn")
    pipes = [context.Pipe() for _ in traffic.answers]
    servers = [
        context.Process(target=_serve, args=(sizes, authority.issue("echo"), theirs), daemon=True)
        for sizes, (_, theirs) in zip(traffic.answers, pipes, strict=True)
    ]
    for server in servers:
        server.start()
    try:
        return apart(_ask, [ours.recv() for ours, _ in pipes], traffic.queries, authority.issue(AUCTIONEER))
    finally:
        for server in servers:
            server.kill()
            server.join()


class _Raw(CodecBase):
    __content_subtype__ = "proto"

    def encode(self, message: bytes, message_type: Any) -> bytes:
        return message

    def decode(self, data: bytes, message_type: Any) -> bytes:
        return data


class _Echo:
    def __init__(self, sizes: list[int]) -> None:
        self._sizes = sizes

    def __mapping__(self) -> dict[str, Handler]:
        return {METHOD: Handler(self._echo, Cardinality.STREAM_STREAM, bytes, bytes)}

    async def _echo(self, stream: Stream[bytes, bytes]) -> None:
        for size in self._sizes:
            await stream.recv_message()
            await stream.send_message(bytes(size))


def _serve(sizes: list[int], credentials: Credentials, pipe: Connection) -> None:
    async def serve() -> None:
        server = Server([_Echo(sizes)], codec=_Raw())
        await server.start("127.0.0.1", 0, ssl=credentials.context(AUCTIONEER, server=True))
        pipe.send(server._server.sockets[0].getsockname()[1])  # type: ignore[union-attr]
        await server.wait_closed()

    asyncio.run(serve())


def _ask(ports: list[int], queries: list[list[int]], credentials: Credentials) -> float:
    async def exchange(call: Any, size: int) -> None:
        await call.write(bytes(size))
        if not isinstance(await call.read(), bytes):
            raise ConnectionError("An echo ended early.")

    async def ask() -> float:
        started = time.perf_counter()
        channels = [open_channel(f"127.0.0.1:{port}", "echo", credentials) for port in ports]
        calls = [channel.stream_stream(METHOD)() for channel in channels]
        for sizes in zip(*queries, strict=True):
            await asyncio.gather(*map(exchange, calls, sizes))
        seconds = time.perf_counter() - started
        await asyncio.gather(*(channel.close() for channel in channels))
        return seconds

    return asyncio.run(ask())
