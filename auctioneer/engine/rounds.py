"""The prices, the demand at them, and the questions that take both a step further.

Each agent's answers hold for some way ahead: a window for a whole box of prices, a demand set for one tick, and a reach
along one ray. A round walks the paper's path as far as all of them hold, and tells the agents where it has come to.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence, Set
from itertools import compress
from operator import ne, sub

from auctioneer.engine.agents import Agents, Talk
from auctioneer.engine.statements import Statements
from auctioneer.engine.utilities import Utilities
from auctioneer.engine.windows import Windows
from auctioneer.model.auctions import DOWN, UP, Phase
from auctioneer.model.demand import Breach, Bundle, Demand
from auctioneer.model.queries import Advance, Exchange, Look, Move, Open, Opened, Query, Window
from auctioneer.solver.descent import Cut, Descent, Walk
from auctioneer.solver.holdings import Holdings
from walras_protocol.errors import AuctionError, quote
from walras_protocol.limits import MAX_TICKS

BUDGET_SHARE = 6
"""All agents together state ahead the drop-outs of one part in so many of the excess demand, so few are winners'."""


class Rounds:
    """One opening of the agents, and the rounds that follow it. VCG's reruns leave one bidder `absent`."""

    def __init__(
        self, agents: Agents, utilities: Utilities, opening: Sequence[int], prices: list[int], absent: int | None = None
    ) -> None:
        self.agents, self.utilities, self.terms = agents, utilities, agents.terms
        self.opening = opening
        self.prices = prices
        """Replaced at each move, and never changed in place."""
        self.holdings = Holdings(self.terms.supply, prices)
        self.statements = Statements(agents, utilities, self.holdings, absent)
        self.lyapunov = 0
        """L at the current prices less L at the opening prices."""
        self.look_ahead = MAX_TICKS
        """The least of the limits that the agents' owners have set."""
        self.permit: Callable[[int], Talk[int]] | None = None
        """Asked before any query looks so many ticks beyond new prices. It may allow fewer."""
        self.at_bend: Callable[[], None] | None = None
        """Called wherever demand changes in the middle of a round, with the holdings up to date."""
        self._absent = absent
        self._windows: dict[int, Windows] = {}
        self._asked = Advance({}, None, 1, 0)
        self._told = prices
        self._limit: int | None = None
        self._adrift: set[int] = set()
        """Agents whose streams no longer stand where the holdings have them."""
        self._narrowed: Cut | None = None
        self._descent: Descent | None = None
        self._follow_ups: Counter[int] = Counter()

    @property
    def all_windows(self) -> bool:
        """Whether every agent answers with windows."""
        return len(self._windows) == len(self.agents.active)

    def open(self, *, counted: bool = True) -> Talk[None]:
        """Ask every bidder for its demand, and seat it."""
        terms, prices, opening = self.terms, self.prices, self.opening
        self.agents.reopen = self._reopen
        self.lyapunov = sum(u * (p - p0) for u, p, p0 in zip(terms.supply, prices, opening, strict=True))
        for good, reserve in enumerate(terms.reserves):
            self.holdings.add_step(good, reserve)
        for good, units, reserve in terms.steps:
            self.holdings.add_step(good, reserve, units)
            self.lyapunov += units * (max(0, reserve - prices[good]) - max(0, reserve - opening[good]))
        for agent, opened in (yield from self._open(self.agents.active, counted=counted)).items():
            self.lyapunov += self.statements.seat(agent, opened, prices, at_opening=prices == opening)
            self._note_windows(agent, opened)

    def choose(self, phase: Phase, void: Set[int] = frozenset()) -> Talk[Cut]:
        """The goods that this phase moves next. None of them, if it is over."""
        descent, holdings = self._descent, self.holdings
        if not descent or descent.phase is not phase or descent.void != void:
            on_ties = DOWN if self.terms.scale.lowest_wins else UP
            descent = self._descent = Descent(holdings, phase, void, on_ties=on_ties)
        yield from self.rejoin(self._adrift)
        while (cuts := descent.cuts(afresh=not self.all_windows)) and holdings.stale:
            yield from self._follow_up(sorted(holdings.stale))
        self.statements.steepness.follow(descent, cuts, holdings.seats, self._windows.keys())
        return cuts[0]

    def advance(self, cut: Cut) -> Talk[Walk | None]:
        """Go on from the cut that was just chosen. None if it has to be chosen again, as after an agent's return."""
        descent, agents = self._descent, self.agents
        assert descent
        if self._limit is None:
            yield from self._find_limit()
            return None
        unasked = self._asked.ticks == 1 or self._asked.direction is not descent.phase.direction
        if unasked and (ahead := self._ahead(descent)).ticks > 1:
            yield from self._tell(ahead)
            return None
        limit, widths = min(self._limit, self._room(cut)), self._widths(descent.phase)
        ticks = min(self._limit, self.terms.ceiling - max(self.prices), *widths.values())
        # A window that the budget cut short for nothing would be cut short again. A ray goes past what does not move.
        ray = not self.all_windows or ticks < 1 or (ticks < limit and (ticks == 1 or cut == self._narrowed))
        reaches: dict[int, int] = {}
        if ray:
            look = Look(cut.direction, cut.goods, limit)
            looks = {agent: look for agent in agents.active if widths[agent] < limit}
            reaches = yield from agents.put("look", looks)
            if lost := looks.keys() - reaches.keys():
                agents.round_trips -= 1
                yield from self.rejoin(lost)
                return None
            for agent, reach in reaches.items():
                if not 1 <= reach <= limit:
                    raise agents.blame(Breach(f"it reaches {reach} of {limit} ticks"), agent)
            ticks = min([limit, *reaches.values()])
        self._narrowed = cut if not ray and ticks < limit else None
        walk = descent.walk(ticks, straight=ray, at_bend=self.at_bend)
        self.prices = self.holdings.swaps.prices[: self.holdings.root]
        self.lyapunov -= walk.fall
        self._follow_ups.clear()
        self.statements.steepness.moved(walk.last, straight=ray)
        yield from self._find_limit()
        bent = yield from self._tell(self._ahead(descent), walk if ray else None, reaches.keys())
        for agent, reach in reaches.items():
            if reach == walk.ticks < limit and agent not in bent:
                raise agents.fault(
                    agent, f"is stalling: in round {agents.round} it cut the step short, and nothing changed"
                )
        return walk

    def widen(self, ticks: int, phase: Phase) -> Talk[int]:
        """Ask for a window of so many ticks where prices stand, whatever it gives away. Returns how wide it is."""
        self._descent = None
        yield from self.rejoin(self._adrift, counted=True)
        if self.all_windows and ticks > 1:
            yield from self._tell(Advance({}, phase.direction, ticks, 2**64 - 1))
        return min(self._widths(phase).values(), default=MAX_TICKS)

    def demands(self) -> dict[int, Demand]:
        """What is known of each bidder's demand set at the current prices."""
        return {bidder: self.holdings.demand(bidder) for bidder in self.holdings.seats}

    def has_windows(self, agent: int) -> bool:
        """Whether the agent answers with windows."""
        return agent in self._windows

    def ask_afresh(self, agents: Sequence[int], *, counted: bool = True) -> Talk[dict[int, Opened]]:
        """Open these agents with no windows and no holdings, where all were last told that prices stand."""
        self._adrift.update(agents)
        queries = dict.fromkeys(agents, Open(self.opening, self._told, self._absent))
        return (yield from self.agents.ask("open", queries, counted=counted))

    def rejoin(self, agents: Iterable[int], *, counted: bool = False) -> Talk[None]:
        """Open these agents again, where the auction stands. They must stand by what they said before."""
        waiting = sorted(agents)
        self._adrift.difference_update(waiting)
        while waiting:
            for agent, opened in (yield from self._open(waiting, counted=counted)).items():
                self.statements.check_speakers(agent, opened.statements, self.statements.roster(agent))
                self.statements.restate(opened.statements, self.prices)
                self._note_windows(agent, opened)
            ahead = self._asked._replace(prices={}, ticks=min(self._asked.ticks, self.look_ahead))
            queries = {agent: ahead for agent in waiting if agent in self._windows and ahead.ticks > 1}
            windows = yield from self.agents.put("advance", queries, counted=False)
            for agent, window in windows.items():
                self._take(agent, window)
            waiting, counted = sorted(queries.keys() - windows.keys()), False

    def _reopen(self, agents: list[int]) -> Talk[None]:
        yield from self.ask_afresh(agents, counted=False)

    def _open(self, agents: Sequence[int], *, counted: bool) -> Talk[dict[int, Opened]]:
        increment = self.terms.increment
        # A window of one tick saves nothing, and shows more than a demand set does.
        windows = self.terms.options.windows and (increment.ticks > 1 or bool(increment.share))
        query = Open(self.opening, self.prices, self._absent, self._held(), windows)
        answers = yield from self.agents.ask("open", dict.fromkeys(agents, query), counted=counted)
        self.look_ahead = min([self.look_ahead, *(opened.look_ahead or MAX_TICKS for opened in answers.values())])
        self._limit = self._limit and min(self._limit, self.look_ahead)
        return answers

    def _note_windows(self, agent: int, opened: Opened) -> None:
        self._windows.pop(agent, None)
        if opened.windows:
            self._windows[agent] = Windows(self.terms, self.holdings, opened.statements, self.prices)

    def _held(self, bidders: Iterable[int] | None = None) -> dict[int, Bundle]:
        holdings = self.holdings
        return {bidder: holdings.held(bidder) for bidder in (holdings.exchanging if bidders is None else bidders)}

    def _widths(self, phase: Phase) -> dict[int, int]:
        """For how many ticks of this phase each agent's answers hold, whichever goods move."""
        widths = dict.fromkeys(self.agents.active, 1)
        if self._asked.direction in (None, phase.direction):
            widths.update((agent, windows.box.ticks) for agent, windows in self._windows.items())
        return widths

    def _find_limit(self) -> Talk[None]:
        """How far a round may move or ask ahead from these prices: by the increment, and by the agents' owners."""
        limit = min(self.terms.increment.at(self.prices), self.look_ahead)
        self._limit = (yield from self.permit(limit)) if self.permit else limit

    def _ahead(self, descent: Descent) -> Advance:
        """The window to ask for. It is no wider than prices could go, and shows nothing once the phase is over."""
        terms, prices, told, direction = self.terms, self.prices, self._told, descent.phase.direction
        if not self._windows:
            return Advance({}, direction, 1, 0)
        room = MAX_TICKS - max(prices) if direction is not DOWN else max(map(sub, prices, terms.reserves))
        ticks = max(1, min(self._limit or 1, room)) if descent.goods else 1
        changed = dict(compress(enumerate(prices), map(ne, prices, told)))
        return Advance(changed, direction, ticks, descent.steepness // (BUDGET_SHARE * len(self.agents.active)))

    def _room(self, cut: Cut) -> int:
        """How far these goods can go before one meets its reserve or the ceiling."""
        terms, prices = self.terms, self.prices
        if cut.direction is DOWN:
            return min(prices[good] - terms.reserves[good] for good in cut.goods)
        good = max(cut.goods, key=prices.__getitem__)
        if prices[good] < terms.ceiling:
            return terms.ceiling - prices[good]
        name, ceiling = quote(terms.goods[good]), f"the {terms.word('ceiling')} of {terms.price(terms.ceiling)}"
        if (bidder := self.holdings.bidder_for(good)) is None:
            raise AuctionError(
                f"Nobody offers {name} below {ceiling}, so it has no highest equilibrium price.\n"
                "Leave that good out, or use an auction that ends at the lowest prices."
            )
        raise self.agents.breach(bidder, f"bids on for {name} past {ceiling}")

    def _tell(self, ahead: Advance, ray: Walk | None = None, looked: Set[int] = frozenset()) -> Talk[set[int]]:
        """Tell the agents of the prices. Of those that `looked` along a `ray`, returns those with a bend there."""
        agents, statements, held = self.agents, self.statements, self._held()
        queries: dict[int, Query] = dict.fromkeys(self._windows, ahead)
        if ray:
            move = Move(Look(ray.last.direction, ray.last.goods, ray.ticks), held)
            queries = {agent: queries.get(agent, move) for agent in agents.active}
        queries = {agent: queries[agent] for agent in sorted(queries) if agent not in self._adrift}
        answers = yield from agents.put("advance" if self.all_windows or not ray else "move", queries)
        self._asked, self._told = ahead, self.prices
        lost = self._adrift | queries.keys() - answers.keys()
        bent = set(lost)
        for agent, answer in answers.items():
            if isinstance(answer, Window):
                bends = (
                    self._take(agent, answer, ray.last if ray and agent in looked else None) or 0 in answer.options[2]
                )
            else:
                statements.check_speakers(agent, answer, held)
                bends = statements.restate(answer, self.prices, ray and ray.last)
            if bends:
                bent.add(agent)
        yield from self.rejoin(lost)
        return bent

    def _take(self, agent: int, window: Window, ray: Cut | None = None) -> bool:
        try:
            self._windows[agent].take(window, self.prices, self._asked.direction)
        except Breach as breach:
            raise self.agents.blame(breach, agent) from None
        self.statements.check_speakers(agent, window.networks, ())
        for statement in window.networks:
            if self.holdings.seats[statement.bidder].stated is None:
                raise self.agents.breach(statement.bidder, "has changed the form of its demand")
        return self.statements.restate(window.networks, self.prices, ray)

    def _follow_up(self, stale: list[int]) -> Talk[None]:
        """Ask for the exchanges of bidders that have used theirs."""
        self.count_follow_ups(stale)
        query = Exchange(self._held(stale))
        queries = dict.fromkeys(map(self.agents.agent_of, stale), query)
        answers = yield from self.agents.put("exchange", queries)
        for agent, answer in answers.items():
            self.statements.check_speakers(agent, answer, stale)
            self.statements.restate(answer, self.prices)
        yield from self.rejoin(queries.keys() - answers.keys())

    def count_follow_ups(self, bidders: Mapping[int, Bundle] | Sequence[int]) -> None:
        """These bidders are about to be asked for their exchanges again, which has to come to an end."""
        self._follow_ups.update(list(bidders))
        busiest = max(bidders, key=self._follow_ups.__getitem__)
        if self._follow_ups[busiest] > 1000 + 20 * (len(self.prices) + len(self.holdings.seats)):
            raise self.agents.breach(busiest, "is stalling: its exchanges never come to an end")
