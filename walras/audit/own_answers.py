"""A bidder's own audit of a record: are these my answers, and is that my best bundle?

A second agent, with only the bidders at hand, is put the recorded queries. The two agents may describe one demand set
in different ways, so sets are compared by what they hold.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from auctioneer.audit.history import History, Position, Turn
from auctioneer.model.demand import Bundle, cost
from auctioneer.solver.demand_set import DemandSet
from bidder_agent.refusals import Refused
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import VerificationError, quote
from walras_protocol.v1 import bidder_pb2 as pb


@dataclass(frozen=True)
class OwnAnswers:
    answers: int
    """How many were checked."""

    rounded: bool
    """Whether some values are off the price grid, and were checked as an agent rounds them."""


def check_own_answers(path: Path, bidders: Sequence[Bidder]) -> OwnAnswers:
    """For a record that `verify` has passed. This runs the bidders' code."""
    history, by_name = History(path), {bidder.name: bidder for bidder in bidders}
    twins = {
        number: _Twin(history, number, by_name)
        for number, agent in enumerate(history.terms.listing.agents)
        if not by_name.keys().isdisjoint(agent.bidders)
    }
    answers = 0
    for turn in history:
        if twin := twins.get(turn.agent):
            try:
                twin.follow(turn)
            except _Untrue as untrue:
                raise VerificationError(f"{path} does not fit the values in round {turn.round}: {untrue}.") from None
            answers += turn.answer is not None
    return OwnAnswers(answers, any(twin.rounded for twin in twins.values()))


class _Untrue(Exception):
    pass


