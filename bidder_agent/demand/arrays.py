"""Many bidders' bids, laid out in a few arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from walras_protocol.limits import MAX_TICKS

Numbers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class BidArrays:
    """Bids are in the order of their owners. An entry is one option of one bid, and entries are by bid and good.

    Each bid's last entry is for nothing, and worth 0. Prices have a last element of 0 to match.

    An offer of one good is a bid for it at its cost, by a bidder that has sold the units beforehand: a seller that
    keeps its units is one that buys them back.
    """

    owners: list[int]
    quantities: list[int]
    bids: Numbers
    goods: Numbers
    values: Numbers

    offered: Numbers
    """For each bid, the good that it offers, or nothing."""

    costs: Numbers
    """For each bid, the cost of a unit that it offers, or 0."""

    @classmethod
    def of(
        cls,
        owners: list[int],
        quantities: list[int],
        bids: Numbers,
        goods: Numbers,
        values: Numbers,
        nothing: int,
        offers: Sequence[tuple[int, int, int]] = (),
    ) -> "BidArrays":
        """From entries in the order of their bids, without those for nothing. An offer is a bid, a good and a cost."""
        if np.any((goods[1:] < goods[:-1]) & (bids[1:] == bids[:-1])):
            order = np.argsort(bids * nothing + goods, kind="stable")
            goods, values = goods[order], values[order]
        every = np.arange(len(owners))
        ends = np.searchsorted(bids, every, side="right")
        bids, goods, values = np.insert(bids, ends, every), np.insert(goods, ends, nothing), np.insert(values, ends, 0)
        offered, costs = np.full_like(every, nothing), np.zeros_like(every)
        if offers:
            offering, *columns = np.array(offers, dtype=np.int64).T
            offered[offering], costs[offering] = columns
        return cls(owners, quantities, bids, goods, values, offered, costs)

    def without(self, bidders: set[int]) -> "BidArrays":
        """The bids of all other bidders."""
        kept = ~np.isin(self.bidders, list(bidders))
        entries = kept[self.bids]
        return BidArrays(
            self.bidders[kept].tolist(),
            self.units[kept].tolist(),
            (np.cumsum(kept) - 1)[self.bids[entries]],
            self.goods[entries],
            self.values[entries],
            self.offered[kept],
            self.costs[kept],
        )

    @cached_property
    def bidders(self) -> Numbers:
        """`owners` as an array."""
        return np.array(self.owners, dtype=np.int64)

    @cached_property
    def units(self) -> NDArray[Any]:
        """`quantities` as an array, of Python's own integers if their sum might not fit in 64 bits."""
        return np.array(self.quantities, dtype=np.int64 if sum(self.quantities) < 2**62 else object)

    @cached_property
    def offers(self) -> Numbers:
        """The bids that are offers."""
        return np.flatnonzero(self.offered != self.goods[-1:])

    @cached_property
    def first_entries(self) -> Numbers:
        """By bid."""
        return np.searchsorted(self.bids, np.arange(len(self.owners)))

    @cached_property
    def first_bids(self) -> dict[int, int]:
        """By owner."""
        return dict(zip(self.bidders[self._owner_starts].tolist(), self._owner_starts.tolist(), strict=True))

    def best(self, prices: Numbers) -> Numbers:
        """Each bid's best surplus."""
        return np.maximum.reduceat(self.values - prices.take(self.goods), self.first_entries)

    def gains(self, prices: Numbers) -> Numbers:
        """What each unit of a bid adds to its owner's V."""
        return self.best(prices) + prices.take(self.offered) - self.costs

    def utilities(self, prices: Numbers) -> list[int]:
        """V for each owner in turn."""
        return self.totals(self.gains(prices)) if self.owners else []

    def totals(self, per_unit: Numbers) -> list[int]:
        """For each owner in turn, the sum over its bids of quantity × a gain, or a difference of two gains."""
        totals: list[int] = np.add.reduceat(per_unit * self._weights, self._owner_starts).tolist()
        return totals

    @cached_property
    def _owner_starts(self) -> Numbers:
        return np.flatnonzero(np.diff(self.bidders, prepend=-1))

    @cached_property
    def _weights(self) -> NDArray[Any]:
        """The quantities, as Python's own integers wherever a total might not fit in 64 bits."""
        largest = 4 * MAX_TICKS if self.offers.size else int(self.values.max(initial=1))
        return self.units if sum(self.quantities) * largest < 2**62 else self.units.astype(object)
