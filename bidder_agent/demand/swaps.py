"""The bidders whose bids do get in each other's way.

Each stands at one demanded bundle, and knows what every single swap would lose in value. For substitutes that is
enough: the bundle stays demanded until some swap's gap, its loss less the money that it saves, comes down to 0, and the
demand set changes only when the swaps without a gap do. The gaps of all these bidders are watched in one array, and a
bidder does work of its own only when its demand changes.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.demand.statements import Change, Demand, DemandSet
from bidder_agent.refusals import bad_query, complements
from walras_protocol.v1 import bidder_pb2 as pb

Swap = tuple[int, int, int]
"""A good to give up, a good to take, and the value that this loses. Either good may be nothing."""


class Walker(Protocol):
    """A valuation that stands at one bundle. Prices have a last element of 0, for nothing."""

    name: str

    def start(self, prices: Sequence[int]) -> None:
        """Go to a demanded bundle that depends on the prices alone."""

    def utility(self, prices: Sequence[int]) -> int:
        """The bundle's value less its cost."""

    def swaps(self) -> list[Swap]: ...

    def lean(self, dearer: Sequence[bool], prices: Sequence[int]) -> None:
        """Go to a demanded bundle with as little as possible of what is to get dearer."""

    def hold(self, bundle: Mapping[int, int], prices: Sequence[int]) -> None:
        """Go to the demanded bundle that the auctioneer names."""

    def demand_set(self, ties: Sequence[tuple[int, int]], prices: Sequence[int]) -> DemandSet:
        """The demand set. `ties` are the swaps that have no gap."""


def _demand_set(walker: Walker, ties: Sequence[tuple[int, int]], prices: Sequence[int]) -> DemandSet:
    """Until Search has `demand_set`."""
    if hasattr(walker, "demand_set"):
        return walker.demand_set(ties, prices)
    demand = pb.Demand()
    walker.state(demand, ties, prices)  # type: ignore[attr-defined]
    arcs = [Change(arc.tail, arc.head, arc.capacity) for arc in demand.exchanges.arcs]
    return DemandSet(dict(zip(demand.goods, demand.units, strict=True)), exchanges=arcs)


class Walkers:
    """`prices` is shared with the session, as the Book's is."""

    def __init__(self, walkers: dict[int, Walker], prices: Numbers, baseline: Numbers | None) -> None:
        self._walkers, self._prices = walkers, prices
        self._base = dict.fromkeys(walkers, 0)
        self._swaps: dict[int, Numbers] = {}
        self._joined: Numbers | None = None
        now = prices.tolist()
        then = None if baseline is None else baseline.tolist()
        for bidder, walker in walkers.items():
            if then is not None:
                walker.start(then)
                self._base[bidder] = walker.utility(then)
            if then != now:
                walker.start(now)
            self._survey(bidder)

    def reach(self, dearer: Mask, limit: int) -> int:
        """How far the goods in `dearer` can gain in price on the others before a bidder has a new tie."""
        while True:
            bidders, gives, takes, _ = swaps = self._all_swaps()
            gaps = self._gaps(swaps)
            closing = dearer[gives] > dearer[takes]
            if not (leaning := set(bidders[closing & (gaps == 0)].tolist())):
                return int(gaps[closing].min(initial=limit))
            flags, prices = dearer.tolist(), self._prices.tolist()
            for bidder in leaning:
                self._walkers[bidder].lean(flags, prices)
                _, gives, takes, _ = own = self._survey(bidder)
                if np.any((dearer[gives] > dearer[takes]) & (self._gaps(own) == 0)):
                    raise complements(self._walkers[bidder].name)

    def changed_by(self, dearer: Mask, ticks: int) -> set[int]:
        """Whose demand a move within reach will change."""
        bidders, gives, takes, _ = swaps = self._all_swaps()
        gaps, rates = self._gaps(swaps), dearer[takes].astype(np.int64) - dearer[gives]
        return set(bidders[(gaps == 0) != (gaps + ticks * rates == 0)].tolist())

    def hold(self, holdings: Mapping[int, Mapping[int, int]]) -> None:
        prices = self._prices.tolist() if holdings else []
        for bidder, bundle in holdings.items():
            if bidder not in self._walkers:
                raise bad_query("There is a holding for a bidder that does not answer with exchanges.")
            self._walkers[bidder].hold(bundle, prices)
            self._survey(bidder)

    def demands(self, bidders: set[int]) -> list[Demand]:
        """The demand of each of these bidders."""
        prices = self._prices.tolist() if bidders else []
        demands = []
        for bidder in sorted(bidders):
            walker, swaps = self._walkers[bidder], self._swaps[bidder]
            gives, takes = swaps[1:3, self._gaps(swaps) == 0].tolist()
            bundles = _demand_set(walker, list(zip(gives, takes, strict=True)), prices)
            demands.append(Demand(bidder, walker.utility(prices) - self._base[bidder], bundles))
        return demands

    def _survey(self, bidder: int) -> Numbers:
        """Rows of bidder, good given, good taken and loss, for the bundle that the bidder is at now."""
        walker = self._walkers[bidder]
        rows = np.array([(bidder, *swap) for swap in walker.swaps()], dtype=np.int64).reshape(-1, 4).T
        if np.any(self._gaps(rows) < 0):
            raise complements(walker.name)
        self._swaps[bidder], self._joined = rows, None
        return rows

    def _all_swaps(self) -> Numbers:
        if self._joined is None:
            self._joined = np.concatenate(list(self._swaps.values()), axis=1)
        return self._joined

    def _gaps(self, swaps: Numbers) -> Numbers:
        gaps: Numbers = swaps[3] - self._prices[swaps[1]] + self._prices[swaps[2]]
        return gaps
