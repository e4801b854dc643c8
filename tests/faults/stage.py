"""Auctions without a network, in which a test decides what each agent says and when the auctioneer dies."""

import random
import sqlite3
from contextlib import closing
from dataclasses import replace

from auctioneer.driver import drive_in_process
from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.replies import Lost
from auctioneer.model.terms import Terms
from auctioneer.records.storage import Entry, chain, read_entries
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from tests.enumeration import below, value_of
from walras.files import read_market
from walras_protocol.v1 import bidder_pb2 as pb

NETWORK_KINDS = ("unit-demand", "bids", "marginals", "groups")
ALL_KINDS = (*NETWORK_KINDS, "table")


def unit_demand(values, **supply):
    """A market from each bidder's values. Goods have one unit unless `supply` says otherwise."""
    goods = dict.fromkeys((good for each in values.values() for good in each), 1) | supply
    return {
        "goods": [{"name": name, "supply": units} for name, units in goods.items()],
        "bidders": [{"name": name, "valuation": {"kind": "unit-demand", "values": v}} for name, v in values.items()],
    }


def as_table(valuation, goods):
    names = [good["name"] for good in goods]
    entries = [
        {"bundle": {name: n for name, n in zip(names, x, strict=True) if n}, "value": value_of(valuation, names, x)}
        for x in below([good["supply"] for good in goods])
    ]
    return {"kind": "table", "table": entries}


def random_valuation(rng, goods, kind, top):
    names = [good["name"] for good in goods]

    def values():
        return {name: rng.randint(0, top) for name in rng.sample(names, rng.randint(1, len(names)))}

    def falling(most):
        return sorted((rng.randint(0, most) for _ in range(rng.randint(1, 3))), reverse=True)

    if kind == "unit-demand":
        return {"kind": kind, "values": values()}
    if kind == "bids":
        return {"kind": kind, "bids": [{"quantity": rng.randint(1, 2), "values": values()} for _ in range(2)]}
    if kind == "marginals":
        return {"kind": kind, "marginals": {name: falling(top) for name in values()}, "limit": rng.randint(1, 4)}
    if kind == "groups":
        nested = [names, names[:2], *([name] for name in values())]
        return {"kind": kind, "groups": [{"goods": some, "marginals": falling(top // 3)} for some in nested]}
    return as_table(random_valuation(rng, goods, rng.choice(NETWORK_KINDS), top), goods)


def random_market(seed, kinds=ALL_KINDS, top=9):
    rng = random.Random(seed)
    goods = [
        {"name": name, "supply": rng.choice([1, 1, 2]), "reserve": rng.choice([0, 0, 0, 2])}
        for name in "abc"[: rng.choice([1, 2, 2, 3, 3])]
    ]
    valuations = [random_valuation(rng, goods, rng.choice(kinds), top) for _ in range(rng.randint(2, 5))]
    return {"goods": goods, "bidders": [{"name": f"b{n}", "valuation": v} for n, v in enumerate(valuations)]}


def without(market, names):
    return market | {"bidders": [bidder for bidder in market["bidders"] if bidder["name"] not in names]}


class Stage:
    """A market's agents. Each bidder has its own, unless `agents` says how many there are."""

    def __init__(self, market, agents=None, disclosure=None, **options):
        self.market = read_market(market)
        bidders = self.market.bidders
        count = min(agents or len(bidders), len(bidders))
        self.shares = [bidders[len(bidders) * n // count : len(bidders) * (n + 1) // count] for n in range(count)]
        listed = [ListedAgent(f"agent-{n}", "", [b.name for b in share]) for n, share in enumerate(self.shares, 1)]
        market = self.market
        self.listing = Listing(market.goods, listed, market.tick or 1, market.demand_cap, market.rules)
        self.options = Options(**options)
        self.agents = [Agent(share, disclosure or Disclosure()) for share in self.shares]
        self.sessions = {}

    def terms(self, **changes):
        return Terms.of(self.listing, replace(self.options, **changes))

    def honest(self, agent, query):
        """As a connection has it: only an opening query starts a stream."""
        if agent not in self.sessions:
            if query.WhichOneof("kind") not in ("screen", "open"):
                return Lost("has no stream yet")
            self.sessions[agent] = self.agents[agent].session()
        return self.sessions[agent].answer(query)

    def run(self, record=None, *, reply=None, resume=False, watcher=None, **changes):
        """One life of an auctioneer. `reply(agent, query)` stands in for the honest agents."""
        self.sessions.clear()
        connections = [Played(agent, reply or self.honest) for agent in range(len(self.agents))]
        terms = self.terms(**changes)
        return drive_in_process(terms, lambda _: connections, record=record, resume=resume, watcher=watcher)


class Played:
    """A connection whose every reply is the test's."""

    def __init__(self, agent, reply):
        self.agent, self.reply = agent, reply

    async def ask(self, query, *, opening):
        reply = self.reply(self.agent, pb.Query.FromString(query))
        return reply.SerializeToString() if isinstance(reply, pb.Answer) else reply

    async def close(self):
        pass


def any_stage(seed, **options):
    """Each auction in turn, with a market and options that suit it."""
    rng, auction = random.Random(seed), list(AUCTIONS)[seed % len(AUCTIONS)]
    market = random_market(seed, ("unit-demand",) if "vickrey" in auction else ALL_KINDS)
    start = None if AUCTIONS[auction].one_way else {good["name"]: rng.randint(2, 12) for good in market["goods"]}
    increment, payments = rng.choice(["1", "3", "unlimited"]), rng.choice(["uniform", "vcg"])
    options |= {"auction": auction, "start": start, "increment": increment, "payments": payments, "ceiling": 60}
    return market, Stage(market, agents=rng.choice([2, None]), **{"windows": rng.random() < 0.7} | options)


def forge(path, edit):
    """Rewrite a record with the entries that `edit` makes of its own, and a hash chain that holds."""
    rows, previous = [], b""
    for number, entry in enumerate(edit(list(read_entries(path))), 1):
        previous = chain(previous, number, *entry[1:-1])
        rows.append(Entry(number, *entry[1:-1], previous))
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM entries")
        database.executemany("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def with_body(number, body):
    """For `forge`: one entry says something else."""
    return lambda entries: [entry._replace(body=body) if entry.number == number else entry for entry in entries]
