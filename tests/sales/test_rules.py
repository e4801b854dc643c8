"""What each rule means at its edges, and what is refused."""

import pickle
import random
from decimal import Decimal

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

import walras
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Notice
from auctioneer.model.terms import Terms
from walras_protocol.goods import Good
from walras_protocol.rules import Rules


def bidding(*bids, kind="bids"):
    """For the good "a": so many units at a price, again and again."""
    field = "values" if kind == "bids" else "costs"
    return {"kind": kind, kind: [{"quantity": units, field: {"a": price}} for units, price in bids]}


def market(*valuations, good=None, **rules):
    bidders = [{"name": f"b{number}", "valuation": valuation} for number, valuation in enumerate(valuations)]
    return {"goods": [{"name": "a", **(good or {})}], "bidders": bidders, **rules}


def run(source, **options):
    return walras.run(source, in_process=True, **options)


BUYER, SELLER = bidding((2, 9)), bidding((2, 3), kind="offers")
TABLE = {"kind": "table", "table": [{"bundle": {"a": 1}, "value": 5}]}
NESTED = {"kind": "groups", "groups": [{"goods": ["a"], "marginals": [5]}, {"goods": ["a"], "marginals": [1]}]}


@pytest.mark.parametrize(
    ("source", "options", "way_out"),
    [
        (market(BUYER), {"payments": "pay-as-bid", "auction": "greedy"}, "Use --auction descend-maximal"),
        (market(BUYER), {"payments": "pay-as-bid", "start": {"a": 4}}, "descend"),
        (market(BUYER, wins="lowest"), {"payments": "pay-as-bid", "auction": "descend-maximal"}, "ascend-minimal"),
        (market(BUYER, SELLER), {"payments": "pay-as-bid"}, "Use --payments uniform"),
        (market(BUYER, SELLER), {"wins": "lowest"}, "Leave out --wins lowest"),
        (market(BUYER, SELLER), {"auction": "vickrey-english"}, "ascend-minimal"),
        (market(BUYER, SELLER, good={"supply": 0}), {"max_units": "35%"}, "a larger number of units"),
        (market(BUYER), {"max_units": "135%"}, "a share of the supply such as 35%"),
        (market(TABLE), {"wins": "lowest"}, "unit-demand, bids or marginals"),
        (market(TABLE, good={"supply": 1.5}), {}, "Write it as bids, or use --lot 1"),
        (market(bidding((1.5, 9))), {"lot": 1}, "1.5 is not a whole number of lots of 1. Use a finer --lot"),
        (market(BUYER, good={"supply": 5}), {"lot": 2}, "5, is not a whole number of lots of 2"),
        (market({"kind": "marginals", "marginals": {"a": [5, 3]}}), {"wins": "lowest"}, "fall from 5 to 3"),
        (market({"kind": "marginals", "marginals": {"a": [3, 5]}}), {}, "rise from 3 to 5"),
        (market(NESTED, good={"reserve": -1}), {}, "Write it as bids"),
        (market(BUYER, good={"reserve": 8}, wins="lowest"), {"start": {"a": 9}}, "9, is above its reserve, 8"),
        (market(BUYER, good={"supply": 1, "supply_curve": [{"units": 1, "reserve": 0}]}), {}, "one or the other"),
        (market({"kind": "python", "function": len}, SELLER), {}, "Give it `goods`"),
    ],
)
def test_what_has_no_meaning_is_refused_with_a_way_out(source, options, way_out):
    with pytest.raises(walras.InputError) as refusal:
        run(source, **options)
    assert way_out in str(refusal.value)


def test_an_auctioneer_cannot_choose_a_reserve_for_a_procurement():
    with pytest.raises(walras.InputError, match='"a" has none'):
        Terms.of(Listing([Good("a")], [], rules=Rules(wins="lowest")), Options())
    assert Terms.of(Listing([Good("a", 1, 0)], [], rules=Rules(wins="lowest")), Options()).price(1) == "0"


@pytest.mark.parametrize("seed", range(20))
def test_a_procurement_with_no_reserve_places_as_many_as_a_largest_matching(seed):
    draw = np.random.default_rng(seed)
    offered = draw.random((7, 7)) < 0.25
    np.fill_diagonal(offered, draw.random(7) < 0.8)
    costs = np.where(offered, np.where(np.eye(7), 900, draw.integers(0, 5, (7, 7))), np.nan)
    placed = sum(map(len, run(costs, wins="lowest").allocation.values()))
    assert placed == np.count_nonzero(maximum_bipartite_matching(csr_array(offered)) >= 0)


