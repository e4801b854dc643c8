"""Which lists of negative bids are valid, and what the valid ones demand."""

import random
import re
from itertools import product

import numpy as np
import pytest

import walras
from bidder_agent.demand.negative_lists import check_before_any_sale
from bidder_agent.valuations.kinds import Bid, Bidder, Bids
from tests.sales.definitions import bids_utility
from tests.sales.markets import cancelling_bids

FINE = 4
"""Prices in quarters of a tick put a point inside every facet of three goods."""


def market_of(goods, *lists, supply=1, **rules):
    bidders = [{"name": f"b{n}", "valuation": {"kind": "bids", "bids": bids}} for n, bids in enumerate(lists)]
    return {"goods": [{"name": good, "supply": supply} for good in goods], "bidders": bidders, **rules}


def is_convex(bids, goods):
    fine = [bid | {"values": {good: FINE * value for good, value in bid["values"].items()}} for bid in bids]
    side = 8 * FINE + 2
    prices = np.indices([side] * len(goods)).reshape(len(goods), -1).T
    utilities = bids_utility(fine, goods, prices).reshape([side] * len(goods))
    return all(np.diff(utilities, 2, axis).min() >= 0 for axis in range(len(goods)))


def nearly_valid(draw, goods):
    bids = [bid for _ in range(draw.randint(1, 3)) for bid in cancelling_bids(draw, goods, 0)]
    for _ in range(draw.randint(0, 2)):
        bid = draw.choice(bids)
        bid["values"] = bid["values"] | {draw.choice(goods): draw.randint(0, 6)}
    return bids


def test_a_list_is_refused_just_when_its_utility_is_not_convex_and_fails_at_the_prices_named():
    verdicts = []
    for seed in range(80):
        draw = random.Random(seed)
        goods = list("abc"[: draw.randint(2, 3)])
        bids = nearly_valid(draw, goods)
        verdicts.append(is_convex(bids, goods))
        if verdicts[-1]:
            walras.run(market_of(goods, bids), in_process=True, increment="unlimited")
            continue
        with pytest.raises(walras.InputError, match='Bidder "b0" has negative bids') as refusal:
            walras.run(market_of(goods, bids), in_process=True)
        prices = {good: int(price) for good, price in re.findall(r'"(\w)" (\d+)', str(refusal.value))}
        one, other, total = re.search(r'between "(\w)" and "?(\w+)"? add up to (-\d+)', str(refusal.value)).groups()
        tied = 0
        for bid in bids:
            gains = {good: value - prices[good] for good, value in bid["values"].items() if value} | {"nothing": 0}
            tied += bid["quantity"] * (gains.get(one) == gains.get(other) == max(gains.values()))
        assert tied == int(total)
    assert 20 < sum(verdicts) < 60


def sharing_a_cover(negatives):
    """Each negative bid is covered, but between "x" and nothing they all lean on one bid, which is a unit short."""
    others = [f"g{number}" for number in range(negatives)]
    rows = [row for good in others for row in [(-1, {"x": 5, good: 3}), (1, {"x": 6, good: 4}), (1, {good: 3})]]
    return ["x", *others], [
        {"quantity": units, "values": values} for units, values in [*rows, (negatives - 1, {"x": 5})]
    ]


def test_negative_bids_that_are_each_covered_can_still_fail_together():
    goods, bids = sharing_a_cover(4)
    with pytest.raises(walras.InputError, match=r'"x" 5, "g0" 3, "g1" 3, "g2" 3, "g3" 3, the bids .* add up to -1'):
        walras.run(market_of(goods, bids), in_process=True)


def test_a_list_past_the_limit_of_the_check_is_refused(monkeypatch):
    monkeypatch.setattr("bidder_agent.demand.negative_lists.MAX_CORNERS", 100)
    goods, bids = sharing_a_cover(8)
    with pytest.raises(walras.InputError, match="the limit of their check"):
        walras.run(market_of(goods, bids), in_process=True)


def test_the_same_trade_off_on_ten_pairs_of_goods_clears_as_it_does_on_one():
    """All ten negative bids are tied three ways at once."""
    rows = [(1, 6, 2), (1, 2, 6), (-1, 6, 6), (1, 9, 9)]
    pairs = [(f"a{number}", f"b{number}") for number in range(10)]
    trade_offs = [
        {"quantity": units, "values": {a: first, b: second}} for a, b in pairs for units, first, second in rows
    ]
    goods = [good for pair in pairs for good in pair]
    rivals = [{"quantity": 1, "values": {good: 6}} for good in goods]
    result = walras.run(market_of(goods, trade_offs, rivals), in_process=True, ties="pro-rata")
    assert set(result.prices.values()) == {6}
    assert result.welfare == 10 * (9 + 6)


@pytest.mark.parametrize("auction", ["ascend-minimal", "descend-maximal"])
def test_larger_lists_end_where_no_step_lowers_the_lyapunov_function(auction):
    goods = list("abcdef")
    steps = np.array([*product((0, 1), repeat=len(goods))][1:])
    for seed in range(3):
        draw = random.Random(seed)
        lists = [[bid for _ in range(12) for bid in cancelling_bids(draw, goods, 0)] for _ in range(2)]
        result = walras.run(market_of(goods, *lists, supply=6), in_process=True, auction=auction, ties="pro-rata")
        end = np.array([*result.prices.values()])
        around = np.concatenate([[end], end + steps, np.maximum(end - steps, 0)])
        lyapunov = 6 * around.sum(axis=1) + sum(bids_utility(bids, goods, around) for bids in lists)
        assert result.welfare == lyapunov[0] == lyapunov.min()
        equal = around[lyapunov == lyapunov[0]]
        assert (equal.min(axis=0) if auction == "ascend-minimal" else equal.max(axis=0)).tolist() == end.tolist()
        for bids, bundle in zip(lists, result.allocation.values(), strict=True):
            gains = bids_utility(bids, goods, around) + around @ [bundle.get(good, 0) for good in goods]
            assert gains[0] == gains.min(), "the bundle is a subgradient of V"


def test_before_any_sale_a_list_is_refused_only_if_it_is_valid_neither_as_values_nor_as_costs():
    rows = [(1, 6, 2), (1, 2, 6), (-1, 6, 6), (1, 9, 9)]
    for bids in rows, [(units, 10 - a, 10 - b) for units, a, b in rows]:
        check_before_any_sale(Bidder("fine", Bids([Bid({"a": a, "b": b}, units) for units, a, b in bids])))
    with pytest.raises(walras.InputError, match=r'"short" has .* At the prices "a" \d, "b" \d'):
        check_before_any_sale(Bidder("short", Bids([Bid({"a": a, "b": b}, units) for units, a, b in rows[:3]])))
