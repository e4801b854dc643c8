"""An auction in a terminal: a line of progress while it runs, and tables at the end."""

import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice

from auctioneer.cli.terminal import FIRST_ROWS, MOST_ROWS, bundle_text, count, money, print_table
from auctioneer.model.outcome import Move, Outcome
from auctioneer.model.progress import AgentState, Event, Watcher
from walras_protocol.errors import printable
from walras_protocol.money import Amount, Grid, decimal_places


@contextmanager
def progress(tick: Amount) -> Iterator[Watcher | None]:
    """A watcher that keeps one line of standard error up to date, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    shown = 0.0
    waiting: dict[str, None] = {}

    def write(line: str) -> None:
        print("\r\x1b[K" + line[: shutil.get_terminal_size().columns - 1], end="", file=sys.stderr, flush=True)

    def watch(event: Event) -> None:
        nonlocal shown
        if isinstance(event, AgentState):
            waiting.pop(event.agent, None)
            if event.state in ("connecting", "rejoining"):
                waiting[event.agent] = None
            write(f"Waiting for {printable(', '.join(waiting))}" if waiting else "")
            shown = 0.0
        elif not event.direction or time.monotonic() - shown > 0.1:
            shown = time.monotonic()
            moving = f"{count(len(event.goods), 'price')} {'rising' if event.direction > 0 else 'falling'}"
            highest = money(Grid(tick).amount(max(event.prices)), decimal_places(tick))
            write(f"Round {event.number:,}: {moving if event.direction else 'allocating'}, the highest at {highest}")

    try:
        yield watch
    finally:
        write("")


def show(outcome: Outcome, totals: Mapping[str, Amount] | None = None, notes: Sequence[str] = ()) -> None:
    """Print the result, with more `totals` beside the revenue and more `notes` at the end."""
    places = decimal_places(outcome.tick)
    sold = dict.fromkeys(outcome.prices, 0)
    for bundle in outcome.allocation.values():
        for good, units in bundle.items():
            sold[good] += units
    goods = [
        (printable(good), money(outcome.prices[good], places), f"{sold[good]:,}", f"{outcome.unsold.get(good, 0):,}")
        for good in _top(outcome.prices)
    ]
    bidders = [
        (printable(bidder), bundle_text(outcome.allocation[bidder]), money(outcome.payments[bidder], places))
        for bidder in _top(outcome.payments)
    ]
    winners = sum(map(bool, outcome.allocation.values()))
    if outcome.excess_demand:
        _show_excess_demand(outcome.path, outcome.excess_demand)
    print_table({"Good": "<", "Price": ">", "Sold": ">", "Unsold": ">"}, goods)
    if len(goods) < len(sold):
        print(f"… the dearest {len(goods)} of {len(sold):,} goods. --json or --out has them all.")
    print()
    print_table({"Bidder": "<", "Wins": "<", "Pays (VCG)" if outcome.payment_rule == "vcg" else "Pays": ">"}, bidders)
    if len(bidders) < len(outcome.payments):
        print(f"… the {len(bidders)} that pay most of {len(outcome.payments):,} bidders, of whom {winners:,} win.")
    sums = {"revenue": outcome.revenue, **(totals or {})}
    print("\n" + ", ".join(f"{name} {money(total, places)}" for name, total in sums.items()).capitalize() + ".")
    print(_effort(outcome), *map(printable, [*(f"Dropped: {fault}" for fault in outcome.faults), *notes]), sep="\n")


def _show_excess_demand(path: Sequence[Move], sets: Sequence[Sequence[str]]) -> None:
    rows, done = [], 0
    for move, goods in islice(zip(path, sets, strict=True), MOST_ROWS if len(path) <= MOST_ROWS else FIRST_ROWS):
        ticks = f"{done + 1:,}" + f" to {done + move.ticks:,}" * (move.ticks > 1)
        rows.append((ticks, move.direction, bundle_text(dict.fromkeys(goods, 1))))
        done += move.ticks
    print_table({"Updates": ">", "Going": "<", "In (positive) excess demand": "<"}, rows)
    if len(rows) < len(path):
        print(f"… the first {len(rows)} of {len(path):,} moves. --json has them all.")
    print()


def _top(amounts: Mapping[str, Amount]) -> list[str]:
    return list(amounts) if len(amounts) <= MOST_ROWS else sorted(amounts, key=lambda name: -amounts[name])[:FIRST_ROWS]


def _effort(outcome: Outcome) -> str:
    up, down, bound = outcome.updates["up"], outcome.updates["down"], outcome.bound
    line = f"{outcome.auction}: {count(up, 'price update')} up and {down:,} down"
    if bound:
        line += f" ({bound.theorem}: {'exactly' if bound.exact else 'at most'} {bound.up:,} and {bound.down:,})"
    trips = count(outcome.round_trips, "round trip")
    return f"{line}.\n{count(outcome.rounds, 'round')}, {trips}, {outcome.seconds:.3f} s."