class _Twin:
    """The stand-in for one recorded agent."""

    def __init__(self, history: History, agent: int, by_name: dict[str, Bidder]) -> None:
        self._history, self._terms = history, history.terms
        self._name, self._roster = quote(self._terms.listing.agents[agent].name), self._terms.rosters[agent]
        self._ours = [bidder for bidder in self._roster if self._terms.bidders[bidder] in by_name]
        self._places = {bidder: place for place, bidder in enumerate(self._ours)}
        self._bidders = [by_name[self._terms.bidders[bidder]] for bidder in self._ours]
        self._agent = Agent(self._bidders, Disclosure())
        self._session = self._agent.session()
        self._truth = Position(self._ours)
        self._worths: dict[int, int] = {}
        """Of `some` bundle of each true demand set."""

        self._sale = pb.Terms()
        self.rounded = False

    def follow(self, turn: Turn) -> None:
        if turn.kind == "close":
            self._close(turn)
        elif turn.answer is None:
            pass
        elif turn.kind == "screen":
            self._screen(turn.query.screen, turn.answer.interest.interested)
        elif turn.kind == "look":
            self._look(turn, turn.answer.reach.ticks)
        elif turn.kind == "open":
            asked = turn.query.open
            self._bind(asked.terms, exact=turn.position.exact)
            absent = [self._roster[place] for place in asked.absent]
            self._compare(turn, self._open(asked.opening_prices, asked.prices, absent))
        elif turn.kind == "move":
            self._truth.prices = turn.position.prices
            self._compare(turn, self._take_in(self._ask(move=pb.Move(step=turn.query.move.step)).demands.demands))
        else:
            self._compare(turn, set())

    def _bind(self, sale: pb.Terms, *, exact: bool) -> None:
        """A record does not say whether values were rounded. They must have been, if nothing else fits its tick."""
        self._sale.CopyFrom(sale)
        self._sale.bidders[:] = [bidder.name for bidder in self._bidders]
        self._agent.disclosure = Disclosure(exact_utility=exact, allow_rounding=self.rounded)
        try:
            self._agent.bind(self._sale)
        except Refused:
            if self.rounded:
                raise
            self.rounded = True
            self._bind(sale, exact=exact)

    def _ask(self, **query: pb.Screen | pb.Open | pb.Step | pb.Move) -> pb.Answer:
        answer = self._session.answer(pb.Query(**query))  # type: ignore[arg-type]
        if answer.HasField("refusal"):
            raise _Untrue(f"with them agent {self._name} would have refused. {answer.refusal.reason.rstrip('.')}")
        return answer

    def _screen(self, screen: pb.Screen, said: bool) -> None:
        self._bind(screen.terms, exact=False)
        true = self._ask(screen=pb.Screen(terms=self._sale, price=screen.price)).interest.interested
        if true > said or (true < said and len(self._ours) == len(self._roster)):
            price = self._terms.money(screen.price)
            raise _Untrue(f"agent {self._name} says that it wants {'something' if said else 'nothing'} at {price}")

    def _look(self, turn: Turn, said: int) -> None:
        """Other bidders of the same agent may have cut the step shorter, but not made it longer."""
        true = self._ask(look=turn.query.look).reach.ticks
        if true < said or (true > said and len(self._truth.demands) == len(turn.position.demands)):
            raise _Untrue(f"agent {self._name} says that it can go {said:,} ticks, and by the values it is {true:,}")

    def _open(self, opening: Sequence[int], prices: Sequence[int], absent: Sequence[int]) -> set[int]:
        places = [self._places[bidder] for bidder in absent if bidder in self._places]
        answer = self._ask(open=pb.Open(terms=self._sale, opening_prices=opening, prices=prices, absent=places))
        self._truth.prices, self._truth.demands = list(prices), {}
        return self._take_in(answer.opened.demands)

    def _take_in(self, messages: Sequence[pb.Demand]) -> set[int]:
        utilities = self._history.take_in(messages, self._truth)
        for bidder, utility in utilities.items():
            self._worths[bidder] = utility + cost(self._truth.demands[bidder].some, self._truth.prices)
        return set(utilities)

    def _compare(self, turn: Turn, changed: set[int]) -> None:
        prices = self._truth.prices
        for bidder in sorted(changed | (turn.utilities.keys() & self._truth.demands.keys())):
            who = f"bidder {quote(self._terms.bidders[bidder])}"
            if (said := turn.position.demands.get(bidder)) is None:
                raise _Untrue(f"{who} is missing from the answer")
            self._compare_sets(bidder, said, who)
            true = self._worths[bidder] - cost(self._truth.demands[bidder].some, prices)
            if (utility := turn.utilities.get(bidder, true)) != true:
                money = self._terms.money
                raise _Untrue(f"{who} has an indirect utility of {money(true)}, and the record says {money(utility)}")

    def _compare_sets(self, bidder: int, said: DemandSet, who: str) -> None:
        if said.stated == self._truth.demands[bidder].stated:
            return
        self._hold(bidder, said.some)
        true = self._truth.demands[bidder]
        for bundle in said.corners():
            if not self._has(true, bundle) and not self._hold(bidder, bundle):
                raise _Untrue(f"{who} does not demand {self._terms.describe(bundle)}, and the record says it does")
        for bundle in true.corners() if true.some == said.some or not said.by_exchanges else ():
            if not self._has(said, bundle):
                raise _Untrue(f"{who} demands {self._terms.describe(bundle)}, and the record leaves that out")

    def _has(self, demand: DemandSet, bundle: Bundle) -> bool:
        return demand.has(bundle, [good for good in bundle if not self._truth.prices[good]])

    def _hold(self, bidder: int, bundle: Bundle) -> bool:
        """Have a bidder that answers with exchanges state them at this bundle. False if it will not."""
        if not self._truth.demands[bidder].by_exchanges:
            return False
        holding = pb.Holding(bidder=self._places[bidder], goods=bundle.keys(), units=bundle.values())
        answer = self._session.answer(pb.Query(exchange=pb.Exchange(holdings=[holding])))
        return bool(self._take_in(answer.demands.demands))

    def _close(self, turn: Turn) -> None:
        close = turn.query.close
        won = {self._roster[award.bidder]: dict(zip(award.goods, award.units, strict=True)) for award in close.awards}
        self._open(close.prices, close.prices, [])
        for bidder, true in list(self._truth.demands.items()):
            if not self._has(true, bundle := won.get(bidder, {})) and not self._hold(bidder, bundle):
                who, describe = quote(self._terms.bidders[bidder]), self._terms.describe
                raise _Untrue(f"bidder {who} gets {describe(bundle)}, and would do better with {describe(true.some)}")
