"""Agents to talk to: the real one in a process of its own, and scripted ones on stock grpcio."""

import asyncio
import contextlib
import re
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from auctioneer.model.listing import ListedAgent
from auctioneer.transport.accepted import IncomingCalls, taking_calls
from auctioneer.transport.channel import grpc
from auctioneer.transport.dialled import DialledConnection
from bidder_agent.launch import Choices, launched
from bidder_agent.transport.events import Reachability
from bidder_agent.transport.source import Source
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from walras.files.reading import read_bidders
from walras_protocol.address import split_address
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.wire import BIDDER_SERVICE

AGENT_FILE = """
bidders:
  - name: alpha
    valuation: {kind: unit-demand, values: {north: 98761, south: 54323}}
"""

TERMS = pb.Terms(tick="1", goods=[{"name": "north", "supply": 1}, {"name": "south", "supply": 1}], bidders=["alpha"])
OPEN = pb.Query(open={"terms": TERMS, "opening_prices": [0, 0], "prices": [0, 0]}).SerializeToString()


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


@contextlib.asynccontextmanager
async def linked(address, credentials=None, *, name="agent-1", patience=60, auction_id="first"):
    link = DialledConnection(
        ListedAgent(name, address, ["alpha"]), credentials=credentials, auction_id=auction_id, patience=patience
    )
    try:
        yield link
    finally:
        await link.close()


@contextlib.asynccontextmanager
async def scripted(behaviour, address="127.0.0.1:0", credentials=None, options=()):
    """Serve `behaviour(queries, context)` on raw bytes as the Bid method, and yield the address."""
    server = grpc.aio.server(options=[("grpc.so_reuseport", 0), *options])
    methods = {"Bid": grpc.stream_stream_rpc_method_handler(behaviour)}
    server.add_generic_rpc_handlers([grpc.method_handlers_generic_handler(BIDDER_SERVICE, methods)])
    if credentials:
        pair = (credentials.key, credentials.certificate)
        port = server.add_secure_port(address, grpc.ssl_server_credentials([pair], credentials.roots(), True))
    else:
        port = server.add_insecure_port(address)
    await server.start()
    try:
        yield f"127.0.0.1:{port}"
    finally:
        await server.stop(None)


async def echo(queries, context):
    async for query in queries:
        yield query


class Process:
    """A server in a process of its own, which says on its first lines where it listens."""

    def __init__(self, command, log, **options):
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [sys.executable, *map(str, command)], stdout=output, stderr=output, **options
            )

    def __enter__(self):
        try:
            self.address = self.wait_for(r"(?:Listening on|Dialling)[a-z ]* (\S+:\d+)")[1]
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()

    @property
    def log(self):
        return self._log.read_text()

    def wait_for(self, pattern):
        for _ in range(3000):
            ended = self.process.poll() is not None
            if found := re.search(pattern, self.log):
                return found
            if ended:
                break
            time.sleep(0.02)
        raise AssertionError(f"no {pattern!r} in the log:\n{self.log}")


def real_agent(folder, *flags, text=AGENT_FILE, name="agent-1"):
    path = folder / f"{name}.yaml"
    path.write_text(text)
    return Process(["-m", "bidder_agent", path, "--listen", "127.0.0.1:0", *flags], folder / f"{name}.log")


ALPHA = [Bidder("alpha", UnitDemand({"north": 57, "south": 34}))]


async def until(condition):
    async with asyncio.timeout(30):
        while not (result := condition()):
            await asyncio.sleep(0.01)
    return result


class Running:
    """A real agent in this process, and all that it has let its owner know."""

    def __init__(self):
        self.events = []

    @property
    def address(self):
        return self.said("listening")[0].split()[2]

    def said(self, state):
        return [event.text for event in self.heard(Reachability) if event.state == state]

    def heard(self, kind):
        return [event for event in self.events if isinstance(event, kind)]


@contextlib.asynccontextmanager
async def running(bidders=ALPHA, **choices):
    """`bidders` is a list, or the path of a file."""
    agent, path = Running(), bidders if isinstance(bidders, Path) else None
    source = Source(lambda: read_bidders(path) if path else bidders, path, allow_code=True)
    with tempfile.TemporaryDirectory() as state:
        choices = Choices(**{"state": None if path else Path(state)} | choices)
        async with launched(source, choices, [agent.events.append]) as agent.participant:
            yield agent


@contextlib.asynccontextmanager
async def accepting(credentials=None, address="127.0.0.1:0", names=("agent-1",)):
    """An auctioneer's port. The calls that it yields have its `address`, and its `log`."""
    log = []
    calls = IncomingCalls(names, credentials, log.append)
    async with taking_calls(calls, *split_address(address), credentials) as calls.address:
        calls.log = log
        yield calls


async def opens(connection, query=OPEN):
    """Whether an agent answers this first query properly. If not, the failed assertion shows what came instead."""
    reply = await connection.ask(query, opening=True)
    assert isinstance(reply, bytes), reply
    return pb.Answer.FromString(reply).HasField("opened")


@contextlib.asynccontextmanager
async def relayed(address):
    """Another address for the same server, and a function that makes the connections so far go dead without closing."""
    writers, dead = [], set()

    async def relay(reader, writer):
        far_reader, far_writer = await asyncio.open_connection(*split_address(address))
        writers.extend((writer, far_writer))

        async def pump(source, sink):
            with contextlib.suppress(OSError):
                while data := await source.read(2**16):
                    if sink not in dead:
                        sink.write(data)

        await asyncio.gather(pump(reader, far_writer), pump(far_reader, writer))

    server = await asyncio.start_server(relay, "127.0.0.1", 0)
    try:
        yield f"127.0.0.1:{server.sockets[0].getsockname()[1]}", lambda: dead.update(writers)
    finally:
        server.close()
        for writer in writers:
            writer.close()
        await asyncio.sleep(0.05)
