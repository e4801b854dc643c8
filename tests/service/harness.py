"""A real `walras serve` in its own process, and agents in this one that a test can hold up."""

import contextlib
import json
import subprocess
import sys
import threading
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import psutil

from auctioneer.transport.channel import grpc
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Offer, Offers, UnitDemand
from walras.client import Client, Prices
from walras_protocol.security.certificates import Authority, write_credentials
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import bidder_pb2
from walras_protocol.wire import AUCTION_ID_HEADER

TENDER = [("first bank", 6, 5), ("second bank", 6, 4), ("third bank", 3, 4)]
VALUES = {
    "first": {"alpha": {"north": 10, "south": Decimal("7.25")}},
    "second": {"beta": {"north": 8, "south": 3}, "gamma": {"south": 5}},
    # One tick at a time, these two keep an auctioneer busy for years.
    "whales": {"blue": {"north": 10**12}, "grey": {"north": 10**12}},
    "muddled": {"delta": {"a good that is not on sale": 1}},
    "banks": {name: Bids([Bid({"bond": price}, units)]) for name, units, price in TENDER},
    "traders": {"mill": Bids([Bid({"power": 10}, 3)]), "dam": Offers([Offer({"power": 4}, 2)])},
}
RIVALS = ["first", "second"]

# The best assignment is beta-north and alpha-south, worth 15.25. Gamma holds south at 5, and alpha, who gains 2.25
# there, holds north at 7.75.
PRICES = {"north": Decimal("7.75"), "south": 5}
ALLOCATION = {"alpha": {"south": 1}, "beta": {"north": 1}, "gamma": {}}
PAYMENTS = {"alpha": 5, "beta": Decimal("7.75"), "gamma": 0}
ROUNDS_BY_TICKS = 32  # 31 ticks to 7.75, and the round that finds the market clear.


class HeldAgent:
    """Answers truly, but keeps silent at the queries that `hold` picks until `release`."""

    def __init__(self, bidders, credentials):
        valuations = {name: UnitDemand(v) if isinstance(v, dict) else v for name, v in bidders.items()}
        self._agent = Agent([Bidder(*named) for named in valuations.items()], Disclosure())
        self.auction_ids = []
        self._picks = None
        self._released = threading.Event()
        self.holding = threading.Event()
        self.heard = []
        bid = grpc.stream_stream_rpc_method_handler(
            self._bid, bidder_pb2.Query.FromString, bidder_pb2.Answer.SerializeToString
        )
        handler = grpc.method_handlers_generic_handler("walras_protocol.v1.BidderService", {"Bid": bid})
        self._server = grpc.server(ThreadPoolExecutor(8), [handler], options=[("grpc.so_reuseport", 0)])
        secret = grpc.ssl_server_credentials([(credentials.key, credentials.certificate)], credentials.roots(), True)
        self.address = f"127.0.0.1:{self._server.add_secure_port('127.0.0.1:0', secret)}"
        self._server.start()

    def hold(self, kind="move", after=5):
        self.heard = []
        self._released.clear()
        self.holding.clear()
        self._picks = lambda: self.heard[-1] == kind and self.heard.count(kind) > after

    def release(self):
        self._picks = None
        self._released.set()

    def stop(self):
        self.release()
        self._server.stop(0).wait()

    def _bid(self, queries, context):
        session = self._agent.session()
        self.auction_ids.append(dict(context.invocation_metadata())[AUCTION_ID_HEADER])
        for query in queries:
            self.heard.append(query.WhichOneof("kind").replace("advance", "move"))
            if (picks := self._picks) and picks():
                self.holding.set()
                self._released.wait()
            yield session.answer(query)


class Deployment:
    def __init__(self, folder):
        self.folder, self.certs = folder, folder / "certs"
        self.authority = Authority()
        for name in ("auctioneer", "operator", "stranger", *VALUES):
            write_credentials(self.authority.issue(name), self.certs / name)
        self.agents = {name: HeldAgent(VALUES[name], Credentials.load(self.certs / name)) for name in VALUES}
        self.file = self.write(folder / "auction.json")

    def write(self, path, agents=VALUES, supply=1):
        listed = [{"name": a, "address": self.agents[a].address, "bidders": list(VALUES[a])} for a in agents]
        goods = [{"name": "north", "supply": supply}, {"name": "south"}]
        path.write_text(json.dumps({"tick": 0.25, "goods": goods, "agents": listed}))
        return path

    def stop(self):
        for agent in self.agents.values():
            agent.stop()


class Server:
    def __init__(self, deployment, folder, *options, file=None, listen="127.0.0.1:0", certs=None):
        self._certs, self._clients = deployment.certs, []
        self.data = folder / "data"
        certs = certs or deployment.certs / "auctioneer"
        self._command = ["serve", file or deployment.file, "--certs", certs, "--data", self.data, *options]
        self._start(listen)
        self.operator = self.client("operator")

    def _start(self, listen):
        command = [*self._command, "--listen", listen, "--page", "127.0.0.1:0"]
        self._log = self.data.with_name(f"{time.time_ns()}.log")
        with self._log.open("w") as log:
            self.process = subprocess.Popen([sys.executable, "-m", "walras", *map(str, command)], stderr=log)
        until(lambda: self.process.poll() is not None or self._log.read_text().endswith("\n"))
        assert self.process.poll() is None, self._log.read_text()
        self.address, self.page = self.log()[0]["api"], self.log()[0]["page"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for client in self._clients:
            client.close()
        self.process.kill()
        self.process.wait()

    def client(self, name):
        self._clients.append(Client(self.address, certs=self._certs / name))
        return self._clients[-1]

    def channel(self, name, options=()):
        """For a test that reads the messages themselves."""
        own = Credentials.load(self._certs / name)
        secret = grpc.ssl_channel_credentials(own.roots(), own.key, own.certificate)
        options = [("grpc.ssl_target_name_override", "auctioneer"), ("grpc.enable_http_proxy", 0), *options]
        self._clients.append(grpc.secure_channel(self.address, secret, options))
        return self._clients[-1]

    def start_held(self, agent, kind="move", after=5, **options):
        agent.hold(kind, after)
        started = self.operator.start(**{"agents": RIVALS, "increment": "0.25", **options})
        assert agent.holding.wait(120)
        return started

    def restart(self):
        """Kill the server, and start another on the same port and data."""
        self.process.kill()
        self.process.wait()
        self._start(self.address)

    def workers(self):
        return psutil.Process(self.process.pid).children()

    def log(self):
        return [json.loads(line) for line in self._log.read_text().splitlines(keepends=True) if line.endswith("\n")]

    def get(self, path):
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(self.page + path) as response:
            return response.read().decode()


@contextlib.contextmanager
def dialling(file, server, certs):
    """A real `walras bidder` that calls this server. Gives its log."""
    log = file.with_suffix(".log")
    command = [sys.executable, "-m", "walras", "bidder", file, "--connect", server.address, "--certs", certs]
    with log.open("w") as output, subprocess.Popen(command, stderr=output) as process:
        try:
            yield log
        finally:
            process.kill()


def rounds_in(events):
    return [event for event in events if isinstance(event, Prices)]


def until(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.02)
