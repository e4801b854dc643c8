"""Agents to talk to: the real one in a process of its own, and scripted ones on stock grpcio."""

import contextlib
import re
import socket
import subprocess
import sys
import time

from auctioneer.model.listing import ListedAgent
from auctioneer.transport.channel import grpc
from auctioneer.transport.dialled import DialledConnection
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
            self.address = self.wait_for(r"Listening on (\S+:\d+)")[1]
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
