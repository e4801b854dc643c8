"""An outcome as rows of plain text, for the templates."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from auctioneer.model.outcome import Outcome
from walras.pages.text import money


def tables(outcome: Outcome) -> dict[str, Any]:
    sold: Counter[str] = Counter()
    for bundle in outcome.allocation.values():
        sold.update(bundle)
    tick = outcome.tick
    goods = [
        (name, money(outcome.start[name], tick), money(price, tick), sold[name], outcome.unsold.get(name, 0))
        for name, price in outcome.prices.items()
    ]
    dropped = set(outcome.dropped or ())
    bundles: Mapping[str, Mapping[str, int]] = {
        **outcome.allocation,
        **{bidder: {} for bidder in outcome.dropped or ()},
    }
    winners_first = sorted(bundles, key=lambda bidder: not bundles[bidder])
    bidders = [
        (bidder, bundles[bidder], money(outcome.payments.get(bidder, 0), tick), bidder in dropped)
        for bidder in winners_first
    ]
    return {
        "outcome": outcome,
        "goods": goods,
        "bidders": bidders,
        "revenue": money(outcome.revenue, tick),
        "sold": sold.total(),
        "supply": sold.total() + sum(outcome.unsold.values()),
        "winners": sum(map(bool, bundles.values())),
    }
