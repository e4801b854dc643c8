"""An agent without its network: queries in, answers out."""

import logging
from collections.abc import Sequence

from bidder_agent.demand.binding import Binding
from bidder_agent.refusals import Refused, bad_query
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.session.open_auction import Standing
from bidder_agent.transport.queries import read_terms
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import quote
from walras_protocol.limits import MAX_TICKS
from walras_protocol.money import Grid
from walras_protocol.v1 import bidder_pb2 as pb

log = logging.getLogger("bidder_agent")
log.addHandler(logging.NullHandler())


class Agent:
    def __init__(self, bidders: Sequence[Bidder], disclosure: Disclosure) -> None:
        self.disclosure = disclosure
        self._bidders = {bidder.name: bidder for bidder in bidders}
        self._last: tuple[bytes, Binding, Grid] | None = None

    def session(self) -> "Session":
        """For one stream."""
        return Session(self)

    def bind(self, terms: pb.Terms) -> tuple[Binding, Grid]:
        """The bidders on these terms. An auction states its terms several times, so the last are remembered."""
        key, last = terms.SerializeToString(), self._last
        if last and last[0] == key:
            return last[1:]
        supply, grid = read_terms(terms)
        for name in terms.bidders:
            if name not in self._bidders:
                raise Refused(pb.Refusal.CAUSE_TERMS, f"This agent does not speak for a bidder {quote(name)}.")
        bidders = [self._bidders[name] for name in terms.bidders]
        binding = Binding(bidders, supply, grid, uncapped=terms.uncapped, rounding=self.disclosure.allow_rounding)
        if terms.unit_demand_only and (bidder := binding.wanting_several()):
            reason = f"This auction is for unit-demand bidders only, and {quote(bidder.name)} is not one."
            raise Refused(pb.Refusal.CAUSE_TERMS, reason)
        self._last = key, binding, grid
        return binding, grid


class Session:
    def __init__(self, agent: Agent) -> None:
        self._agent = agent
        self._standing: Standing | None = None

    def answer(self, query: pb.Query) -> pb.Answer:
        """After a refusal the auction has to be opened again."""
        answer = pb.Answer()
        try:
            self._fill_in(answer, query)
        except Refused as refused:
            self._standing = None
            log.warning("Refused a query: %s", refused.reason)
            return pb.Answer(refusal=pb.Refusal(cause=refused.cause, reason=refused.reason))
        return answer

    def _fill_in(self, answer: pb.Answer, query: pb.Query) -> None:
        kind, standing = query.WhichOneof("kind"), self._standing
        if kind == "screen":
            binding, _ = self._agent.bind(query.screen.terms)
            answer.interest.interested = max(binding.unit_values) >= max(query.screen.price, 1)
        elif kind == "open":
            binding, grid = self._agent.bind(query.open.terms)
            rules = self._agent.disclosure
            answer.opened.exact = rules.exact_utility
            if rules.look_ahead is not None:
                answer.opened.look_ahead = max(1, min(int(grid.ticks(rules.look_ahead)), MAX_TICKS))
            self._standing = Standing(binding, query.open, answer.opened)
        elif standing is None:
            raise bad_query("The auction has not been opened on this stream.")
        elif kind == "look":
            answer.reach.ticks = standing.look(query.look)
        elif kind == "move":
            answer.demands.SetInParent()
            standing.move(query.move, answer.demands.demands)
        elif kind == "exchange":
            answer.demands.SetInParent()
            standing.exchange(query.exchange, answer.demands.demands)
        elif kind == "close":
            standing.close(query.close)
            answer.closed.SetInParent()
        else:
            raise bad_query("The query is of no known kind.")
