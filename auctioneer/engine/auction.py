"""One auction from the first query to the last. It does no I/O and reads no clock."""

from collections.abc import Generator
from contextlib import suppress
from typing import Any, Literal, TypeAlias

from auctioneer.engine import lottery, payments
from auctioneer.engine.agents import Ask, Fault, Panel, Talk
from auctioneer.engine.rounds import Clock
from auctioneer.engine.summary import summarise
from auctioneer.engine.utilities import Ledger
from auctioneer.model.auctions import (
    ASCEND_MAXIMAL,
    AUCTIONS,
    DESCEND_MAXIMAL,
    DESCEND_MINIMAL,
    DOWN,
    UP,
    Auction,
    Goal,
    Phase,
)
from auctioneer.model.demand import Bundle
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import AgentState, Round, Watcher
from auctioneer.model.terms import Terms
from auctioneer.solver.path import PricePath, Stretch, spread
from auctioneer.solver.tie_cut import Cut
from walras_protocol.errors import AuctionError, quote
from walras_protocol.limits import MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

Verdict: TypeAlias = Literal["drop", "retry"]

FROM_ANYWHERE = {Goal.LOWEST: "two-phase-min-min", Goal.HIGHEST: "two-phase-max-max"}


class Sale:
    def __init__(self, terms: Terms, watcher: Watcher | None = None) -> None:
        self.terms, self.watcher = terms, watcher
        self.panel = Panel(terms, watcher)
        self.ledger = Ledger(self.panel)
        self.auction: Auction = terms.auction
        self.phases = list(self.auction.phases)
        """Those that are still to be run."""

        self.path = PricePath(terms.start) if terms.start else None
        self.dropped: dict[int, str] = {}
        self._void = frozenset(good for good, units in enumerate(terms.supply) if not units)
        self._settled_trips = 0
        self._reopening = False
        self._updates_before = 0

    def run(self) -> Generator[Ask | Fault, Any, Outcome]:
        """Yields an Ask to be sent the Replies, or a Fault to be sent a Verdict."""
        panel = self.panel
        for agent in panel.agents:
            panel.report(AgentState(panel.name(agent), "connecting"), agent)
        while True:
            try:
                path = self.path = self.path or PricePath((yield from self._screen()))
                clock = yield from self._find_prices(path)
                allocation, owed = yield from self._allocate(clock)
                break
            except Fault as fault:
                verdict: Verdict = yield fault
                panel.breaks.clear()
                if verdict == "drop":
                    self._drop(fault)
                else:
                    panel.round_trips = self._settled_trips
        yield from self._close(clock, allocation, owed)
        return summarise(panel, path, allocation, owed, self.dropped)

    def _screen(self) -> Talk[list[int]]:
        """One price for all goods, doubled until nobody demands anything. Agents say only yes or no."""
        panel, terms = self.panel, self.terms
        price, top = max(1, *terms.reserves), min(terms.ceiling + 1, MAX_TICKS)
        interested = {agent: panel.terms_for(agent) for agent in panel.agents}
        while True:
            queries = {agent: pb.Query(screen=pb.Screen(terms=t, price=price)) for agent, t in interested.items()}
            answers = yield from panel.ask("screen", queries)
            interested = {agent: interested[agent] for agent, answer in answers.items() if answer.interest.interested}
            if not interested:
                self._settled_trips = panel.round_trips
                return [price] * len(terms.goods)
            if price >= top:
                raise panel.fault(min(interested), f"bids on past the ceiling of {terms.money(terms.ceiling)}")
            price = min(2 * price, top)

    def _find_prices(self, path: PricePath) -> Talk[Clock]:
        panel = self.panel
        clock = Clock(panel, self.ledger, path.start, path.end)
        yield from clock.open(counted=not self._reopening)
        self._reopening, self._settled_trips = True, panel.round_trips
        while self.phases:
            phase = self.phases[0]
            while (cut := (yield from clock.choose(phase, self._kept_low(phase)))).goods:
                self._announce(clock, cut)
                ticks = yield from clock.advance(cut)
                path.extend(Stretch(cut.direction, cut.goods, ticks), clock.prices)
                panel.round += 1
                panel.breaks.clear()
                self._settled_trips = panel.round_trips
                # With substitutes a greedy auction takes a shortest way. Without them it could go round for ever.
                updates = sum(path.updates.values()) - self._updates_before
                if phase.direction is None and updates != sum(spread(path.start, path.end)):
                    raise self._not_substitutes(clock)
            del self.phases[0]
        self.ledger.audit(clock.holdings.seats, clock.prices)
        yield from self._check_goal(clock)
        self._announce(clock, None)
        return clock

    def _kept_low(self, phase: Phase) -> frozenset[int]:
        aims_high = phase == ASCEND_MAXIMAL or (phase == DESCEND_MAXIMAL and self.auction.goal is Goal.HIGHEST)
        return self._void if self._void and aims_high else frozenset()

    def _announce(self, clock: Clock, cut: Cut | None) -> None:
        if self.watcher:
            direction, goods = (int(cut.direction), cut.goods) if cut else (0, [])
            over, under = clock.holdings.oversold, clock.holdings.undersold
            wanted = [units + over.get(good, 0) - under.get(good, 0) for good, units in enumerate(self.terms.supply)]
            self.watcher(Round(self.panel.round, clock.prices, direction, goods, clock.lyapunov, wanted))

    def _check_goal(self, clock: Clock) -> Talk[None]:
        """Prices are what the auction promises exactly when no phase that leads there would move them."""
        goal = self.auction.goal
        size = ASCEND_MAXIMAL.size if goal is Goal.HIGHEST else DESCEND_MAXIMAL.size
        up = yield from clock.choose(Phase(UP, size), self._void)
        down = yield from clock.choose(DESCEND_MINIMAL if goal is Goal.LOWEST else DESCEND_MAXIMAL)
        if not (up.goods or down.goods):
            return
        wrong = down if self.auction.one_way is UP else up
        if self.auction.one_way is None or self.terms.options.start is None or not wrong.goods:
            raise self._not_substitutes(clock)
        side, which = "above" if wrong.direction is DOWN else "below", goal.name.lower()
        raise AuctionError(
            f"{self.terms.options.auction} started on the wrong side: {quote(self.terms.goods[wrong.goods[0]])} "
            f"opened {side} its {which} equilibrium price.\n"
            f"A two-phase auction starts anywhere: use --auction {FROM_ANYWHERE[goal]}."
        )

    def _not_substitutes(self, clock: Clock) -> AuctionError:
        self.ledger.audit(clock.holdings.seats, clock.prices)
        return self.panel.not_substitutes()

    def _allocate(self, clock: Clock) -> Talk[tuple[dict[int, Bundle], dict[int, int]]]:
        allocation = yield from lottery.draw(clock)
        if allocation is None:
            raise self._not_substitutes(clock)
        if self.terms.options.payments == "vcg":
            return allocation, (yield from payments.vcg(clock, allocation))
        return allocation, payments.uniform(clock.prices, allocation)

    def _drop(self, fault: Fault) -> None:
        """Go on without these agents, to where a fresh auction without them would end."""
        for agent, reason in fault.reasons.items():
            self.panel.agents.remove(agent)
            self.panel.report(AgentState(self.panel.name(agent), "dropped", reason), agent)
        self.dropped |= fault.reasons
        self._reopening = False
        if self.auction.goal in FROM_ANYWHERE:
            self.auction = AUCTIONS[FROM_ANYWHERE[self.auction.goal]]
        elif self.path:
            # Where this auction ends depends on where it starts.
            self.path.go_back()
            self._updates_before = sum(self.path.updates.values())
        self.phases = list(self.auction.phases)

    def _close(self, clock: Clock, allocation: dict[int, Bundle], owed: dict[int, int]) -> Talk[None]:
        """Tell each agent what its bidders won. The outcome stands whether or not it listens."""
        panel, queries = self.panel, {}
        for agent in panel.agents:
            query = queries[agent] = pb.Query(close=pb.Close(prices=clock.prices))
            for place, bidder in enumerate(self.terms.rosters[agent]):
                if bundle := allocation[bidder]:
                    goods, units = zip(*sorted(bundle.items()), strict=True)
                    query.close.awards.add(bidder=place, goods=goods, units=units, payment=str(owed[bidder]))
        panel.breaks.clear()
        with suppress(Fault):
            yield from panel.ask("close", queries, clock.rejoin)
        for agent in panel.agents:
            panel.report(AgentState(panel.name(agent), "done"), agent)
