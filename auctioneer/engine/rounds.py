"""The prices, the demand at them, and the questions that take both a step further.

Each answer is checked as it comes in. The checks rest on one fact: a bundle that is held when a step begins is demanded
all along it.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from functools import partial

from auctioneer.engine.agents import Panel, T, Talk
from auctioneer.engine.statements import StatementReader, Statements
from auctioneer.engine.steepness import Descent
from auctioneer.engine.utilities import Ledger
from auctioneer.model.auctions import DOWN, UP, Phase
from auctioneer.solver.tie_cut import Cut, steepest
from auctioneer.solver.ties import Ties
from walras_protocol.errors import quote
from walras_protocol.limits import MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

_ON_THE_WIRE = {UP: pb.DIRECTION_UP, DOWN: pb.DIRECTION_DOWN}


class Clock:
    def __init__(
        self, panel: Panel, ledger: Ledger, opening: Sequence[int], prices: list[int], absent: int | None = None
    ) -> None:
        self.panel, self.ledger, self.terms = panel, ledger, panel.terms
        self.opening = opening
        self.prices = prices
        """Replaced at each move, and never changed in place."""

        self.holdings = Ties(self.terms.supply)
        self.lyapunov = 0
        """L at the current prices less L at the opening prices."""

        self._absent = absent
        self._look_ahead = MAX_TICKS
        self._follow_ups: Counter[int] = Counter()
        self._read = StatementReader(panel, absent).read
        self._descent = Descent(panel)

    def open(self, *, counted: bool = True) -> Talk[None]:
        """Ask every bidder for its demand, and seat it."""
        terms, prices = self.terms, self.prices
        self.holdings = holdings = Ties(terms.supply)
        self.lyapunov = sum(u * (p - p0) for u, p, p0 in zip(terms.supply, prices, self.opening, strict=True))
        at_opening = prices == self.opening
        for agent, opened in (yield from self._open(self.panel.agents, counted=counted)).items():
            for bidder, (demand, utility) in self._read(agent, opened.demands, self._roster(agent)).items():
                if at_opening and utility and not opened.exact:
                    raise self.panel.breach(bidder, "states a relative indirect utility that is not 0 at the opening")
                self.ledger.open(bidder, holdings.admit(bidder, demand), utility, prices)
                self.lyapunov += self.ledger.since_opening(bidder, utility)
        holdings.seller_joins(self.at_reserve(range(len(prices))))

    def at_reserve(self, goods: Iterable[int]) -> list[int]:
        prices, reserves = self.prices, self.terms.reserves
        return [good for good in goods if prices[good] == reserves[good]]

    def choose(self, phase: Phase, void: Set[int] = frozenset()) -> Talk[Cut]:
        """The goods that this phase moves next. None of them, if it is over."""
        cuts = []
        for direction in (UP, DOWN) if phase.direction is None else (phase.direction,):
            cuts.append((yield from self.settle(partial(steepest, self.holdings, direction, phase.size, void))))
        return self._descent.follow(phase, cuts, void, self.holdings.seats)

    def settle(self, trade: Callable[[], T]) -> Talk[T]:
        """Call `trade` until it has had every bidder's current exchanges to work with."""
        while True:
            result = trade()
            if not (stale := sorted(self.holdings.stale)):
                return result
            self._follow_ups.update(stale)
            busiest = max(stale, key=self._follow_ups.__getitem__)
            if self._follow_ups[busiest] > 1000 + 20 * (len(self.prices) + len(self.holdings.seats)):
                raise self.panel.breach(busiest, "is stalling: its exchanges never come to an end")
            agents = sorted(set(map(self.panel.agent_of, stale)))
            queries = {agent: pb.Query(exchange=pb.Exchange(holdings=self._held(agent, stale))) for agent in agents}
            answers = yield from self.panel.ask("exchange", queries, self.rejoin)
            self._hear({agent: answer.demands.demands for agent, answer in answers.items()}, stale)

    def advance(self, cut: Cut) -> Talk[int]:
        """Move the goods to the first bend of any bidder's V, or as far as a round may go. Returns the ticks.

        Until that bend L is a straight line, and the auction would choose the same goods at every tick.
        """
        panel, holdings = self.panel, self.holdings
        look = pb.Query()
        step = look.look
        step.direction = _ON_THE_WIRE[cut.direction]
        step.goods.extend(cut.goods)
        ticks = limit = step.ticks = self._limit(cut)
        reaches: dict[int, int] = {}
        if limit > 1:
            answers = yield from panel.ask("look", dict.fromkeys(panel.agents, look), self.rejoin)
            for agent, answer in answers.items():
                reach = reaches[agent] = answer.reach.ticks
                if not 1 <= reach <= limit:
                    raise panel.fault(
                        agent, f"broke the rules in round {panel.round}: it reaches {reach} of {limit} ticks"
                    )
                ticks = min(ticks, reach)

        move = pb.Query(move=pb.Move(step=step))
        move.move.step.ticks = ticks
        queries = dict.fromkeys(panel.agents, move)
        exchanging = sorted(holdings.exchanging)
        for agent in set(map(panel.agent_of, exchanging)):
            queries[agent] = pb.Query(move=pb.Move(step=move.move.step, holdings=self._held(agent, exchanging)))
        answers = yield from panel.ask("move", queries, self.rejoin)

        goods = self._shift(cut, ticks)
        changed = self._hear({agent: answer.demands.demands for agent, answer in answers.items()}, exchanging)
        if (bidder := holdings.trader(DOWN if cut.direction is UP else UP, goods)) is not None:
            how = "more of the goods that have just risen" if cut.direction is UP else "less of those that just fell"
            raise panel.breach(bidder, f"contradicts its earlier answers: it would as soon hold {how}")
        for agent, reach in reaches.items():
            if reach == ticks < limit and holdings.trader(cut.direction, goods, changed[agent]) is None:
                raise panel.fault(
                    agent, f"is stalling: in round {panel.round} it cut the step short, and nothing changed"
                )
        return ticks

    def rejoin(self, agents: list[int]) -> Talk[None]:
        """Tell agents on new streams where the auction stands. They must stand by what they said before."""
        opened = yield from self._open(agents, counted=False)
        self._hear({agent: opened[agent].demands for agent in agents}, [b for a in agents for b in self._roster(a)])

    def _open(self, agents: list[int], *, counted: bool) -> Talk[dict[int, pb.Opened]]:
        queries = {}
        for agent in agents:
            roster = self.terms.rosters[agent]
            message = pb.Open(
                terms=self.panel.terms_for(agent),
                opening_prices=self.opening,
                prices=self.prices,
                absent=[self._absent - roster.start] if self._absent is not None and self._absent in roster else [],
                holdings=self._held(agent, sorted(self.holdings.exchanging)),
            )
            queries[agent] = pb.Query(open=message)
        answers = yield from self.panel.ask("open", queries, counted=counted)
        self._look_ahead = min([self._look_ahead, *(a.opened.look_ahead or MAX_TICKS for a in answers.values())])
        return {agent: answer.opened for agent, answer in answers.items()}

    def _roster(self, agent: int) -> list[int]:
        return [bidder for bidder in self.terms.rosters[agent] if bidder != self._absent]

    def _held(self, agent: int, bidders: list[int]) -> list[pb.Holding]:
        roster = self.terms.rosters[agent]
        held = {bidder: dict(sorted(self.holdings.held(bidder).items())) for bidder in bidders if bidder in roster}
        return [pb.Holding(bidder=b - roster.start, goods=x.keys(), units=x.values()) for b, x in held.items()]

    def _limit(self, cut: Cut) -> int:
        """How far this round may go: by the increment, the agents' owners, the reserves and the ceiling."""
        terms, prices = self.terms, self.prices
        if cut.direction is DOWN:
            room = min(prices[good] - terms.reserves[good] for good in cut.goods)
        elif (room := terms.ceiling - max(map(prices.__getitem__, cut.goods))) <= 0:
            good = max(cut.goods, key=prices.__getitem__)
            bidder = self.holdings.bidder_for(good)
            ceiling = terms.money(terms.ceiling)
            raise self.panel.breach(bidder, f"bids on for {quote(terms.goods[good])} past the ceiling of {ceiling}")
        return min(room, terms.increment.at(prices), self._look_ahead)

    def _shift(self, cut: Cut, ticks: int) -> set[int]:
        prices, change, goods = self.prices.copy(), cut.direction * ticks, set(cut.goods)
        for good in cut.goods:
            prices[good] += change
        self.prices = prices
        self.lyapunov -= cut.steepness * ticks
        self._follow_ups.clear()
        if cut.direction is UP:
            self.holdings.seller_leaves(goods)
        else:
            self.holdings.seller_joins(self.at_reserve(cut.goods))
        return goods

    def _hear(self, answers: Mapping[int, Sequence[pb.Demand]], due: list[int]) -> dict[int, Iterable[int]]:
        """Take in new demands of seated bidders, with one for each that is `due`. Returns who changed, by agent."""
        holdings = self.holdings
        stated: Statements = {}
        changed: dict[int, Iterable[int]] = {}
        for agent, messages in answers.items():
            changed[agent] = demands = self._read(agent, messages, due)
            stated |= demands
        # The order of seating can reach the lottery through exchanges, and must not depend on who has which agent.
        for bidder in sorted(stated, key=self.terms.bidders.__getitem__) if holdings.exchanging else stated:
            demand, utility = stated[bidder]
            held, before = holdings.held(bidder), holdings.seats[bidder].demand
            self._descent.restated.setdefault(bidder, (before, demand))
            if demand.by_exchanges != before.by_exchanges:
                raise self.panel.breach(bidder, "has changed the form of its demand")
            if (demand != before or bidder in holdings.stale) and not holdings.restate(bidder, demand, held):
                bundle = self.terms.describe(held)
                raise self.panel.breach(bidder, f"contradicts its earlier answers, by which it still demands {bundle}")
            self.ledger.carry(bidder, held, utility, self.prices)
        return changed
