"""Who holds what: each bidder one of its demanded bundles, and the seller whatever it would as soon keep.

Trades along swaps that lose nothing keep every holding demanded, and so does a move of prices up to the next bend. So
the holdings carry over from round to round, and most rounds change next to nothing.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain

from auctioneer.model.demand import Bundle, Demand, Loss, cost
from auctioneer.solver.arrangement import Arrangement
from auctioneer.solver.max_flow import UNBOUNDED
from auctioneer.solver.swaps import Bid, Swap, Swaps

SELLER = -1
"""The auctioneer's own number as a bidder."""


class Seat:
    """One bidder's part in the graph. It holds `floor`, which may be below 0, and what its bids hold of the goods."""

    __slots__ = ("bids", "floor", "nodes", "stated", "worth")

    def __init__(self, floor: Bundle, worth: int) -> None:
        self.floor = floor
        self.worth = worth
        """With the worths of what the bids hold, this makes up the value of the holding, less a constant."""
        self.stated: Demand | None = None
        """The demand set that it was last seated with. None for a bidder whose bids come in windows."""
        self.bids: list[Bid] = []
        self.nodes: Sequence[int] = ()


class Holdings:
    """The bidders' seats in the graph of swaps. Nobody holds anything at first."""

    def __init__(self, supply: Sequence[int], prices: Sequence[int]) -> None:
        self.swaps = Swaps(supply, prices)
        self.root = self.swaps.root
        self.seats: dict[int, Seat] = {}
        self.exchanging: set[int] = set()
        self.stale: set[int] = set()
        """Bidders whose exchanges were used up, and have to be asked for again."""
        self._supply = supply
        self._steps: list[Bid] = []
        self._traders: set[int] = set()
        """The bidders whose holdings have changed since `totals` last noted what each of them gives."""
        self._gives: dict[int, Bundle] = {}
        self._given: Counter[int] = Counter()
        self._trades: list[tuple[Bid, int, int, int]] | None = None

    def add_step(self, good: int, reserve: int, units: int = UNBOUNDED) -> None:
        """The seller would rather keep these units than sell them below this reserve."""
        swaps = self.swaps
        margin = swaps.prices[good] - reserve
        give, take = (self.root, good) if margin >= 0 else (good, self.root)
        self._steps.append(bid := swaps.add_bid(SELLER, {give: units}))
        swaps.add_option(bid, take, abs(margin))
        swaps.count(give, units)

    def admit(self, bidder: int, bundle: Bundle, utility: int) -> Seat:
        """Seat a new bidder with a bundle that it demands, and no ties so far."""
        swaps = self.swaps
        for good, units in bundle.items():
            swaps.count(good, units)
        self._traders.add(bidder)
        seat = self.seats[bidder] = Seat(bundle, utility + cost(bundle, swaps.prices))
        return seat

    def carve(self, bidder: int, node: int, units: int) -> Bid:
        """Some of the units that a bidder holds turn out to be a bid."""
        seat = self.seats[bidder]
        seat.bids.append(bid := self.swaps.add_bid(bidder, {node: units}))
        if node != self.root:
            seat.floor[node] = seat.floor.get(node, 0) - units
            seat.worth -= units * self.swaps.prices[node]
        return bid

    def restate(self, bidder: int, stated: Demand | None, ties: Arrangement, losses: Iterable[Loss] = ()) -> None:
        """The bidder goes on holding what it does, with these ties and losses in place of all that was known."""
        swaps, root, seat = self.swaps, self.root, self.seats[bidder]
        self._clear(bidder)
        seat.stated = stated
        if stated and stated.by_exchanges:
            self.exchanging.add(bidder)
            self.stale.discard(bidder)
        inner: dict[int, int] = {}

        def node(number: int) -> int:
            if number > root and number not in inner:
                inner[number] = swaps.add_node()
            return inner.get(number, number)

        for held, options in ties:
            if options[-1] > root:
                held, options = {node(number): units for number, units in held.items()}, [*map(node, options)]
            seat.bids.append(swaps.add_bid(bidder, held, options))
        for tail, head, capacity, loss in losses:
            seat.bids.append(bid := swaps.add_bid(bidder, {node(tail): capacity}))
            swaps.add_option(bid, node(head), loss)
        seat.nodes = [*inner.values()]
        floor = seat.floor
        for bid in seat.bids:
            for number, units in bid.held.items():
                seat.worth -= units * bid.worths[number]
                if number < root:
                    floor[number] = floor.get(number, 0) - units

    def held(self, bidder: int) -> Bundle:
        """The bundle that the bidder holds. A seller's is below 0."""
        seat, root = self.seats[bidder], self.root
        bundle = seat.floor.copy()
        for bid in seat.bids:
            for node, units in bid.held.items():
                if node < root:
                    bundle[node] = bundle.get(node, 0) + units
        return {good: units for good, units in bundle.items() if units} if seat.bids else bundle

    def worth(self, bidder: int) -> int:
        """The value of what the bidder holds, less the constant that its agent takes from its utilities."""
        seat = self.seats[bidder]
        return seat.worth + sum(units * bid.worths[node] for bid in seat.bids for node, units in bid.held.items())

    def demand(self, bidder: int) -> Demand:
        """What is known of the bidder's demand set at the current prices. Bids alone get the form that agents state."""
        seat, root, prices = self.seats[bidder], self.root, self.swaps.prices
        if not (seat.nodes or bidder in self.exchanging):
            return self._choices(seat) if seat.bids else Demand(seat.floor.copy())
        number = {node: place for place, node in enumerate(seat.nodes, root + 1)}
        arcs: dict[tuple[int, int], int] = {}
        for bid in seat.bids:
            one, other = bid.worths
            if bid.worths[one] - prices[one] == bid.worths[other] - prices[other]:
                for node, units in bid.held.items():
                    ends = number.get(node, node), number.get(one + other - node, one + other - node)
                    arcs[ends] = arcs.get(ends, 0) + units
        return Demand(self.held(bidder), (), arcs, bidder in self.exchanging)

    def best(self, bidder: int, prices: Sequence[int]) -> tuple[Bundle, int]:
        """A bundle that a bidder with no inner nodes would hold at other prices, and its worth."""
        seat, prices = self.seats[bidder], [*prices, 0]
        bundle, worth = Counter(seat.floor), seat.worth
        for bid in seat.bids:
            _, node = max((each - prices[node], node) for node, each in bid.worths.items())
            bundle[node] += (units := sum(bid.held.values()))
            worth += units * bid.worths[node]
        return {good: units for good, units in bundle.items() if units and good != self.root}, worth

    def totals(self, *, sellers: bool) -> tuple[list[int], list[int]]:
        """For each good, the units that buyers hold and those that private sellers give."""
        swaps, root = self.swaps, self.root
        for bidder in self._traders - {SELLER} if sellers else ():
            self._given.subtract(self._gives.pop(bidder, ()))
            if gives := {good: -units for good, units in self.held(bidder).items() if units < 0}:
                self._given.update(self._gives.setdefault(bidder, gives))
        self._traders.clear()
        given, held = [self._given[good] for good in range(root)] if sellers else [], list(self._supply)
        for units, sign in (swaps.oversold, 1), (swaps.undersold, -1), (self._given, 1):
            for good, count in units.items():
                held[good] += sign * count
        for bid in self._steps:
            for node, count in bid.held.items():
                if node < root:
                    held[node] -= count
        return held, given

    def bidder_for(self, good: int) -> int | None:
        """A bidder that keeps this good's price rising: one that holds it, or else one that would swap to it."""
        holders = (bidder for bidder in self.seats if self.held(bidder).get(good, 0) > 0)
        takers = (self.swaps.first(swap).bidder for swap in self.swaps.into[good].values())
        return next((bidder for bidder in chain(holders, takers) if bidder != SELLER), None)

    def trade(self, path: Sequence[Swap], most: int) -> None:
        """The first bid of each swap makes it, for as many units as all of them can. Each takes what the next gives."""
        swaps, units, steps = self.swaps, most, []
        for swap in path:
            steps.append((bid := swaps.first(swap), swap.give, swap.take))
            if bid.held[swap.give] < units:
                units = bid.held[swap.give]
        for bid, give, take in steps:
            swaps.move(bid, give, take, units)
            self._traders.add(bid.bidder)
        swaps.count(path[0].give, -units)
        swaps.count(path[-1].take, units)
        if self._trades is not None:
            self._trades += [(*step, units) for step in steps]
        if self.exchanging:
            # Exchanges hold only at the bundle that they were stated for, so a bidder that has used one has no more.
            for bidder in sorted(self.exchanging.intersection(bid.bidder for bid, _, _ in steps)):
                self._clear(bidder)
                self.stale.add(bidder)

    @contextmanager
    def without(self, bidder: int) -> Iterator[None]:
        """Try the market without this bidder. Afterwards holdings and prices are as before. None may be exchanging."""
        swaps, held, bids = self.swaps, self.held(bidder), self.seats[bidder].bids
        prices, trades = swaps.prices.copy(), list[tuple[Bid, int, int, int]]()
        for bid in bids:
            swaps.remove_bid(bid)
        for good, units in held.items():
            swaps.count(good, -units)
        self._trades = trades
        try:
            yield
        finally:
            self._trades, swaps.prices[:] = None, prices
            for bid, give, take, units in reversed(trades):
                swaps.move(bid, take, give, units)
                for node, change in (give, units), (take, -units):
                    if node < self.root:
                        held[node] = held.get(node, 0) + change
            for bid in bids:
                swaps.restore_bid(bid)
            for good, units in held.items():
                swaps.count(good, units)

    def _clear(self, bidder: int) -> None:
        seat = self.seats[bidder]
        if seat.bids:
            seat.floor, seat.worth = self.held(bidder), self.worth(bidder)
            for bid in seat.bids:
                self.swaps.remove_bid(bid)
            self.swaps.remove_nodes(seat.nodes)
            seat.bids, seat.nodes = [], ()

    def _choices(self, seat: Seat) -> Demand:
        """Bids with the same ties add up to one choice."""
        prices, bundle = self.swaps.prices, seat.floor.copy()
        choices: dict[tuple[int, ...], int] = {}
        for bid in seat.bids:
            node = next(iter(bid.held))
            best = bid.worths[node] - prices[node]
            ties = [option for option, worth in bid.worths.items() if worth - best == prices[option]]
            if len(ties) > 1:
                options = tuple(sorted(ties))
                choices[options] = choices.get(options, 0) + sum(bid.held.values())
            elif node != self.root:
                bundle[node] = bundle.get(node, 0) + bid.held[node]
        bundle = {good: bundle[good] for good in sorted(bundle) if bundle[good]} if any(bundle.values()) else {}
        return Demand(bundle, [(choices[options], list(options)) for options in sorted(choices)] if choices else ())
