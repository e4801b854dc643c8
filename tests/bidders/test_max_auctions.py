"""The owner's limit holds across restarts, and whatever identifier the auctioneer picks."""

import pytest

from bidder_agent.session.disclosure import Disclosure
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.bidders.sale import sell
from tests.transport.peers import ALPHA, OPEN, accepting, linked, running
from walras_protocol.errors import AuctionError, InputError
from walras_protocol.goods import Good
from walras_protocol.v1 import bidder_pb2 as pb

ONE = Disclosure(max_auctions=1)
LOOK = pb.Query(look={"direction": pb.DIRECTION_UP, "goods": [0], "ticks": 100})
CLOSE = pb.Query(close={"prices": [5, 0]})


def opening(prices=(0, 0), start=(0, 0), supply=1):
    terms = pb.Query.FromString(OPEN).open.terms
    terms.goods[0].supply = supply
    return pb.Query(open={"terms": terms, "opening_prices": start, "prices": prices})


SCREEN = pb.Query(screen={"terms": opening().open.terms, "price": 9})


async def kinds(state, *queries, auction_id="first", disclosure=ONE):
    """What a freshly started agent answers on one stream."""
    async with (
        running(listen="127.0.0.1:0", state=state, disclosure=disclosure) as agent,
        linked(agent.address, auction_id=auction_id) as connection,
    ):
        replies = [await connection.ask(query.SerializeToString(), opening=True) for query in queries]
    return [pb.Answer.FromString(reply).WhichOneof("kind") for reply in replies]


async def test_the_count_outlasts_a_restart_and_rejoining_is_free(tmp_path):
    assert await kinds(tmp_path, SCREEN, SCREEN, opening()) == ["interest", "interest", "opened"]
    assert await kinds(tmp_path, opening(), auction_id="second") == ["refusal"]
    assert await kinds(tmp_path, opening((5, 0)), LOOK) == ["opened", "reach"]
    assert await kinds(tmp_path, opening(), auction_id="second", disclosure=Disclosure(max_auctions=2)) == ["opened"]


@pytest.mark.parametrize("other", [opening(supply=2), opening((7, 7), start=(7, 7)), SCREEN])
async def test_other_terms_or_another_start_under_the_same_identifier_are_another_auction(tmp_path, other):
    assert await kinds(tmp_path, opening(), other, LOOK) == ["opened", "refusal", "refusal"]


async def test_after_its_close_an_auction_can_only_be_closed_again(tmp_path):
    assert await kinds(tmp_path, opening(), CLOSE, LOOK) == ["opened", "closed", "refusal"]
    assert await kinds(tmp_path, opening()) == ["refusal"]
    assert await kinds(tmp_path, opening((5, 0)), LOOK) == ["opened", "refusal"]
    assert await kinds(tmp_path, opening((5, 0)), CLOSE) == ["opened", "closed"]


@pytest.mark.parametrize("options", [{"payments": "vcg"}, {"auction": "descend-minimal"}, {"auction": "greedy"}])
async def test_a_whole_auction_counts_once_and_the_same_again_counts_twice(options):
    bidders, goods = [*ALPHA, Bidder("beta", UnitDemand({"north": 40}))], [Good("north"), Good("south", 0)]
    async with accepting() as calls, running(bidders, connect=calls.address, name="agent-1", disclosure=ONE):
        assert (await sell(calls, goods=goods, auction_id="same", **options)).payments["alpha"] == 40
        with pytest.raises(AuctionError, match="no more auctions"):
            await sell(calls, goods=goods, auction_id="same", **options)


async def test_a_limit_that_could_not_be_kept_is_refused_at_once(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "file"))
    with pytest.raises(InputError, match="--state"):
        await kinds(None)
    assert await kinds(None, opening(), disclosure=Disclosure()) == ["opened"]

    (tmp_path / "state.sqlite").write_text("This is not what the agent left here. " * 10)
    with pytest.raises(InputError, match="cannot be used"):
        await kinds(tmp_path)
