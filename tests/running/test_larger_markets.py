"""Markets too large to enumerate, against a linear programme. Supplies are small enough for the caps to bind."""

import random

import numpy as np
import pytest
from scipy.optimize import linprog

import walras


def random_market(seed, scale=1):
    rng = random.Random(seed)
    goods = [f"g{number}" for number in range(rng.randint(3, 9))]
    top = rng.choice([4, 30, 5000])

    def values():
        return {good: rng.randint(1, top) for good in rng.sample(goods, rng.randint(1, 3))}

    def bids():
        return [{"quantity": scale * rng.randint(1, 6), "values": values()} for _ in range(rng.randint(1, 8))]

    return {
        "goods": [{"name": g, "supply": scale * rng.randint(1, 9), "reserve": rng.choice([0, 2])} for g in goods],
        "bidders": [{"name": f"b{n}", "valuation": {"kind": "bids", "bids": bids()}} for n in range(rng.randint(2, 9))],
    }


def best_welfare(market, extra=None):
    """`extra` is a good and a change in its supply. Each bidder's cap stays at the market's own supply."""
    goods = {good["name"]: good for good in market["goods"]}
    bids = [(bidder["name"], bid) for bidder in market["bidders"] for bid in bidder["valuation"]["bids"]]
    flows = [(owner, n, good, value) for n, (owner, bid) in enumerate(bids) for good, value in bid["values"].items()]
    supply = {name: good["supply"] + (extra[1] if extra and extra[0] == name else 0) for name, good in goods.items()}
    limits = [([f[1] == n for f in flows], bid["quantity"]) for n, (_, bid) in enumerate(bids)]
    for name, good in goods.items():
        limits.append(([f[2] == name for f in flows], supply[name]))
        limits += [([(f[0], f[2]) == (b["name"], name) for f in flows], good["supply"]) for b in market["bidders"]]
    gains = [goods[good]["reserve"] - value for _, _, good, value in flows]
    solved = linprog(gains, np.array([row for row, _ in limits], dtype=float), [limit for _, limit in limits])
    return round(-solved.fun) + sum(good["reserve"] * supply[name] for name, good in goods.items())


@pytest.mark.parametrize("seed", range(25))
def test_extreme_prices_are_what_one_unit_more_or_less_does_to_welfare(seed):
    market = random_market(seed)
    welfare, names = best_welfare(market), [good["name"] for good in market["goods"]]
    lowest = {name: best_welfare(market, (name, 1)) - welfare for name in names}
    highest = {name: welfare - best_welfare(market, (name, -1)) for name in names}
    for auction, prices in ("ascend-minimal", lowest), ("descend-maximal", highest):
        result = walras.run(market, auction=auction, in_process=True, agents=2)
        assert (result.prices, result.welfare) == (prices, welfare)


@pytest.mark.parametrize("seed", range(5))
def test_quantities_past_64_bit_sums_take_the_same_path(seed):
    small, large = (walras.run(random_market(seed, scale), in_process=True) for scale in (1, 10**14))
    assert (large.path, large.rounds) == (small.path, small.rounds)
    assert large.welfare == best_welfare(random_market(seed)) * 10**14


@pytest.mark.parametrize("seed", range(3))
def test_values_at_the_limit_give_the_same_prices_in_larger_money(seed):
    market = random_market(seed)
    bids = [bid for bidder in market["bidders"] for bid in bidder["valuation"]["bids"]]
    scale = (10**15 - 1) // max(value for bid in bids for value in bid["values"].values())
    welfare = best_welfare(market)
    lowest = {good["name"]: (best_welfare(market, (good["name"], 1)) - welfare) * scale for good in market["goods"]}
    for bid in bids:
        bid["values"] = {good: value * scale for good, value in bid["values"].items()}
    for good in market["goods"]:
        good["reserve"] *= scale
    for auction in "ascend-minimal", "descend-minimal":
        assert walras.run(market, auction=auction, in_process=True, increment="unlimited").prices == lowest


@pytest.mark.parametrize("windows", [True, False])
@pytest.mark.parametrize("kind", ["marginals", "bids"])
def test_a_rota_of_a_few_bidders_who_each_take_many_goods(kind, windows):
    rng = random.Random(1)
    goods = [{"name": f"g{number}", "supply": 1, "reserve": 0} for number in range(60)]
    rows = [{good["name"]: rng.randint(1, 1000) for good in goods} for _ in range(5)]
    bids = [{"kind": "bids", "bids": [{"quantity": 14, "values": row}]} for row in rows]
    limited = [{"kind": "marginals", "marginals": {g: [v] for g, v in row.items()}, "limit": 14} for row in rows]
    as_bids, as_marginals = (
        {"goods": goods, "bidders": [{"name": f"b{n}", "valuation": each} for n, each in enumerate(valuations)]}
        for valuations in (bids, limited)
    )
    result = walras.run(as_bids if kind == "bids" else as_marginals, in_process=True, windows=windows)
    assert result.welfare == (welfare := best_welfare(as_bids))
    for good in "g0", "g31", "g59":
        assert result.prices[good] == best_welfare(as_bids, (good, 1)) - welfare
