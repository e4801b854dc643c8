"""Goods that a bidder values and a sale lacks. A standing bidder cannot know what the next auction will sell."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Groups, Marginals, Offers, Table, UnitDemand, Valuation
from walras_protocol.errors import InputError, nearest, quote

T = TypeVar("T")

_MISSPELT = 0.8
_MOST_COMPARED = 200_000


def on_sale_only(bidders: Sequence[Bidder], goods: Collection[str]) -> tuple[list[Bidder], list[str]]:
    """The bidders as if those goods had no supply, and the goods' names.

    Raises InputError where it looks more like a mistake: if nothing that they name is on sale, or if a name is nearly
    that of a good that none of them names.
    """
    named: dict[str, str] = {}
    for bidder in reversed(bidders):
        named |= dict.fromkeys(_goods_of(bidder.valuation), bidder.name)
    missing = sorted(good for good in named if good not in goods)
    unnamed = [good for good in goods if good not in named]
    for good in missing[: max(1, _MOST_COMPARED // max(1, len(unnamed)))]:
        stated = f"Bidder {quote(named[good])} values {quote(good)}, which is not on sale."
        # "lot 17" and "lot 18" are two goods.
        alike = [other for other in unnamed if re.findall(r"\d+", other) == re.findall(r"\d+", good)]
        if meant := nearest(good, alike, _MISSPELT):
            raise InputError(f"{stated} Did you mean {quote(meant)}?")
        if len(missing) == len(named):
            advice = f"\nThe one good is {quote(unnamed[0])}. In a bid book, head the price column so." * (
                len(goods) == 1
            )
            raise InputError(stated + advice)
    return [Bidder(bidder.name, _within(bidder.valuation, goods)) for bidder in bidders], missing


def _goods_of(valuation: Valuation) -> Iterable[str]:
    match valuation:
        case UnitDemand(by_good) | Marginals(by_good):
            return by_good
        case Bids(bids):
            return (good for bid in bids for good in bid.values)
        case Offers(offers, bids):
            return [*(good for offer in offers for good in offer.costs), *_goods_of(Bids(bids))]
        case Groups(groups):
            return (good for group in groups for good in group.goods)
        case Table(entries):
            return (good for entry in entries for good in entry.bundle)
    return valuation.goods or ()


def _within(valuation: Valuation, goods: Collection[str]) -> Valuation:
    def kept(by_good: Mapping[str, T]) -> dict[str, T]:
        return {good: item for good, item in by_good.items() if good in goods}

    def kept_bids(bids: Sequence[Bid]) -> list[Bid]:
        return [Bid(kept(bid.values), bid.quantity) for bid in bids]

    match valuation:
        case UnitDemand(values):
            return UnitDemand(kept(values))
        case Marginals(marginals, limit):
            return Marginals(kept(marginals), limit)
        case Bids(bids, limit):
            return Bids(kept_bids(bids), limit)
        case Offers(offers, bids):
            return Offers([replace(offer, costs=kept(offer.costs)) for offer in offers], kept_bids(bids))
        case Groups(groups):
            return Groups([replace(group, goods=[good for good in group.goods if good in goods]) for group in groups])
        case Table(entries):
            return Table([entry for entry in entries if all(good in goods for good in entry.bundle)])
    return valuation
