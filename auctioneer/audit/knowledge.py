"""What a bidder's answers have shown of its values, in inner ticks.

A bundle x that is demanded at p is worth V(p) + p·x. An agent states V less a constant, V at the opening prices, so all
of a bidder's demanded bundles are known up to that one number. It is pinned down once the bidder is content with
nothing, for then V is 0. Until then there is only a floor under it: values are whole ticks, so a bidder that insists
on k units has a V of at least k ticks.
"""

from typing import TypeAlias

from auctioneer.audit.windows import Price
from auctioneer.model.demand import Bundle
from auctioneer.solver.demand_set import DemandSet, swapped

FEW_GOODS = 4
"""Of a demand set, one bundle is listed and, if that has no more goods than this, those one swap away."""

Key: TypeAlias = tuple[tuple[int, int], ...]


def key_of(bundle: Bundle) -> Key:
    """A bundle that can be looked up."""
    return tuple(sorted(bundle.items()))


def cost_at(bundle: Bundle, price: Price) -> int:
    """p·x, for prices that are not written out."""
    return sum([price(good) * units for good, units in bundle.items()])


class Knowledge:
    """Of one bidder. A bundle's value is its worth plus the constant."""

    __slots__ = ("_nothing", "_states_exactly", "constant", "exact", "screened", "shift", "won", "worths")

    def __init__(self, nothing: int) -> None:
        self._nothing = nothing
        self.worths: dict[Key, int] = {}
        self.constant = 0
        """A floor, unless `exact`."""

        self.exact = False
        self.shift = 0
        """What turns a stated utility into the scale of `worths`, should the agent come back with other rules."""

        self.won: Bundle | None = None
        self.screened = 0
        """The highest price at which it said that it would take the only good."""

        self._states_exactly: bool | None = None

    def learn(self, bundle: Bundle, worth: int) -> None:
        """One bundle's worth."""
        self.worths[key_of(bundle)] = worth
        if not bundle:
            self.constant, self.exact = -worth, True

    def opens(self, utility: int, price: Price, *, exactly: bool) -> None:
        """The bidder states this utility at an Open, as V itself or not."""
        if self._states_exactly != exactly:
            self._states_exactly = exactly
            self.shift = self.utility(price) - utility if self.worths else 0
            if exactly:
                self.learn({}, self.shift)

    def demands(self, demand: DemandSet, utility: int, price: Price) -> int:
        """The bidder's demand set and stated utility at some prices. Returns how many units it insists on."""
        some, nothing = demand.some, self._nothing
        utility += self.shift
        self.learn(some, worth := utility + cost_at(some, price))
        for give, take in demand.swaps() if len(some) <= FEW_GOODS else ():
            self.learn(swapped(some, give, take, nothing), worth + price(take) - price(give))
        if self.exact:
            return 0
        insisted = demand.fewest(nothing.__gt__)
        if insisted < 0:
            insisted = 0 if demand.by_exchanges else demand.least(nothing.__eq__)
        if insisted <= 0 and {} in demand:
            self.learn({}, utility)
        self.raise_floor(max(insisted, 0) - utility)
        return max(insisted, 0)

    def raise_floor(self, constant: int) -> None:
        """The constant is at least this."""
        if not self.exact and constant > self.constant:
            self.constant = constant

    def utility(self, price: Price) -> int:
        """At any prices at which the bidder's demand was taken in."""
        return max((worth - cost_at(dict(key), price) for key, worth in self.worths.items()), default=0)
