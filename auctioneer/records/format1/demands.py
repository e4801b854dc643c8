"""The demand that a format 1 record states at each of its prices, and the moves that follow from it."""

from collections.abc import Iterable, Mapping, Sequence, Set

from auctioneer.model.auctions import DOWN, UP, Direction, Size
from auctioneer.model.demand import Breach, Bundle, Demand
from auctioneer.records.format1.steps import AtFault, Steps
from auctioneer.records.format1.worths import Worths
from auctioneer.solver.demand_set import DemandSet
from auctioneer.solver.max_flow import UNBOUNDED
from auctioneer.solver.tie_cut import Cut, steepest
from auctioneer.solver.ties import Ties
from auctioneer.transport.demands import read_demand, read_utility
from walras_protocol.errors import quote
from walras_protocol.limits import MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

_CONTRADICTS = "contradicts its earlier answers"
_ENDLESS = "exchanges never come to an end"


class StatedDemand:
    """From an opening on, for all bidders or, in one of VCG's reruns, all but the `absent` one."""

    def __init__(
        self,
        steps: Steps,
        worths: dict[int, Worths],
        opening: Sequence[int],
        prices: list[int],
        absent: int | None = None,
    ) -> None:
        self._steps, self._terms, self._worths = steps, steps.terms, worths
        self._opening, self.prices, self._absent = opening, prices, absent
        self.ties = Ties(self._terms.supply)
        self.lyapunov = 0
        """L at these prices less L at the opening prices."""

        self._pencilled: dict[int, Bundle] = {}
        """What the record has each bidder hold that answers with exchanges."""

        self._look_ahead = MAX_TICKS
        self._caps = [*self._terms.caps, UNBOUNDED]
        self._least_cap = min(self._caps)

    def open(self, *, counted: bool = True) -> None:
        """The record asks every bidder for its demand afresh."""
        supply, prices = self._terms.supply, self.prices
        self.ties, self._pencilled = Ties(supply), {}
        self.lyapunov = sum(units * (p - p0) for units, p, p0 in zip(supply, prices, self._opening, strict=True))
        at_opening = prices == self._opening
        for agent, opened in self._opened(self._steps.agents, counted=counted).items():
            for bidder, (demand, utility) in self._read(agent, opened.demands, self._terms.rosters[agent]).items():
                worths = self._worths.setdefault(bidder, Worths(utility, prices))
                held = self.ties.admit(bidder, demand)
                if (at_opening and utility and not opened.exact) or not worths.opens(held, utility, prices):
                    raise self._steps.breach(bidder, "states an indirect utility that cannot be")
                if demand.by_exchanges:
                    self._pencilled[bidder] = held
                self.lyapunov += utility - worths.first
        self.ties.seller_joins(self._at_reserve(range(len(prices))))

    def follow_exchanges(self) -> None:
        """Take in the exchange steps that come next. Any holding will do that the bidder's last exchanges allow."""
        steps, nothing = self._steps, len(self.prices)
        while steps.upcoming() == "exchange":
            holdings: dict[int, Bundle] = {}
            for agent, query in steps.recorded_queries().items():
                for holding in query.exchange.holdings:
                    bidder = self._terms.rosters[agent].start + holding.bidder
                    holdings[bidder] = bundle = dict(zip(holding.goods, holding.units, strict=False))
                    if bidder not in self._pencilled or steps.agent_of[bidder] != agent:
                        raise steps.replay.wrong("it has a holding for a bidder that states no exchanges")
                    offered = DemandSet(self.ties.seats[bidder].demand._replace(by_exchanges=False), nothing)
                    if not all(units and good < nothing for good, units in bundle.items()) or bundle not in offered:
                        who = quote(self._terms.bidders[bidder])
                        raise steps.replay.wrong(f"it has bidder {who} hold what its answers do not allow")
            if not holdings:
                raise steps.replay.wrong("it has an exchange with no holdings")
            self.exchange(holdings)
        # What a lying bidder is caught at depends on the bundles that it and its rivals were made to hold on the way.
        if self._pencilled and steps.verdict_comes("contradicts", _ENDLESS):
            raise AtFault("A bidder contradicts itself")

    def exchange(self, holdings: Mapping[int, Bundle]) -> dict[int, Demand]:
        """The record has these bidders hold these bundles next. Returns their demands there."""
        if self._steps.verdict_comes(_ENDLESS):
            raise AtFault(f"A bidder's {_ENDLESS}")
        for bidder, bundle in holdings.items():
            self.ties.dismiss(bidder)
            self._pencilled[bidder] = self.ties.admit(bidder, Demand(bundle, by_exchanges=True))
        agents = sorted({self._steps.agent_of[bidder] for bidder in holdings})
        queries = {agent: pb.Query(exchange=pb.Exchange(holdings=self._holdings(agent, holdings))) for agent in agents}
        answers = self._steps.ask("exchange", queries, self.rejoin)
        self._hear({agent: answer.demands.demands for agent, answer in answers.items()}, holdings)
        return {bidder: self.ties.seats[bidder].demand for bidder in holdings}

    def cut(self, direction: Direction, size: Size, void: Set[int] = frozenset()) -> Cut:
        """The steepest set of goods, which the recorded holdings must be enough to show."""
        ties = self.ties
        if self._pencilled:
            fixed = {node for bidder in self._pencilled for node in ties.seats[bidder].nodes}
            room = ties.pressing(DOWN if direction is UP else UP)
            ties.view(direction).route(ties.pressing(direction), room, spill=True, avoid=fixed)
        cut = steepest(ties, direction, size, void)
        if ties.stale:
            raise self._steps.replay.wrong("it goes on while a bidder's exchanges could still change the move")
        return cut

    def move(self, cut: Cut) -> int:
        """The record must look along the cut as far as it may, and move to the first bend. Returns the ticks."""
        steps, ties = self._steps, self.ties
        limit = self._limit(cut)
        step = pb.Step(direction=pb.DIRECTION_UP if cut.direction is UP else pb.DIRECTION_DOWN, goods=cut.goods)
        step.ticks, reaches = limit, {}
        if limit > 1:
            answers = steps.ask("look", dict.fromkeys(steps.agents, pb.Query(look=step)), self.rejoin)
            reaches = {agent: answer.reach.ticks for agent, answer in answers.items()}
        for agent, reach in reaches.items():
            if not 1 <= reach <= limit:
                raise steps.fault(agent, f"it reaches {reach} of {limit} ticks")
        step.ticks = ticks = min(reaches.values(), default=limit)
        moves = {
            n: pb.Query(move=pb.Move(step=step, holdings=self._holdings(n, self._pencilled))) for n in steps.agents
        }
        answers = steps.ask("move", moves, self.rejoin)

        goods, change = set(cut.goods), cut.direction * ticks
        self.prices = self.prices.copy()
        for good in goods:
            self.prices[good] += change
        self.lyapunov -= cut.steepness * ticks
        if cut.direction is UP:
            ties.seller_leaves(goods)
        else:
            ties.seller_joins(self._at_reserve(cut.goods))
        changed = self._hear({agent: answer.demands.demands for agent, answer in answers.items()}, self._pencilled)
        if (bidder := ties.trader(DOWN if cut.direction is UP else UP, goods)) is not None:
            raise steps.breach(bidder, _CONTRADICTS)
        for agent, reach in reaches.items():
            if reach == ticks < limit and ties.trader(cut.direction, goods, changed[agent]) is None:
                raise steps.fault(agent, "it cut the step short, and nothing changed")
        if self._pencilled and steps.verdict_comes("contradicts") and self._absent is None:
            raise AtFault("A bidder contradicts itself")
        return ticks

    def check_worths(self) -> None:
        """No bidder may end up passing over a bundle that its own answers make a better buy."""
        for bidder in self.ties.seats:
            if not self._worths[bidder].stays(self.prices):
                raise self._steps.breach(bidder, _CONTRADICTS)

    def rejoin(self, agents: list[int]) -> None:
        """The record opens new streams to these agents, which must stand by what they said."""
        opened = self._opened(agents, counted=False)
        self._hear({n: opened[n].demands for n in agents}, [b for n in agents for b in self._terms.rosters[n]])

    def reopen(self, agents: list[int]) -> None:
        """As `rejoin`, once the outcome is settled: only the form of the answers is checked."""
        for agent, opened in self._opened(agents, counted=False).items():
            self._read(agent, opened.demands, self._terms.rosters[agent])

    def _opened(self, agents: list[int], *, counted: bool) -> dict[int, pb.Opened]:
        queries = {}
        for agent in agents:
            roster = self._terms.rosters[agent]
            asked = pb.Open(
                terms=self._steps.terms_for(agent),
                opening_prices=self._opening,
                prices=self.prices,
                absent=[roster.index(self._absent)] if self._absent is not None and self._absent in roster else [],
                holdings=self._holdings(agent, self._pencilled),
            )
            queries[agent] = pb.Query(open=asked)
        opened = {agent: answer.opened for agent, answer in self._steps.ask("open", queries, counted=counted).items()}
        self._look_ahead = min([self._look_ahead, *(each.look_ahead or MAX_TICKS for each in opened.values())])
        return opened

    def _holdings(self, agent: int, bidders: Iterable[int]) -> list[pb.Holding]:
        roster = self._terms.rosters[agent]
        held = {b - roster.start: dict(sorted(self._pencilled[b].items())) for b in sorted(bidders) if b in roster}
        return [pb.Holding(bidder=place, goods=x.keys(), units=x.values()) for place, x in held.items()]

    def _at_reserve(self, goods: Iterable[int]) -> list[int]:
        return [good for good in goods if self.prices[good] == self._terms.reserves[good]]

    def _limit(self, cut: Cut) -> int:
        terms, prices = self._terms, self.prices
        if cut.direction is DOWN:
            room = min(prices[good] - terms.reserves[good] for good in cut.goods)
        elif (room := terms.ceiling - max(prices[good] for good in cut.goods)) <= 0:
            raise AtFault("A bidder bids on past the ceiling")
        return min(room, terms.increment.at(prices), self._look_ahead)

    def _hear(self, answers: Mapping[int, Sequence[pb.Demand]], due: Iterable[int]) -> dict[int, Iterable[int]]:
        """Each new demand must have the bundle that its bidder holds, at the same worth. Returns who spoke."""
        ties = self.ties
        statements = {agent: self._read(agent, messages, due) for agent, messages in answers.items()}
        for stated in statements.values():
            for bidder, (demand, utility) in stated.items():
                held, before = ties.held(bidder), ties.seats[bidder].demand
                same_form = demand.by_exchanges == before.by_exchanges
                if not same_form or (demand != before and not ties.restate(bidder, demand, held)):
                    raise self._steps.breach(bidder, _CONTRADICTS)
                if not self._worths[bidder].carries(held, utility, self.prices):
                    raise self._steps.breach(bidder, "states an indirect utility that contradicts its own demand")
        return dict(statements)

    def _read(self, agent: int, messages: Iterable[pb.Demand], due: Iterable[int]) -> dict[int, tuple[Demand, int]]:
        roster, stated = self._terms.rosters[agent], {}
        for message in messages:
            bidder = roster.start + message.bidder
            if bidder not in roster or bidder == self._absent or bidder in stated:
                raise self._steps.fault(agent, "it speaks twice for a bidder, or for one that is not its own")
            try:
                demand = read_demand(message, self._caps, self._least_cap)
                stated[bidder] = demand, read_utility(message.utility)
            except Breach as breach:
                raise self._steps.breach(bidder, str(breach)) from None
            units = sum(demand.bundle.values()) + sum(units for units, _ in demand.choices)
            if units > 1 and self._terms.auction.unit_demand_only:
                raise self._steps.breach(bidder, "demands more than one unit")
        if missing := [b for b in due if b in roster and b not in stated and b != self._absent]:
            raise self._steps.breach(missing[0], "is missing from the answer")
        return stated
