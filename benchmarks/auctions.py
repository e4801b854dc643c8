"""One auction, in process or over gRPC, with what it cost."""

import asyncio
import multiprocessing
import re
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

import psutil

from auctioneer.driver import run_auction
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from auctioneer.records.recorder import recorder_for
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from walras.market import Market
from walras.simulation.agents import local_agents
from walras.simulation.plan import Simulation
from walras_protocol.security.tls import Credentials

T = TypeVar("T")


class Remote(NamedTuple):
    outcome: Outcome
    auctioneer_mb: float
    agents_mb: float


class Traffic(NamedTuple):
    """The length of each message up to the allocation, by agent."""

    queries: list[list[int]]
    answers: list[list[int]]

    @property
    def total(self) -> int:
        return sum(map(sum, self.queries + self.answers))


def in_process(market: Market, increment: str = "10%") -> Outcome:
    return Simulation.plan(market, {"increment": increment}, in_process=True).run()


def over_grpc(market: Market, agents: int, record: Path | None = None) -> Remote:
    """The auctioneer gets a process of its own, so that its memory does not include the market."""
    plan = Simulation.plan(market, {}, agents=agents)
    with local_agents(plan.shares, Disclosure()) as starting:
        listed, credentials = starting.wait()
        agent_processes = [p for p in psutil.Process().children(recursive=True) if "bidder_agent" in str(p.cmdline())]
        outcome, peak = apart(_auctioneer, replace(plan.listing, agents=listed), credentials, record)
        return Remote(outcome, peak, sum(peak_mb(process.pid) for process in agent_processes))


def traffic(market: Market, agents: int) -> Traffic:
    plan = Simulation.plan(market, {}, agents=agents)
    sessions = [Agent(share, Disclosure()).session() for share in plan.shares]
    sizes = Traffic([[] for _ in sessions], [[] for _ in sessions])
    with recorder_for(Terms.of(plan.listing, plan.options), None, None, resume=False) as recorder:
        while (ask := recorder.next_ask()) and ask.kind != "close":
            answers = {agent: sessions[agent].answer(query) for agent, query in ask.queries.items()}
            for agent, answer in answers.items():
                sizes.queries[agent].append(ask.queries[agent].ByteSize())
                sizes.answers[agent].append(answer.ByteSize())
            recorder.hear(answers)
    return sizes


def apart(work: Callable[..., T], *arguments: object) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def peak_mb(process: int | str = "self") -> float:
    """Linux's high-water mark. Unlike `getrusage`, it does not count what the parent held before `exec`."""
    return int(re.findall(r"VmHWM:\s*(\d+) kB", Path(f"/proc/{process}/status").read_text())[0]) * 1024 / 1e6


def _auctioneer(listing: Listing, credentials: Credentials, record: Path | None) -> tuple[Outcome, float]:
    outcome = asyncio.run(run_auction(listing, Options(patience=600), credentials=credentials, record=record))
    return outcome, peak_mb()
