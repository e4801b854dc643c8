"""The fields that market files and auction files share: what is on sale, and on which terms."""

from collections.abc import Mapping, Sequence
from typing import get_args

from walras_protocol.files.fields import Field
from walras_protocol.goods import DemandCap, Good
from walras_protocol.limits import MAX_GOODS
from walras_protocol.money import Amount, format_amount

DEMAND_CAPS: tuple[DemandCap, ...] = get_args(DemandCap)
SETTINGS = ("tick", "demand_cap", "$schema")


def parse_goods(field: Field) -> list[Good]:
    goods: dict[str, Good] = {}
    for item in field.items(MAX_GOODS):
        fields = item.record(["name"], ["supply", "reserve"])
        name = item.named("good", goods)
        supply = fields["supply"].quantity() if "supply" in fields else 1
        goods[name] = Good(name, supply, fields["reserve"].price() if "reserve" in fields else 0)
    if not goods:
        raise field.error("there is nothing on sale.")
    return list(goods.values())


def parse_tick(fields: Mapping[str, Field]) -> Amount | None:
    if "tick" not in fields:
        return None
    tick = fields["tick"].amount()
    if tick <= 0:
        raise fields["tick"].error(f"the tick must be above 0, not {format_amount(tick)}.")
    return tick


def parse_demand_cap(fields: Mapping[str, Field]) -> DemandCap:
    return fields["demand_cap"].choice(DEMAND_CAPS) if "demand_cap" in fields else "supply"


def sale_to_document(goods: Sequence[Good], tick: Amount | None, demand_cap: DemandCap) -> dict[str, object]:
    document: dict[str, object] = {}
    if tick is not None:
        document["tick"] = tick
    if demand_cap != "supply":
        document["demand_cap"] = demand_cap
    document["goods"] = [
        {"name": good.name, "supply": good.supply} | ({"reserve": good.reserve} if good.reserve else {})
        for good in goods
    ]
    return document
