"""Random combinations of rules against the definitions."""

import random
from decimal import Decimal

import pytest

import walras
from tests.sales.definitions import Sale
from tests.sales.markets import random_sale

FAMILIES = [
    (),
    ("tables",),
    ("lowest",),
    ("lowest", "below-zero"),
    ("below-zero",),
    ("below-zero", "tables"),
    ("sellers",),
    ("sellers", "below-zero"),
    ("sellers", "tables", "negative"),
    ("negative",),
    ("negative", "lowest"),
    ("negative", "below-zero"),
]
AUCTIONS = {
    min: ["ascend-minimal", "descend-minimal", "two-phase-min-min", "two-phase-max-min"],
    max: ["descend-maximal", "ascend-maximal", "two-phase-max-max"],
}


def choose_auction(draw, sale):
    """One that the rules allow, with the prices that it promises."""
    names = [(name, pick) for pick, some in AUCTIONS.items() for name in some]
    if sale.market["payments"] == "pay-as-bid":
        names = [(name, pick) for name, pick in names if name.startswith("ascend" if sale.sign < 0 else "descend")]
    if sale.extreme(max if sale.sign > 0 else min) is None or 0 in sale.supply:
        names = [(name, pick) for name, pick in names if name in ("ascend-minimal", "two-phase-min-min")]
    name, pick = draw.choice(names)
    return name, sale.extreme(pick)


def check_sale(seed, families):
    draw = random.Random(seed)
    market = random_sale(draw, *families)
    sale = Sale(market)
    auction, prices = choose_auction(draw, sale)
    options = {"increment": draw.choice(["1", "50%", "unlimited"]), "windows": draw.random() < 0.7}
    result = walras.run(market, in_process=True, auction=auction, seed=seed, agents=draw.randint(1, 3), **options)

    assert sale.vector(result.prices) == prices
    walked = dict(result.start)
    for move in result.path:
        walked |= {good: walked[good] + move.ticks * (1 if move.direction == "up" else -1) for good in move.goods}
    assert walked == result.prices
    assert result.updates == {way: sum(m.ticks for m in result.path if m.direction == way) for way in ("up", "down")}
    assert result.updates["up"] <= result.bound.up
    assert result.updates["down"] <= result.bound.down

    bundles = [sale.vector(result.allocation[bidder]) for bidder in sale.values]
    demands = [sale.demand(bidder, prices) for bidder in sale.values]
    assert all(bundle in demand for bundle, demand in zip(bundles, demands, strict=True))
    assert sale.clears(bundles, prices)
    assert sale.vector(result.unsold) == tuple(u - sum(x) for u, *x in zip(sale.supply, *bundles, strict=True))
    # An agent may leave out the bundles that only add worthless units at a price of 0.
    if (sale.signed or 0 not in prices) and (best := sale.best_rank(prices)):
        two_sided = any({"offers", "bids"} <= bidder["valuation"].keys() for bidder in market["bidders"])
        parts = 1 if two_sided else 3 if market["ties"] == "pro-rata" else 2
        assert sale.rank(bundles, demands)[:parts] == best[:parts]

    values = {bidder: sale.values[bidder][bundle] for bidder, bundle in zip(sale.values, bundles, strict=True)}
    owed = {
        "uniform": {b: sum(map(int.__mul__, x, prices)) for b, x in zip(sale.values, bundles, strict=True)},
        "pay-as-bid": values,
        "vcg": {bidder: value - sale.sign * sale.marginal_product(bidder) for bidder, value in values.items()},
    }
    assert result.payments == owed[market["payments"]]
    assert result.revenue == sum(result.payments.values())
    if sale.sign < 0:
        assert result.to_dict()["cost"] == sum(values.values())
    else:
        assert result.welfare == sum(values.values()) + sale.unsold_at_reserves(bundles)


@pytest.mark.parametrize("families", FAMILIES, ids=lambda families: "+".join(families) or "plain")
def test_a_sale_ends_as_its_rules_define(families):
    for seed in range(10):
        check_sale(seed, families)


@pytest.mark.soak
@pytest.mark.parametrize("families", FAMILIES, ids=lambda families: "+".join(families) or "plain")
def test_many_more_sales_do_too(families):
    for seed in range(10, 400):
        check_sale(seed, families)


def scaled(node, money, units):
    """The same market with all its amounts and quantities multiplied."""
    if isinstance(node, list):
        return [scaled(item, money, units) for item in node]
    if not isinstance(node, dict):
        return node
    factors = {"reserve": money, **dict.fromkeys(["quantity", "units", "supply", "limit", "max_units"], units)}
    return {
        key: {good: amount * money for good, amount in value.items()}
        if key in ("values", "costs")
        else value * factors[key]
        if key in factors and not isinstance(value, str)
        else scaled(value, money, units)
        for key, value in node.items()
    }


@pytest.mark.parametrize("families", [(), ("lowest",), ("sellers", "below-zero"), ("negative",)])
@pytest.mark.parametrize(("tick", "lot"), [(Decimal("0.05"), Decimal("0.1")), (1000, 250)])
def test_other_units_of_money_and_of_goods_give_the_same_sale(families, tick, lot):
    for seed in range(8):
        market = random_sale(random.Random(seed), *families)
        market["bidders"] = [
            bidder for bidder in market["bidders"] if bidder["valuation"]["kind"] in ("bids", "offers")
        ]
        if not market["bidders"]:
            continue
        plain = walras.run(market, in_process=True)
        other = walras.run(scaled(market, tick, lot) | {"tick": tick, "lot": lot}, in_process=True)
        assert other.prices == {good: price * tick for good, price in plain.prices.items()}
        assert other.payments == {bidder: paid * tick * lot for bidder, paid in plain.payments.items()}
        for bidder, bundle in plain.allocation.items():
            assert other.allocation[bidder] == {good: units * lot for good, units in bundle.items()}
        total = "cost" if "lowest" in families else "welfare"
        assert other.to_dict()[total] == plain.to_dict()[total] * tick * lot
