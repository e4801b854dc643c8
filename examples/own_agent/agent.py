"""An agent for one unit-demand bidder, written from the .proto files alone. README.md says how to run it."""

import argparse
import contextlib
import json
import secrets
import time
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction
from pathlib import Path
from queue import SimpleQueue
from threading import Thread

import bidder_pb2 as pb
import bidder_pb2_grpc
import dial_pb2
import dial_pb2_grpc
import grpc

LARGE_MESSAGES = ("grpc.max_receive_message_length", 17 * 2**20)


class Refused(Exception):
    """Its arguments are the cause and the reason."""


def require(condition, reason, cause=pb.Refusal.CAUSE_BAD_QUERY):
    if not condition:
        raise Refused(cause, reason)


class Conversation:
    """One stream. The bidder's options are the goods that it wants, and "nothing", numbered after the last good."""

    def __init__(self, bidder, values):
        self.bidder, self.values, self.prices = bidder, values, None

    def read_terms(self, terms):
        unfit = pb.Refusal.CAUSE_TERMS
        require(terms.bidders == [self.bidder], "This agent speaks for another bidder.", unfit)
        self.nothing, self.worth = len(terms.goods), {}
        for number, good in enumerate(terms.goods):
            ticks = Fraction(self.values.get(good.name, 0)) / Fraction(terms.tick)
            require(ticks.denominator == 1, "A value is off the price grid.", unfit)
            if ticks > 0 and (good.supply or terms.uncapped):
                self.worth[number] = int(ticks)

    def surpluses(self, prices):
        require(len(prices) == self.nothing and min(prices, default=0) >= 0, "The prices do not fit the goods.")
        return {good: worth - prices[good] for good, worth in self.worth.items()} | {self.nothing: 0}

    def demands(self):
        surpluses = self.surpluses(self.prices)
        utility = max(surpluses.values())
        best = [option for option, surplus in surpluses.items() if surplus == utility]
        # Only the change in utility goes out. The utility itself would give the values away.
        demand = pb.Demand(bidder=0, utility=str(utility - self.opening_utility))
        if len(best) > 1:
            demand.choices.add(units=1, options=best)
        elif best != [self.nothing]:
            demand.goods.extend(best)
            demand.units.append(1)
        return [] if self.absent else [demand]

    def read_step(self, step):
        require(self.prices is not None, "No auction is open.")
        require(step.direction and step.ticks and step.goods and max(step.goods) < self.nothing, "That is not a step.")
        return set(step.goods), 1 if step.direction == pb.DIRECTION_UP else -1

    def screen(self, query):
        self.read_terms(query.terms)
        self.prices = None
        return pb.Answer(interest=pb.Interest(interested=any(worth >= query.price for worth in self.worth.values())))

    def open(self, query):
        self.read_terms(query.terms)
        self.prices, self.absent = list(query.prices), bool(query.absent)
        self.opening_utility = max(self.surpluses(query.opening_prices).values())
        return pb.Answer(opened=pb.Opened(demands=self.demands()))

    def look(self, step):
        """V bends where the best of the moving goods and the best of the other options change places."""
        goods, sign = self.read_step(step)
        surpluses = self.surpluses(self.prices)
        moving = [surplus for option, surplus in surpluses.items() if option in goods]
        staying = [surplus for option, surplus in surpluses.items() if option not in goods]
        gap = sign * (max(moving) - max(staying)) if moving and not self.absent else 0
        return pb.Answer(reach=pb.Reach(ticks=gap if 0 < gap < step.ticks else step.ticks))

    def move(self, query):
        goods, sign = self.read_step(query.step)
        self.prices = [price + sign * query.step.ticks * (good in goods) for good, price in enumerate(self.prices)]
        return pb.Answer(demands=pb.Demands(demands=self.demands()))

    def close(self, query):
        for award in query.awards:
            print(f"Won good number {award.goods[0]} for {award.payment} ticks.", flush=True)
        return pb.Answer(closed=pb.Closed())

    def answer(self, query):
        kind = query.WhichOneof("kind")
        try:
            require(kind in ("screen", "open", "look", "move", "close"), "This agent knows no such query.")
            return getattr(self, kind)(getattr(query, kind))
        except Refused as refused:
            return pb.Answer(refusal=pb.Refusal(cause=refused.args[0], reason=refused.args[1]))


