"""A record's messages as plain values: as they crossed the wire and, where that would mislead, in real terms too."""

import base64
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from google.protobuf.json_format import MessageToDict
from google.protobuf.message import DecodeError

from auctioneer.audit.position import DIRECTIONS
from auctioneer.model.terms import Terms
from auctioneer.records.header import Header
from auctioneer.records.storage import Entry, read_entries
from walras_protocol.rules import Scale
from walras_protocol.v1 import bidder_pb2 as pb

_ALWAYS_SHOWN = {
    *("tick", "goods", "bidders", "uncapped", "unit_demand_only", "name", "supply", "price", "interested", "prices"),
    *(
        "opening_prices",
        "absent",
        "holdings",
        "demands",
        "exact",
        "look_ahead",
        "direction",
        "ticks",
        "bidder",
        "units",
    ),
    *(
        "utility",
        "choices",
        "options",
        "arcs",
        "tail",
        "head",
        "capacity",
        "awards",
        "payment",
        "cause",
        "reason",
        "trust",
    ),
}
"""Programs count on the first release's fields. Later ones are left out where they say nothing."""


def transcript(path: Path) -> Iterator[dict[str, object]]:
    """One line for each query and answer. Whatever differs between two runs of one auction is outside `message`."""
    with closing(read_entries(path)) as entries:
        if not (first := next(entries, None)):
            return
        terms = Header.from_entry(first, path).terms
        readers = {agent.name: _InRealTerms(terms, agent.bidders) for agent in terms.listing.agents}
        plain = terms.scale == Scale(terms.scale.tick)
        for entry in entries:
            if entry.kind in ("query", "answer"):
                line = {"round": entry.round, "agent": entry.agent, "direction": entry.kind}
                line |= _contents(entry, None if plain else readers.get(entry.agent))
                yield line | {"entry": entry.number, "time": entry.moment.isoformat(timespec="microseconds")}


def _contents(entry: Entry, reader: "_InRealTerms | None") -> dict[str, object]:
    try:
        message = pb.Query.FromString(entry.body) if entry.kind == "query" else pb.Answer.FromString(entry.body)
    except DecodeError:
        return {"message": {"malformed": base64.b64encode(entry.body).decode()}}
    fields = _trimmed(
        MessageToDict(message, always_print_fields_with_no_presence=True, preserving_proto_field_name=True)
    )
    contents = {"message": fields} | {name: fields.pop(name) for name in ("seal", "trust") if name in fields}
    if "trust" in contents:
        fields["trust"] = {}
    # A message that names a good or a bidder that there is not has no meaning in real terms.
    with suppress(IndexError, KeyError, ValueError):
        if reader and (real := reader.query(message) if isinstance(message, pb.Query) else reader.answer(message)):
            contents["real"] = real
    return contents


def _trimmed(value: Any) -> Any:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return list(map(_trimmed, value))
    if not isinstance(value, dict):
        return value
    return {
        name: _trimmed(item)
        for name, item in value.items()
        if name in _ALWAYS_SHOWN or item not in ("", "0", [], False)
    }


class _InRealTerms:
    """The prices, directions, quantities and payments in one agent's messages, with goods and bidders by name."""

    def __init__(self, terms: Terms, bidders: Iterable[str]) -> None:
        self._scale, self._goods, self._bidders = terms.scale, terms.goods, list(bidders)
        self._prices: dict[int, int] = {}

    def query(self, query: pb.Query) -> dict[str, object]:
        kind = query.WhichOneof("kind")
        if kind == "screen":
            return {"price": self._scale.price(query.screen.price)}
        if kind == "open":
            return self._set(enumerate(query.open.prices))
        if kind == "advance":
            advance = query.advance
            way = self._scale.direction(DIRECTIONS[advance.direction]) if advance.direction else "both"
            return self._set(zip(advance.goods, advance.prices, strict=True)) | {"direction": way}
        if kind in ("look", "move"):
            step = query.look if kind == "look" else query.move.step
            there = [(good, self._prices[good] + DIRECTIONS[step.direction] * step.ticks) for good in step.goods]
            prices = self._set(there) if kind == "move" else {"as_far_as": self._named(there)}
            return prices | {"direction": self._scale.direction(DIRECTIONS[step.direction])}
        if kind == "close":
            awards = {self._bidders[award.bidder]: award for award in query.close.awards}
            return self._set(enumerate(query.close.prices)) | {
                "allocation": {name: self._bundle(award) for name, award in awards.items()},
                "payments": {
                    name: self._scale.amount(int(award.payment), sum(award.units) - sum(award.sold_units))
                    for name, award in awards.items()
                },
            }
        return {}

    def answer(self, answer: pb.Answer) -> dict[str, object]:
        opened = answer.opened
        demands = [*opened.demands, *opened.window.networks, *answer.demands.demands, *answer.window.networks]
        bundles = {self._bidders[demand.bidder]: self._bundle(demand) for demand in demands}
        for bidder, good, lots in zip(opened.bundles.bidders, opened.bundles.goods, opened.bundles.units, strict=True):
            bundles.setdefault(self._bidders[bidder], {})[self._goods[good]] = self._scale.quantity(lots)
        return {"bundles": bundles} if bundles else {}

    def _set(self, prices: Iterable[tuple[int, int]]) -> dict[str, object]:
        self._prices.update(changed := list(prices))
        return {"prices": self._named(changed)}

    def _named(self, prices: list[tuple[int, int]]) -> dict[str, object]:
        return {self._goods[good]: self._scale.price(ticks) for good, ticks in prices}

    def _bundle(self, message: pb.Demand | pb.Award) -> dict[str, object]:
        sold = zip(message.sold_goods, (-lots for lots in message.sold_units), strict=True)
        held = (*zip(message.goods, message.units, strict=True), *sold)
        return {self._goods[good]: self._scale.quantity(lots) for good, lots in held}
