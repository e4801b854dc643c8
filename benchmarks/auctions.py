"""One auction, in process or over gRPC, with what it cost."""

import asyncio
import contextlib
import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import psutil

import walras
from auctioneer.driver import drive
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from auctioneer.transport.network import over_grpc
from benchmarks.relay import delayed
from bidder_agent.session.disclosure import Disclosure
from walras.market import Market
from walras.simulation.agents import local_agents
from walras_protocol.security.tls import Credentials

T = TypeVar("T")

AGENTS = 4


class Remote(NamedTuple):
    """An auction over gRPC, and the peak memory of its processes."""

    outcome: Outcome
    auctioneer_mb: float
    agents_mb: float


def in_process(market: Market, agents: int = AGENTS, **options: Any) -> Outcome:
    """The options are those of `walras.run`."""
    return walras.run(market, in_process=True, agents=agents, **options)


def remote(market: Market, *, record: Path | None = None, delay: float = 0, **options: Any) -> Remote:
    """With whole-number values, and unsigned: `benchmarks.trust` measures what signatures add.

    The auctioneer has a process of its own, so that its memory leaves the market out.
    """
    edges = [len(market.bidders) * number // AGENTS for number in range(AGENTS + 1)]
    with local_agents([market.bidders[start:stop] for start, stop in pairwise(edges)], Disclosure()) as starting:
        agents, credentials = starting.wait()
        processes = [p for p in psutil.Process().children(recursive=True) if "bidder_agent" in str(p.cmdline())]
        listing = Listing(market.goods, agents, 1, market.demand_cap)
        outcome, peak = apart(_auctioneer, listing, Options(patience=600, **options), credentials, record, delay)
        return Remote(outcome, peak, sum(peak_mb(process.pid) for process in processes))


def apart(work: Callable[..., T], *arguments: object) -> T:
    """Do some work in a fresh process."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_mb(process: int | str = "self") -> float:
    """Linux's high-water mark. Unlike `getrusage`, it does not count what the parent held before `exec`."""
    return int(re.findall(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process}/status").read_text())[0]) * 1024 / 1e6


def _auctioneer(
    listing: Listing, options: Options, credentials: Credentials, record: Path | None, delay: float
) -> tuple[Outcome, float]:
    async def run() -> Outcome:
        async with contextlib.AsyncExitStack() as stack:
            agents = []
            for agent in listing.agents:
                address = await stack.enter_async_context(delayed(agent.address, delay)) if delay else agent.address
                agents.append(ListedAgent(agent.name, address, agent.bidders))
            connect = await stack.enter_async_context(over_grpc(agents, credentials, options.patience))
            return await drive(Terms.of(listing, options), connect, record=record)

    return asyncio.run(run()), peak_mb()
