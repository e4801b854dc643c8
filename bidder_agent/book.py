"""The bidders whose bids do not get in each other's way, all in a few arrays.

Each bid takes whichever of its goods leaves it the most, or nothing. So a bidder's demand is the sum of its bids' ties,
and its V the sum of their best surpluses. An entry is one option of one bid, and its gap is how far it falls short of
that bid's best. A step changes each gap by its length, its opposite or not at all, so only entries with small gaps can
matter soon. The book keeps just those in focus, and looks at all of them again when prices have moved far enough.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import mul
from typing import TypeAlias

import numpy as np
from google.protobuf.internal.containers import RepeatedCompositeFieldContainer
from numpy.typing import NDArray

from walras_protocol.v1 import bidder_pb2 as pb

Numbers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Demands: TypeAlias = "RepeatedCompositeFieldContainer[pb.Demand]"

FAR = 1 << 62
SPARE_ENTRIES = 2
"""How many entries per bid are kept in focus beside its best."""


@dataclass(frozen=True)
class BidArrays:
    """Bids in the order of their owners, and entries by bid and good. Each bid's last entry is nothing, worth 0."""

    owners: list[int]
    quantities: list[int]
    bids: Numbers
    goods: Numbers
    values: Numbers

    @classmethod
    def of(
        cls, owners: list[int], quantities: list[int], bids: Numbers, goods: Numbers, values: Numbers, nothing: int
    ) -> "BidArrays":
        """From entries in the order of their bids, without those for nothing."""
        if np.any((goods[1:] < goods[:-1]) & (bids[1:] == bids[:-1])):
            order = np.argsort(bids * nothing + goods, kind="stable")
            goods, values = goods[order], values[order]
        every = np.arange(len(owners))
        ends = np.searchsorted(bids, every, side="right")
        bids, goods, values = np.insert(bids, ends, every), np.insert(goods, ends, nothing), np.insert(values, ends, 0)
        return cls(owners, quantities, bids, goods, values)

    @cached_property
    def starts(self) -> Numbers:
        """Each bid's first entry."""
        return np.searchsorted(self.bids, np.arange(len(self.owners)))

    def best(self, prices: Numbers) -> Numbers:
        """Each bid's best surplus."""
        return np.maximum.reduceat(self.values - prices[self.goods], self.starts)

    def without(self, bidders: set[int]) -> "BidArrays":
        kept = np.array([owner not in bidders for owner in self.owners], dtype=bool)
        entries = kept[self.bids]
        return BidArrays(
            [owner for owner in self.owners if owner not in bidders],
            [units for owner, units in zip(self.owners, self.quantities, strict=True) if owner not in bidders],
            (np.cumsum(kept) - 1)[self.bids[entries]],
            self.goods[entries],
            self.values[entries],
        )


