"""Ties cut pro rata, at sizes that cannot be enumerated."""

import random
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import linprog

import walras
from auctioneer.solver.convex_flow import ConvexArc, ConvexFlow
from auctioneer.solver.pro_rata import allowed_part, apportion


def tied_market(supply, bids):
    """Every bid is at 5, for the goods that it names."""
    bidders = [
        {
            "name": f"b{n}",
            "valuation": {"kind": "bids", "bids": [{"quantity": units, "values": dict.fromkeys(goods, 5)}]},
        }
        for n, (units, goods) in enumerate(bids)
    ]
    goods = [{"name": good, "supply": units} for good, units in supply.items()]
    return {"goods": goods, "bidders": bidders, "demand_cap": "none", "ties": "pro-rata"}


def test_shares_are_those_of_handing_out_one_unit_at_a_time_by_sainte_lague():
    draw = random.Random(0)
    for _ in range(300):
        widths = [draw.randint(1, 12) for _ in range(draw.randint(1, 6))]
        shares = [0] * len(widths)
        for units in range(sum(widths)):
            assert apportion(widths, units) == shares
            shares[max(range(len(widths)), key=lambda place: Fraction(widths[place], 2 * shares[place] + 1))] += 1


def test_the_largest_quantities_are_cut_exactly():
    widths = [10**15, 10**15 - 1, 3, 7 * 10**14 + 1]
    result = walras.run(tied_market({"a": 10**15}, [(width, "a") for width in widths]), in_process=True)
    shares = [bundle.get("a", 0) for bundle in result.allocation.values()]
    assert sum(shares) == 10**15
    last = max(Fraction(2 * share - 1, width) for share, width in zip(shares, widths, strict=True))
    assert all(Fraction(2 * share + 1, width) >= last for share, width in zip(shares, widths, strict=True))


def test_the_lottery_settles_what_is_still_tied():
    market = tied_market({"a": 10}, [(20, "a")] * 3)
    lucky = Counter()
    for seed in range(60):
        allocation = walras.run(market, in_process=True, seed=seed, increment="unlimited").allocation
        assert sorted(bundle["a"] for bundle in allocation.values()) == [3, 3, 4]
        lucky.update(name for name, bundle in allocation.items() if bundle["a"] == 4)
    assert len(lucky) == 3
    assert min(lucky.values()) >= 8, "20 each, less 3.3 standard deviations"


@pytest.mark.parametrize("seed", range(8))
def test_ties_across_goods_reach_the_least_sum_of_a_linear_programme(seed):
    draw, goods = random.Random(seed), "abcde"
    bids = [(draw.randint(1, 15), draw.sample(goods, draw.choice([1, 1, 2, 3]))) for _ in range(30)]
    bids += [(41, [good]) for good in goods]
    supply = {good: draw.randint(5, 40) for good in goods}
    allocation = walras.run(tied_market(supply, bids), in_process=True).allocation.values()

    units = [(n, good, k) for n, (width, named) in enumerate(bids) for good in named for k in range(1, width + 1)]
    least = linprog(
        [(2 * k - 1) / bids[n][0] for n, _, k in units],
        A_ub=[[owner == n for owner, _, _ in units] for n in range(len(bids))],
        b_ub=[width for width, _ in bids],
        A_eq=[[each == good for _, each, _ in units] for good in goods],
        b_eq=[*supply.values()],
        bounds=(0, 1),
    )
    assert sum(map(Counter, allocation), Counter()) == supply
    spread = sum(x**2 / width for bundle, (width, _) in zip(allocation, bids, strict=True) for x in bundle.values())
    assert np.isclose(spread, least.fun, rtol=1e-9)


def test_huge_ties_across_goods_are_cut_in_the_proportions_that_calculus_gives():
    """With x of "a" for the second bidder, the sum is (3 − x)² / 6 + 2x² / 6 + (3 − x)² / 6, which is least at 1.5."""
    unit = 10**14
    market = tied_market({"a": 3 * unit, "b": 3 * unit}, [(6 * unit, "a"), (6 * unit, "ab"), (6 * unit, "b")])
    half = 3 * unit // 2
    assert [*walras.run(market, in_process=True).allocation.values()] == [
        {"a": half},
        {"a": half, "b": half},
        {"b": half},
    ]


def test_two_exchanges_of_one_bidder_share_a_step_or_give_way_to_a_shorter_cycle():
    flow, owners, cycle = ConvexFlow(), dict.fromkeys(range(4), 0), [0, 1, 8, 2, 3, 9, 0]
    flow.add(ConvexArc(1, 8, 0, 9, lambda _: (-5, 1)))
    flow.add(ConvexArc(3, 9, 0, 9, lambda _: (2, 1)))
    flow.free[0][1] = flow.free[2][3] = flow.free[8][2] = flow.free[9][0] = 8
    assert allowed_part(flow, owners, cycle, 8) == (cycle, 4)
    assert allowed_part(flow, owners, cycle, 1) == (cycle, 1)
    flow.free[0][3] = flow.free[2][1] = 1
    assert allowed_part(flow, owners, cycle, 1) == ([2, 1, 8, 2], 1)
