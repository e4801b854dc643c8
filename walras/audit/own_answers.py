"""A bidder's own audit of a record: are these my answers, and is that my best bundle?

A second agent, with only the bidders at hand, is put the recorded queries. The two agents may describe one demand set
in different ways, so sets are compared by what they hold.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from auctioneer.audit.history import History, Turn, awards_in
from auctioneer.audit.knowledge import cost_at
from auctioneer.audit.position import DIRECTIONS, News, Position
from auctioneer.audit.windows import Price, StatedNetwork
from auctioneer.model.demand import Bundle
from auctioneer.model.terms import Terms
from auctioneer.solver.demand_set import DemandSet
from bidder_agent.refusals import Refused
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import InputError, VerificationError, quote
from walras_protocol.v1 import bidder_pb2 as pb

_NO_BUDGET = 2**63 - 1


@dataclass(frozen=True)
class OwnAnswers:
    """What was found to fit."""

    answers: int
    """How many were checked."""

    rounded: bool
    """Whether some values are off the price grid, and were checked as an agent rounds them."""


class _Untrue(Exception):
    """The message goes on from "in round 3:"."""

    round = 1


def check_own_answers(path: Path, bidders: Sequence[Bidder]) -> OwnAnswers:
    """Raises VerificationError at the first answer that is not theirs. This runs the bidders' code."""
    try:
        return _follow(History(path), bidders)
    except _Untrue as untrue:
        raise VerificationError(f"{path} does not fit the values in round {untrue.round}: {untrue}.") from None


def check_same_values(path: Path, bidders: Sequence[Bidder]) -> None:
    """Before a simulation resumes: raises InputError unless these bidders would have given the recorded answers.

    A record holds nothing else to know a market by. A change that alters none of its answers passes here.
    """
    try:
        _follow(History(path), bidders)
    except _Untrue as untrue:
        raise InputError(
            f"The market differs from the one in {path}, as round {untrue.round} shows: {untrue}.\n"
            "To run this market, leave out --resume and name another record."
        ) from None


def _follow(history: History, bidders: Sequence[Bidder]) -> OwnAnswers:
    by_name = {bidder.name: bidder for bidder in bidders}
    twins = {
        number: _Twin(history.terms, number, by_name)
        for number, agent in enumerate(history.terms.listing.agents)
        if not by_name.keys().isdisjoint(agent.bidders)
    }
    answers = 0
    for turn in history:
        if twin := twins.get(turn.agent):
            try:
                twin.follow(turn)
            except _Untrue as untrue:
                untrue.round = turn.round
                raise
            answers += turn.news is not None
    return OwnAnswers(answers, any(twin.rounded for twin in twins.values()))