class Book:
    """`prices` has a last element of 0, for nothing. The session changes it in place just before each `move`."""

    _best: Numbers
    """Each bid's best surplus."""

    _tied: Mask
    """Like `_bids`, `_goods`, `_gaps` and `_rates`, this has an element for each entry in focus."""

    _rates: Numbers
    _aimed_at: Mask | None

    def __init__(self, arrays: BidArrays, prices: Numbers, baseline: Numbers | None) -> None:
        self._all, self._prices, self._nothing = arrays, prices, len(prices) - 1
        edges = np.flatnonzero(np.diff(arrays.owners, prepend=-1, append=-1)).tolist()
        self._spans = {arrays.owners[start]: slice(start, stop) for start, stop in pairwise(edges)}
        self._focus(0)
        if baseline is None:
            self._base = np.zeros_like(self._best)
        elif np.array_equal(baseline, prices):
            self._base = self._best.copy()
        else:
            self._base = arrays.best(baseline)
        # For bidders with several bids: each bid's ties, and the units that the bidder has for each set of ties.
        self._ties: dict[int, tuple[int, ...]] = {}
        self._bundles: dict[int, dict[int, int]] = {}
        self._choices: dict[int, dict[tuple[int, ...], int]] = {}

    def state_all(self, demands: Demands) -> None:
        self._state(np.flatnonzero(self._tied), demands)

    def reach(self, dearer: Mask, limit: int) -> int:
        """How far the goods in `dearer` can gain in price on the others before a bid has a new tie."""
        reach = self._reach_in_focus(dearer, limit)
        if reach > self._horizon and self._stuck.any():
            self._focus(reach)
            reach = self._reach_in_focus(dearer, limit)
        return reach

    def prepare(self, dearer: Mask, ticks: int) -> None:
        """Get ready for a move of so many ticks."""
        if ticks >= self._horizon:
            self._focus(ticks)
        if self._aimed_at is not dearer:
            self._aim(dearer)

    def move(self, dearer: Mask, ticks: int, demands: Demands) -> None:
        """Prices have moved. State the demand of each bidder whose ties have changed."""
        self._gaps += ticks * self._rates
        self._best -= ticks * (self._stuck - dearer[self._nothing].astype(np.int64))
        self._horizon -= ticks
        self._aimed_at = None
        was_tied, self._tied = self._tied, self._gaps == 0
        if (changes := self._bids[was_tied != self._tied]).size:
            changed = np.zeros(len(self._best), dtype=bool)
            changed[changes] = True
            self._state(np.flatnonzero(self._tied & changed[self._bids]), demands)
        if self._too_wide:
            self._focus(0)

    def _focus(self, ticks: int) -> None:
        """Keep the entries that could tie within so many ticks, and the next nearest."""
        arrays = self._all
        surplus = arrays.values - self._prices[arrays.goods]
        self._best = np.maximum.reduceat(surplus, arrays.starts)
        gaps = self._best[arrays.bids] - surplus
        # Evenly spaced entries tell well enough where to cut.
        sample = np.sort(gaps[:: len(gaps) // 4099 | 1])
        wanted = int(np.count_nonzero(sample == 0)) + SPARE_ENTRIES * len(self._best) * len(sample) // len(gaps)
        usual = int(sample[min(wanted, len(sample) - 1)])
        near = np.flatnonzero(gaps <= max(usual, ticks))
        self._horizon = FAR if len(near) == len(gaps) else max(usual, ticks) + 1
        self._too_wide = ticks > 2 * usual and len(near) > 4099
        self._bids, self._goods, self._gaps = arrays.bids[near], arrays.goods[near], gaps[near]
        self._tied = self._gaps == 0
        self._aimed_at = None

    def _aim(self, dearer: Mask) -> None:
        """Find the bids whose ties all get dearer, and how fast each gap grows."""
        dear = dearer[self._goods]
        self._stuck = np.ones(len(self._best), dtype=np.int64)
        self._stuck[self._bids[self._tied > dear]] = 0
        self._rates = dear - self._stuck[self._bids]
        self._aimed_at = dearer

    def _reach_in_focus(self, dearer: Mask, limit: int) -> int:
        self._aim(dearer)
        return int(self._gaps[self._rates < 0].min(initial=limit))

    def _state(self, entries: NDArray[np.intp], demands: Demands) -> None:
        """`entries` are all the ties of the bids that have changed."""
        owners, quantities, nothing = self._all.owners, self._all.quantities, self._nothing
        ties: dict[int, list[int]] = {}
        for bid, good in zip(self._bids[entries].tolist(), self._goods[entries].tolist(), strict=True):
            if bid in ties:
                ties[bid].append(good)
            else:
                ties[bid] = [good]
        gains = self._best - self._base
        several: dict[int, slice] = {}
        for bid, options in ties.items():
            owner, units = owners[bid], quantities[bid]
            span = self._spans[owner]
            if span.stop - span.start > 1:
                several[owner] = span
                self._retie(owner, bid, tuple(options))
                continue
            demand = demands.add(bidder=owner, utility=str(units * gains.item(bid)))
            if len(options) > 1:
                demand.choices.add(units=units, options=options)
            elif options[0] != nothing:
                demand.goods.append(options[0])
                demand.units.append(units)
        for owner, span in several.items():
            utility = sum(map(mul, quantities[span], gains[span].tolist()))
            self._state_sum(owner, demands.add(bidder=owner, utility=str(utility)))

    def _retie(self, owner: int, bid: int, options: tuple[int, ...]) -> None:
        bundle, choices = self._bundles.setdefault(owner, {}), self._choices.setdefault(owner, {})
        units, before = self._all.quantities[bid], self._ties.get(bid, ())
        self._ties[bid] = options
        for ties, change in (before, -units), (options, units):
            if len(ties) > 1:
                choices[ties] = choices.get(ties, 0) + change
                if not choices[ties]:
                    del choices[ties]
            elif ties and (good := ties[0]) != self._nothing:
                bundle[good] = bundle.get(good, 0) + change
                if not bundle[good]:
                    del bundle[good]

    def _state_sum(self, owner: int, demand: pb.Demand) -> None:
        """Bids with the same ties are added up and sorted, which leaves the demand set and no trace of the bids."""
        bundle = self._bundles[owner]
        goods: Sequence[int] = sorted(bundle)
        demand.goods.extend(goods)
        demand.units.extend([*map(bundle.__getitem__, goods)])
        for options, units in sorted(self._choices[owner].items()):
            demand.choices.add(units=units, options=options)
