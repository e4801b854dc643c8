"""Where one agent stands: the prices that it has been told, and what it has said of its bidders' demand."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import NamedTuple

from auctioneer.audit.windows import Price, Stated, StatedBid, StatedBids, StatedNetwork
from auctioneer.model import queries
from auctioneer.model.auctions import DOWN, UP, Direction
from auctioneer.model.demand import Breach
from auctioneer.model.replies import Failed
from auctioneer.model.terms import Terms
from auctioneer.solver.demand_set import DemandSet
from auctioneer.solver.path import spread
from auctioneer.transport.answers import AnswerReader
from walras_protocol.v1 import bidder_pb2 as pb

DIRECTIONS: dict[int, Direction] = {pb.DIRECTION_UP: UP, pb.DIRECTION_DOWN: DOWN}


class News(NamedTuple):
    """What one answer says, by bidder."""

    utilities: dict[int, int]
    """For each bidder whose whole demand it states."""

    options: dict[int, list[tuple[int, int]]]
    """The good and the loss of each option that it adds to a bidder's bids."""


class Position:
    """Bidders go by their numbers in the whole auction. `roster` has them in the order of the agent's own."""

    def __init__(self, terms: Terms, roster: Sequence[int]) -> None:
        self.roster, self._nothing = roster, len(terms.goods)
        self._reader = AnswerReader(replace(terms, rosters=[range(len(roster))]))
        self.prices: list[int] = []
        self._price: Price = [0].__getitem__
        self.exact = False
        self.demands: dict[int, DemandSet] = {}
        """At these prices, of the bidders that are not absent. With windows, only of those in the last answer."""

        self.stated: dict[int, Stated] = {}
        """Empty without windows."""

        self.windows = False
        self.direction: Direction | None = None
        self.width = 1
        """With `direction`, of the last window."""

        self._bids: list[tuple[int, StatedBid]] = []

    def price(self, shift: Price | None = None) -> Price:
        """The prices as they are now, or shifted."""
        now = self._price
        return (lambda good: now(good) + shift(good)) if shift else now

    def favouring(self, good: int, ticks: int) -> Price | None:
        """The prices in the last window's box at which all else has gained so much on this good, or on nothing.

        Going down, nothing stands for all goods at once. None if a price would be below 0.
        """
        nothing = self._nothing
        if self.direction is UP or (self.direction is None and good == nothing):
            return self.price(lambda each: ticks * (each not in (good, nothing)))
        if ticks > (min(self.prices) if good == nothing else self.prices[good]):
            return None
        return self.price(lambda each: -ticks * (each != nothing and good in (each, nothing)))

    def demands_at(self, prices: list[int], but: Container[int] = ()) -> list[tuple[int, DemandSet, int]]:
        """Each bidder with its demand set there, if those are known whole, and with windows its utility."""
        if not self.windows:
            there = self.demands.items() if prices == self.prices else ()
            return [(bidder, demand, 0) for bidder, demand in there if bidder not in but]
        rise, fall = spread(self.prices, prices)
        if rise + fall >= self.width or (self.direction is UP and fall) or (self.direction is DOWN and rise):
            return []
        price = [*prices, 0].__getitem__
        return [(bidder, *stated.at(price)) for bidder, stated in self.stated.items() if bidder not in but]

    def hear(self, query: pb.Query, reply: bytes) -> News | None:
        """Take in the answer to a query that fits this position. None if it is a refusal, or is malformed."""
        answer = self._reader.read(0, _in_brief(query), reply, 0)
        if isinstance(answer, Failed | Breach):
            return None
        if isinstance(answer, queries.Opened):
            return self._open(query.open.prices, answer)
        if isinstance(answer, queries.Window):
            return self._advance(query.advance, answer)
        if query.HasField("move"):
            step = query.move.step
            for good in step.goods:
                self.prices[good] += DIRECTIONS[step.direction] * step.ticks
            self._price = [*self.prices, 0].__getitem__
        return News(self._state(answer) if isinstance(answer, list) else {}, {})

    def _open(self, prices: Sequence[int], opened: queries.Opened) -> News:
        self.prices, self.exact, self.windows = list(prices), opened.exact, opened.windows
        self._price = [*prices, 0].__getitem__
        self.demands, self.stated, self._bids, self.direction, self.width = {}, {}, [], None, 1
        return News(self._state(opened.statements), {})

    def _advance(self, advance: pb.Advance, window: queries.Window) -> News | None:
        numbers, goods, losses = window.options
        owners = [self.stated.get(self.roster[place]) for place, _, _ in window.bids]
        if not all(isinstance(owner, StatedBids) for owner in owners):
            return None
        if numbers and numbers[-1] >= len(self._bids) + len(owners):
            return None
        for good, ticks in zip(advance.goods, advance.prices, strict=True):
            self.prices[good] = ticks
        self._price = [*self.prices, 0].__getitem__
        self.demands, self.direction, self.width = {}, DIRECTIONS.get(advance.direction), window.ticks
        for owner, (place, units, first) in zip(owners, window.bids, strict=True):
            if isinstance(owner, StatedBids):
                self._bids.append((self.roster[place], owner.add(units, first)))
        price, options, last, best = self.price(), dict[int, list[tuple[int, int]]](), -1, 0
        for number, good, loss in zip(numbers, goods, losses, strict=True):
            bidder, bid = self._bids[number]
            if number != last:
                last, best = number, bid.surplus(price)
            bid.values[good] = best - loss + price(good)
            options.setdefault(bidder, []).append((good, loss))
        return News(self._state(window.networks), options)

    def _state(self, statements: list[queries.Statement]) -> dict[int, int]:
        utilities, nothing = {}, self._nothing
        price = self.price() if self.windows and statements else None
        for place, demand, utility, losses, as_bids in statements:
            bidder = self.roster[place]
            utilities[bidder], self.demands[bidder] = utility, DemandSet(demand, nothing)
            if price and as_bids:
                self.stated[bidder] = bids = StatedBids(demand, utility, price, nothing)
                self._bids += [(bidder, bid) for bid in bids.bids]
            elif price:
                self.stated[bidder] = StatedNetwork(demand, losses, utility, price, nothing)
        return utilities


def _in_brief(query: pb.Query) -> queries.Query:
    """As much of a query as its answer's form depends on."""
    match query.WhichOneof("kind"):
        case "open":
            return queries.Open((), (), next(iter(query.open.absent), None), windows=query.open.windows)
        case "advance":
            return queries.Advance({}, None, query.advance.ticks, 0)
        case "screen":
            return queries.Screen(0)
        case "look":
            return queries.Look(UP, (), 0)
        case "close":
            return queries.Close((), {})
    return queries.Exchange({})
