"""A record's first entry: the terms of its auction, without the agents' addresses."""

import json
import uuid
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from auctioneer.records.storage import Entry, read_entries
from walras_protocol.errors import InputError, VerificationError
from walras_protocol.goods import Good
from walras_protocol.limits import MAX_QUANTITY
from walras_protocol.money import format_amount, to_amount

_FIXED_OPTIONS = ("auction", "start", "increment", "payments", "seed", "ceiling")


class Header(NamedTuple):
    auction_id: str
    terms: Terms

    def to_bytes(self) -> bytes:
        return json.dumps({"id": self.auction_id, **_document(self.terms)}).encode()

    @classmethod
    def from_entry(cls, entry: Entry, path: Path) -> "Header":
        try:
            fields = json.loads(entry.body)
            header = cls(str(uuid.UUID(fields.pop("id"))), Terms.of(_listing(fields), _options(fields)))
            if (entry.round, entry.agent, entry.kind) == (1, "", "terms") and fields == _document(header.terms):
                return header
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, InputError):
            pass
        raise VerificationError(f"{path} was changed in round 1: it does not begin with an auction's terms.")

    def check_same(self, terms: Terms, path: Path) -> None:
        """Addresses, patience and what happens on a failure may change when an auction is resumed. Nothing else."""
        ours, theirs = _document(self.terms), _document(terms)
        if differing := [name for name in ours if ours[name] != theirs[name]]:
            raise InputError(f"{path} is the record of another auction. This one differs in: {', '.join(differing)}.")


def header_of(path: Path) -> Header:
    if header := _first(path):
        return header
    raise VerificationError(f"{path} is unfinished: it stops in round 1, before the terms of its auction.")


def recorded_terms(path: Path) -> Terms | None:
    """None if the record is missing or has nothing in it yet."""
    header = _first(path) if path.is_file() else None
    return header.terms if header else None


def _first(path: Path) -> Header | None:
    with closing(read_entries(path)) as entries:
        first = next(entries, None)
    return Header.from_entry(first, path) if first else None


def with_recorded(recorded: Terms | None, given: dict[str, Any]) -> Options:
    """The options that are given, and for the rest the record's or else the defaults."""
    options = recorded.options if recorded else Options()
    return replace(options, **{name: value for name, value in given.items() if value is not None})


def _document(terms: Terms) -> dict[str, object]:
    listing, options = terms.listing, terms.options
    return {
        "tick": format_amount(listing.tick),
        "demand_cap": listing.demand_cap,
        "goods": [[good.name, good.supply, format_amount(good.reserve)] for good in listing.goods],
        "agents": [[agent.name, list(agent.bidders)] for agent in listing.agents],
        "auction": options.auction,
        "start": None if options.start is None else {good: format_amount(p) for good, p in options.start.items()},
        "increment": options.increment,
        "payments": options.payments,
        "seed": options.seed,
        "ceiling": None if options.ceiling is None else format_amount(options.ceiling),
    }


def _listing(fields: dict[str, Any]) -> Listing:
    goods = [Good(name, int(supply), to_amount(reserve)) for name, supply, reserve in fields["goods"]]
    agents = [ListedAgent(name, "", list(bidders)) for name, bidders in fields["agents"]]
    bidders = [name for agent in agents for name in agent.bidders]
    for names in ([good.name for good in goods], [agent.name for agent in agents], bidders):
        if len(set(map(str.encode, names))) < len(names):
            raise ValueError("a name is repeated")
    if not all(0 <= good.supply <= MAX_QUANTITY for good in goods):
        raise ValueError("a supply is out of range")
    return Listing(goods, agents, to_amount(fields["tick"]), "none" if fields["demand_cap"] == "none" else "supply")


def _options(fields: dict[str, Any]) -> Options:
    options = {name: fields[name] for name in _FIXED_OPTIONS}
    if options["start"] is not None:
        options["start"] = {good: to_amount(price) for good, price in options["start"].items()}
    if options["ceiling"] is not None:
        options["ceiling"] = to_amount(options["ceiling"])
    return Options(**options)
