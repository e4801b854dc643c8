"""The bidders whose bids do not get in each other's way, all served at once by array operations.

Each bid takes whichever of its goods leaves it the most, or nothing. So a bidder's demand is the sum of its bids' ties,
and its V the sum of their best surpluses. An entry's gap is how far it falls short of its bid's best. A step changes a
gap by its own length at most, so only the entries with small gaps can matter soon. The book keeps just those in focus,
with the ties that they compete with, and looks at all entries again when prices have moved far enough.
"""

from collections import Counter
from math import isqrt
from typing import TypeAlias

import numpy as np

from bidder_agent.demand.arrays import BidArrays, Mask, Numbers
from bidder_agent.demand.statements import Bundle, Choice, Demand, DemandSet

Ties: TypeAlias = tuple[int, ...]

_NEVER = 1 << 62
_SAMPLE = 4000


class Book:
    """The demand sets of independent bids, one bend at a time.

    `prices` is the session's own array. It changes them in place between `prepare` and `move`.
    """

    # One element for each bid: a good that it is tied on, and its value for that less its best at the baseline.
    _leading: Numbers
    _worths: Numbers

    # One element for each entry in focus. `_rivals` numbers the bids in focus from 0.
    _entries: Numbers
    _rivals: Numbers
    _goods: Numbers
    _gaps: Numbers
    _tied: Mask
    _rates: Numbers

    # The step, if any, that `_rates` and the focus were worked out for since the last move.
    _aimed_at: Mask | None
    _focused_on: Mask | None

    _horizon: int
    """No entry out of focus can tie until prices have moved by this many ticks."""

    def __init__(self, arrays: BidArrays, prices: Numbers, baseline: Numbers | None) -> None:
        """Utilities are relative to those at `baseline`."""
        self._all, self._prices, self._nothing = arrays, prices, len(prices) - 1
        self._base = arrays.costs if baseline is None else arrays.gains(baseline) + arrays.costs
        self._leading, self._worths = np.empty_like(self._base), np.empty_like(self._base)
        counts, sellers = Counter(arrays.owners), set(arrays.bidders[arrays.offers].tolist())
        self._sums = {
            owner: _Sum(place, self._nothing)
            for place, owner in enumerate(counts)
            if counts[owner] > 1 or owner in sellers
        }
        for bid in arrays.offers.tolist():
            self._sums[arrays.owners[bid]].add((int(arrays.offered[bid]),), -arrays.quantities[bid])

    def open(self) -> list[Demand]:
        """Every bidder's demand."""
        return self._demands(np.flatnonzero(self._focus(0) == 0))

    def reach(self, dearer: Mask, limit: int) -> int:
        """How far the goods in `dearer` can gain in price on the others before a bid has a new tie."""
        reach = self._reach_in_focus(dearer, limit)
        if reach > self._horizon and self._holds_any(dearer):
            self._focus(reach, dearer)
            reach = self._reach_in_focus(dearer, limit)
        return reach

    def prepare(self, dearer: Mask, ticks: int) -> None:
        """Get ready for a move of so many ticks."""
        if ticks >= self._horizon and self._focused_on is not dearer and self._holds_any(dearer):
            self._focus(ticks, dearer)
        if self._aimed_at is not dearer:
            self._aim(dearer)

    def move(self, ticks: int) -> list[Demand]:
        """Prices have moved. Returns the demand of each bidder whose ties have changed."""
        self._gaps += ticks * self._rates
        self._horizon -= ticks
        self._aimed_at = self._focused_on = None
        was_tied, self._tied = self._tied, self._gaps == 0
        if not (changes := self._rivals.compress(was_tied != self._tied)).size:
            return []
        changed = np.zeros(len(self._rivals), dtype=bool)
        changed[changes] = True
        return self._demands(self._entries[self._tied & changed.take(self._rivals)])

    def _focus(self, ticks: int, dearer: Mask | None = None) -> Numbers:
        """Keep the nearest entries, and those that could tie within so many ticks of this step. Returns all gaps."""
        arrays = self._all
        surplus = arrays.values - self._prices.take(arrays.goods)
        gaps: Numbers = np.maximum.reduceat(surplus, arrays.first_entries).take(arrays.bids) - surplus
        # A focus of about the square root of all entries balances the cost of a round against that of refocusing.
        sample = np.sort(gaps[:: len(gaps) // _SAMPLE | 1])
        place = int(np.count_nonzero(sample == 0)) + 4 * len(sample) // isqrt(len(gaps))
        width = int(sample[place]) if place < len(sample) and len(gaps) > _SAMPLE // 4 else _NEVER
        near = np.flatnonzero(gaps <= width)
        if dearer is not None and ticks > width:
            # A long step. Only the entries that stay cheap can catch up with a tie.
            near = np.flatnonzero((gaps <= width) | (gaps <= ticks) & ~dearer[arrays.goods])
        bids = arrays.bids[near]
        contested = np.bincount(bids, minlength=len(arrays.owners)) > 1
        self._entries = near[contested[bids]]
        self._rivals = (np.cumsum(contested) - 1)[arrays.bids[self._entries]]
        self._goods, self._gaps = arrays.goods[self._entries], gaps[self._entries]
        self._tied, self._horizon = self._gaps == 0, width + 1
        self._aimed_at, self._focused_on = None, dearer
        return gaps

    def _holds_any(self, dearer: Mask) -> bool:
        """If not, no bid's best falls and no gap closes."""
        return bool(dearer.take(self._leading).any())

    def _aim(self, dearer: Mask) -> None:
        """Find how fast each gap grows. A bid's best falls only if all its ties get dearer."""
        dear = dearer.take(self._goods)
        falling = np.ones(len(dear), dtype=np.int64)
        falling[self._rivals.compress(self._tied > dear)] = 0
        self._rates, self._aimed_at = dear - falling.take(self._rivals), dearer

    def _reach_in_focus(self, dearer: Mask, limit: int) -> int:
        self._aim(dearer)
        return int(np.minimum.reduce(self._gaps.compress(self._rates < 0), initial=limit))

    def _demands(self, entries: Numbers) -> list[Demand]:
        """`entries` are all the ties of the bids that have changed."""
        arrays, sums, prices = self._all, self._sums, self._prices
        bids, goods = arrays.bids[entries], arrays.goods[entries]
        worths = arrays.values[entries] - self._base[bids]
        self._leading[bids], self._worths[bids] = goods, worths
        gains = (worths - prices[goods]).tolist()
        options, start = tuple(goods.tolist()), 0
        owners, quantities = arrays.owners, arrays.quantities
        demands = []
        changed: dict[int, _Sum] = {}
        for bid, count in Counter(bids.tolist()).items():
            owner, units, ties = owners[bid], quantities[bid], options[start : start + count]
            if owner in sums:
                changed[owner] = total = sums[owner]
                total.retie(bid, ties, units)
            elif count > 1:
                demands.append(Demand(owner, units * gains[start], DemandSet({}, [Choice(units, ties)])))
            else:
                bundle = {} if ties[0] == self._nothing else {ties[0]: units}
                demands.append(Demand(owner, units * gains[start], DemandSet(bundle)))
            start += count
        if changed:
            utilities = arrays.totals(self._worths - prices.take(self._leading) + prices.take(arrays.offered))
            demands += [Demand(owner, utilities[total.place], total.demand_set()) for owner, total in changed.items()]
        return demands


class _Sum:
    """The demand of a bidder with several bids. Adding up those with the same ties leaves no trace of the bids."""

    def __init__(self, place: int, nothing: int) -> None:
        self.place, self._nothing = place, nothing
        self._ties: dict[int, Ties] = {}
        self._choices: dict[Ties, int] = {}
        self._bundle: Bundle = {}

    def retie(self, bid: int, ties: Ties, units: int) -> None:
        if before := self._ties.get(bid):
            self.add(before, -units)
        self.add(ties, units)
        self._ties[bid] = ties

    def add(self, ties: Ties, units: int) -> None:
        if len(ties) > 1:
            if total := self._choices.pop(ties, 0) + units:
                self._choices[ties] = total
        elif (good := ties[0]) != self._nothing and (total := self._bundle.pop(good, 0) + units):
            self._bundle[good] = total

    def demand_set(self) -> DemandSet:
        choices = [Choice(units, options) for options, units in sorted(self._choices.items())]
        return DemandSet(dict(sorted(self._bundle.items())), choices)
