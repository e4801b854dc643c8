"""The sections that measure auctions. Each yields the rows of a table, for the markets whose names are wanted."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from itertools import count
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

from auctioneer.audit.disclosure import disclosed
from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.outcome import Outcome
from benchmarks.auctions import Remote, apart, in_process, peak_mb, remote
from benchmarks.markets import MARKETS, ROOT, scaled
from benchmarks.solvers import Programme, Solution, highs, lemon
from benchmarks.tables import Row, against, agree, best
from walras.generate import KINDS, generate
from walras.market import Market
from walras_protocol.money import Grid

T = TypeVar("T")
Wanted: TypeAlias = Callable[[str], bool]

DELAY = 0.04


def solving(wanted: Wanted) -> Iterator[Row]:
    """In process, against LEMON"""
    targets = {"400 × 400": 4, "assignp3000.csv": 4, "100 × 2,000": 8, "bids-50x50.json": 15}
    for name, market, target in _each(wanted, targets | dict.fromkeys(["assign400.csv", "wpi-ratings.csv"])):
        programme = Programme.of(market, (ours := in_process(market)).tick)
        agree(_ticks(ours), _ticks(in_process(market, 1)), lemon(programme).prices)
        one, four, theirs = best(_timed(in_process, market, 1), _timed(in_process, market), _timed(lemon, programme))
        yield {
            "Market": name,
            "LEMON, s": f"{theirs:.3f}",
            "One agent, s": f"{one:.3f}",
            "Ratio": against(one / theirs, target),
            "Four agents, s": f"{four:.3f}",
            "Their ratio": against(four / theirs, target),
        }


def trips(wanted: Wanted) -> Iterator[Row]:
    """Round trips, and the winners whose exact value shows"""
    targets: dict[str, tuple[int, float | None]] = {
        "400 × 400": (300, 0.05),
        "100 × 2,000": (300, 0.2),
        "100 × 20,000": (300, None),
        "1 × 4,000, half win": (300, 0.01),
        "1 × 200,000": (300, None),
        "1 × 50 curves of 200 steps": (300, None),
        "30 × 300, 80% common": (450, 0.2),
    }
    for name, market, (most, share) in _each(wanted, targets):
        shown = "-"
        with tempfile.TemporaryDirectory() as folder:
            outcome = in_process(market, record=(record := Path(folder, "auction.record")) if share else None)
            if share:
                winners = [bidder.won for bidder in disclosed(record) if bidder.won]
                shown = against(sum(winner.exact for winner in winners) / len(winners), share, ".1%")
        agree(_ticks(outcome), _lowest(name))
        yield {
            "Market": name,
            "Updates": f"{outcome.updates['up']:,}",
            "Round trips": against(outcome.round_trips, most, ",d"),
            "Winners shown": shown,
        }


def wire(wanted: Wanted) -> Iterator[Row]:
    """Over gRPC, against HiGHS"""
    for name, market, target in _each(wanted, {"400 × 400": 0.5, "100 × 2,000": 0.8, "bids-50x50.json": 5}):
        with tempfile.TemporaryDirectory(dir=ROOT) as folder:
            records = (Path(folder, f"{number}.record") for number in count())
            ours, kept, theirs = best(
                _timed(remote, market, prices=_lowest(name)),
                lambda market=market, records=records: remote(market, record=next(records)).outcome.seconds,
                _timed(highs, Programme.of(market), prices=_lowest(name)),
                seconds=5,
            )
        yield {
            "Market": name,
            "HiGHS, s": f"{theirs:.3f}",
            "gRPC, s": f"{ours:.3f}",
            "Ratio": against(ours / theirs, target),
            "With `--record`": against(kept / ours, 1.5),
        }


def delay(wanted: Wanted) -> Iterator[Row]:
    """Through links that delay 40 ms each way"""
    for name, market, most in _each(wanted, {"100 × 200": 300}):
        outcome = remote(market, delay=DELAY).outcome
        agree(_ticks(outcome), _lowest(name))
        yield {
            "Market": name,
            "Round trips": against(outcome.round_trips, most, ",d"),
            "Seconds": f"{outcome.seconds:.1f}",
            "Ratio to trips × 80 ms": against(outcome.seconds / (outcome.round_trips * 2 * DELAY), 1.5),
        }


def crowds(wanted: Wanted) -> Iterator[Row]:
    """10 × the bidders, over gRPC"""
    for names in ("100 × 200", "100 × 2,000", "100 × 20,000"), ("1 × 20,000", "1 × 200,000"):
        before: Remote | None = None
        for name, market, _ in _each(wanted, dict.fromkeys(names)):
            now = remote(market)
            agree(_ticks(now.outcome), _lowest(name))
            yield {
                "Market": name,
                "Seconds": f"{now.outcome.seconds:.2f}",
                "Growth": against(now.outcome.seconds / before.outcome.seconds, 12) if before else "-",
                "Auctioneer, MB": f"{now.auctioneer_mb:.0f}",
                "Agents, MB": f"{now.agents_mb:.0f}",
                "Memory growth": against(sum(now[1:]) / sum(before[1:]), 10) if before else "-",
            }
            before = now


def shapes(wanted: Wanted) -> Iterator[Row]:
    """Bidders whose bids get in each other's way, in process, against HiGHS"""
    targets = {"600 × 5, marginals with limit 120": 20, "600 × 5, one bid for 120": 20}
    for name, market, target in _each(wanted, targets | {"50 × 50, bids that the supply binds": None}):
        prices = highs(programme := Programme.of(market)).prices
        ours, theirs = best(_timed(in_process, market, prices=prices), _timed(highs, programme), seconds=1.5)
        yield {
            "Market": name,
            "HiGHS, s": f"{theirs:.3f}",
            "Walras, s": f"{ours:.3f}",
            "Ratio": against(ours / theirs, target),
            "With `--no-windows`, s": f"{_timed(partial(in_process, windows=False), market, prices=prices)():.3f}",
        }


