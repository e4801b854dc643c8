"""An auction in a terminal: a line of progress while it runs, and tables at the end."""

import shutil
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice

from auctioneer.cli.terminal import FIRST_ROWS, MOST_ROWS, bundle_text, count, money, percent, print_table
from auctioneer.cli.words import Words, words_for
from auctioneer.model.outcome import Move, Outcome
from auctioneer.model.progress import AgentState, Event, Watcher
from walras_protocol.errors import printable
from walras_protocol.money import Amount, Quantity, decimal_places
from walras_protocol.rules import Scale


@contextmanager
def progress(scale: Scale) -> Iterator[Watcher | None]:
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
            way = "rising" if scale.direction(event.direction) == "up" else "falling"
            moving = f"{count(len(event.goods), 'price')} {way}"
            highest = money(max(map(scale.price, (min(event.prices), max(event.prices)))), decimal_places(scale.tick))
            write(f"Round {event.number:,}: {moving if event.direction else 'allocating'}, the highest at {highest}")

    try:
        yield watch
    finally:
        write("")


def say(line: str) -> None:
    """A line on standard error, in place of the line of progress if there is one."""
    print("\r\x1b[K" * sys.stderr.isatty() + printable(line), file=sys.stderr, flush=True)


def show(outcome: Outcome, totals: Mapping[str, Amount] | None = None, notes: Sequence[str] = ()) -> None:
    """Print the result, with more `totals` beside the revenue and more `notes` at the end."""
    words, places = words_for(outcome), decimal_places(outcome.tick)
    if outcome.excess_demand:
        _show_excess_demand(outcome.path, outcome.excess_demand)
    _show_goods(outcome, words)
    print()
    _show_bidders(outcome, words)
    sums = {words.total: outcome.revenue, **(totals or {})}
    print("\n" + ", ".join(f"{name} {money(total, places)}" for name, total in sums.items()).capitalize() + ".")
    print(_effort(outcome), *map(printable, [*(f"Dropped: {fault}" for fault in outcome.faults), *notes]), sep="\n")


def _show_goods(outcome: Outcome, words: Words) -> None:
    sold, goods, places = outcome.sold(), _top(outcome.prices), decimal_places(outcome.tick)
    columns = {
        "Good": list(map(printable, goods)),
        "Cut-off" if outcome.notice else "Price": [money(outcome.prices[good], places) for good in goods],
    }
    notices = [outcome.notice[good] for good in goods] if outcome.notice else []
    if any(notice.share_at_cut_off is not None for notice in notices):
        columns["Allotted there"] = [
            "-" if n.share_at_cut_off is None else percent(n.share_at_cut_off) for n in notices
        ]
    columns[words.sold] = [money(sold[good], 0) for good in goods]
    columns[words.unsold] = [money(outcome.unsold.get(good, 0), 0) for good in goods]
    if any(notice.average_price is not None for notice in notices):
        columns["Average price"] = ["-" if n.average_price is None else money(n.average_price, places) for n in notices]
    print_table(dict.fromkeys(columns, ">") | {"Good": "<"}, list(zip(*columns.values(), strict=True)))
    if len(goods) < len(sold):
        print(f"… the dearest {len(goods)} of {len(sold):,} goods. --json or --out has them all.")


def _show_bidders(outcome: Outcome, words: Words) -> None:
    one_good, shown = (
        len(outcome.prices) == 1,
        _top({name: max(paid, -paid) for name, paid in outcome.payments.items()}),
    )
    places = max(map(decimal_places, [outcome.tick, *map(outcome.payments.__getitem__, shown)]))

    def award(bundle: Mapping[str, Quantity]) -> str:
        return money(sum(bundle.values()), 0) if one_good and bundle else bundle_text(bundle)

    rows = [
        (printable(bidder), award(outcome.allocation[bidder]), money(outcome.payments[bidder], places))
        for bidder in shown
    ]
    print_table({"Bidder": "<", words.wins: ">" if one_good else "<", words.pays: ">"}, rows)
    if len(rows) < len(outcome.payments):
        winners = sum(map(bool, outcome.allocation.values()))
        print(f"… the {len(rows)} {words.most} of {len(outcome.payments):,} bidders, of whom {winners:,} win.")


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
