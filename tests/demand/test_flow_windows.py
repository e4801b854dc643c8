"""The windows of bidders whose bids get in each other's way, sellers among them. Values come from enumeration."""

import random
from collections import Counter
from itertools import combinations_with_replacement, product

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidder_agent.demand.folding import folded
from bidder_agent.demand.statements import Change
from bidder_agent.valuations.kinds import Bid, Offer, Offers
from tests.demand.listener import Listener, changes_of, check_windows, wander


def market_of(supply, *valuations, **fields):
    goods = [{"name": name, "supply": units} for name, units in supply.items()]
    return {"goods": goods, "bidders": [{"name": f"b{n}", "valuation": v} for n, v in enumerate(valuations)], **fields}


def different_goods(limit, **values):
    valuation = {"kind": "marginals", "marginals": {good: [value] for good, value in values.items()}, "limit": limit}
    return market_of(dict.fromkeys(values, 1), valuation)


def arcs_of(window):
    return [(arc.tail, arc.head, arc.capacity, arc.loss) for demand in window.networks for arc in demand.network.arcs]


def fillings(rows):
    """Every way to fill some bids or offers in part: the units of each good, and their total value."""
    for picks in product(*(combinations_with_replacement([*values, None], units) for values, units in rows)):
        taken = Counter(good for goods in picks for good in goods)
        total = sum(values.get(good, 0) for (values, _), goods in zip(rows, picks, strict=True) for good in goods)
        yield tuple(taken[good] for good in "abc"), total


OFFERS = st.lists(
    st.fixed_dictionaries(
        {"quantity": st.integers(1, 2), "costs": st.dictionaries(st.sampled_from("abc"), st.integers(0, 6), min_size=1)}
    ),
    min_size=1,
    max_size=3,
)


@given(offers=OFFERS, seed=st.integers(0, 999), exact=st.booleans())
def test_a_sellers_windows_tell_its_true_v_and_demand_sets(offers, seed, exact):
    values = {}
    for sold, cost in fillings([(offer["costs"], offer["quantity"]) for offer in offers]):
        bundle = tuple(-units for units in sold)
        values[bundle] = max(-cost, values.get(bundle, -cost))
    market = market_of(dict.fromkeys("abc", 1), {"kind": "offers", "offers": offers}, demand_cap="none")
    check_windows(market, [values], random.Random(seed), exact)


@given(offers=OFFERS, bids=OFFERS, seed=st.integers(0, 999), cap=st.integers(1, 2))
def test_a_capped_bidder_on_both_sides_fills_its_bids_from_its_own_offers(offers, bids, seed, cap):
    offers, bids, values = offers[:2], [Bid(bid["costs"], bid["quantity"]) for bid in bids[:2]], {}
    buying = fillings([({good: v for good, v in bid.values.items() if v}, bid.quantity) for bid in bids])
    selling = fillings([(offer["costs"], offer["quantity"]) for offer in offers])
    for (bought, value), (sold, cost) in product(buying, selling):
        if sum(bundle := tuple(map(int.__sub__, bought, sold))) <= cap:
            values[bundle] = max(value - cost, values.get(bundle, value - cost))
    market = market_of(dict.fromkeys("abc", 1), Offers([Offer(**offer) for offer in offers], bids), demand_cap="none")
    check_windows(market | {"max_units": cap}, [values], random.Random(seed), exact=True)


@given(arcs=st.lists(st.tuples(*[st.integers(0, 5)] * 2, st.integers(1, 2), st.integers(0, 3)), max_size=8))
def test_folding_a_network_changes_no_loss(arcs):
    arcs = [Change(*arc) for arc in arcs if arc[0] != arc[1]]
    assert changes_of(folded(arcs, 2), 2) == changes_of(arcs, 2)


def test_a_network_has_only_the_swaps_that_lose_less_than_the_window():
    listener = Listener(different_goods(2, a=90, b=70, c=66, d=40), [0] * 4)
    assert arcs_of(listener.advance([0] * 4, 1, 4).window) == []
    assert arcs_of(listener.advance([0] * 4, 1, 5).window) == [(1, 2, 1, 4)]


def test_a_bidder_is_restated_only_when_its_last_network_will_not_do():
    listener = Listener(different_goods(2, a=90, b=70, c=66, d=40), [0] * 4)
    listener.advance([0] * 4, 1, 10)
    assert not listener.advance([0, 10, 0, 0], 1, 10).window.networks
    (restated,) = listener.advance([10, 10, 0, 0], 1, 21).window.networks
    assert (restated.goods, restated.utility) == ([0, 2], "-14")


def test_a_bidder_that_cut_a_look_short_is_restated_at_that_bend():
    listener = Listener(different_goods(2, a=90, b=70, c=66), [0] * 3)
    listener.advance([0] * 3, 1, 10)
    assert listener.look(1, [1], 30) == 4
    assert arcs_of(listener.advance([0, 4, 0], 1, 1).window) == [(1, 2, 1, 0)]


def test_rivalry_between_a_bidders_own_bids_does_not_show():
    def window(*values):
        bids = [{"values": {"a": value, "b": 1}} for value in values]
        return Listener(market_of({"a": 1, "b": 1}, {"kind": "bids", "bids": bids}), [20, 50]).advance([20, 50], 1, 9)

    assert window(90, 89) == window(90, 30)


def test_going_up_a_good_that_is_worse_than_nothing_does_not_show():
    window = Listener(different_goods(2, a=90, b=12, c=9), [10] * 3).advance([10] * 3, 1, 5).window
    assert arcs_of(window) == [(1, 3, 1, 2)]


@pytest.mark.parametrize(("budget", "ticks"), [(0, 1), (1, 7), (2, 12), (3, 20)])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_networks_drop_outs_count_against_the_budget(budget, ticks, sign):
    market = different_goods(3, a=50 + 3 * sign, b=50 + 7 * sign, c=50 + 12 * sign, d=1)
    assert Listener(market, [50] * 4).advance([50] * 4, sign, 20, budget).window.ticks == ticks


@pytest.mark.parametrize("supply", [2, 99], ids=["flow", "book"])
@pytest.mark.parametrize("seed", range(12))
def test_raising_bids_that_are_well_clear_changes_no_answer(seed, supply):
    def answers(raised):
        rng, lifts = random.Random(seed), random.Random(raised)
        bids = []
        for clear in 1, 0, 1, 0, 1:
            lift = clear * (1000 + lifts.randint(0, raised))
            bids.append({"values": {good: lift + rng.randint(1, 6) for good in "abcd"}})
        listener = Listener(market_of(dict.fromkeys("abcd", supply), {"kind": "bids", "bids": bids}), [2] * 4)
        list(wander(listener, rng, 8, 3))
        return listener.answers

    assert answers(0) == answers(500) == answers(10**9)
