"""What signatures cost in time, and the guard in round trips. Four agents."""

import asyncio
import sys
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from auctioneer.driver import drive
from auctioneer.model.listing import ListedAgent
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from auctioneer.transport.network import over_grpc
from benchmarks.auctions import AGENTS, in_process
from benchmarks.markets import MARKETS
from benchmarks.rules import bids_market, mirrored, with_curves, with_sellers
from benchmarks.tables import Row, against, agree, best, show
from bidder_agent.session.disclosure import Disclosure
from walras.simulation.agents import local_agents
from walras.simulation.plan import Simulation
from walras_protocol.security.tls import Credentials


def _over_grpc(terms: Terms, agents: list[ListedAgent], credentials: Credentials, *, signed: bool) -> Outcome:
    """A tiny auction goes first, so that the agents bind their values anew for the one that is timed."""
    few = [replace(agent, bidders=agent.bidders[:1]) for agent in agents]
    tiny = Terms.of(replace(terms.listing, agents=few), Options(increment="unlimited"))

    async def run(terms: Terms) -> Outcome:
        async with over_grpc(agents, credentials, Options.patience) as connect:
            return await drive(terms, connect, credentials=credentials if signed else None)

    asyncio.run(run(tiny))
    return asyncio.run(run(terms))


def signatures() -> Iterator[Row]:
    """Each answer signed by its agent and checked by the auctioneer, against the same TLS with no signatures."""
    for name in filter(MARKETS.__contains__, ("400 × 400", "100 × 2,000", "1 × 4,000, half win", "bids-50x50.json")):
        plan = Simulation.plan(MARKETS[name](), {}, agents=AGENTS)
        with local_agents(plan.shares, Disclosure()) as starting:
            run = partial(_over_grpc, plan.terms, *starting.wait())
            agree(run(signed=False).prices, (outcome := run(signed=True)).prices)
            turns = (lambda run=run, signed=signed: run(signed=signed).seconds for signed in (False, True))
            before, after = best(*turns, seconds=8)
        yield {
            "Market": name,
            "Round trips": f"{outcome.round_trips:,}",
            "Unsigned": f"{before * 1000:,.0f} ms",
            "Signed": f"{after * 1000:,.0f} ms",
            "Time": against(after / before, 1.2),
        }


def guard() -> Iterator[Row]:
    """Every agent guarded, against none."""
    bids = bids_market(20, 200, 5)
    cases = [(name, MARKETS[name](), {}) for name in ("100 × 200", "100 × 2,000", "1 × 4,000, half win")]
    cases += [
        ("100 × 200, no windows", MARKETS["100 × 200"](), {"windows": False}),
        ("20 × 200 × 5 bids, pro rata with a cap", bids, {"ties": "pro-rata", "max_units": 12}),
        ("20 × 200 × 5 bids, supply curves", with_curves(bids), {}),
        ("20 × 200 × 5 bids, sellers", with_sellers(bids), {}),
        ("20 × 200 × 5 bids, lowest wins", mirrored(bids), {}),
    ]
    for name, market, options in cases:
        plain, guarded = (in_process(market, guard=each, **options) for each in (False, True))
        agree((plain.prices, plain.allocation), (guarded.prices, guarded.allocation))
        yield {
            "Market": name,
            "Unguarded": f"{plain.round_trips:,} trips",
            "Guarded": f"{guarded.round_trips:,} trips",
            "Round trips": against(guarded.round_trips / plain.round_trips, 3),
            "Time": against(guarded.seconds / plain.seconds, None, ".1f"),
        }


if __name__ == "__main__":
    missed = show("Signatures, over gRPC with mutual TLS", signatures())
    sys.exit(int(show("The guard, in process", guard()) or missed))
