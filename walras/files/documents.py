"""Markets that come as structured data: our own files, and those of the product-mix tools."""

from collections.abc import Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from bidder_agent.valuations.files import bid_quantity, parse_bidders
from bidder_agent.valuations.kinds import Bid, Bidder, Bids
from walras.market import Market
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import SETTINGS, parse_demand_cap, parse_goods, parse_quantity, parse_rules, parse_tick
from walras_protocol.goods import Good
from walras_protocol.limits import MAX_AMOUNT, MAX_BIDDERS, MAX_GOODS
from walras_protocol.rules import Wins

_PRODUCT_MIX_REMARKS = ("title", "date", "description", "comment", "author", "epsilon")


def parse_market(top: Field, folder: Path, wins: Wins | None) -> Market:
    """`wins`, if the user gave it, stands in place of the file's."""
    keys = top.mapping().keys()
    if "bidlists" in keys or type(top.mapping().get("goods")) is int:
        return _product_mix(top)
    if "agents" in keys and "bidders" not in keys:
        raise top.error("this is an auction file, which has no valuations. `walras auctioneer` runs it.")
    fields = top.record(["goods", "bidders"], SETTINGS)
    goods = parse_goods(fields["goods"])
    rules = parse_rules(fields)
    bidders = parse_bidders(fields["bidders"], [good.name for good in goods], folder, wins or rules.wins)
    return Market(goods, bidders, parse_tick(fields), parse_demand_cap(fields), rules)


def _product_mix(top: Field) -> Market:
    fields = top.record(["supply", "bidlists"], ["goods", "bidders", *SETTINGS, *_PRODUCT_MIX_REMARKS])
    supply = [parse_quantity(units) for units in fields["supply"].items(MAX_GOODS)]
    lists = list(fields["bidlists"].items(MAX_BIDDERS))
    for count, listed, found in ("goods", "supply", len(supply)), ("bidders", "bidlists", len(lists)):
        if count in fields and fields[count].quantity() != found:
            raise fields[count].error(f"this says {fields[count].quantity():,}, but {listed} has {found:,}.")
        if not found:
            raise fields[listed].error(f"there are no {count}.")
    goods = numbered("good", len(supply))
    bidders = [
        Bidder(name, Bids([_product_mix_bid(bid, goods) for bid in bids.items()]))
        for name, bids in zip(numbered("bidder", len(lists)), lists, strict=True)
    ]
    demand_cap = parse_demand_cap(fields) if "demand_cap" in fields else "none"
    return Market(list(map(Good, goods, supply)), bidders, parse_tick(fields), demand_cap, parse_rules(fields))


def _product_mix_bid(field: Field, goods: Sequence[str]) -> Bid:
    fields = field.record(["weight", "vector"])
    vector: Any = fields["vector"].value
    if not (isinstance(vector, list) and set(map(type, vector)) == {int} and max(map(abs, vector)) <= MAX_AMOUNT):
        vector = [value.amount() for value in fields["vector"].items()]
    if len(vector) != len(goods):
        raise fields["vector"].error(f"there are {len(goods):,} goods, and {len(vector):,} values.")
    return Bid(dict(compress(zip(goods, vector, strict=True), vector)), bid_quantity(fields["weight"]))


def numbered(noun: str, count: int) -> list[str]:
    """Names for goods or bidders that came with none."""
    return [f"{noun}-{number}" for number in range(1, count + 1)]
