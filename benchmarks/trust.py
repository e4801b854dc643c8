"""What signatures cost in time, and the guard in round trips. Four agents."""

import asyncio
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from statistics import median
from typing import NamedTuple

import psutil

from auctioneer.driver import drive
from auctioneer.model.listing import ListedAgent
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from auctioneer.transport.network import over_grpc
from benchmarks.auctions import AGENTS, in_process
from benchmarks.markets import MARKETS
from benchmarks.rules import bids_market, mirrored, with_curves, with_sellers
from benchmarks.tables import Row, against, agree, show
from bidder_agent.session.disclosure import Disclosure
from walras.simulation.agents import local_agents
from walras.simulation.plan import Simulation
from walras_protocol.security.tls import Credentials

TURNS = 7


class _Turn(NamedTuple):
    outcome: Outcome
    cpu: float
    """Seconds of all five processes, which a busy machine disturbs less than it does the clock."""


def _cpu() -> float:
    return time.process_time() + sum(sum(each.cpu_times()[:2]) for each in psutil.Process().children(recursive=True))


def _over_grpc(terms: Terms, agents: list[ListedAgent], credentials: Credentials, *, signed: bool) -> _Turn:
    """A tiny auction goes first, so that the agents bind their values anew for the one that is timed."""
    few = [replace(agent, bidders=agent.bidders[:1]) for agent in agents]
    tiny = Terms.of(replace(terms.listing, agents=few), Options(increment="unlimited"))

    async def run(terms: Terms) -> _Turn:
        async with over_grpc(agents, credentials, Options.patience) as connect:
            before = _cpu()
            outcome = await drive(terms, connect, credentials=credentials if signed else None)
            return _Turn(outcome, _cpu() - before)

    asyncio.run(run(tiny))
    return asyncio.run(run(terms))


def signatures() -> Iterator[Row]:
    """Each answer signed by its agent and checked by the auctioneer, against the same TLS with no signatures."""
    for name in filter(MARKETS.__contains__, ("400 × 400", "100 × 2,000", "1 × 4,000, half win", "bids-50x50.json")):
        plan = Simulation.plan(MARKETS[name](), {}, agents=AGENTS)
        with local_agents(plan.shares, Disclosure()) as starting:
            run = partial(_over_grpc, plan.terms, *starting.wait())
            turns = [run(signed=signed) for _ in range(TURNS) for signed in (False, True)]
        agree(*(turn.outcome.prices for turn in turns))
        before, after = (min(turn.outcome.seconds for turn in some) for some in (turns[::2], turns[1::2]))
        cpu_before, cpu_after = (median(turn.cpu for turn in some) for some in (turns[::2], turns[1::2]))
        yield {
            "Market": name,
            "Round trips": f"{turns[0].outcome.round_trips:,}",
            "Unsigned": f"{before * 1000:,.0f} ms",
            "Signed": f"{after * 1000:,.0f} ms",
            "Time": against(after / before, 1.2),
            "CPU time": against(cpu_after / cpu_before, None),
        }


def guard() -> Iterator[Row]:
    """Every agent guarded, against none."""
    bids = bids_market(20, 200, 5)
    cases = [(name, MARKETS[name](), {}) for name in ("100 × 200", "100 × 2,000", "1 × 50 curves of 200 steps")]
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