def sparse(wanted: Wanted) -> Iterator[Row]:
    """Many goods, in process, against LEMON"""
    for name, market, target in _each(wanted, {"20,000 × 20,000, 10 each, up to 1,000": 5}):
        theirs, (seconds, prices, megabytes) = lemon(Programme.of(market)), apart(_alone, name)
        agree(prices, theirs.prices)
        yield {
            "Market": name,
            "LEMON, s": f"{theirs.seconds:.2f}",
            "Walras, s": f"{seconds:.2f}",
            "Ratio": against(seconds / theirs.seconds, target),
            "Memory, MB": against(megabytes, 1000, ".0f"),
        }


def vcg(wanted: Wanted) -> Iterator[Row]:
    """VCG against uniform payments, over gRPC"""
    for name, market, _ in _each(wanted, {"5 × 600, 3 units each": None}):
        plain, dear = remote(market).outcome, remote(market, payments="vcg").outcome
        agree(_ticks(plain), _ticks(dear), highs(Programme.of(market)).prices)
        yield {
            "Market": name,
            "Uniform, s": f"{plain.seconds:.2f}",
            "VCG, s": f"{dear.seconds:.2f}",
            "Ratio": against(dear.seconds / plain.seconds, 5),
            "Uniform, trips": f"{plain.round_trips:,}",
            "VCG, trips": f"{dear.round_trips:,}",
            "Their ratio": against(dear.round_trips / plain.round_trips, 2),
        }


