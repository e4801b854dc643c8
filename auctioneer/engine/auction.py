"""One auction from the first query to the last. It does no I/O and reads no clock."""

from collections.abc import Generator
from contextlib import suppress
from functools import partial
from typing import Any, Literal, Protocol, TypeAlias

from auctioneer.engine.agents import Agents, Fault, Question, Talk
from auctioneer.engine.allocation import allocate
from auctioneer.engine.announcer import Announcer
from auctioneer.engine.final_demand import final_demands, with_exchanges
from auctioneer.engine.payments import payments
from auctioneer.engine.rounds import Rounds
from auctioneer.engine.screening import find_start
from auctioneer.engine.summary import summarise
from auctioneer.engine.utilities import Utilities
from auctioneer.model.auctions import ASCEND_MAXIMAL, AUCTIONS, DESCEND_MAXIMAL, DESCEND_MINIMAL, DOWN, UP, Goal, Phase
from auctioneer.model.checkpoint import Checkpoint
from auctioneer.model.demand import Bundle
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.queries import Close
from auctioneer.model.terms import Terms
from auctioneer.solver.demand_set import DemandSet
from auctioneer.solver.path import PricePath, spread
from walras_protocol.errors import AuctionError, InputError, quote

Verdict: TypeAlias = Literal["drop", "retry"]

FROM_ANYWHERE = {Goal.LOWEST: "two-phase-min-min", Goal.HIGHEST: "two-phase-max-max"}


class Assurances(Protocol):
    """What agents that do not trust the auctioneer are owed along the way."""

    def opened(self, agents: Agents) -> Talk[None]:
        """The agents have been opened."""

    def look_ahead(self, agents: Agents, rounds: Rounds, ticks: int) -> Talk[int]:
        """How many of these ticks the next queries may look beyond the prices that the rounds have come to."""

    def seed(self, agents: Agents, rounds: Rounds) -> Talk[int]:
        """The lottery's seed, once prices are final."""


