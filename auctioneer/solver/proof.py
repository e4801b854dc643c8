"""The proof that prices had to rise: mixes of demanded bundles that together exceed the supply of some goods.

Such mixes show that lowering any set X of those goods would raise L, since Σ max x(X) > u(X). So if they are all the
goods above their reserves, prices are at or below the lowest equilibrium. `ascend-minimal` from the reserves has such
mixes all along its path.

They are found in two steps. First the bidders hold bundles that cover the supply. Then each good that is only just
covered is reached by swaps from somewhere with units to spare, and a small part of a unit is sent along them.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from itertools import count
from typing import NamedTuple

from auctioneer.model.demand import Bundle, Demand
from auctioneer.solver.max_flow import UNBOUNDED, Arcs, Graph


class Mix(NamedTuple):
    """A demanded bundle, with so many parts of each demanded bundle that is one swap from it."""

    bundle: Bundle
    swaps: dict[tuple[int, int], int]
    """Parts, by what is given up and what is taken. Either may be nothing."""


def parts_needed(goods: int) -> int:
    """A unit in so many parts leaves room for all swaps: at most `goods` of them, each of at most `goods` parts."""
    return goods * goods + 1


def mixes_exceeding(supply: Mapping[int, int], demands: Mapping[int, Demand], nothing: int) -> dict[int, Mix] | None:
    """Mixes whose total is above this supply for each of its goods, or None if there are none.

    A bidder that states exchanges keeps the bundle that it has.
    """
    holdings = _Holdings(demands, nothing)
    spare = {good: UNBOUNDED for good in range(nothing + 1) if good not in supply}
    wanted = [0] * (nothing + 1)
    for bundle in holdings.bundles.values():
        for good, units in bundle.items():
            wanted[good] += units
    spare |= {good: wanted[good] - units for good, units in supply.items() if wanted[good] > units}
    short = {good: units - wanted[good] for good, units in supply.items() if wanted[good] < units}
    if short:
        holdings.graph.route(spare, short)
    swaps = list(holdings.swaps_from(sorted(spare)))
    if short or len(spare) + len(swaps) <= nothing:
        return None
    mixes = {bidder: Mix(bundle, {}) for bidder in holdings.bundles if (bundle := holdings.held(bidder))}
    onward = [0] * (nothing + 1)
    for bidder, give, take in reversed(swaps):
        mixes.setdefault(bidder, Mix({}, {})).swaps[give, take] = parts = onward[take] + 1
        onward[give] += parts
    return mixes


class _Holdings:
    """The demand sets as one graph. Each bidder has nodes of its own, and a door to each good that it is tied on."""

    def __init__(self, demands: Mapping[int, Demand], nothing: int) -> None:
        self._nothing = nothing
        self.bundles = {bidder: demand.bundle for bidder, demand in demands.items()}
        """As they were before any flow."""

        self._doors: dict[int, dict[int, int]] = defaultdict(dict)
        self._owners: dict[int, int] = {}
        self._exchanges: dict[int, list[tuple[int, int]]] = defaultdict(list)
        self._numbers = count(nothing + 1)
        self._out: Arcs = {node: {} for node in range(nothing + 1)}
        self._into: Arcs = {node: {} for node in range(nothing + 1)}
        for bidder, demand in demands.items():
            if demand.by_exchanges:
                for give, take in demand.arcs:
                    self._exchanges[give].append((bidder, take))
            elif demand.arcs or demand.choices:
                self._add(bidder, demand)
        self.graph = Graph(nothing, self._out, self._into)

    def held(self, bidder: int) -> Bundle:
        """The bidder's bundle after the flow."""
        if bidder not in self._doors:
            return self.bundles[bidder]
        bundle = Counter(self.bundles[bidder])
        for good, door in self._doors[bidder].items():
            bundle[good] += UNBOUNDED - self._out[door][good]
        return {good: units for good, units in sorted(bundle.items()) if units and good != self._nothing}

    def swaps_from(self, goods: list[int]) -> Iterator[tuple[int, int, int]]:
        """A bidder, what it gives up and what it takes, for each further good that a chain of swaps reaches."""
        seen = set(goods)
        for give in goods:
            reached = [(self._owners[door], door) for door in self._out[give]] + self._exchanges.get(give, [])
            for bidder, node in reached:
                if node in seen:
                    continue
                seen.add(node)
                if node > self._nothing:
                    reached += [(bidder, head) for head in self._out[node]]
                else:
                    goods.append(node)
                    yield bidder, give, node

    def _add(self, bidder: int, demand: Demand) -> None:
        arcs, bundle = dict(demand.arcs), demand.bundle.copy()
        self.bundles[bidder] = bundle
        for inner, (units, options) in enumerate(demand.choices, self._nothing + 1):
            bundle[options[0]] = bundle.get(options[0], 0) + units
            arcs |= {(options[0], inner): units} | {(inner, option): units for option in options[1:]}
        own = {node: next(self._numbers) for node in sorted({node for arc in arcs for node in arc})}
        for node, number in own.items():
            self._out[number], self._into[number] = {}, {}
            if node <= self._nothing:
                self._doors[bidder][node], self._owners[number] = number, bidder
                self._link(node, number, UNBOUNDED)
                self._link(number, node, UNBOUNDED)
        for (tail, head), capacity in arcs.items():
            self._link(own[tail], own[head], capacity)

    def _link(self, tail: int, head: int, capacity: int) -> None:
        self._out[tail][head] = self._into[head][tail] = capacity
