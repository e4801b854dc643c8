"""What the owner's page remembers of its agent: the bidders, the connection, and the latest auctions."""

from collections.abc import Sequence
from typing import Literal

from bidder_agent.page.disclosed import Disclosed
from bidder_agent.transport import events
from bidder_agent.transport.terms import read_sale
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.sale import AnnouncedSale
from walras_protocol.v1 import bidder_pb2 as pb

MOST_AUCTIONS = 10
"""Or as many as are running."""


class Participation:
    """The agent's part in one auction, as far as its messages have told."""

    def __init__(self, id: str) -> None:
        self.id = id
        self.state: Literal["running", "interrupted", "refused", "finished"] = "running"
        self.trouble = ""
        self.sale: AnnouncedSale | None = None
        self.bidders: Sequence[Bidder] = ()
        """In the order of the terms."""

        self.prices: list[int] = []
        """Inner ones, with a last one of 0 for nothing. Empty until the auction opens."""

        self.answers = 0
        self.screens: dict[int, bool] = {}
        """Whether any bidder would trade, by the one price for all goods that was asked about."""

        self.disclosed = Disclosed(0)
        self.close: pb.Close | None = None

    def hear(self, event: events.Answered) -> None:
        """Take in one query and its answer. The agent has checked the query, unless it refused it."""
        query, answer, kind = event.query, event.answer, event.query.WhichOneof("kind")
        if answer.HasField("refusal"):
            self.state, self.trouble = "refused", answer.refusal.reason
            return
        self.state, self.trouble, self.answers = "finished" if self.close else "running", "", self.answers + 1
        if kind in ("screen", "open"):
            self._bind(getattr(query, kind).terms, event.auction.bidders)
        if kind == "screen":
            self.screens[query.screen.price] = answer.interest.interested
        elif kind == "close":
            self.state, self.close, self.prices = "finished", query.close, [*query.close.prices, 0]
        elif kind != "trust":
            self._move(query)
            self.disclosed.hear(query, answer, self.prices)

    def _bind(self, terms: pb.Terms, bidders: Sequence[Bidder]) -> None:
        sale, by_name = read_sale(terms), {bidder.name: bidder for bidder in bidders}
        named = [by_name[name] for name in terms.bidders]
        if (sale, named) != (self.sale, self.bidders):
            self.sale, self.bidders, self.disclosed = sale, named, Disclosed(len(sale.goods))
            self.prices, self.screens, self.close = [], {}, None

    def _move(self, query: pb.Query) -> None:
        if query.HasField("open"):
            self.prices = [*query.open.prices, 0]
        step = query.move.step
        for good in step.goods:
            self.prices[good] += step.ticks if step.direction == pb.DIRECTION_UP else -step.ticks
        for good, price in zip(query.advance.goods, query.advance.prices, strict=True):
            self.prices[good] = price


class Activity:
    """A watcher of the agent. All of it is read and written on the event loop."""

    def __init__(self) -> None:
        self.loaded = events.Loaded(())
        self.fault = ""
        """What is wrong with the file, if the agent cannot read it."""

        self.connection: events.Reachability | None = None
        self.auctions: dict[str, Participation] = {}
        """The oldest first."""

    def __call__(self, event: events.Event) -> None:
        match event:
            case events.Loaded():
                self.loaded, self.fault = event, ""
            case events.Unreadable():
                self.fault = event.message
            case events.Reachability():
                self.connection = event
            case events.Answered():
                auction = self._auction(event.auction.id)
                try:
                    auction.hear(event)
                except IndexError:
                    auction.trouble = "The auctioneer holds two conversations under this id, so this page may be wrong."
            case events.Declined():
                auction = self._auction(event.auction_id)
                auction.state, auction.trouble = "refused", event.message
            case events.StreamEnded():
                if (ended := self.auctions.get(event.auction.id)) and ended.state == "running":
                    ended.state = "interrupted"

    def _auction(self, id: str) -> Participation:
        if id not in self.auctions:
            over = [old for old, auction in self.auctions.items() if auction.state != "running"]
            for old in over[: max(0, len(self.auctions) + 1 - MOST_AUCTIONS)]:
                del self.auctions[old]
            self.auctions[id] = Participation(id)
        return self.auctions[id]
