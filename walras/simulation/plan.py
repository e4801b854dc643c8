"""A sealed auction on one machine: each agent gets only its own bidders, and the auctioneer gets none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.valuations.kinds import Bidder
from bidder_agent.valuations.substitutes import check_bidder
from walras.blocking import wait_for
from walras.market import Market
from walras.result import Result
from walras.simulation.agents import local_agents
from walras.simulation.grid import bind, finest_place, fractional_values
from walras.simulation.rounding import Rounding, rounding_on, with_reserves_on
from walras.simulation.welfare import welfare
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_QUANTITY
from walras_protocol.money import Amount, Grid

if TYPE_CHECKING:
    from auctioneer.model.terms import Terms
    from bidder_agent.demand.binding import Binding

DEFAULT_AGENTS = 4
MOST_AGENTS = 256


@dataclass(frozen=True)
class Simulation:
    market: Market
    listing: Listing
    """With no addresses yet."""

    options: Options
    shares: Sequence[Sequence[Bidder]]
    rounding: Rounding | None
    in_process: bool
    record: Path | None
    resume: bool

    @classmethod
    def plan(
        cls,
        market: Market,
        given: dict[str, Any],
        *,
        tick: Amount | None = None,
        agents: int | None = None,
        in_process: bool = False,
        allow_code: bool = False,
        record: Path | None = None,
        resume: bool = False,
    ) -> "Simulation":
        """`given` has the fields of Options that the user set. A resumed auction has the rest in its record."""
        options = Options(**given)
        if record and resume:
            from auctioneer.records.header import recorded_terms, with_recorded

            options = with_recorded(recorded := recorded_terms(record), given)
            if recorded:
                tick = recorded.listing.tick if tick is None else tick
                agents = max(1, len(recorded.rosters)) if agents is None else agents
        if agents is not None and not 1 <= agents <= MOST_AGENTS:
            raise InputError(f"The number of agents must be from 1 to {MOST_AGENTS}, not {agents}.")
        uncapped = market.demand_cap == "none"
        caps = {good.name: min(good.supply + uncapped, MAX_QUANTITY) for good in market.goods}
        for bidder in market.bidders:
            check_bidder(bidder, caps, allow_code=allow_code)

        prices = [*(good.reserve for good in market.goods), *(options.start or {}).values()]
        finest = finest_place([*fractional_values(market, allow_code), *prices])
        grid = Grid(next(each for each in (tick, market.tick, finest) if each is not None))
        rounding = None if grid.ticks(finest).denominator == 1 else rounding_on(grid, market)
        count = min(agents or (1 if in_process else DEFAULT_AGENTS), len(market.bidders))
        edges = [len(market.bidders) * number // max(count, 1) for number in range(count + 1)]
        shares = [market.bidders[start:stop] for start, stop in pairwise(edges)]
        listed = [ListedAgent(f"agent-{n}", "", [bidder.name for bidder in share]) for n, share in enumerate(shares, 1)]
        listing = Listing(with_reserves_on(grid, market).goods, listed, grid.tick, market.demand_cap)
        return cls(market, listing, options, shares, rounding, in_process, record, resume)

    def run(self, watcher: Watcher | None = None) -> Result:
        disclosure = Disclosure(allow_rounding=self.rounding is not None)
        if self.in_process:
            terms, binding = self._check()
            outcome = self._run_in_process(terms, disclosure, watcher)
        else:
            # The agents start up while this process checks the market and loads gRPC.
            with local_agents(self.shares, disclosure) as starting:
                _, binding = self._check()
                from auctioneer.driver import run_auction

                agents, credentials = starting.wait()
                listing = replace(self.listing, agents=agents)
                outcome = wait_for(
                    run_auction(
                        listing,
                        self.options,
                        credentials=credentials,
                        record=self.record,
                        resume=self.resume,
                        watcher=watcher,
                    )
                )
        worth = welfare(self.market, outcome, None if self.rounding else binding)
        return Result(**vars(outcome), welfare=worth, rounding=self.rounding)

    def _check(self) -> "tuple[Terms, Binding]":
        """Whatever an agent would refuse is bad input here, where its owner is the user."""
        from auctioneer.model.terms import Terms

        terms = Terms.of(self.listing, self.options)
        binding = bind(self.market, self.listing.tick, rounding=self.rounding is not None)
        if terms.auction.unit_demand_only and (bidder := binding.wanting_several()):
            raise InputError(
                f"{self.options.auction} is for unit-demand bidders only, and {quote(bidder.name)} is not one.\n"
                "ascend-minimal, descend-minimal and two-phase-min-min take any substitutes bidder."
            )
        return terms, binding

    def _run_in_process(self, terms: "Terms", disclosure: Disclosure, watcher: Watcher | None) -> Outcome:
        """The same messages, handed over instead of sent."""
        from auctioneer.model.replies import Lost
        from auctioneer.records.recorder import recorder_for
        from bidder_agent.transport.conversation import Agent, Session

        sessions: dict[int, Session] = {}
        with recorder_for(terms, watcher, self.record, resume=self.resume) as recorder:
            while ask := recorder.next_ask():
                if ask.opening:
                    sessions |= {n: Agent(self.shares[n], disclosure).session() for n in ask.queries.keys() - sessions}
                recorder.hear(
                    {
                        agent: sessions[agent].answer(query) if agent in sessions else Lost("has no stream yet")
                        for agent, query in ask.queries.items()
                    }
                )
            return recorder.outcome()
