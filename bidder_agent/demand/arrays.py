"""Many bidders' bids, laid out in a few arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Numbers: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class BidArrays:
    """Bids are in the order of their owners. An entry is one option of one bid, and entries are by bid and good.

    Each bid's last entry is for nothing, and worth 0. Prices have a last element of 0 to match.
    """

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

    @cached_property
    def first_entries(self) -> Numbers:
        return np.searchsorted(self.bids, np.arange(len(self.owners)))

    @cached_property
    def first_bids(self) -> dict[int, int]:
        """By owner."""
        return {self.owners[bid]: bid for bid in np.flatnonzero(np.diff(self.owners, prepend=-1)).tolist()}

    def best(self, prices: Numbers) -> Numbers:
        """Each bid's best surplus."""
        return np.maximum.reduceat(self.values - prices[self.goods], self.first_entries)

    def totals(self, per_unit: Numbers) -> list[int]:
        """For each owner in turn, the sum over its bids of quantity × an amount no larger than their values."""
        totals: list[int] = np.add.reduceat(per_unit * self._weights, self._owner_starts).tolist()
        return totals

    @cached_property
    def _owner_starts(self) -> Numbers:
        return np.array([*self.first_bids.values()])

    @cached_property
    def _weights(self) -> NDArray[Any]:
        """The quantities, as Python's own integers wherever a total might not fit in 64 bits."""
        fits = sum(self.quantities) * int(self.values.max(initial=1)) < 2**62
        return np.array(self.quantities, dtype=np.int64 if fits else object)
