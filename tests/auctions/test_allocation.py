"""Who gets what when the prices leave a choice."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

import walras
from tests.enumeration import Solved
from tests.strategies import INCREMENTS, anywhere, markets

WANTS_ONE_AT_FIVE = {
    "unit-demand": {"values": {"a": 5}},
    "bids": {"bids": [{"values": {"a": 5}}]},
    "groups": {"groups": [{"goods": ["a"], "marginals": [5]}]},
    "table": {"table": [{"bundle": {"a": 1}, "value": 5}]},
}


@given(market=markets(), seed=st.integers(0, 9), data=st.data())
def test_the_lottery_depends_on_the_seed_alone(market, seed, data):
    solved = Solved(market)
    first = walras.run(market, in_process=True, seed=seed)
    other = walras.run(
        market | {"bidders": data.draw(st.permutations(market["bidders"]))},
        in_process=True,
        seed=seed,
        agents=data.draw(st.integers(1, 4)),
        auction="two-phase-max-min",
        start=solved.named(data.draw(anywhere(solved))),
        increment=data.draw(INCREMENTS),
    )
    assert other.allocation == first.allocation


def test_tied_bidders_of_every_kind_win_about_equally_often():
    bidders = [{"name": kind, "valuation": {"kind": kind, **fields}} for kind, fields in WANTS_ONE_AT_FIVE.items()]
    market = {"goods": [{"name": "a"}], "bidders": bidders}
    results = [walras.run(market, in_process=True, seed=seed, increment="unlimited") for seed in range(200)]
    wins = Counter(name for result in results for name, bundle in result.allocation.items() if bundle)
    assert wins.total() == 200
    assert all(30 <= wins[kind] <= 70 for kind in WANTS_ONE_AT_FIVE), "50 each, give or take 3.3 standard deviations"


@given(market=markets(), auction=st.sampled_from(["ascend-minimal", "descend-maximal"]), seed=st.integers(0, 3))
def test_a_unit_that_adds_nothing_stays_unsold(market, auction, seed):
    solved = Solved(market)
    for bidder, bundle in walras.run(market, in_process=True, auction=auction, seed=seed).allocation.items():
        for good, units in bundle.items():
            assert solved.value(bidder, bundle | {good: units - 1}) < solved.value(bidder, bundle)


@pytest.mark.parametrize("kind", WANTS_ONE_AT_FIVE)
def test_a_bid_that_just_meets_the_reserve_wins(kind):
    bidder = {"name": "only", "valuation": {"kind": kind, **WANTS_ONE_AT_FIVE[kind]}}
    result = walras.run({"goods": [{"name": "a", "supply": 2, "reserve": 5}], "bidders": [bidder]}, in_process=True)
    assert (result.allocation, result.unsold, result.revenue) == ({"only": {"a": 1}}, {"a": 1}, 5)
