"""An auction in a terminal: a line of progress while it runs, and tables at the end."""

import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

from auctioneer.outcome import Outcome
from auctioneer.progress import AgentState, Event, Watcher
from walras_protocol.errors import printable
from walras_protocol.money import Amount, Grid, decimal_places

MOST_ROWS = 30
"""A longer table shows only its top `FIRST_ROWS`."""

FIRST_ROWS = 12
MOST_GOODS_IN_A_ROW = 4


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
            moving = f"{_count(len(event.goods), 'price')} {'rising' if event.direction > 0 else 'falling'}"
            highest = _money(Grid(tick).amount(max(event.prices)), decimal_places(tick))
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
        (printable(good), _money(outcome.prices[good], places), f"{sold[good]:,}", f"{outcome.unsold.get(good, 0):,}")
        for good in _top(outcome.prices)
    ]
    bidders = [
        (printable(bidder), _bundle(outcome.allocation[bidder]), _money(outcome.payments[bidder], places))
        for bidder in _top(outcome.payments)
    ]
    winners = sum(map(bool, outcome.allocation.values()))
    _table({"Good": "<", "Price": ">", "Sold": ">", "Unsold": ">"}, goods)
    if len(goods) < len(sold):
        print(f"… the dearest {len(goods)} of {len(sold):,} goods. --json or --out has them all.")
    print()
    _table({"Bidder": "<", "Wins": "<", "Pays (VCG)" if outcome.payment_rule == "vcg" else "Pays": ">"}, bidders)
    if len(bidders) < len(outcome.payments):
        print(f"… the {len(bidders)} that pay most of {len(outcome.payments):,} bidders, of whom {winners:,} win.")
    sums = {"revenue": outcome.revenue, **(totals or {})}
    print("\n" + ", ".join(f"{name} {_money(total, places)}" for name, total in sums.items()).capitalize() + ".")
    print(_effort(outcome), *map(printable, [*(f"Dropped: {fault}" for fault in outcome.faults), *notes]), sep="\n")


def _top(amounts: Mapping[str, Amount]) -> list[str]:
    return list(amounts) if len(amounts) <= MOST_ROWS else sorted(amounts, key=lambda name: -amounts[name])[:FIRST_ROWS]


def _money(amount: Amount, places: int) -> str:
    if isinstance(amount, int):
        return f"{amount:,}" + ("." + "0" * places) * bool(places)
    return f"{amount:,.{max(places, decimal_places(amount))}f}"


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _bundle(bundle: Mapping[str, int]) -> str:
    parts = [printable(good) if units == 1 else f"{units:,} × {printable(good)}" for good, units in bundle.items()]
    if len(parts) > MOST_GOODS_IN_A_ROW + 1:
        parts[MOST_GOODS_IN_A_ROW:] = [f"and {len(parts) - MOST_GOODS_IN_A_ROW} more goods"]
    return ", ".join(parts) or "-"


def _table(columns: Mapping[str, str], rows: Sequence[Sequence[str]]) -> None:
    """Names wrap to fit the terminal, and numbers never do."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title, side in columns.items():
        table.add_column(title, justify="right" if side == ">" else "left", no_wrap=side == ">", overflow="fold")
    for row in rows:
        table.add_row(*map(Text, row))
    Console(width=max(shutil.get_terminal_size((120, 24)).columns, 60)).print(table)


def _effort(outcome: Outcome) -> str:
    up, down, bound = outcome.updates["up"], outcome.updates["down"], outcome.bound
    line = f"{outcome.auction}: {_count(up, 'price update')} up and {down:,} down"
    if bound:
        line += f" ({bound.theorem}: {'exactly' if bound.exact else 'at most'} {bound.up:,} and {bound.down:,})"
    trips = _count(outcome.round_trips, "round trip")
    return f"{line}.\n{_count(outcome.rounds, 'round')}, {trips}, {outcome.seconds:.3f} s."