def test_a_wrong_start_is_told_in_real_directions():
    buying = market(bidding((1, 20)), bidding((1, 30)), good={"reserve": 50}, wins="lowest")
    with pytest.raises(walras.AuctionError, match=r"(?s)opened below its highest .* two-phase-max-max"):
        run(buying, start={"a": 10})
    assert run(buying, start={"a": 10}, auction="two-phase-max-max").prices == {"a": 30}


def test_a_percentage_increment_is_of_real_prices_and_does_not_crawl_through_zero():
    def steps(good, wins, *prices, **options):
        terms = Terms.of(Listing([good], [], rules=Rules(wins=wins)), Options(**options))
        return [terms.increment.at([int(terms.scale.ticks(price))]) for price in prices]

    assert steps(Good("a", 1, 5000), "lowest", 5000, 300, 5) == [500, 30, 1]
    assert steps(Good("a", 1, -500), "highest", -500, 0, 1500) == [50, 50, 200]
    assert steps(Good("a"), "highest", 0, 900, min_increment=25) == [25, 90]


def test_the_notice_has_the_cut_off_its_share_the_quantity_and_the_average_price():
    bids = [bidding((400, 9.5)), bidding((300, 9.2)), bidding((400, 9)), bidding((200, 9)), bidding((500, 8.8))]
    result = run(market(*bids, good={"supply": 1000}), ties="pro-rata", payments="pay-as-bid")
    assert result.notice == {"a": Notice(9, Decimal("0.5"), 1000, Decimal("9.26"))}
    assert run(market(BUYER, bidding((8, 3), kind="offers"), good={"supply": 0})).notice == {
        "a": Notice(3, Decimal("0.25"), 2, 3)
    }


def test_buyers_and_sellers_that_are_tied_at_one_price_trade_all_that_they_can():
    tied = market(bidding((6, 4)), bidding((10, 4), kind="offers"), bidding((5, 4), kind="offers"), good={"supply": 0})
    assert [*run(tied, ties="pro-rata").allocation.values()] == [{"a": 6}, {"a": -4}, {"a": -2}]


def test_a_seller_at_no_cost_sells_only_what_is_bought():
    result = run(market(BUYER, bidding((50, 0), kind="offers"), good={"supply": 0}))
    assert (result.prices, result.allocation, result.unsold) == ({"a": 0}, {"b0": {"a": 2}, "b1": {"a": -2}}, {})


def test_a_plain_function_keeps_to_a_cap_and_to_prices_below_zero():
    disposal = {"kind": "python", "function": lambda bundle: -(bundle["a"] ** 2), "goods": {"a": 9}}
    waste = market(disposal, disposal, good={"supply": 6, "reserve": -20})
    assert run(waste).prices == {"a": -7}, "a fourth unit would cost either of them 7"
    capped = run(waste, max_units=2)
    assert (capped.prices, capped.unsold, capped.welfare) == ({"a": -20}, {"a": 2}, -4 - 4 - 40)


@pytest.mark.parametrize("wins", ["highest", "lowest"])
def test_floats_get_nine_digits_and_their_true_total(wins):
    draw = random.Random(1)
    rows = [[draw.random() * 100 for _ in range(2)] for _ in range(2)]
    result = run(rows, wins=wins)
    totals = [Decimal(repr(rows[0][first])) + Decimal(repr(rows[1][1 - first])) for first in (0, 1)]
    assert result.tick == Decimal("1e-7")
    assert 0 < result.rounding.largest_change <= result.tick / 2
    assert (result.welfare == max(totals)) if wins == "highest" else (result.cost == min(totals))


def test_a_coarse_tick_leaves_a_sellers_true_cost_in_the_welfare():
    offers = {"kind": "offers", "offers": [{"quantity": 1, "costs": {"a": cost}} for cost in (3.2, 4.4, 20)]}
    assert run(market(BUYER, offers, good={"supply": 0}), tick=1).welfare == 18 - Decimal("7.6")


@pytest.mark.parametrize("auction", ["ascend-minimal", "descend-maximal"])
def test_a_unit_may_be_worth_just_the_limit(auction):
    assert run([[10**15], [10**15]], auction=auction).prices == {"good-1": 10**15}


def test_a_path_is_spelt_out_only_when_it_is_read():
    result = pickle.loads(pickle.dumps(run([[5, 1], [4, 1]]).but(seconds=0)))
    assert not isinstance(vars(result)["path"], tuple)
    assert [(move.direction, move.goods, move.ticks) for move in result.path] == [("up", ("good-1",), 3)]
    assert type(result.path) is tuple
