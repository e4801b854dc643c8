"""What windows have said of one bidder, and so its demand anywhere in their box of prices.

This is read straight from bidder.proto, and shares nothing with the engine's walk through the box.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias

from auctioneer.model.demand import Bundle, Demand, Loss
from auctioneer.solver.demand_set import DemandSet

Price: TypeAlias = Callable[[int], int]
"""Of a good, or 0 for the number that stands for nothing."""

_OUTSIDE = -1


class StatedBid:
    """Some units that go to the best of their options. Values are counted from the bid's surplus at the Open."""

    __slots__ = ("units", "values")

    def __init__(self, units: int, values: dict[int, int]) -> None:
        self.units, self.values = units, values

    def surplus(self, price: Price) -> int:
        """Of each unit, at its best option."""
        return max([value - price(good) for good, value in self.values.items()])


class StatedBids:
    """A bidder whose bids do not get in each other's way. The units of those that it has not stated stay put."""

    __slots__ = ("_at_open", "_nothing", "_worth", "bids", "unstated")

    def __init__(self, demand: Demand, utility: int, at_open: Price, nothing: int) -> None:
        self._at_open, self._nothing = at_open, nothing
        self.unstated = demand.bundle.copy()
        self.bids = [StatedBid(units, {good: at_open(good) for good in options}) for units, options in demand.choices]
        self._worth = utility + sum(units * at_open(good) for good, units in demand.bundle.items())

    def add(self, units: int, first: int) -> StatedBid:
        """A new bid, whose units have been in `first` since the Open."""
        self.bids.append(bid := StatedBid(units, {first: self._at_open(first)}))
        if first != self._nothing:
            self._worth -= units * self._at_open(first)
            _add(self.unstated, first, -units)
        return bid

    def at(self, price: Price) -> tuple[DemandSet, int]:
        """The demand set and the indirect utility."""
        bundle, choices = self.unstated.copy(), []
        utility = self._worth - sum(units * price(good) for good, units in bundle.items())
        for bid in self.bids:
            utility += bid.units * (best := bid.surplus(price))
            options = [good for good, value in bid.values.items() if value - price(good) == best]
            if len(options) > 1:
                choices.append((bid.units, sorted(options)))
            elif options[0] != self._nothing:
                _add(bundle, options[0], bid.units)
        return DemandSet(Demand(bundle, choices or ()), self._nothing), utility

    def with_only_bid_on(self, good: int) -> tuple[Bundle, int]:
        """The bundle and its worth, for a bidder with one stated bid."""
        (bid,), bundle = self.bids, self.unstated.copy()
        if good != self._nothing:
            _add(bundle, good, bid.units)
        return bundle, self._worth + bid.units * bid.values[good]


class StatedNetwork:
    """A bidder whose bids get in each other's way: a bundle, and arcs by which it can change at a loss."""

    def __init__(self, demand: Demand, losses: Sequence[Loss], utility: int, then: Price, nothing: int) -> None:
        self._demand, self._utility, self._then, self._nothing = demand, utility, then, nothing
        self.losses = losses
        self.arcs = [*((tail, head, units, 0) for (tail, head), units in demand.arcs.items()), *losses]

    def at(self, price: Price) -> tuple[DemandSet, int]:
        """The demand set and the indirect utility, by the cheapest flow."""
        nothing, bundle = self._nothing, self._demand.bundle.copy()

        def rise(node: int) -> int:
            return price(node) - self._then(node) if node < nothing else 0

        # Arc 2i is the i-th as it was stated, and arc 2i + 1 takes its flow back.
        ends: list[tuple[int, int]] = []
        room: list[int] = []
        costs: list[int] = []
        for tail, head, units, loss in self.arcs:
            ends += (tail, head), (head, tail)
            room += units, 0
            costs += (cost := loss + rise(head) - rise(tail)), -cost
        merged = [(t if t > nothing else _OUTSIDE, h if h > nothing else _OUTSIDE) for t, h in ends]
        potentials = _cancel_cycles(merged, room, costs)

        utility = self._utility - sum(units * rise(good) for good, units in bundle.items())
        ties: dict[tuple[int, int], int] = {}
        for arc, units in enumerate(room):
            if units and costs[arc] + potentials[merged[arc][0]] == potentials[merged[arc][1]]:
                ties[ends[arc]] = ties.get(ends[arc], 0) + units
            if units and arc % 2:
                utility += units * costs[arc]
                for node, change in zip(ends[arc], (units, -units), strict=True):
                    if node < nothing:
                        _add(bundle, node, change)
        return DemandSet(Demand(bundle, (), ties), nothing), utility


Stated: TypeAlias = StatedBids | StatedNetwork


def _add(bundle: Bundle, good: int, units: int) -> None:
    if total := bundle.pop(good, 0) + units:
        bundle[good] = total


def _cancel_cycles(ends: list[tuple[int, int]], room: list[int], costs: list[int]) -> dict[int, int]:
    """Send flow round cycles that cost less than nothing until none is left. Returns potentials that prove it."""
    while True:
        potentials = {node: 0 for pair in ends for node in pair}
        came_by: dict[int, int] = {}
        cycles: list[list[int]] = []
        while not cycles:
            lowered = False
            for arc, (tail, head) in enumerate(ends):
                if room[arc] and potentials[tail] + costs[arc] < potentials[head]:
                    if tail == head:
                        room[arc], room[arc ^ 1] = 0, room[arc] + room[arc ^ 1]
                    else:
                        potentials[head], came_by[head], lowered = potentials[tail] + costs[arc], arc, True
            if not lowered:
                return potentials
            cycles = list(_cycles(came_by, ends))
        for cycle in cycles:
            units = min(room[arc] for arc in cycle)
            for arc in cycle:
                room[arc] -= units
                room[arc ^ 1] += units


def _cycles(came_by: dict[int, int], ends: list[tuple[int, int]]) -> Iterator[list[int]]:
    """Any cycle among Bellman and Ford's back pointers costs less than nothing."""
    walk_of: dict[int, int] = {}
    for start in came_by:
        node, trail = start, []
        while node in came_by and node not in walk_of:
            walk_of[node] = start
            trail.append(node)
            node = ends[came_by[node]][0]
        if trail and walk_of.get(node) == start:
            yield [came_by[each] for each in trail[trail.index(node) :]]
