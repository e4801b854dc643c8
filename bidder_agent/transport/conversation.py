"""An agent without its network: queries in, answers out."""

import logging
from collections.abc import Sequence

from bidder_agent.demand.binding import Binding
from bidder_agent.refusals import Refused, bad_query
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.session.open_auction import BendByBend, ByWindows
from bidder_agent.transport.answers import refusal, write_bundles, write_demands, write_window
from bidder_agent.transport.queries import check_close, read_advance, read_bundles, read_opening, read_step
from bidder_agent.transport.terms import bind
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.limits import MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

log = logging.getLogger("bidder_agent")
log.addHandler(logging.NullHandler())


class Agent:
    """Some bidders and their owner's rules, ready for any number of auctions."""

    def __init__(self, bidders: Sequence[Bidder], disclosure: Disclosure) -> None:
        self.disclosure = disclosure
        self._bidders = {bidder.name: bidder for bidder in bidders}
        self._last: tuple[bytes, Binding] | None = None

    def session(self) -> "Session":
        """For one stream."""
        return Session(self)

    def bind(self, terms: pb.Terms) -> Binding:
        """The bidders on these terms. An auction states its terms several times, so the last are remembered."""
        key, last = terms.SerializeToString(), self._last
        if not last or last[0] != key:
            self._last = last = key, bind(terms, self._bidders, rounding=self.disclosure.allow_rounding)
        return last[1]


class Session:
    """The agent's end of one stream: it reads each query, puts it to the open auction, and writes the answer."""

    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._auction: BendByBend | ByWindows | None = None

    def answer(self, query: pb.Query) -> pb.Answer:
        """After a refusal the auction has to be opened again."""
        try:
            return self.attempt(query)
        except Refused as refused:
            log.warning("Refused a query: %s", refused.reason)
            return refusal(refused)

    def attempt(self, query: pb.Query) -> pb.Answer:
        """As `answer`, but a refusal is raised, with all that it has to tell the owner."""
        answer = pb.Answer()
        try:
            self._fill_in(answer, query)
        except Refused:
            self._auction = None
            raise
        return answer

    def _fill_in(self, answer: pb.Answer, query: pb.Query) -> None:
        kind, auction = query.WhichOneof("kind"), self._auction
        if kind == "screen":
            self._screen(query.screen, answer.interest)
        elif kind == "open":
            self._open(query.open, answer.opened)
        elif auction is None:
            raise bad_query("The auction has not been opened on this stream.")
        elif kind == "look":
            answer.reach.ticks = auction.look(read_step(query.look, auction.goods)).ticks
        elif kind == "close":
            check_close(query.close, auction.goods, auction.bidders)
            answer.closed.SetInParent()
        elif kind == "advance" and isinstance(auction, ByWindows):
            write_window(answer.window, auction.advance(read_advance(query.advance, auction.goods)))
        elif kind == "move" and isinstance(auction, BendByBend):
            holdings = read_bundles(query.move.holdings, auction.goods, auction.bidders)
            answer.demands.SetInParent()
            write_demands(answer.demands.demands, auction.move(read_step(query.move.step, auction.goods), holdings))
        elif kind == "exchange" and isinstance(auction, BendByBend):
            holdings = read_bundles(query.exchange.holdings, auction.goods, auction.bidders)
            answer.demands.SetInParent()
            write_demands(answer.demands.demands, auction.exchange(holdings))
        elif kind in ("advance", "move", "exchange"):
            raise bad_query("An auction with windows goes on by `advance`, and one without by `move` and `exchange`.")
        else:
            raise bad_query("The query is of no known kind.")

    def _screen(self, screen: pb.Screen, interest: pb.Interest) -> None:
        binding = self._agent.bind(screen.terms)
        interest.honours_rules = screen.terms.HasField("rules")
        interest.interested = max(binding.unit_values) >= max(screen.price, 1)

    def _open(self, message: pb.Open, opened: pb.Opened) -> None:
        binding, disclosure = self._agent.bind(message.terms), self._agent.disclosure
        opening = read_opening(message, binding.nothing, len(binding.bidders))
        opened.honours_rules = message.terms.HasField("rules")
        opened.exact = exact = disclosure.exact_utility
        if disclosure.look_ahead is not None:
            opened.look_ahead = max(1, min(int(binding.grid.ticks(disclosure.look_ahead)), MAX_TICKS))
        if opening.windows and disclosure.windows and ByWindows.serves(binding, opening.absent):
            self._auction = ByWindows(binding, opening, opened.look_ahead, exact=exact)
            bundles, window = self._auction.open()
            write_bundles(opened.bundles, bundles, len(binding.bidders))
            write_window(opened.window, window)
        else:
            self._auction = BendByBend(binding, opening, opened.look_ahead, exact=exact)
            write_demands(opened.demands, self._auction.open())
