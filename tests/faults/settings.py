"""Seeded small auctions of every sort, each with what the definitions say must come of it."""

import random
from functools import cache

from auctioneer.model.auctions import AUCTIONS
from bidder_agent.session.disclosure import Disclosure
from tests.faults.stage import ALL_KINDS, NETWORK_KINDS, Stage, random_market, without
from tests.sales.definitions import Sale
from tests.sales.markets import random_sale
from tests.sales.test_combinations import FAMILIES, choose_auction

LOWEST = ("ascend-minimal", "descend-minimal", "two-phase-min-min", "two-phase-max-min")
HIGHEST = ("ascend-maximal", "descend-maximal", "two-phase-max-max")


class Setting:
    """Even numbers take each of the twelve auctions in turn, and odd ones each family of the rules of a sale."""

    def __init__(self, number):
        rng, turn = random.Random(number), number // 2
        self.market, options = (_with_rules if number % 2 else _plain)(rng, turn)
        options |= {
            "increment": rng.choice(["1", "3", "50%", "50%", "unlimited", "unlimited"]),
            "windows": rng.random() < 0.85,
        }
        self.stage = Stage(self.market, rng.choice([2, 2, 3, None]), seed=number, **options)
        for agent in self.stage.agents:
            look_ahead, exact, windows = rng.choice([None, None, None, 3]), rng.random() < 0.2, rng.random() < 0.85
            agent.disclosure = Disclosure(look_ahead, exact, windows=windows)
        self.terms = self.stage.terms()
        self.sale = cache(lambda dropped=(): Sale(without(self.market, dropped)))

    def check(self, outcome):
        check_outcome(outcome, self.sale(outcome.dropped or ()))


def check_outcome(outcome, sale):
    """The outcome is the promised equilibrium of the sale, with the payments of its rule."""
    auction, prices = outcome.auction, sale.vector(outcome.prices)
    if auction in (*LOWEST, *HIGHEST) or auction.startswith("vickrey"):
        assert sale.extreme(max if auction in HIGHEST else min) in (prices, None)
    bundles = {bidder: sale.vector(outcome.allocation[bidder]) for bidder in sale.values}
    assert sale.clears(bundles.values(), prices)
    for bidder, bundle in bundles.items():
        assert bundle in sale.demand(bidder, prices)
        due = sale.values[bidder][bundle]
        if outcome.payment_rule == "uniform":
            due = sum(map(int.__mul__, bundle, prices))
        elif outcome.payment_rule == "vcg":
            due -= sale.sign * sale.marginal_product(bidder)
        assert outcome.payments[bidder] == due


def _plain(rng, turn):
    auction = list(AUCTIONS)[turn % len(AUCTIONS)]
    kinds = ("unit-demand",) if auction.startswith("vickrey") else rng.choice([NETWORK_KINDS, NETWORK_KINDS, ALL_KINDS])
    market, options = random_market(turn, kinds), {"auction": auction, "payments": rng.choice(["uniform", "vcg"])}
    if AUCTIONS[auction].one_way is None:
        options["start"] = {good["name"]: rng.randint(good["reserve"], 12) for good in market["goods"]}
    return market, options


def _with_rules(rng, turn):
    """What a simulation would work out from the values is spelt out, as it is in an auction file."""
    market = random_sale(rng, *(families := FAMILIES[turn % len(FAMILIES)]))
    bids = [bid for bidder in market["bidders"] for bid in bidder["valuation"].get("bids", ())]
    if "sellers" in families or any(bid["quantity"] < 0 for bid in bids):
        market |= {"demand_cap": "none", "sellers": "sellers" in families}
    return market, {"auction": choose_auction(rng, Sale(market))[0]}