def kinds(wanted: Wanted) -> Iterator[Row]:
    """Seconds for every auction with every kind of valuation, in process: 10 goods × 3 units, 200 bidders"""
    with tempfile.TemporaryDirectory() as folder:
        markets = {
            kind: generate(kind, 10, 200, seed=1, supply=3, module=Path(folder, "ten_times.py"))
            for kind in filter(wanted, KINDS)
        }
        found: dict[tuple[str, str], list[int]] = {}
        for name, auction in AUCTIONS.items() if markets else ():
            row = {"Auction": f"`{name}`"} | dict.fromkeys(markets, "-")
            for kind, market in markets.items():
                if kind == "unit-demand" or not auction.unit_demand_only:
                    outcome = in_process(market, auction=name, allow_code=True)
                    found[kind, name], row[kind] = _ticks(outcome), f"{outcome.seconds:.2f}"
            yield row
    for (kind, name), prices in found.items():
        lowest, highest = found[kind, "ascend-minimal"], found[kind, "ascend-maximal"]
        agree(prices, list(map(max, lowest, map(min, prices, highest))))
        if name.endswith(("minimal", "min")) or name.startswith("vickrey"):
            agree(prices, lowest)
        elif name.endswith(("maximal", "max-max")):
            agree(prices, highest)


def amounts(wanted: Wanted) -> Iterator[Row]:
    """Larger amounts: time per round trip, in process"""
    for name, market, target in _each(wanted, {"100 × 200": 2, "bids-50x50.json": 2}):
        forms = scaled(market), scaled(market, values=1000), scaled(market, quantities=10**6)
        plain, dear, many = best(*(partial(_per_trip, form) for form in forms), seconds=1.5)
        yield {
            "Market": name,
            "As it is, ms": f"{plain * 1000:.2f}",
            "Values × 1,000": against(dear / plain, target),
            "Quantities × 10⁶": against(many / plain, target),
        }


def start_up(wanted: Wanted) -> Iterator[Row]:
    """The README's example, whole command"""
    if wanted("spectrum.yaml"):
        example = [sys.executable, "-m", "walras", "run", ROOT / "examples" / "spectrum.yaml"]
        whole, bare = best(partial(_command, example), partial(_command, [sys.executable, "-c", "import numpy, grpc"]))
        yield {"`walras run`, s": f"{whole:.3f}", "Imports alone, s": f"{bare:.3f}", "Ratio": against(whole / bare, 6)}


SECTIONS = {
    section.__name__: section
    for section in (solving, trips, wire, delay, crowds, shapes, sparse, vcg, kinds, amounts, start_up)
}


def _each(wanted: Wanted, targets: Mapping[str, T]) -> Iterator[tuple[str, Market, T]]:
    return ((name, MARKETS[name](), target) for name, target in targets.items() if name in MARKETS and wanted(name))


@cache
def _lowest(name: str) -> list[int]:
    """The prices that a market of whole-number bids must come to."""
    programme = Programme.of(MARKETS[name]())
    if len(programme.supply) > 1:
        return lemon(programme).prices
    # The network simplex is slow on one good, and the price is just the best bid that does not fit.
    order = (-programme.values).argsort()
    return [int(programme.values[order][(programme.units[order].cumsum() > programme.supply).argmax()])]


def _ticks(outcome: Outcome) -> list[int]:
    return [int(Grid(outcome.tick).ticks(price)) for price in outcome.prices.values()]


def _timed(
    solve: Callable[..., Outcome | Remote | Solution], *arguments: Any, prices: list[int] | None = None
) -> Callable[[], float]:
    """One turn of a rival, which must come to `prices` if they are given."""

    def turn() -> float:
        solved = solve(*arguments)
        solved = solved.outcome if isinstance(solved, Remote) else solved
        if prices is not None:
            agree(prices, solved.prices if isinstance(solved, Solution) else _ticks(solved))
        return solved.seconds

    return turn


def _alone(name: str) -> tuple[float, list[int], float]:
    outcome = in_process(MARKETS[name]())
    return outcome.seconds, _ticks(outcome), peak_mb()


def _per_trip(market: Market) -> float:
    outcome = in_process(market)
    return outcome.seconds / outcome.round_trips


def _command(command: list[str | Path]) -> float:
    started = time.perf_counter()
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started
