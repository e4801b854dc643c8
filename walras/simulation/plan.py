"""A sealed auction on one machine: each agent gets only its own bidders, and the auctioneer gets none.

The market goes one way. It is put on its grids here, each agent binds its share, and the outcome becomes the result.
"""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

from auctioneer.model.listing import ListedAgent
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.valuations.kinds import Bidder, Function, UnitDemand
from walras.market import Market
from walras.simulation.grid import GriddedMarket, on_grid
from walras.simulation.result import Result
from walras.simulation.welfare import total_worth
from walras_protocol.collector import collector_paused
from walras_protocol.errors import InputError, quote
from walras_protocol.money import Amount

if TYPE_CHECKING:
    from auctioneer.model.terms import Terms
    from bidder_agent.transport.trust import Guarding

DEFAULT_AGENTS = 4
MOST_AGENTS = 256


@dataclass(frozen=True, kw_only=True)
class Simulation:
    """A market that is ready to run: on its grids, under settled rules, and shared out among agents."""

    market: GriddedMarket
    options: Options
    shares: Sequence[Sequence[Bidder]]
    in_process: bool
    guard: bool
    to_explain: Bidder | None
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
        guard: bool = False,
        explain: str | None = None,
        record: Path | None = None,
        resume: bool = False,
    ) -> "Simulation":
        """`given` has the fields of Options that the user set. A resumed auction has the rest in its record."""
        options = Options(**given)
        if record and resume:
            from auctioneer.records.header import recorded_terms, with_recorded

            options = with_recorded(recorded := recorded_terms(record), given, market.rules)
            if recorded:
                tick = recorded.listing.tick if tick is None else tick
                agents = max(1, len(recorded.rosters)) if agents is None else agents
        if agents is not None and not 1 <= agents <= MOST_AGENTS:
            raise InputError(f"The number of agents must be from 1 to {MOST_AGENTS}, not {agents}.")
        if (options.wins or market.rules.wins) == "lowest" and market.zeros_left_out:
            raise InputError(
                "This table was read with the highest winning, which leaves out its zeros. As costs they are offers.\n"
                'Read it with --wins lowest, or with wins="lowest" in read_market.'
            )
        if not in_process:
            _check_fits_processes(market.bidders)
        to_explain = None
        if explain is not None:
            from walras.simulation.explanation import bidder_to_explain

            to_explain = bidder_to_explain(market.bidders, str(explain))
        return cls(
            market=on_grid(market, options, tick, allow_code=allow_code),
            options=options,
            shares=_shared_out(market.bidders, agents or (1 if in_process else DEFAULT_AGENTS)),
            in_process=in_process,
            guard=guard,
            to_explain=to_explain,
            record=record,
            resume=resume,
        )

    @cached_property
    def terms(self) -> "Terms":
        """What the auctioneer is given, with no addresses yet."""
        from auctioneer.model.terms import Terms

        names = ([bidder.name for bidder in share] for share in self.shares)
        agents = [ListedAgent(f"agent-{number}", "", bidders) for number, bidders in enumerate(names, 1)]
        return Terms.of(self.market.listed(agents), self.options)

    def run(self, watcher: Watcher | None = None, starting: Callable[[], None] = lambda: None) -> Result:
        """Whatever an agent would refuse is bad input here, where the user owns them all.

        `starting` is called once the market has passed its checks.
        """
        disclosure = Disclosure(allow_rounding=self.market.rounding is not None)
        # A bidder's own code may make garbage, and so may the network.
        tidy = self.in_process and not any(isinstance(bidder.valuation, Function) for bidder in self.market.bidders)
        with collector_paused() if tidy and not watcher else nullcontext():
            outcome = (self._run_in_process if self.in_process else self._run_over_grpc)(disclosure, watcher, starting)
            worth = total_worth(self.market, outcome)
        total: dict[str, Any] = {"cost" if outcome.wins == "lowest" else "welfare": worth}
        return Result(**vars(outcome) | total, rounding=self.market.rounding, explanation=self._explanation(outcome))

    def _explanation(self, outcome: Outcome) -> str | None:
        if self.to_explain is None:
            return None

        from walras.simulation.explanation import explanation

        return explanation(self.to_explain, self.terms, outcome)

    def _run_in_process(self, disclosure: Disclosure, watcher: Watcher | None, starting: Callable[[], None]) -> Outcome:
        """The same messages, handed over instead of sent."""
        from auctioneer.driver import drive_in_process
        from auctioneer.transport.terms import terms_message
        from bidder_agent.transport.conversation import Agent
        from walras.simulation.trust import in_process

        agents = [Agent(share, disclosure) for share in self.shares]
        connect, credentials = in_process(self.terms, agents, self._guarding())
        self._check_auction_fits()
        # An agent remembers its binding, so this check is the only time that the values are bound.
        for number, agent in enumerate(agents):
            agent.bind(terms_message(self.terms, number))
        self._check_is_recorded_market()
        starting()
        return drive_in_process(self.terms, connect, credentials=credentials, watcher=watcher, **self._recording())

    def _run_over_grpc(self, disclosure: Disclosure, watcher: Watcher | None, starting: Callable[[], None]) -> Outcome:
        from walras.blocking import wait_for
        from walras.simulation.agents import local_agents

        # The agents start up while this process checks the market and loads gRPC.
        with local_agents(self.shares, disclosure, self._guarding()) as launched:
            self._check_auction_fits()
            self.market.bind()
            self._check_is_recorded_market()
            starting()
            from auctioneer.driver import drive
            from auctioneer.transport.network import over_grpc

            agents, credentials = launched.wait()
            terms = replace(self.terms, listing=replace(self.terms.listing, agents=agents))

            # Signatures serve a record or a guard. With neither, nobody would ever read them.
            signer = credentials if self.record or self.guard else None

            async def auction() -> Outcome:
                async with over_grpc(agents, credentials, self.options.patience) as connect:
                    return await drive(terms, connect, credentials=signer, watcher=watcher, **self._recording())

            return wait_for(auction())

    def _recording(self) -> dict[str, Any]:
        """The driver's keywords for the record."""
        if self.resume or not self.record:
            return {"record": self.record, "resume": self.resume}

        from walras.simulation.recorded_values import new_auction_id

        return {"record": self.record, "auction_id": new_auction_id(self.market.bidders)}

    def _guarding(self) -> "Guarding | None":
        if not self.guard:
            return None

        from walras.simulation.trust import guard_for

        return guard_for(self.terms)

    def _check_auction_fits(self) -> None:
        kinds = (type(bidder.valuation) for bidder in self.market.bidders)
        may_not = self.terms.auction.unit_demand_only and any(kind is not UnitDemand for kind in kinds)
        if may_not and (bidder := self.market.bind().wanting_several()):
            raise InputError(
                f"{self.options.auction} is for unit-demand bidders only, and {quote(bidder.name)} is not one.\n"
                "ascend-minimal, descend-minimal and two-phase-min-min take any substitutes bidder."
            )

    def _check_is_recorded_market(self) -> None:
        """A resumed auction must be of the market that it began with."""
        if not (self.record and self.resume):
            return

        from auctioneer.records.header import header_of, recorded_terms
        from walras.audit.own_answers import check_same_values
        from walras.simulation.recorded_values import check_noted_values

        if recorded_terms(self.record):
            (header := header_of(self.record)).check_same(self.terms, self.record)
            check_same_values(self.record, self.market.bidders)
            check_noted_values(self.record, header.auction_id, self.market.bidders)


def _check_fits_processes(bidders: Sequence[Bidder]) -> None:
    for bidder in bidders:
        if isinstance(bidder.valuation, Function) and bidder.valuation.call:
            raise InputError(
                f"The function of bidder {quote(bidder.name)} cannot be handed to an agent in another process.\n"
                'Pass in_process=True, or name it as "module:name".'
            )


def _shared_out(bidders: Sequence[Bidder], agents: int) -> list[Sequence[Bidder]]:
    """In order, and as evenly as can be."""
    count = min(agents, len(bidders))
    edges = [len(bidders) * number // max(count, 1) for number in range(count + 1)]
    return [bidders[start:stop] for start, stop in pairwise(edges)]
