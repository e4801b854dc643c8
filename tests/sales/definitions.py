"""Small sales solved from the definitions of their rules, by listing every bundle, price vector and allocation.

Nothing here comes from the product, and nothing is shifted or mirrored: all is in real prices. Markets are dictionaries
shaped like market files, with whole amounts.
"""

from fractions import Fraction
from functools import cached_property
from itertools import product
from math import inf, prod
from operator import add

import numpy as np

from tests.enumeration import below, value_of

REACH = 24
"""No equilibrium price of these markets is further than this from its reserve."""


def combined(one, other, best):
    """The best value of each sum of two bundles."""
    values = {}
    for (x, a), (y, b) in product(one.items(), other.items()):
        bundle = tuple(map(add, x, y))
        values[bundle] = best(values.get(bundle, a + b), a + b)
    return values


def bids_utility(bids, goods, prices, sign=1):
    """V of a list of bids of either sign, at each row of prices."""
    total = np.zeros(len(prices), dtype=np.int64)
    for bid in bids:
        gains = [sign * (value - prices[:, goods.index(good)]) for good, value in bid["values"].items()]
        total += bid.get("quantity", 1) * np.max([0 * total, *gains], axis=0)
    return total


class Sale:
    def __init__(self, market):
        self.market = market
        self.goods = [good["name"] for good in market["goods"]]
        self.sign = -1 if market.get("wins") == "lowest" else 1
        self.steps = [
            sorted(
                [(step["reserve"], step["units"]) for step in good["supply_curve"]]
                if "supply_curve" in good
                else [(good.get("reserve", 0), good.get("supply", 1))],
                reverse=self.sign < 0,
            )
            for good in market["goods"]
        ]
        self.supply = [sum(units for _, units in steps) for steps in self.steps]
        self.reserves = [steps[0][0] for steps in self.steps]
        self.signed = self.sign < 0 or min(self.reserves) < 0
        valuations = {bidder["name"]: bidder["valuation"] for bidder in market["bidders"]}
        self.sellers = {name for name, valuation in valuations.items() if valuation["kind"] == "offers"}
        negative = any(bid["quantity"] < 0 for each in valuations.values() for bid in each.get("bids", ()))
        uncapped = self.sellers or negative or market.get("demand_cap") == "none"
        self.caps = [
            min(inf if uncapped else units, good.get("max_units", inf))
            for good, units in zip(market["goods"], self.supply, strict=True)
        ]
        self.most = market.get("max_units", inf)
        if isinstance(self.most, str):
            self.most = int(self.most[:-1]) * sum(self.supply) // 100
        self.values = {
            name: {
                x: value
                for x, value in self._values(valuation).items()
                if all(units <= cap for units, cap in zip(x, self.caps, strict=True))
                and sum(x) <= min(self.most, valuation.get("limit", inf))
            }
            for name, valuation in valuations.items()
        }

    def _unit(self, values, sign=1):
        """Nothing, or one unit of any of these goods."""
        counted = {good: value for good, value in values.items() if value > 0 or sign < 0 or self.signed}
        units = {tuple(sign * (name == good) for name in self.goods): sign * value for good, value in counted.items()}
        return {(0,) * len(self.goods): 0} | units

    def _values(self, valuation):
        """The value of every bundle that the bidder has a use for."""
        kind, bids = valuation["kind"], valuation.get("bids", [])
        if kind == "table":
            listed = {self.vector(entry["bundle"]): entry["value"] for entry in valuation["table"]}
            return listed | self._unit({})
        if kind == "groups":
            return {x: value_of(valuation, self.goods, x) for x in below(self.supply)}
        if any(bid["quantity"] < 0 for bid in bids):
            return self._conjugate(bids)
        slots = [self._unit(valuation["values"])] if kind == "unit-demand" else []
        slots += [self._unit({good: value}) for good, each in valuation.get("marginals", {}).items() for value in each]
        slots += [self._unit(bid["values"]) for bid in bids for _ in range(bid["quantity"])]
        slots += [
            self._unit(each["costs"], -1) for each in valuation.get("offers", []) for _ in range(each["quantity"])
        ]
        values = self._unit({})
        for slot in slots:
            values = combined(values, slot, max if self.sign > 0 else min)
        return values

    def _conjugate(self, bids):
        """f(x) = min V(p) + p·x, for the bundles whose minimum does not run away as the box of prices grows."""
        bundles = np.array([*below([sum(bid["quantity"] for bid in bids)] * len(self.goods))])
        least = []
        for width in (12, 13):
            prices = np.array([*product(range(-width, width + 1), repeat=len(self.goods))])
            utilities = bids_utility(bids, self.goods, prices, self.sign)
            least.append([int((utilities + self.sign * prices @ x).min()) for x in bundles])
        return {tuple(x): self.sign * a for x, a, b in zip(bundles.tolist(), *least, strict=True) if a == b}

    def vector(self, by_name):
        return tuple(by_name.get(good, 0) for good in self.goods)

    def gains(self, bidder, prices):
        """What each bundle leaves the bidder."""
        return {x: self.sign * (value - sum(map(int.__mul__, x, prices))) for x, value in self.values[bidder].items()}

    def demand(self, bidder, prices):
        gains = self.gains(bidder, prices)
        best = max(gains.values())
        return [x for x, gain in gains.items() if gain == best]

    @cached_property
    def _grid(self):
        prices = np.array(self.reserves) + self.sign * np.array([*product(range(REACH), repeat=len(self.goods))])
        utilities = {
            bidder: (self.sign * (np.array([*values.values()]) - prices @ np.array([*values]).T)).max(axis=1)
            for bidder, values in self.values.items()
        }
        profit = sum(
            units * np.maximum(0, self.sign * (prices[:, good] - reserve))
            for good, steps in enumerate(self.steps)
            for reserve, units in steps
        )
        return prices, utilities, profit + sum(utilities.values())

    def extreme(self, pick):
        """The lowest or the highest equilibrium prices, by `min` or `max`. None if they have no bound."""
        prices, _, lyapunov = self._grid
        found = tuple(map(pick, prices[lyapunov == lyapunov.min()].T.tolist()))
        return None if any(abs(p - r) == REACH - 1 for p, r in zip(found, self.reserves, strict=True)) else found

    def marginal_product(self, bidder):
        """What the bidder adds to the best total surplus, which is what VCG leaves it."""
        _, utilities, lyapunov = self._grid
        return int(lyapunov.min() - (lyapunov - utilities[bidder]).min())

    def clears(self, bundles, prices):
        """Whether the auctioneer would part with just these units. At its reserve it takes what sellers leave over."""
        for steps, price, *units in zip(self.steps, prices, *bundles, strict=True):
            least = sum(n for reserve, n in steps if self.sign * (price - reserve) > 0)
            most = sum(n for reserve, n in steps if self.sign * (price - reserve) >= 0)
            if not (-inf if price == steps[0][0] else least) <= sum(units) <= most:
                return False
        return True

    def unsold_at_reserves(self, bundles):
        total = 0
        for steps, *units in zip(self.steps, *bundles, strict=True):
            each = [reserve for reserve, n in steps for _ in range(n)]
            total += sum(each[max(0, sum(units)) :]) - min(0, sum(units)) * steps[0][0]
        return total

    def rank(self, bundles, demands):
        """Less is better: first what is sold, then what is bought in all, then the pro-rata sum."""
        spread = Fraction(0)
        for bundle, demand in zip(bundles, demands, strict=True):
            for units, *all_units in zip(bundle, *demand, strict=True):
                if (low := min(all_units)) < (high := max(all_units)):
                    spread += Fraction((units - low) ** 2, high - low)
        bought = sum(sum(x) for bidder, x in zip(self.values, bundles, strict=True) if bidder not in self.sellers)
        return -sum(map(sum, bundles)), -bought, spread

    def best_rank(self, prices):
        """Over all equilibrium allocations. None if there are too many to list."""
        demands = [self.demand(bidder, prices) for bidder in self.values]
        if prod(map(len, demands)) > 20_000:
            return None
        return min(self.rank(bundles, demands) for bundles in product(*demands) if self.clears(bundles, prices))
