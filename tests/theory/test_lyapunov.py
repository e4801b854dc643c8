"""The minimisers, given nothing but agents' indirect utilities, against the auctions' reference paths."""

import json
import math
from decimal import Decimal

import pytest

from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from walras import lconvex
from walras.files import read_market
from walras_protocol.money import Grid, format_amount
from walras_protocol.v1 import bidder_pb2 as pb

MINIMISERS = {
    "ascend-minimal": lconvex.greedy_up_minimal,
    "ascend-maximal": lconvex.greedy_up_maximal,
    "descend-maximal": lconvex.greedy_down_maximal,
    "descend-minimal": lconvex.greedy_down_minimal,
}


def lyapunov(market, grid, opening):
    """L(p) = Σ V_j(p) + u·p, up to the constant that agents keep to themselves."""
    session = Agent(market.bidders, Disclosure()).session()
    terms = pb.Terms(
        tick=format_amount(grid.tick),
        goods=[pb.Good(name=good.name, supply=good.supply) for good in market.goods],
        bidders=[bidder.name for bidder in market.bidders],
    )

    def function(prices):
        if any(price < grid.ticks(good.reserve) for good, price in zip(market.goods, prices, strict=True)):
            return math.inf
        answer = session.answer(pb.Query(open=pb.Open(terms=terms, opening_prices=opening, prices=prices)))
        assert answer.HasField("opened"), answer
        utilities = sum(int(demand.utility) for demand in answer.opened.demands)
        return utilities + sum(good.supply * price for good, price in zip(market.goods, prices, strict=True))

    return function


@pytest.mark.parametrize("auction", MINIMISERS)
@pytest.mark.parametrize("file", ["network.jsonl", "tables.jsonl"])
def test_descent_on_the_agents_utilities_walks_the_auction_s_path(shared, file, auction):
    moves = 0
    for line in (shared / "cases" / file).read_text().splitlines()[::5]:
        case = json.loads(line, parse_float=Decimal)
        market = read_market(case["market"])
        grid, names = Grid(market.tick or 1), [good.name for good in market.goods]
        run = next(run for run in case["runs"] if run["auction"] == auction)
        start = [int(grid.ticks(run["start"][name])) for name in names]
        descent = MINIMISERS[auction](lyapunov(market, grid, start), start)
        assert dict(zip(names, map(grid.amount, descent.point), strict=True)) == run["prices"]
        assert run["path"] == [
            {"direction": m.direction.name.lower(), "goods": [names[i] for i in m.variables], "ticks": m.updates}
            for m in descent.path
        ]
        moves += len(descent.path)
    assert moves > 10
