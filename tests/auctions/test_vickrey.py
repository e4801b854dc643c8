"""Section 5 of the paper, against its own definitions. A reserve takes the place of a price of 0."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import walras
from tests.enumeration import Solved, eta, subsets
from tests.strategies import INCREMENTS, anywhere, markets, prices_between

UNIT_MARKETS = markets(["unit-demand"], supply=(1, 1), most_goods=4)


def favourites(market, prices):
    """Each bidder's best goods. None is the good that stands for nothing."""
    for bidder in market["bidders"]:
        surplus = {good: bidder["valuation"]["values"].get(good, 0) - price for good, price in prices.items()}
        surplus[None] = 0
        yield {good for good in surplus if surplus[good] == max(surplus.values())}


def overdemanded(demands, goods):
    return sum(demand <= goods for demand in demands) > len(goods)


def largest_in_excess_demand(demands, among):
    def in_excess(goods):
        confined = [demand for demand in demands if demand <= goods]
        return all(sum(bool(demand & some) for demand in confined) > len(some) for some in subsets(goods) if some)

    return max(filter(in_excess, subsets(among)), key=len)


def by_definition(market, start, english, dutch):
    """A direction, the goods that move and the set in excess demand, for each tick."""
    prices, rounds = dict(start), []
    while english and (rising := largest_in_excess_demand(demands := list(favourites(market, prices)), prices)):
        assert overdemanded(demands, rising)
        rounds.append(("up", rising, rising))
        prices |= {good: prices[good] + 1 for good in rising}
    if english:
        assert not any(overdemanded(demands, goods) for goods in subsets(prices))
    while dutch:
        positive = {good["name"] for good in market["goods"] if prices[good["name"]] > good["reserve"]}
        staying = largest_in_excess_demand([demand & positive for demand in favourites(market, prices)], positive)
        if staying == positive:
            break
        rounds.append(("down", positive - staying, staying))
        prices |= {good: prices[good] - 1 for good in positive - staying}
    return rounds


@pytest.mark.parametrize("auction", ["vickrey-english", "vickrey-dutch", "vickrey-english-dutch"])
@given(market=UNIT_MARKETS, data=st.data())
def test_each_round_moves_by_the_maximal_set_in_excess_demand(auction, market, data):
    """Theorem 5.5, Lemma 5.6 and Corollary 5.7."""
    solved = Solved(market)
    english, dutch, lowest = "english" in auction, "dutch" in auction, solved.lowest
    if english and dutch:
        start = data.draw(anywhere(solved))
    else:
        start = data.draw(prices_between(solved.reserves, lowest) if english else prices_between(lowest, [9] * 4))
    opening = solved.named(start)
    result = walras.run(market, in_process=True, auction=auction, start=opening, increment=data.draw(INCREMENTS))
    rounds = [
        (move.direction, set(move.goods), set(excess))
        for move, excess in zip(result.path, result.excess_demand, strict=True)
        for _ in range(move.ticks)
    ]
    assert rounds == by_definition(market, opening, english, dutch)
    assert solved.vector(result.prices) == lowest
    assert len(rounds) <= 3 * eta(start, lowest) if english and dutch else len(rounds) == eta(start, lowest)


@given(market=UNIT_MARKETS)
def test_the_lowest_prices_are_the_vcg_payments(market):
    solved, result = Solved(market), walras.run(market, in_process=True, auction="vickrey-english")
    for bidder, bundle in result.allocation.items():
        assert solved.value(bidder, bundle) - result.payments[bidder] == solved.welfare() - solved.welfare(bidder)


@pytest.mark.parametrize("auction", ["vickrey-english", "vickrey-dutch", "vickrey-english-dutch"])
def test_other_markets_are_refused(auction, examples):
    with pytest.raises(walras.InputError, match=r'unit-demand bidders only, and "(national|railway)"'):
        walras.run(examples / "spectrum.yaml", auction=auction, in_process=True)
