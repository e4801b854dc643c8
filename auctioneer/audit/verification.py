"""Audit a record, with no valuation.

The answers are fed to the core again, which must ask the recorded queries and come to the recorded outcome. Then the
outcome is held against the messages a second time, by code that shares nothing with the core's flows.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from auctioneer.audit.history import History
from auctioneer.driver import drive_record
from auctioneer.model.demand import Bundle, cost
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.terms import Terms
from auctioneer.records.header import header_of
from auctioneer.records.storage import Entry, read_entries
from auctioneer.solver.demand_set import DemandSet
from walras_protocol.errors import AuctionError, VerificationError, quote


class Unfinished(VerificationError):
    """The record is sound as far as it goes, and stops before the end of its auction."""


class NoOutcome(VerificationError):
    """The record is sound and whole, and its auction rightly ended in an error."""

    exit_status = AuctionError.exit_status


@dataclass(frozen=True)
class Verification:
    auction_id: str
    terms: Terms
    outcome: Outcome
    entries: int
    queries: int
    answers: int
    finished: datetime
    """By the auctioneer's clock."""

    hash: str
    """Of the last entry, in hexadecimal. It stands for the whole record."""


def verify(path: Path, watcher: Watcher | None = None) -> Verification:
    """Raises VerificationError, with the round, unless the record leads by the rules to an outcome that clears.

    The watcher hears the auction as it went.
    """
    header, kinds = header_of(path), Counter[str]()
    with closing(read_entries(path)) as entries:
        last = next(entries)

        def counted() -> Iterator[Entry]:
            nonlocal last
            for last in entries:
                kinds[last.kind] += 1
                yield last

        replay, end = drive_record(header, counted(), path, watcher)
    if isinstance(end, AuctionError):
        cause = str(end).partition("\n")[0]
        raise NoOutcome(f"{path} is sound, but its auction ended in round {replay.round} with no outcome.\n{cause}")
    if not isinstance(end, Outcome):
        why = f"It was aborted: {replay.aborted}" if replay.aborted else "It is running, was stopped, or was cut short."
        raise Unfinished(f"{path} is unfinished: it stops in round {replay.round}, with no outcome to verify.\n{why}")
    if flaw := next(flaws(History(path), end), None):
        raise replay.wrong(flaw)
    return Verification(
        header.auction_id, header.terms, end, last.number, kinds["query"], kinds["answer"], last.moment, last.hash.hex()
    )


def flaws(history: History, outcome: Outcome) -> Iterator[str]:
    """Whatever keeps the outcome from being an equilibrium of the stated demand, with the payments that follow."""
    terms = history.terms
    number = {good: place for place, good in enumerate(terms.goods)}
    prices = [int(terms.grid.ticks(outcome.prices[good])) for good in terms.goods]
    won = {
        bidder: {number[good]: units for good, units in outcome.allocation[name].items()}
        for bidder, name in enumerate(terms.bidders)
        if name in outcome.allocation
    }
    demands = _demands_at(history, prices, won)
    left = terms.supply.copy()
    for bidder in (b for agent, roster in enumerate(terms.rosters) if agent not in history.dropped for b in roster):
        name, bundle = terms.bidders[bidder], won.get(bidder, {})
        if bidder not in demands or bundle not in demands[bidder]:
            yield f"bidder {quote(name)} gets {terms.describe(bundle)}, which it did not demand at the final prices"
        paid, uniform = terms.grid.ticks(outcome.payments.get(name, 0)), cost(bundle, prices)
        if paid > uniform or (paid < uniform and outcome.payment_rule == "uniform"):
            yield f"bidder {quote(name)} pays {terms.money(int(paid))} for a bundle that costs {terms.money(uniform)}"
        for good, units in bundle.items():
            left[good] -= units
    for name, units, price, reserve in zip(terms.goods, left, prices, terms.reserves, strict=True):
        if units != outcome.unsold.get(name, 0) or units < 0:
            yield f"the units of {quote(name)} that are sold and unsold do not make up its supply"
        if price < reserve or (units and price > reserve):
            yield f"{quote(name)} is priced below its reserve, or is left unsold above it"
    if terms.grid.ticks(outcome.revenue) != sum(map(terms.grid.ticks, outcome.payments.values())):
        yield "the revenue is not the sum of the payments"


def _demands_at(history: History, prices: list[int], won: dict[int, Bundle]) -> dict[int, DemandSet]:
    """Each bidder's last word at these prices. Exchanges show a part of the set at a time, so one that fits is kept."""
    demands: dict[int, DemandSet] = {}
    for turn in history:
        if turn.kind in ("open", "move", "exchange") and turn.position.prices == prices:
            for bidder, demand in turn.position.demands.items():
                if not (demand.by_exchanges and bidder in demands and won.get(bidder, {}) in demands[bidder]):
                    demands[bidder] = demand
    return demands
