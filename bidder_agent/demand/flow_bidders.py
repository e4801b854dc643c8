"""The bidders whose bids get in each other's way, with their demand sets one bend at a time.

A bundle stays demanded until some path in its residual network comes to lose nothing. So V is straight along a step
for as long as the shortest path from a good that gets dearer to one that does not, once the bidder has leant away from
the dearer goods as far as its ties allow.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.demand.flow import SOURCE, FlowProblem
from bidder_agent.demand.residual import Arcs, Residual
from bidder_agent.demand.statements import Bundle, Demand, DemandSet
from bidder_agent.demand.ties import Tie, tied_network


class FlowBidders:
    """`prices` is the session's own array. Utilities are relative to those at `baseline`."""

    def __init__(self, problems: Mapping[int, FlowProblem], prices: Numbers, baseline: Numbers | None) -> None:
        self._bidders, self._prices = list(problems), prices
        self._residual = residual = Residual(list(problems.values()), len(prices) - 1)
        self._base = [0] * len(problems)
        if baseline is not None:
            residual.settle(baseline)
            then = baseline.tolist()
            self._base = [residual.utility(place, residual.bundle(place), then) for place in range(len(problems))]
        if baseline is None or not np.array_equal(baseline, prices):
            residual.settle(prices)
        self._bending: set[int] = set()
        """The bidders whose V bends at the end of the last reach."""

        self._reach = 0

    def reach(self, dearer: Mask, limit: int) -> int:
        """How far the goods in `dearer` can gain in price on the others before a bidder has a new tie."""
        residual = self._residual
        paths = self._paths(residual.near(limit + 1), dearer)
        if not paths.losses.all():
            residual.improve((residual.losses == 0).nonzero()[0], dearer.astype(np.int64))
            paths = self._paths(residual.near(limit + 1), dearer)
        self._reach = int(paths.losses.min(initial=limit))
        self._bending = self._owners(paths, self._reach)
        return self._reach

    def _paths(self, arcs: Arcs, sources: Mask) -> Arcs:
        """The arcs into a good that is not among `sources`, each with the least loss of a path from one that is."""
        residual = self._residual
        lengths = residual.shortest(arcs, residual.starting(np.where(sources, 0, residual.far)))
        targets = np.zeros(residual.nodes, dtype=bool)
        targets[: residual.ends] = ~sources
        return arcs._replace(losses=lengths.take(arcs.tails) + arcs.losses).where(targets.take(arcs.heads))

    def _owners(self, arcs: Arcs, loss: int) -> set[int]:
        return set(self._residual.owners.take(arcs.numbers[arcs.losses == loss]).tolist())

    def _demand(self, place: int, bundles: DemandSet, prices: list[int], bundle: Bundle) -> Demand:
        return Demand(self._bidders[place], self._residual.utility(place, bundle, prices) - self._base[place], bundles)


class FlowDemands(FlowBidders):
    """States each demand set as a network of ties, in the same form however prices came to where they are."""

    def open(self) -> list[Demand]:
        """Every bidder's demand."""
        return self._demands(range(len(self._bidders)))

    def move(self, dearer: Mask, ticks: int) -> list[Demand]:
        """Prices have moved, within the last reach. Returns the demand of each bidder that gained or lost a tie."""
        changed = self._owners(self._paths(self._residual.near(1), ~dearer), 0)
        if ticks == self._reach:
            changed |= self._bending
        self._residual.settle(self._prices)
        return self._demands(sorted(changed)) if changed else []

    def _demands(self, places: Iterable[int]) -> list[Demand]:
        residual, prices = self._residual, self._prices.tolist()
        arcs = residual.near(1)
        arcs = arcs.where(residual.shortest(arcs.reversed(), residual.starting(0)).take(arcs.heads) == 0)
        tied: dict[int, list[int]] = defaultdict(list)
        for place, link in zip(residual.owners.take(arcs.numbers).tolist(), (arcs.numbers >> 1).tolist(), strict=True):
            tied[place].append(link)
        demands = []
        for place in places:
            bundle = residual.bundle(place)
            bundles = DemandSet(bundle)
            if place in tied:
                parts = sorted({part for link in tied[place] for part in residual.links[link].arcs})
                ties = [_tie(residual.problems[place], part, residual.flows[place][part]) for part in parts]
                bundles = tied_network(dict(bundle), ties, len(prices) - 1)
            demands.append(self._demand(place, bundles, prices, bundle))
        return demands


def _tie(problem: FlowProblem, place: int, flow: int) -> Tie:
    tail, head, capacity, _ = problem.all_arcs[place]
    if head >= SOURCE:
        return Tie(tail, head, capacity - flow, flow)
    floor = problem.floors[tail] if problem.floors else 0
    return Tie(tail, SOURCE, capacity - flow, flow - floor, problem.goods[tail])