class Sale:
    """The phases of an auction, the allocation and the payments, and going on after a fault."""

    def __init__(
        self, terms: Terms, assurances: Assurances, watcher: Watcher | None, checkpoint: Checkpoint | None = None
    ) -> None:
        self.agents = Agents(terms, watcher)
        self._terms, self._assurances, self._watcher = terms, assurances, watcher
        self._utilities = Utilities(self.agents)
        self._auction = terms.auction
        self._phases = list(self._auction.phases)
        """Those that are still to be run."""
        self._path = PricePath(terms.start) if terms.start else None
        self._dropped: dict[int, str] = {}
        self._unsupplied = frozenset(good for good, units in enumerate(terms.supply) if not units)
        self._settled_trips = 0
        self._reopening = False
        self._updates_before = 0
        if checkpoint:
            self._restore(checkpoint)

    def run(self) -> Generator[Question | Fault, Any, Outcome]:
        """Yields a Question to be sent what was heard, or a Fault to be sent a Verdict."""
        agents, terms = self.agents, self._terms
        for agent in agents.active:
            agents.report(agent, "connecting")
        while True:
            rounds = None
            try:
                path = self._path = self._path or PricePath((yield from find_start(agents)))
                self._settled_trips = agents.round_trips
                rounds = Rounds(agents, self._utilities, path.start, path.end)
                yield from self._find_prices(rounds, path)
                seed = yield from self._assurances.seed(agents, rounds)
                demands = yield from final_demands(rounds)
                allocation = yield from with_exchanges(rounds, allocate(terms, rounds.prices, demands, seed))
                if allocation is None:
                    raise self._not_substitutes(rounds)
                owed = yield from payments(rounds, allocation)
                break
            except Fault as fault:
                for agent in agents.active:
                    if rounds and agent not in fault.reasons:
                        self._utilities.note_bids(rounds.holdings, terms.rosters[agent], path.end)
                verdict: Verdict = yield fault
                if verdict == "drop":
                    self._drop(fault)
                else:
                    agents.round_trips = self._settled_trips
        yield from self._close(path.end, allocation, owed)
        return summarise(
            terms,
            path,
            allocation,
            owed,
            demands,
            rounds=agents.round,
            round_trips=agents.round_trips,
            dropped=self._dropped,
        )

    def _find_prices(self, rounds: Rounds, path: PricePath) -> Talk[None]:
        agents = self.agents
        yield from rounds.open(counted=not self._reopening)
        if self._terms.rules.payments == "pay-as-bid" and path.end == path.start:
            self._check_nothing_wanted(rounds)
        yield from self._assurances.opened(agents)
        rounds.permit = partial(self._assurances.look_ahead, agents, rounds)
        if self._reopening and self._auction.one_way is UP:
            # Rising prices leave nothing unsold above its reserve, and proofs rest on that. A fresh seating may.
            yield from rounds.choose(DESCEND_MAXIMAL)
        self._reopening, self._settled_trips = True, agents.round_trips
        announcer = Announcer(rounds, self._watcher)
        while self._phases:
            phase = self._phases[0]
            while (cut := (yield from rounds.choose(phase, self._kept_low(phase, rounds)))).goods:
                announcer.announce(cut)
                if walk := (yield from rounds.advance(cut)):
                    path.extend(walk.stretches, rounds.prices)
                    agents.round += 1
                    self._settled_trips = agents.round_trips
                    # With substitutes a greedy auction takes a shortest way. Without, it could go round for ever.
                    updates = sum(path.updates.values()) - self._updates_before
                    if phase.direction is None and updates != sum(spread(path.start, path.end)):
                        raise self._not_substitutes(rounds)
            del self._phases[0]
        self._utilities.audit(rounds.holdings, rounds.prices)
        yield from self._check_goal(rounds)
        announcer.finish()

    def _check_nothing_wanted(self, rounds: Rounds) -> None:
        """Only then does V stand at 0, so that its changes give each winner's value."""
        terms, holdings = self._terms, rounds.holdings
        for bidder in holdings.seats:
            if (held := holdings.held(bidder)) and {} not in DemandSet(holdings.demand(bidder), holdings.root):
                if terms.options.start is None:
                    raise self.agents.breach(
                        bidder, f"wants {terms.describe(held)} where it said that it wanted nothing"
                    )
                raise InputError(
                    f"Pay-as-bid has to open where nobody wants anything, and {quote(terms.bidders[bidder])} wants "
                    f"{terms.describe(held)} at these opening prices.\nLeave out --start, and the auction will "
                    f"{'ascend' if terms.scale.lowest_wins else 'descend'} from such prices."
                )

    def _void(self, rounds: Rounds) -> frozenset[int]:
        """The goods that have no highest price, as nobody has any to sell. Only a screened start shows all offers."""
        terms = self._terms
        if terms.rules.sellers and terms.start:
            return frozenset()
        if self._unsupplied and terms.sellers:
            _, given = rounds.holdings.totals(sellers=True)
            self._unsupplied = frozenset(good for good in self._unsupplied if not given[good])
        return self._unsupplied

    def _kept_low(self, phase: Phase, rounds: Rounds) -> frozenset[int]:
        aims_high = phase == ASCEND_MAXIMAL or (phase == DESCEND_MAXIMAL and self._auction.goal is Goal.HIGHEST)
        return self._void(rounds) if aims_high else frozenset()

    def _check_goal(self, rounds: Rounds) -> Talk[None]:
        """Prices are what the auction promises exactly when no phase that leads there would move them."""
        terms, goal, one_way = self._terms, self._auction.goal, self._auction.one_way
        rising = ASCEND_MAXIMAL if goal is Goal.HIGHEST else Phase(UP, DESCEND_MAXIMAL.size)
        up = yield from rounds.choose(rising, self._kept_low(rising, rounds))
        down = yield from rounds.choose(DESCEND_MINIMAL if goal is Goal.LOWEST else DESCEND_MAXIMAL)
        if not (up.goods or down.goods):
            return
        wrong = down if one_way is UP else up
        if one_way is None or terms.options.start is None or not wrong.goods:
            raise self._not_substitutes(rounds)
        side, which = terms.word("above" if wrong.direction is DOWN else "below"), terms.word(goal.name.lower())
        raise AuctionError(
            f"{terms.options.auction} started on the wrong side: {quote(terms.goods[wrong.goods[0]])} "
            f"opened {side} its {which} equilibrium price.\n"
            f"A two-phase auction starts anywhere: use --auction {terms.word(FROM_ANYWHERE[goal])}."
        )

    def _not_substitutes(self, rounds: Rounds) -> AuctionError:
        self._utilities.audit(rounds.holdings, rounds.prices)
        return self.agents.not_substitutes()

    def _drop(self, fault: Fault) -> None:
        """Go on without these agents, to where a fresh auction without them would end."""
        for agent, reason in fault.reasons.items():
            self.agents.active.remove(agent)
            self.agents.report(agent, "dropped", reason)
        self._dropped |= fault.reasons
        self._reopening = False
        if self._auction.goal in FROM_ANYWHERE:
            self._auction = AUCTIONS[FROM_ANYWHERE[self._auction.goal]]
        elif self._path:
            # Where this auction ends depends on where it starts.
            self._path.go_back()
            self._updates_before = sum(self._path.updates.values())
        self._phases = list(self._auction.phases)

    def _restore(self, checkpoint: Checkpoint) -> None:
        self._path = None
        if checkpoint.dropped:
            self._drop(Fault(dict(checkpoint.dropped)))
        self._path = PricePath(checkpoint.start)
        for move in checkpoint.moves:
            self._path.move(*move)
        self._updates_before = sum(ticks for *_, ticks in checkpoint.moves[: checkpoint.moves_before_drop])
        del self._phases[: checkpoint.phases_done]
        self.agents.round, self.agents.round_trips, self._reopening = checkpoint.round, checkpoint.round_trips, True

    def _close(self, prices: list[int], allocation: dict[int, Bundle], owed: dict[int, int]) -> Talk[None]:
        """Tell each agent what its bidders won. The outcome stands whether or not it listens."""
        agents, rosters = self.agents, self._terms.rosters
        queries = {
            agent: Close(prices, {b: (allocation[b], owed[b]) for b in rosters[agent] if allocation[b]})
            for agent in agents.active
        }
        with suppress(Fault):
            yield from agents.ask("close", queries)
        for agent in agents.active:
            agents.report(agent, "done")
