"""Each side refuses what is past a stated limit, and takes what is just within it."""

import json

import pytest

from auctioneer.files import read_listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from walras_protocol.errors import InputError
from walras_protocol.v1 import bidder_pb2 as pb


def auction(goods=1, bidders=1, agents=1, supply=1, reserve=0):
    return {
        "goods": [{"name": f"g{n}", "supply": supply, "reserve": reserve} for n in range(goods)],
        "agents": [
            {"address": f"127.0.0.1:{a + 1}", "bidders": [f"b{a} {n}" for n in range(bidders)]} for a in range(agents)
        ],
    }


def opening(goods=1, bidders=1, supply=1, price=0, value=1):
    names = [f"b{n}" for n in range(bidders)]
    terms = {"tick": "1", "goods": [{"name": f"g{n}", "supply": supply} for n in range(goods)], "bidders": names}
    session = Agent([Bidder(name, UnitDemand({"g0": value})) for name in names], Disclosure()).session()
    return session.answer(pb.Query(open={"terms": terms, "opening_prices": [0] * goods, "prices": [price] * goods}))


@pytest.mark.parametrize(
    ("what", "limit"),
    [("goods", 100_000), ("bidders", 200_000), ("agents", 1_000), ("supply", 10**15), ("reserve", 10**15)],
)
def test_the_auctioneer_keeps_to_its_limits(what, limit, tmp_path):
    def terms(size):
        (path := tmp_path / "auction.json").write_text(json.dumps(auction(**{what: size})))
        return Terms.of(read_listing(path), Options())

    assert terms(limit).goods
    with pytest.raises(InputError, match=r"limit|too large"):
        terms(limit + 1)


@pytest.mark.parametrize(
    ("what", "limit"),
    [("goods", 100_000), ("bidders", 200_000), ("supply", 10**15), ("price", 10**15), ("value", 10**15)],
)
def test_an_agent_keeps_to_its_limits(what, limit):
    assert opening(**{what: limit}).HasField("opened")
    assert any(word in opening(**{what: limit + 1}).refusal.reason for word in ("at most", "past", "too large"))
