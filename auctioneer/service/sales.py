"""What an auction sells and to whom, to and from its messages.

A Sale message has the fields of an auction file, so it is checked by the reader of those files.
"""

from collections.abc import Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from google.protobuf.json_format import MessageToDict

from auctioneer.files import parse_listing
from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.service.messages import read_amount
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import sale_to_document
from walras_protocol.goods import NO_RESERVE, Good
from walras_protocol.money import format_amount
from walras_protocol.v1 import auctioneer_pb2 as pb


def document_to_sale(document: Mapping[str, object]) -> pb.Sale:
    """From the fields of an auction file."""
    return pb.Sale(**_in_digits(document))


def with_sale(listing: Listing, sale: pb.Sale) -> Listing:
    """The listing's agents, with all that the sale states in place of the listing's own."""
    document = sale_to_document(listing.goods, listing.tick, listing.demand_cap, listing.rules)
    return replace(_read(document | _document(sale)), agents=listing.agents)


def listing_to_setting(listing: Listing) -> pb.Setting:
    """All but the agents' addresses."""
    goods = [
        pb.Setting.Good(
            name=good.name,
            supply=good.supply if isinstance(good.supply, int) else None,
            reserve=format_amount(good.reserve),
        )
        for good in listing.goods
    ]
    return pb.Setting(
        tick=format_amount(listing.tick),
        goods=goods,
        agents=[pb.Setting.Agent(name=agent.name, bidders=agent.bidders) for agent in listing.agents],
        uncapped=listing.demand_cap == "none",
        sale=document_to_sale(sale_to_document(listing.goods, listing.tick, listing.demand_cap, listing.rules)),
    )


def listing_from_setting(setting: pb.Setting, addresses: Mapping[str, str]) -> Listing:
    """An agent that is not among `addresses` gets none."""
    agents = [ListedAgent(each.name, addresses.get(each.name, ""), list(each.bidders)) for each in setting.agents]
    if setting.HasField("sale"):
        return replace(_read(_document(setting.sale)), agents=agents)
    # Release 0.1 stored no Sale, and knew no rules.
    goods = [Good(good.name, good.supply, read_amount(good.reserve) or NO_RESERVE) for good in setting.goods]
    return Listing(goods, agents, read_amount(setting.tick), "none" if setting.uncapped else "supply")


def _document(sale: pb.Sale) -> dict[str, object]:
    return MessageToDict(sale, preserving_proto_field_name=True)


def _read(document: Mapping[str, object]) -> Listing:
    return parse_listing(Field(document, "The sale"), needs_agents=False)


def _in_digits(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _in_digits(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_in_digits, value))
    return format_amount(value) if isinstance(value, int | Decimal) and not isinstance(value, bool) else value