class Agent(bidder_pb2_grpc.BidderServiceServicer):
    """The same bidder in either direction: `listen` serves bidder.proto, and `dial` calls on dial.proto."""

    def __init__(self, bidder, values):
        self.bidder, self.values = bidder, values

    def listen(self, address, key, certificate, trusted):
        options = [LARGE_MESSAGES, ("grpc.http2.max_ping_strikes", 0), ("grpc.so_reuseport", 0)]
        server = grpc.server(ThreadPoolExecutor(16), options=options)
        bidder_pb2_grpc.add_BidderServiceServicer_to_server(self, server)
        tls = grpc.ssl_server_credentials([(key, certificate)], trusted, require_client_auth=True)
        port = server.add_secure_port(address, tls)
        server.start()
        print(f"Listening on {address.rpartition(':')[0]}:{port}.", flush=True)
        server.wait_for_termination()

    def Bid(self, queries, context):
        # The authority vouches for rival bidders too, so the name in the certificate has to be checked.
        if context.auth_context().get("x509_common_name") != [b"auctioneer"]:
            context.abort(grpc.StatusCode.PERMISSION_DENIED, "this agent answers only its auctioneer")
        return map(Conversation(self.bidder, self.values).answer, queries)

    def dial(self, address, key, certificate, trusted):
        """Keep one call waiting. TLS checks that the certificate at the other end has the auctioneer's name."""
        tls = grpc.ssl_channel_credentials(trusted, key, certificate)
        options = [LARGE_MESSAGES, ("grpc.ssl_target_name_override", "auctioneer"), ("grpc.enable_http_proxy", 0)]
        options += [("grpc.keepalive_time_ms", 10_000), ("grpc.http2.max_pings_without_data", 0)]
        options += [("grpc.use_local_subchannel_pool", 1)]  # Each call then has a connection of its own.
        headers, pauses = [("walras-copy", secrets.token_hex())], SimpleQueue()
        print(f"Dialling {address}.", flush=True)
        while True:
            channel = grpc.secure_channel(address, tls, options)
            Thread(target=self.call, args=(channel, headers, pauses), daemon=True).start()
            time.sleep(pauses.get())

    def call(self, channel, headers, pauses):
        """One call. When it stops waiting, it says in `pauses` how soon the next should be made."""
        requests, conversation = SimpleQueue(), None
        with channel, contextlib.suppress(grpc.RpcError):
            for response in dial_pb2_grpc.DialServiceStub(channel).Dial(iter(requests.get, None), metadata=headers):
                if response.HasField("auction_id"):
                    conversation = Conversation(self.bidder, self.values)
                    pauses.put(0)
                elif response.HasField("query"):
                    answer = conversation.answer(pb.Query.FromString(response.query))
                    requests.put(dial_pb2.DialRequest(answer=answer.SerializeToString()))
        requests.put(None)
        if conversation is None:
            pauses.put(0.5)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bidder", help="the bidder's name")
    parser.add_argument("values", type=Path, help="a JSON file with its value for each good")
    way = parser.add_mutually_exclusive_group(required=True)
    way.add_argument("--listen", metavar="HOST:PORT", help="wait for the auctioneer to dial")
    way.add_argument("--connect", metavar="HOST:PORT", help="dial the auctioneer")
    parser.add_argument("--key", required=True, type=Path, help="NAME.key, with NAME.pem beside it")
    parser.add_argument("--trust", required=True, type=Path, help="authority.pem or auctioneer.pem")
    args = parser.parse_args()

    agent = Agent(args.bidder, json.loads(args.values.read_text(encoding="utf-8"), parse_float=Fraction))
    files = [path.read_bytes() for path in (args.key, args.key.with_suffix(".pem"), args.trust)]
    if args.listen:
        agent.listen(args.listen, *files)
    else:
        agent.dial(args.connect, *files)
