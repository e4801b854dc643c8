"""A valuation that can only put a value on a bundle. Its demand is found by M♮-concave search."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from bidder_agent.demand.statements import Change, DemandSet
from bidder_agent.demand.swaps import Swap
from bidder_agent.refusals import bad_query, complements
from walras_protocol.limits import MAX_TICKS

_NOTHING = -1
"""The position of nothing among a problem's goods."""


@dataclass(frozen=True)
class SearchProblem:
    """A table or a function, on one sale's goods and price grid."""

    goods: Sequence[int]
    """The auction's numbers for the goods that matter, in rising order, and last of all for nothing."""

    caps: Sequence[int]
    value: Callable[[tuple[int, ...]], int]
    """In ticks, of so many units of each of those goods."""

    limit: int | None = None
    """The most units in all."""


class Search:
    """It stands at one demanded bundle, and finds its way to the next by single swaps."""

    def __init__(self, name: str, problem: SearchProblem) -> None:
        self.name = name
        self._goods, self._caps, self._value = problem.goods, problem.caps, problem.value
        self._places = {good: place for place, good in enumerate(problem.goods)} | {problem.goods[-1]: _NOTHING}
        self._limit = sum(problem.caps) if problem.limit is None else problem.limit
        self._bundle = (0,) * len(problem.caps)
        self._swaps: tuple[tuple[int, ...], list[Swap]] | None = None

    def start(self, prices: Sequence[int]) -> None:
        """Greedy search in halving strides, with O(n² log(supply)) calls.

        At any bundle, some best bundle has more of the good whose next unit gains most. So each stride proves a lower
        bound, and the next, shorter pass begins at those bounds. The last pass, a unit at a time, ends at a best one.
        """
        caps = self._caps
        proved = [0] * len(caps)
        for stride in (1 << power for power in reversed(range(max(caps, default=1).bit_length()))):
            self._bundle = tuple(proved)
            while gaps := [(self._gap(_NOTHING, k, 1, prices), k) for k in self._takers()[:-1] if self._room()]:
                gap, best = min(gaps)
                if gap >= 0:
                    break
                proved[best] = self._bundle[best] + 1
                self._bundle = self._swapped(_NOTHING, best, min(stride, caps[best] - self._bundle[best], self._room()))

    def utility(self, prices: Sequence[int]) -> int:
        """The bundle's value less its cost."""
        return self._value(self._bundle) - sum(
            prices[good] * n for good, n in zip(self._goods, self._bundle, strict=False)
        )

    def swaps(self) -> list[Swap]:
        """What every single swap would lose in value."""
        if self._swaps is None or self._swaps[0] != self._bundle:
            here, takers = self._value(self._bundle), self._takers()
            losses = {
                (i, k): here - self._value(self._swapped(i, k, 1)) for i in self._givers() for k in takers if i != k
            }
            for (i, k), loss in losses.items():
                # With substitutes, a unit is worth no less for the loss of another.
                if _NOTHING not in (i, k) and loss > losses[i, _NOTHING] + losses[_NOTHING, k]:
                    raise complements(self.name)
            # No price makes up for a loss past the limit, so cutting it there changes nothing.
            most, room = 4 * MAX_TICKS, self._room()
            swaps = [
                (self._goods[i], self._goods[k], max(-most, min(loss, most)))
                for (i, k), loss in losses.items()
                if room or i != _NOTHING
            ]
            self._swaps = self._bundle, swaps
        return self._swaps[1]

    def lean(self, dearer: Sequence[bool], prices: Sequence[int]) -> None:
        """Go to a demanded bundle with as little as possible of what is to get dearer."""
        for i in self._givers():
            for k in self._takers() if dearer[self._goods[i]] else ():
                if not dearer[self._goods[k]]:
                    self._bundle = self._swapped(i, k, self._capacity(i, k, prices))

    def hold(self, bundle: Mapping[int, int], prices: Sequence[int]) -> None:
        """Go to the demanded bundle that the auctioneer names."""
        within = (good in self._places and units <= self._caps[self._places[good]] for good, units in bundle.items())
        if not all(within) or sum(bundle.values()) > self._limit:
            raise bad_query("A holding has units that the bidder never demanded.")
        best = self.utility(prices)
        self._bundle = tuple(bundle.get(good, 0) for good in self._goods[:-1])
        if self.utility(prices) != best:
            raise complements(self.name)

    def demand_set(self, ties: Sequence[tuple[int, int]], prices: Sequence[int]) -> DemandSet:
        """The bundle, and how many units each of the swaps in `ties` can take."""
        bundle = {good: units for good, units in zip(self._goods, self._bundle, strict=False) if units}
        places = self._places
        exchanges = [Change(give, take, self._capacity(places[give], places[take], prices)) for give, take in ties]
        return DemandSet(bundle, exchanges=exchanges)

    def _room(self) -> int:
        return self._limit - sum(self._bundle)

    def _givers(self) -> list[int]:
        return [*(place for place, units in enumerate(self._bundle) if units), _NOTHING]

    def _takers(self) -> list[int]:
        return [*(place for place, units in enumerate(self._bundle) if units < self._caps[place]), _NOTHING]

    def _swapped(self, i: int, k: int, units: int) -> tuple[int, ...]:
        bundle = [*self._bundle, 0]
        bundle[i] -= units
        bundle[k] += units
        return tuple(bundle[:-1])

    def _gap(self, i: int, k: int, units: int, prices: Sequence[int]) -> int:
        loss = self._value(self._bundle) - self._value(self._swapped(i, k, units))
        return loss + units * (prices[self._goods[k]] - prices[self._goods[i]])

    def _capacity(self, i: int, k: int, prices: Sequence[int]) -> int:
        """The most units of i that can go for k at no loss. The gap is convex in them, so halving finds it."""
        limits = [self._bundle[i] if i != _NOTHING else self._room()]
        limits += [self._caps[k] - self._bundle[k]] if k != _NOTHING else []
        low, high, middle = 0, min(limits), 1
        while low < high:
            if (gap := self._gap(i, k, middle, prices)) < 0:
                raise complements(self.name)
            low, high = (low, middle - 1) if gap else (middle, high)
            middle = (low + high + 1) // 2
        return low
