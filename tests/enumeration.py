"""Small markets solved from the definitions, by listing every bundle, price vector and set of goods.

Nothing here comes from the product. Markets are dictionaries shaped like market files, with whole amounts.
"""

from functools import cache, cached_property
from itertools import combinations, product

PHASES = {
    "ascend-minimal": [(1, min)],
    "ascend-maximal": [(1, max)],
    "descend-maximal": [(-1, min)],
    "descend-minimal": [(-1, max)],
    "two-phase-min-min": [(1, min), (-1, max)],
    "two-phase-min-max": [(1, min), (-1, min)],
    "two-phase-max-min": [(1, max), (-1, max)],
    "two-phase-max-max": [(1, max), (-1, min)],
}


def subsets(items):
    items = list(items)
    return [set(some) for size in range(len(items) + 1) for some in combinations(items, size)]


def below(bundle):
    return product(*(range(units + 1) for units in bundle))


def eta(start, end):
    changes = [b - a for a, b in zip(start, end, strict=True)]
    return max(0, *changes) + max(0, *(-change for change in changes))


def _filled(slots, goods, bundle):
    """The best way to give each slot at most one unit."""

    @cache
    def best(slot, left):
        if slot == len(slots):
            return 0
        taking = [
            slots[slot].get(good, 0) + best(slot + 1, (*left[:i], left[i] - 1, *left[i + 1 :]))
            for i, good in enumerate(goods)
            if left[i]
        ]
        return max([best(slot + 1, left), *taking])

    return best(0, bundle)


def _all_counted(valuation, units):
    """The value if every unit counts, or 0 where that is not allowed."""
    if valuation["kind"] == "table":
        listed = [entry for entry in valuation["table"] if {g: entry["bundle"].get(g, 0) for g in units} == units]
        return max((entry["value"] for entry in listed if entry["bundle"].keys() <= units.keys()), default=0)
    groups = valuation.get("groups") or [
        {"goods": list(units), "limit": valuation.get("limit")},
        *({"goods": [good], "marginals": values} for good, values in valuation.get("marginals", {}).items()),
    ]
    drawn = [sum(units[good] for good in group["goods"]) for group in groups]
    if any(group.get("limit") is not None and n > group["limit"] for group, n in zip(groups, drawn, strict=True)):
        return 0
    return sum(sum(group.get("marginals", [])[:n]) for group, n in zip(groups, drawn, strict=True))


def value_of(valuation, goods, bundle):
    if valuation["kind"] == "unit-demand":
        return _filled([valuation["values"]], goods, bundle)
    if valuation["kind"] == "bids":
        return _filled([b["values"] for b in valuation["bids"] for _ in range(b.get("quantity", 1))], goods, bundle)
    return max(_all_counted(valuation, dict(zip(goods, part, strict=True))) for part in below(bundle))


class Solved:
    def __init__(self, market, caps=None):
        self.goods = [good["name"] for good in market["goods"]]
        self.supply = tuple(good.get("supply", 1) for good in market["goods"])
        self.reserves = tuple(good.get("reserve", 0) for good in market["goods"])
        self.values = {
            bidder["name"]: {x: value_of(bidder["valuation"], self.goods, x) for x in below(caps or self.supply)}
            for bidder in market["bidders"]
        }
        self.lyapunov = cache(self._lyapunov)

    def vector(self, by_name):
        return tuple(by_name.get(good, 0) for good in self.goods)

    def named(self, vector):
        return dict(zip(self.goods, vector, strict=True))

    def value(self, bidder, bundle):
        return self.values[bidder][self.vector(bundle)]

    def surpluses(self, bidder, prices):
        return {x: value - sum(map(int.__mul__, x, prices)) for x, value in self.values[bidder].items()}

    def demand(self, bidder, prices):
        surpluses = self.surpluses(bidder, prices)
        best = max(surpluses.values())
        return {x for x, surplus in surpluses.items() if surplus == best}

    def _lyapunov(self, prices):
        if any(map(int.__lt__, prices, self.reserves)):
            return float("inf")
        utilities = sum(max(self.surpluses(bidder, prices).values()) for bidder in self.values)
        return utilities + sum(map(int.__mul__, self.supply, prices))

    @cached_property
    def equilibria(self):
        """Every equilibrium price vector. No price passes the most that one unit is worth to anyone."""
        ranges = []
        for i, reserve in enumerate(self.reserves):
            unit = tuple(int(k == i) for k in range(len(self.goods)))
            ranges.append(range(reserve, max([reserve, *(values.get(unit, 0) for values in self.values.values())]) + 1))
        least = min(map(self.lyapunov, product(*ranges)))
        return [prices for prices in product(*ranges) if self.lyapunov(prices) == least]

    @property
    def lowest(self):
        return tuple(map(min, zip(*self.equilibria, strict=True)))

    @property
    def highest(self):
        return tuple(map(max, zip(*self.equilibria, strict=True)))

    def welfare(self, without=None):
        """The best total of values and reserves, over all ways to share out the goods."""
        best = {x: sum(map(int.__mul__, x, self.reserves)) for x in below(self.supply)}
        for bidder, values in self.values.items():
            if bidder != without:
                best = {x: max(values[y] + best[tuple(map(int.__sub__, x, y))] for y in below(x)) for x in best}
        return best[self.supply]

    def path(self, auction, start):
        """The paper's auction, a tick at a time, in the form of the JSON result."""
        prices, moves = tuple(start), []
        for sign, pick in PHASES[auction]:
            while True:
                after = {
                    frozenset(some): tuple(p + sign * (i in some) for i, p in enumerate(prices))
                    for some in subsets(range(len(prices)))
                }
                least = min(map(self.lyapunov, after.values()))
                chosen = pick((some for some, moved in after.items() if self.lyapunov(moved) == least), key=len)
                if not chosen:
                    break
                prices = after[chosen]
                move = {"direction": "up" if sign > 0 else "down", "goods": [self.goods[i] for i in sorted(chosen)]}
                if not moves or moves[-1] | {"ticks": 0} != move | {"ticks": 0}:
                    moves.append(move | {"ticks": 0})
                moves[-1]["ticks"] += 1
        return moves

    def check(self, result):
        """The result is an equilibrium: each bundle is demanded, and only goods at their reserves are left."""
        prices = self.vector(result.prices)
        for bidder in self.values:
            assert self.vector(result.allocation[bidder]) in self.demand(bidder, prices), bidder
        for i, good in enumerate(self.goods):
            unsold = result.unsold.get(good, 0)
            assert unsold >= 0
            assert unsold + sum(bundle.get(good, 0) for bundle in result.allocation.values()) == self.supply[i]
            assert not unsold or prices[i] == self.reserves[i]
