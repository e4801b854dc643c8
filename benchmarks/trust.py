"""What signatures cost in time, and the guard in round trips. Four agents."""

import asyncio
import sys
from collections.abc import Iterator
from functools import partial

from auctioneer.driver import drive
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.replies import Reply
from auctioneer.transport.connection import Connection
from auctioneer.transport.network import over_grpc
from benchmarks.auctions import AGENTS, in_process
from benchmarks.markets import MARKETS
from benchmarks.rules import bids_market, mirrored, with_curves, with_sellers
from benchmarks.tables import Row, against, agree, best, show
from bidder_agent.session.disclosure import Disclosure
from walras.simulation.agents import local_agents
from walras.simulation.plan import Simulation
from walras_protocol.security.signatures import unsealed


class _Unsealed:
    """A connection over which no seal passes, so that the agent signs nothing. TLS stays as it is."""

    def __init__(self, connection: Connection) -> None:
        self._connection, self.close = connection, connection.close

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        return await self._connection.ask(unsealed(query)[0] if opening else query, opening=opening)


def _over_grpc(plan: Simulation, *, signed: bool) -> Outcome:
    """With new agents, as `walras run` has."""
    with local_agents(plan.shares, Disclosure()) as starting:
        agents, credentials = starting.wait()

        async def run() -> Outcome:
            async with over_grpc(agents, credentials, Options.patience) as connect:
                if signed:
                    return await drive(plan.terms, connect, credentials=credentials)
                return await drive(plan.terms, lambda auction_id: [*map(_Unsealed, connect(auction_id))])

        return asyncio.run(run())


def signatures() -> Iterator[Row]:
    """Each answer signed by its agent and checked by the auctioneer, against the same auction with no seals."""
    for name in "400 × 400", "100 × 2,000", "1 × 4,000, half win", "bids-50x50.json":
        if name in MARKETS:
            plan = Simulation.plan(MARKETS[name](), {}, agents=AGENTS)
            plain, signed = (partial(_over_grpc, plan, signed=each) for each in (False, True))
            agree(plain().prices, (outcome := signed()).prices)
            before, after = best(lambda run=plain: run().seconds, lambda run=signed: run().seconds, seconds=8)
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