class _Twin:
    """The stand-in for one recorded agent."""

    def __init__(self, terms: Terms, agent: int, by_name: dict[str, Bidder]) -> None:
        self._terms, self._name, self._roster = terms, quote(terms.listing.agents[agent].name), terms.rosters[agent]
        self._ours = [bidder for bidder in self._roster if terms.bidders[bidder] in by_name]
        self._places = {bidder: place for place, bidder in enumerate(self._ours)}
        self._bidders = [by_name[terms.bidders[bidder]] for bidder in self._ours]
        self._agent = Agent(self._bidders, Disclosure())
        self._session = self._agent.session()
        self._truth = Position(terms, self._ours)
        self._worths: dict[int, int] = {}
        """Of `some` bundle of each true demand set."""

        self._opening = pb.Open()
        self._alike = False
        """Whether the two agents have said the same, byte for byte, since the Open."""

        self.rounded = False

    def follow(self, turn: Turn) -> None:
        if turn.kind == "close":
            self._close(turn)
        elif turn.news is None or (turn.kind == "look" and not 1 <= turn.answer.reach.ticks <= turn.query.look.ticks):
            pass
        elif turn.kind == "screen":
            self._screen(turn.query.screen, turn.answer.interest.interested)
        elif turn.kind == "open":
            self._open(turn, turn.news)
        elif turn.position.windows != self._truth.windows:
            self._follow_afresh(turn, turn.news)
        elif turn.kind == "look":
            self._look(turn, turn.answer.reach.ticks)
        elif turn.kind == "advance":
            query = pb.Query(advance=turn.query.advance)
            query.advance.ticks, query.advance.budget = turn.position.width, _NO_BUDGET
            self._compare_windows(turn, turn.news, self._hear(query, turn))
        elif turn.kind == "move":
            true = self._hear(pb.Query(move=pb.Move(step=turn.query.move.step)), turn)
            self._compare(turn, turn.news, true.utilities)
        else:
            self._alike = False
            self._compare(turn, turn.news, ())

    def _bind(self, sale: pb.Terms, *, exact: bool) -> None:
        """A record does not say whether values were rounded. They must have been, if nothing else fits its tick."""
        self._opening.terms.CopyFrom(sale)
        self._opening.terms.bidders[:] = [bidder.name for bidder in self._bidders]
        self._agent.disclosure = Disclosure(exact_utility=exact, allow_rounding=self.rounded)
        try:
            self._agent.bind(self._opening.terms)
        except Refused:
            if self.rounded:
                raise
            self.rounded = True
            self._bind(sale, exact=exact)

    def _ask(self, query: pb.Query) -> pb.Answer:
        answer = self._session.answer(query)
        if answer.HasField("refusal"):
            raise _Untrue(f"with them agent {self._name} would have refused. {answer.refusal.reason.rstrip('.')}")
        return answer

    def _hear(self, query: pb.Query, turn: Turn | None = None) -> News:
        reply = self._ask(query).SerializeToString()
        # A seal comes last, and is no part of what is said.
        self._alike &= turn is not None and turn.reply.startswith(reply)
        if (news := self._truth.hear(query, reply)) is None:
            raise _Untrue(f"with them agent {self._name} would have broken the rules")
        for bidder, utility in news.utilities.items():
            self._worths[bidder] = utility + cost_at(self._truth.demands[bidder].some, self._truth.price())
        return news

    def _screen(self, screen: pb.Screen, said: bool) -> None:
        self._bind(screen.terms, exact=False)
        true = self._ask(pb.Query(screen=pb.Screen(terms=self._opening.terms, price=screen.price))).interest.interested
        if true > said or (true < said and len(self._ours) == len(self._roster)):
            price = self._terms.price(screen.price)
            raise _Untrue(f"agent {self._name} says that it wants {'something' if said else 'nothing'} at {price}")

    def _open(self, turn: Turn, said: News) -> None:
        asked, opening = turn.query.open, self._opening
        self._bind(asked.terms, exact=turn.position.exact)
        absent = [self._roster[place] for place in asked.absent]
        opening.absent[:] = [self._places[bidder] for bidder in absent if bidder in self._places]
        opening.opening_prices[:] = asked.opening_prices
        self._alike = len(self._ours) == len(self._roster)
        true = self._open_at(asked.prices, turn, windows=turn.position.windows)
        self._compare(turn, said, true.utilities)

    def _open_at(self, prices: Iterable[int], turn: Turn | None = None, *, windows: bool = False) -> News:
        self._opening.prices[:], self._opening.windows = prices, windows
        return self._hear(pb.Query(open=self._opening), turn)

    def _look(self, turn: Turn, said: int) -> None:
        """Other bidders of the same agent may have cut the step shorter, but not made it longer."""
        true = self._ask(pb.Query(look=turn.query.look)).reach.ticks
        comparable = self._alike or not turn.position.windows
        if comparable and (true < said or (true > said and self._speaks_for_all(turn))):
            raise _Untrue(f"agent {self._name} says that it can go {said:,} ticks, and by the values it is {true:,}")
        if true < said:
            # In a window the reach depends on how the demand was described. The twin cannot follow the prices that far.
            self._follow_afresh(turn, News({}, {}))

    def _speaks_for_all(self, turn: Turn) -> bool:
        return len(self._truth.stated or self._truth.demands) == len(turn.position.stated or turn.position.demands)

    def _compare(self, turn: Turn, said: News, changed: Iterable[int]) -> None:
        if self._alike:
            return
        price = self._truth.price()
        for bidder in sorted({*changed, *(said.utilities.keys() & self._truth.demands.keys())}):
            if (demand := turn.position.demands.get(bidder)) is None:
                raise _Untrue(f"{self._who(bidder)} is missing from the answer")
            self._compare_sets(bidder, demand, self._truth.demands[bidder], price)
            true = self._worths[bidder] - cost_at(self._truth.demands[bidder].some, price)
            self._compare_utilities(bidder, said.utilities.get(bidder, true), true)

    def _compare_windows(self, turn: Turn, said: News, true: News) -> None:
        """Both must give the same demand here, and wherever an option that either has just stated comes to tie."""
        if self._alike:
            return
        for bidder in sorted({*said.utilities, *said.options, *true.utilities, *true.options} & self._places.keys()):
            if bidder in self._truth.stated:
                for price in _telling_prices(turn.position, bidder, said, true, self._truth):
                    self._compare_at(turn, bidder, price, *self._truth.stated[bidder].at(price))

    def _follow_afresh(self, turn: Turn, said: News) -> None:
        """The twin has no windows like the record's, so it is opened anew at each price that tells."""
        position, goods = turn.position, range(len(self._terms.goods))
        bidders_at: dict[tuple[int, ...], list[int]] = defaultdict(list)
        for bidder in sorted(position.stated.keys() & self._places.keys()):
            if turn.kind == "look":
                step, moving = turn.query.look, set(turn.query.look.goods)
                change = DIRECTIONS[step.direction] * (turn.answer.reach.ticks - 1)
                bidders_at[tuple(p + change * (good in moving) for good, p in enumerate(position.prices))].append(
                    bidder
                )
            else:
                for price in _telling_prices(position, bidder, said, said, position):
                    bidders_at[tuple(map(price, goods))].append(bidder)
        for prices, bidders in bidders_at.items():
            utilities = self._open_at(prices).utilities
            for bidder in bidders:
                self._compare_at(turn, bidder, self._truth.price(), self._truth.demands[bidder], utilities[bidder])

    def _compare_at(self, turn: Turn, bidder: int, price: Price, true: DemandSet, true_utility: int) -> None:
        said, utility = turn.position.stated[bidder].at(price)
        self._compare_sets(bidder, said, true, price)
        self._compare_utilities(bidder, utility, true_utility)

    def _compare_utilities(self, bidder: int, said: int, true: int) -> None:
        if said != true:
            money, who = self._terms.money, self._who(bidder)
            raise _Untrue(f"{who} has an indirect utility of {money(true)}, and the record says {money(said)}")

    def _compare_sets(self, bidder: int, said: DemandSet, true: DemandSet, price: Price) -> None:
        if said.stated == true.stated:
            return
        if true.by_exchanges and self._hold(bidder, said.some):
            true = self._truth.demands[bidder]
        who, describe = self._who(bidder), self._terms.describe
        for bundle in said.corners():
            if not self._has(true, bundle, price) and not (true.by_exchanges and self._hold(bidder, bundle)):
                raise _Untrue(f"{who} does not demand {describe(bundle)}, and the record says it does")
        for bundle in true.corners() if true.some == said.some or not said.by_exchanges else ():
            if not self._has(said, bundle, price):
                raise _Untrue(f"{who} demands {describe(bundle)}, and the record leaves that out")

    def _has(self, demand: DemandSet, bundle: Bundle, price: Price) -> bool:
        return demand.has(bundle, [good for good, units in bundle.items() if units > 0 and not price(good)])

    def _hold(self, bidder: int, bundle: Bundle) -> bool:
        """Have a bidder that answers with exchanges state them at this bundle. False if it will not."""
        if min(bundle.values(), default=0) < 0:
            return False
        holding = pb.Holding(bidder=self._places[bidder], goods=bundle.keys(), units=bundle.values())
        try:
            self._hear(pb.Query(exchange=pb.Exchange(holdings=[holding])))
        except _Untrue:
            return False
        return True

    def _close(self, turn: Turn) -> None:
        if not self._opening.HasField("terms"):
            return
        won, self._opening.opening_prices[:], self._opening.absent[:] = awards_in(turn), turn.query.close.prices, []
        self._open_at(turn.query.close.prices)
        for bidder, true in list(self._truth.demands.items()):
            bundle, describe = won.get(bidder, {}), self._terms.describe
            if not self._has(true, bundle, self._truth.price()) and not (
                true.by_exchanges and self._hold(bidder, bundle)
            ):
                raise _Untrue(
                    f"{self._who(bidder)} gets {describe(bundle)}, and would do better with {describe(true.some)}"
                )

    def _who(self, bidder: int) -> str:
        return f"bidder {quote(self._terms.bidders[bidder])}"


def _telling_prices(position: Position, bidder: int, said: News, true: News, truth: Position) -> Iterable[Price]:
    """The window's own prices, its far corner, and where each new option, or each good of a network, is favoured."""
    nothing, edge = len(position.prices), position.width - 1
    points = {(nothing, 0), (nothing, edge), *said.options.get(bidder, ()), *true.options.get(bidder, ())}
    for stated in position.stated[bidder], truth.stated[bidder]:
        if isinstance(stated, StatedNetwork):
            points |= {(node, edge) for arc in stated.losses[:8] for node in arc[:2] if node < nothing}
    return filter(None, (position.favouring(good, ticks) for good, ticks in sorted(points)))
