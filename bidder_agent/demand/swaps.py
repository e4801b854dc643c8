"""The bidders that can only put a value on a bundle, and so answer with exchanges.

Each stands at one demanded bundle, and knows what every single swap would lose in value. For substitutes that is
enough: the bundle stays demanded until some swap's gap, its loss less the money that it saves, comes down to 0. The
gaps of all these bidders are watched in one array, and a bidder does work of its own only when its bundle changes.
"""

from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.demand.statements import Demand, DemandSet, cost
from bidder_agent.refusals import complements

Swap = tuple[int, int, int]
"""A good to give up, a good to take, and the value that this loses. Either good may be nothing."""


class Searcher(Protocol):
    """A valuation that stands at one bundle. Prices have a last element of 0, for nothing."""

    name: str

    def start(self, prices: Sequence[int]) -> None:
        """Go to a demanded bundle that depends on the prices alone."""

    def utility(self, prices: Sequence[int]) -> int:
        """The bundle's value less its cost."""

    def swaps(self) -> list[Swap]:
        """Every swap of one unit that can be made to the bundle."""

    def lean(self, dearer: Sequence[bool], prices: Sequence[int]) -> None:
        """Go to a demanded bundle with as little as possible of what is to get dearer."""

    def hold(self, bundle: Mapping[int, int], prices: Sequence[int]) -> None:
        """Go to the demanded bundle that the auctioneer names."""

    def demand_set(self, ties: Sequence[tuple[int, int]], prices: Sequence[int]) -> DemandSet:
        """The demand set. `ties` are the swaps that have no gap."""


class Searchers:
    """`prices` is the session's own array. Utilities are relative to those at `baseline`."""

    def __init__(self, searchers: Mapping[int, Searcher], prices: Numbers, baseline: Numbers | None) -> None:
        self._searchers, self._prices = searchers, prices
        self._base = dict.fromkeys(searchers, 0)
        self._swaps: dict[int, Numbers] = {}
        self._joined: Numbers | None = None
        self._stated: dict[int, tuple[DemandSet, int]] = {}
        """Each bidder's last statement and its bundle's value, while they hold. Most are asked for again unchanged."""

        now = prices.tolist()
        then = None if baseline is None else baseline.tolist()
        for bidder, searcher in searchers.items():
            if then is not None:
                searcher.start(then)
                self._base[bidder] = searcher.utility(then)
            if then != now:
                searcher.start(now)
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
                self._searchers[bidder].lean(flags, prices)
                _, gives, takes, _ = own = self._survey(bidder)
                if np.any((dearer[gives] > dearer[takes]) & (self._gaps(own) == 0)):
                    raise complements(self._searchers[bidder].name)

    def prepare(self, dearer: Mask, ticks: int) -> set[int]:
        """Get ready for a move within reach. Returns whose demand it will change."""
        bidders, gives, takes, _ = swaps = self._all_swaps()
        gaps, rates = self._gaps(swaps), dearer[takes].astype(np.int64) - dearer[gives]
        changing = set(bidders[(gaps == 0) != (gaps + ticks * rates == 0)].tolist())
        for bidder in changing:
            self._stated.pop(bidder, None)
        return changing

    def hold(self, bidder: int, bundle: Mapping[int, int]) -> None:
        """Put a bidder at the demanded bundle that the auctioneer names."""
        if bidder not in self._stated or self._stated[bidder][0].bundle != bundle:
            self._searchers[bidder].hold(bundle, self._prices.tolist())
            self._survey(bidder)

    def demands(self, bidders: set[int]) -> list[Demand]:
        """The demand of each of these bidders."""
        prices = self._prices.tolist() if bidders else []
        demands = []
        for bidder in sorted(bidders):
            if bidder not in self._stated:
                searcher, swaps = self._searchers[bidder], self._swaps[bidder]
                gives, takes = swaps[1:3, self._gaps(swaps) == 0].tolist()
                bundles = searcher.demand_set(list(zip(gives, takes, strict=True)), prices)
                self._stated[bidder] = bundles, searcher.utility(prices) + cost(bundles.bundle, prices)
            bundles, value = self._stated[bidder]
            demands.append(Demand(bidder, value - cost(bundles.bundle, prices) - self._base[bidder], bundles))
        return demands

    def _survey(self, bidder: int) -> Numbers:
        """Rows of bidder, good given, good taken and loss, for the bundle that the bidder is at now."""
        searcher = self._searchers[bidder]
        rows = np.array([(bidder, *swap) for swap in searcher.swaps()], dtype=np.int64).reshape(-1, 4).T
        if np.any(self._gaps(rows) < 0):
            raise complements(searcher.name)
        self._swaps[bidder], self._joined = rows, None
        self._stated.pop(bidder, None)
        return rows

    def _all_swaps(self) -> Numbers:
        if self._joined is None:
            self._joined = np.concatenate(list(self._swaps.values()), axis=1)
        return self._joined

    def _gaps(self, swaps: Numbers) -> Numbers:
        gaps: Numbers = swaps[3] - self._prices[swaps[1]] + self._prices[swaps[2]]
        return gaps
