"""The auctioneer's files: the auction file, and opening prices."""

import ipaddress
from collections.abc import Mapping
from pathlib import Path

from auctioneer.model.listing import ListedAgent, Listing
from walras_protocol.address import split_address
from walras_protocol.errors import InputError, quote
from walras_protocol.files.documents import read_document
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import (
    SETTINGS,
    parse_demand_cap,
    parse_goods,
    parse_rules,
    parse_tick,
    sale_to_document,
)
from walras_protocol.limits import MAX_AGENTS, MAX_BIDDERS
from walras_protocol.money import Amount
from walras_protocol.security.tls import AUCTIONEER, AUTHORITY, OPERATOR


def read_listing(path: Path) -> Listing:
    """An auction file: the sale, and the agents that take part."""
    return parse_listing(Field(read_document(path), path))


def read_sale(path: Path) -> Listing:
    """The goods and the rules in a file that need list no agents."""
    return parse_listing(Field(read_document(path), path), needs_agents=False)


def parse_listing(top: Field, *, needs_agents: bool = True) -> Listing:
    """Refuses a document that holds a valuation, before it looks at anything else."""
    _refuse_valuations(top)
    fields = top.record(["goods", "agents"], SETTINGS) if needs_agents else top.record(["goods"], ["agents", *SETTINGS])
    goods = parse_goods(fields["goods"])
    agents = _agents(fields["agents"]) if "agents" in fields else []
    return Listing(goods, agents, parse_tick(fields) or 1, parse_demand_cap(fields), parse_rules(fields))


def _refuse_valuations(top: Field) -> None:
    waiting = [top]
    while waiting:
        field = waiting.pop()
        if field.key in ("valuation", "values", "costs", "bidlists"):
            raise field.error(
                "this file holds a valuation, and the auctioneer must never see one.\n"
                "`walras split` makes an auction file and agent files from a market, and `walras run` simulates it."
            )
        if isinstance(field.value, Mapping):
            waiting.extend(field.at(key, value) for key, value in reversed(list(field.value.items())))
        elif isinstance(field.value, list):
            waiting.extend(reversed(list(field.items())))


def _agents(field: Field) -> list[ListedAgent]:
    agents: dict[str, ListedAgent] = {}
    listeners: dict[str, str] = {}
    speakers: dict[str, str] = {}
    for number, item in enumerate(field.items(MAX_AGENTS), 1):
        fields = item.record(["bidders"], ["name", "address"])
        if "name" not in fields and "address" not in fields:
            raise item.error('the field "address" is missing. An agent that dials in has a "name" in its place.')
        name = fields["name"].name() if "name" in fields else f"agent-{number}"
        if name in agents:
            raise item.error(f"there are two agents named {quote(name)}.")
        if name.lower() in (AUCTIONEER, AUTHORITY, OPERATOR):
            raise fields["name"].error(f"an agent cannot be named {quote(name)}: that certificate has other rights.")
        item.label = "agent", name
        address = _address(fields["address"]) if "address" in fields else ""
        if address and listeners.setdefault(address.lower(), name) != name:
            raise fields["address"].error(f"agent {quote(listeners[address.lower()])} has this address too.")
        bidders = []
        for entry in fields["bidders"].items(MAX_BIDDERS):
            bidder = entry.name()
            if bidder in speakers:
                raise entry.error(f"bidder {quote(bidder)} is listed twice, first for agent {quote(speakers[bidder])}.")
            speakers[bidder] = name
            bidders.append(bidder)
        if not bidders:
            raise fields["bidders"].error("the agent speaks for nobody. List its bidders.")
        if len(speakers) > MAX_BIDDERS:
            raise field.error(f"there are more bidders than the limit of {MAX_BIDDERS:,}.")
        agents[name] = ListedAgent(name, address, bidders)
    if not agents:
        raise field.error("there are no agents.")
    return list(agents.values())


def _address(field: Field) -> str:
    address = field.name()
    try:
        host, port = split_address(address)
        if ":" in host or host.replace(".", "").isdigit():
            ipaddress.ip_address(host)
    except (InputError, ValueError):
        host, port = "", 0
    if not (host and port):
        raise field.error(f"{quote(address)} is not HOST:PORT, such as agent-1:50051, 127.0.0.1:50051 or [::1]:50051.")
    return address


def listing_to_document(listing: Listing) -> dict[str, object]:
    """What `parse_listing` reads back."""
    agents = [
        {"name": agent.name, **({"address": agent.address} if agent.address else {}), "bidders": list(agent.bidders)}
        for agent in listing.agents
    ]
    return sale_to_document(listing.goods, listing.tick, listing.demand_cap, listing.rules) | {"agents": agents}


def read_start(path: Path) -> dict[str, Amount]:
    """Opening prices from a map of good to price, or from the JSON result of an earlier auction."""
    field = Field(read_document(path), path)
    prices = field.mapping().get("prices")
    if isinstance(prices, Mapping):
        field = field.at("prices", prices)
    return {good: price.amount() for good, price in field.pairs()}
