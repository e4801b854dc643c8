"""The measures. Each yields rows of a Markdown table. Rivals take turns, and the best time of each counts."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from itertools import count
from pathlib import Path

from auctioneer.model.outcome import Outcome
from benchmarks.auctions import Remote, in_process, over_grpc, traffic
from benchmarks.floor import floor
from benchmarks.markets import ROOT, cases, scaled, uniform
from benchmarks.solvers import assignment, highs
from walras.generate import generate
from walras.market import Market
from walras_protocol.money import Grid

Row = dict[str, str]

AGENTS = 4
TURNS = 3


def best(*rivals: Callable[[], float], seconds: float = 5) -> list[float]:
    """At least TURNS turns each, and more for quick ones."""
    turns: list[list[float]] = []
    started = time.perf_counter()
    while len(turns) < TURNS or time.perf_counter() - started < seconds:
        turns.append([rival() for rival in rivals])
    return [min(times) for times in zip(*turns, strict=True)]


def against(ratio: float, target: float) -> str:
    return f"{ratio:.2f} (≤ {target:g})" + ("" if ratio <= target else " MISSED")


def agree(*answers: object) -> None:
    if any(answer != answers[0] for answer in answers):
        sys.exit("The answers differ, so their times mean nothing.")


def solving() -> Iterator[Row]:
    """In process, against HiGHS"""
    for case in cases():
        market = case.load()
        ours = in_process(market)
        grid = Grid(ours.tick)
        agree(list(map(grid.ticks, ours.prices.values())), highs(market, ours.tick).prices)
        if limit := assignment(market, ours.tick):
            agree(grid.amount(limit[1]), vars(ours)["welfare"])
        mine, theirs = best(partial(_seconds, in_process, market), partial(_seconds, highs, market, ours.tick))
        yield {
            "Market": case.name,
            "Walras, s": f"{mine:.3f}",
            "HiGHS, s": f"{theirs:.3f}",
            "Ratio": against(mine / theirs, case.target),
            "Assignment, s": f"{limit[0]:.3f}" if limit else "-",
        }


def wire() -> Iterator[Row]:
    """Over gRPC with 4 agents, against the time in process + 2 × the floor"""
    for case in cases():
        market = case.load()
        remote, local, sizes = over_grpc(market, AGENTS), in_process(market), traffic(market, AGENTS)
        agree(*((each.prices, each.allocation, each.path) for each in (remote.outcome, local)))
        rivals = partial(_seconds, in_process, market), partial(_remote, market), partial(floor, sizes)
        near, far, bare = best(*rivals, seconds=30)  # A turn spends most of that on starting processes.
        yield {
            "Market": case.name,
            "gRPC, s": f"{far:.3f}",
            "In process, s": f"{near:.3f}",
            "Floor, s": f"{bare:.3f}",
            "Ratio": against(far / (near + 2 * bare), 1),
            "Sent, kB": f"{sizes.total / 1000:,.0f}",
            "Auctioneer, MB": f"{remote.auctioneer_mb:.0f}",
        }


def trips() -> Iterator[Row]:
    """Round trips. A bend is a point of the path where some bidder's V bends"""
    for case in cases():
        market = case.load()
        usual, free = in_process(market), in_process(market, "unlimited")
        bends = free.rounds - 1
        forced = usual.rounds - free.rounds
        yield {
            "Market": case.name,
            "Updates": f"{usual.updates['up']:,}",
            "Moves in `path`": f"{len(usual.path):,}",
            "Bends": f"{bends:,}",
            "Rounds at 10%": f"{usual.rounds:,}",
            "Round trips": f"{usual.round_trips:,}",
            # Opening and closing take one each, and a round that the increment forces takes two at most.
            "Per bend, less forced": against(max(0, usual.round_trips - 2 - 2 * forced) / bends, 2),
        }


def recording() -> Iterator[Row]:
    """With --record, over gRPC"""
    with tempfile.TemporaryDirectory(dir=ROOT) as folder:
        records = (Path(folder, f"{number}.record") for number in count())
        for case in cases():
            market = case.load()
            plain, kept = best(partial(_remote, market), lambda market=market: _remote(market, next(records)))
            yield {
                "Market": case.name,
                "Without, s": f"{plain:.3f}",
                "With, s": f"{kept:.3f}",
                "Ratio": against(kept / plain, 1.5),
            }


def amounts() -> Iterator[Row]:
    """Larger amounts: time per round, in process"""
    for name, market in (
        ("100 × 200, unit demand", uniform(100, 200)),
        ("30 × 60, bids", generate("bids", 30, 60, seed=1)),
    ):
        forms = scaled(market), scaled(market, values=1000), scaled(market, quantities=10**6)
        plain, dear, many = best(*(lambda form=form: _per_round(in_process(form)) for form in forms))
        yield {
            "Market": name,
            "As generated, ms": f"{plain * 1000:.2f}",
            "Values × 1,000": against(dear / plain, 2),
            "Quantities × 10⁶": against(many / plain, 2),
        }


def crowds() -> Iterator[Row]:
    """10 × the bidders on 100 goods, over gRPC with 8 agents; one run each"""
    before: Remote | None = None
    for bidders in 200, 2000, 20000:
        now = over_grpc(uniform(100, bidders), 8)
        yield {
            "Bidders": f"{bidders:,}",
            "Seconds": f"{now.outcome.seconds:.1f}",
            "Per round, ms": f"{_per_round(now.outcome) * 1000:.2f}",
            "Growth": against(_per_round(now.outcome) / _per_round(before.outcome), 10) if before else "-",
            "Auctioneer, MB": f"{now.auctioneer_mb:.0f}" + " MISSED" * (now.auctioneer_mb >= 500),
            "Agents, MB": f"{now.agents_mb:.0f}",
            "Memory growth": against(_memory(now) / _memory(before), 10) if before else "-",
        }
        before = now


def start_up() -> Iterator[Row]:
    """The README's example, whole command"""
    example = [Path(sys.executable).with_name("walras"), "run", ROOT / "examples" / "spectrum.yaml"]
    whole, bare = best(partial(_command, example), partial(_command, [sys.executable, "-c", "import numpy, grpc"]))
    yield {"`walras run`, s": f"{whole:.3f}", "Imports alone, s": f"{bare:.3f}", "Ratio": against(whole / bare, 6)}


MEASURES = {measure.__name__: measure for measure in (solving, wire, trips, recording, amounts, crowds, start_up)}


def _seconds(solve: Callable[..., Outcome | tuple[float, object]], *arguments: object) -> float:
    solved = solve(*arguments)
    return solved.seconds if isinstance(solved, Outcome) else solved[0]


def _remote(market: Market, record: Path | None = None) -> float:
    return over_grpc(market, AGENTS, record).outcome.seconds


def _per_round(outcome: Outcome) -> float:
    return outcome.seconds / outcome.rounds


def _memory(remote: Remote) -> float:
    return remote.auctioneer_mb + remote.agents_mb


def _command(command: list[str | Path]) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
