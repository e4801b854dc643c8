"""Taking in one agent's windows, each held against the caps and against the window before it."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from auctioneer.model.auctions import DOWN, UP, Direction
from auctioneer.model.demand import Breach, PastCap
from auctioneer.model.queries import Statement, Window
from auctioneer.model.terms import Terms
from auctioneer.solver.holdings import Holdings
from auctioneer.solver.swaps import Bid

MAX_OPTIONS = 20_000_000
"""How many options one agent's windows may state between two openings."""


def most_units(terms: Terms) -> int | None:
    """The most that one bidder may demand in all."""
    return 1 if terms.auction.unit_demand_only else terms.max_units


class Box(NamedTuple):
    """An agent's promise: at these prices it has stated all options that matter this way and lose less than `ticks`."""

    prices: Sequence[int]
    """With the root's."""
    direction: Direction | None
    ticks: int


class Windows:
    """The bids that one agent has stated since it was opened, and how far they hold."""

    def __init__(self, terms: Terms, holdings: Holdings, opening: Sequence[Statement], prices: Sequence[int]) -> None:
        self.box = Box([*prices, 0], None, 1)
        self._terms, self._holdings = terms, holdings
        self._caps, self._most_units = terms.caps, most_units(terms)
        self._bids = [bid for each in opening if each.as_bids for bid in holdings.seats[each.bidder].bids]
        self._options = 0
        self._units: dict[int, int] = {}
        """For each bidder with bids, a bound on what it can come to hold of any good, and in all."""
        self._wants: dict[int, Counter[int]] = {}
        """The same good by good, for the bidders for which that bound is past some cap."""
        for bidder in {bid.bidder for bid in self._bids}:
            self._count(bidder)

    def take(self, window: Window, prices: Sequence[int], direction: Direction | None) -> None:
        """Add the window's bids and options to the holdings. Raises Breach."""
        self._options += len(window.options[0])
        if self._options > MAX_OPTIONS:
            raise Breach(f"its windows have stated more than the limit of {MAX_OPTIONS:,} options")
        bids, known, here = self._bids, len(self._bids), [*prices, 0]
        for bidder, units, first in window.bids:
            bids.append(self._carve(bidder, units, first))
        if window.options[0] and window.options[0][-1] >= len(bids):
            raise Breach("its window has an option of a bid that it never stated")
        (there, _, promised), root = self.box, self._holdings.root
        add_option, most, wants, caps = self._holdings.swaps.add_option, self._units, self._wants, self._caps
        for number, good, loss in zip(*window.options, strict=True):
            bid = bids[number]
            if good in bid.worths:
                raise Breach("has a bid with one option twice", bid.bidder)
            held = add_option(bid, good, loss)
            # The first test is a bound on the option's loss in the box before, and nearly always settles the matter.
            if loss + here[held] - there[held] - here[good] + there[good] < promised:
                self._check_left_out(bid, good)
            if good != root and (most[bid.bidder] > caps[good] or bid.bidder in wants):
                self._check_cap(bid, good)
        for bid in bids[known:]:
            if len(bid.worths) < 2:
                raise Breach("has a bid with no second option", bid.bidder)
        self.box = Box(here, direction, window.ticks)

    def _count(self, bidder: int) -> None:
        seat = self._holdings.seats[bidder]
        units = sum(units for units in seat.floor.values() if units > 0)
        for bid in seat.bids:
            units += sum(bid.held.values())
        self._units[bidder] = units

    def _carve(self, bidder: int, units: int, first: int) -> Bid:
        holdings = self._holdings
        if not (seat := holdings.seats.get(bidder)) or seat.stated:
            raise Breach("has a bid, though it is absent or has a network", bidder)
        if bidder not in self._units:
            self._count(bidder)
        had = units if first == holdings.root else seat.floor.get(first, 0)
        if had < units and not self._terms.sellers:
            raise Breach("has bids with more units than its bundle", bidder)
        bid = holdings.carve(bidder, first, units)
        if first == holdings.root or had < units:
            self._units[bidder] += units if first == holdings.root else units - max(had, 0)
            if self._most_units is not None and self._units[bidder] > self._most_units:
                total = sum(seat.floor.values()) + sum(sum(each.held.values()) for each in seat.bids)
                if total > self._most_units:
                    raise PastCap(None, total, bidder)
        return bid

    def _check_left_out(self, bid: Bid, good: int) -> None:
        (there, direction, promised), root, worths = self.box, self._holdings.root, bid.worths
        left = worths[good] - there[good]
        loss = max(worth - there[node] for node, worth in worths.items()) - left
        could_matter = not (direction is UP and left < worths.get(root, left)) and not (
            direction is DOWN and good == root
        )
        if not loss or (loss < promised and could_matter):
            option = "nothing" if good == root else self._terms.describe({good: 1})
            evidence = f"contradicts its earlier answers: its last window left out an option, {option}, that was in it"
            raise Breach(evidence, bid.bidder)

    def _check_cap(self, bid: Bid, good: int) -> None:
        if (wants := self._wants.get(bid.bidder)) is None:
            seat = self._holdings.seats[bid.bidder]
            wants = self._wants[bid.bidder] = Counter(seat.floor)
            for each in seat.bids:
                wants.update(dict.fromkeys(each.worths, sum(each.held.values())))
        else:
            wants[good] += sum(bid.held.values())
        if wants[good] > self._caps[good]:
            raise PastCap(good, wants[good], bid.bidder)
