"""A record's first entry: the terms of its auction, without the agents' addresses."""

import json
import re
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from auctioneer.records.storage import FORMAT_VERSION, Entry, read_entries
from walras_protocol.errors import InputError, VerificationError
from walras_protocol.goods import Good, SupplyStep
from walras_protocol.money import Amount, Quantity, format_amount, to_amount
from walras_protocol.rules import PLAIN, Rules

_IMPLIED_IN_FORMAT_1 = {
    "windows": False,
    "min_increment": None,
    "wins": "highest",
    "ties": "lottery",
    "max_units": None,
    "lot": "1",
    "sellers": False,
}


class Header(NamedTuple):
    """All that the engine needs, beside the answers, to run the same auction again."""

    auction_id: str
    terms: Terms
    share: bytes = b""
    """The auctioneer's share of a joint seed."""

    format: int = FORMAT_VERSION
    """Of the entries that follow. It is stated here, because the hash chain does not cover SQLite's own header."""

    def to_bytes(self) -> bytes:
        """The body of the `terms` entry."""
        return json.dumps(self._stated()).encode()

    @classmethod
    def from_entry(cls, entry: Entry, path: Path) -> "Header":
        """Only a header that Walras could have written is taken, field for field."""
        try:
            stated = json.loads(entry.body)
            fields = stated if "format" in stated else stated | _IMPLIED_IN_FORMAT_1
            terms = Terms.of(_listing(fields), _options(fields))
            share = bytes.fromhex(fields.get("share", ""))
            header = cls(fields["id"], terms, share, FORMAT_VERSION if "format" in stated else 1)
            known = re.fullmatch("[0-9a-f-]{12,36}", header.auction_id) and (header.format > 1 or _fits_format_1(terms))
            if known and (entry.round, entry.agent, entry.kind) == (1, "", "terms") and stated == header._stated():
                return header
        except (ValueError, LookupError, TypeError, AttributeError, ArithmeticError, RecursionError, InputError):
            pass
        raise VerificationError(f"{path} was changed in round 1: it does not begin with an auction's terms.")

    def check_same(self, terms: Terms, path: Path) -> None:
        """Addresses, patience and what happens on a failure may change when an auction is resumed. Nothing else.

        An auction that began before there were windows goes on without them.
        """
        ours, theirs = _document(self.terms), _document(terms)
        if self.format == 1:
            del ours["windows"]
        if differing := [name for name in ours if ours[name] != theirs[name]]:
            raise InputError(f"{path} is the record of another auction. This one differs in: {', '.join(differing)}.")

    def _stated(self) -> dict[str, object]:
        fields = {"id": self.auction_id, **_document(self.terms)}
        if self.format == 1:
            return {name: value for name, value in fields.items() if name not in _IMPLIED_IN_FORMAT_1}
        return {"format": self.format, **fields, "share": self.share.hex()}


def header_of(path: Path) -> Header:
    """Raises InputError for a file that is no record or cannot be read, and VerificationError for one that is wrong."""
    if header := _first(path):
        return header
    raise VerificationError(f"{path} is unfinished: it stops in round 1, before the terms of its auction.")


def recorded_terms(path: Path) -> Terms | None:
    """None if the record is missing or has nothing in it yet."""
    header = _first(path) if path.is_file() else None
    return header.terms if header else None


def with_recorded(recorded: Terms | None, given: dict[str, Any], rules: Rules = PLAIN) -> Options:
    """The options that are given, then the `rules` that a file states, then the record's, then the defaults."""
    options = recorded.options if recorded else Options()
    stated = {name for name, rule in vars(rules).items() if rule != getattr(PLAIN, name)} & vars(options).keys()
    changes: dict[str, Any] = dict.fromkeys(stated) | {name: each for name, each in given.items() if each is not None}
    return replace(options, **changes)


def _first(path: Path) -> Header | None:
    with closing(read_entries(path)) as entries:
        first = next(entries, None)
    return Header.from_entry(first, path) if first else None


def _fits_format_1(terms: Terms) -> bool:
    options = terms.options
    curves = any(good.supply_curve for good in terms.listing.goods)
    return not (terms.needs_rules or curves or options.payments == "pay-as-bid" or options.seed == "joint")


def _document(terms: Terms) -> dict[str, object]:
    """Amounts are text, so that no reader of JSON takes them for floats."""
    listing, options, rules = terms.listing, terms.options, terms.rules
    return {
        "tick": format_amount(listing.tick),
        "demand_cap": listing.demand_cap,
        "goods": [_good_row(good) for good in listing.goods],
        "agents": [[agent.name, list(agent.bidders)] for agent in listing.agents],
        "auction": options.auction,
        "start": None if options.start is None else {good: format_amount(p) for good, p in options.start.items()},
        "increment": options.increment,
        "payments": rules.payments,
        "seed": options.seed,
        "ceiling": _text(options.ceiling),
        "windows": options.windows,
        "min_increment": _text(options.min_increment),
        "wins": rules.wins,
        "ties": rules.ties,
        "max_units": rules.max_units if isinstance(rules.max_units, str) else _text(rules.max_units),
        "lot": format_amount(terms.scale.lot),
        "sellers": rules.sellers,
    }


def _good_row(good: Good) -> list[object]:
    row: list[object] = [good.name, _units(good.supply), format_amount(good.reserve)]
    if good.supply_curve or good.max_units is not None:
        row += [
            [[_units(units), format_amount(reserve)] for units, reserve in good.supply_curve],
            _text(good.max_units),
        ]
    return row


def _good(name: str, supply: object, reserve: str, curve: Any = (), cap: str | None = None) -> Good:
    steps = [SupplyStep(to_amount(units), to_amount(price)) for units, price in curve]
    good = Good(name, to_amount(supply), to_amount(reserve), steps, _amount(cap))
    if min(good.max_units or 0, *(step.units for step in good.steps)) < 0:
        raise ValueError("a quantity is below 0")
    return good


def _listing(fields: dict[str, Any]) -> Listing:
    goods = [_good(*row) for row in fields["goods"]]
    agents = [ListedAgent(name, "", list(bidders)) for name, bidders in fields["agents"]]
    bidders = [name for agent in agents for name in agent.bidders]
    for names in ([good.name for good in goods], [agent.name for agent in agents], bidders):
        if len(set(map(str.encode, names))) < len(names):
            raise ValueError("a name is repeated")
    rules = Rules(
        **{name: fields[name] for name in ("wins", "ties", "payments", "max_units")},
        lot=to_amount(fields["lot"]),
        sellers=bool(fields["sellers"]),
    )
    cap = fields["demand_cap"]
    return Listing(goods, agents, to_amount(fields["tick"]), "none" if cap == "none" else "supply", rules)


def _options(fields: dict[str, Any]) -> Options:
    start = fields["start"]
    return Options(
        **{name: fields[name] for name in ("auction", "increment", "seed")},
        start=None if start is None else {good: to_amount(price) for good, price in start.items()},
        ceiling=_amount(fields["ceiling"]),
        min_increment=_amount(fields["min_increment"]),
        windows=bool(fields["windows"]),
    )


def _units(quantity: Quantity) -> int | str:
    return int(quantity) if quantity == int(quantity) else format_amount(quantity)


def _text(amount: Amount | None) -> str | None:
    return None if amount is None else format_amount(amount)


def _amount(text: str | None) -> Amount | None:
    return None if text is None else to_amount(text)
