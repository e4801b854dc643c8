"""Agent files, and the bidders in market files."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, assert_never, cast

from bidder_agent.valuations.kinds import (
    Bid,
    Bidder,
    Bids,
    Entry,
    Function,
    Group,
    Groups,
    Marginals,
    Offer,
    Offers,
    Table,
    UnitDemand,
    Valuation,
    wrong_turn,
)
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.documents import read_document
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import parse_quantity
from walras_protocol.limits import MAX_AMOUNT, MAX_BIDDERS, MAX_GOODS, MAX_TABLE_BUNDLES
from walras_protocol.money import Amount, Quantity
from walras_protocol.rules import Wins

KINDS: dict[type[Valuation], str] = {
    UnitDemand: "unit-demand",
    Bids: "bids",
    Offers: "offers",
    Marginals: "marginals",
    Groups: "groups",
    Table: "table",
    Function: "python",
}


def read_agent_file(path: Path) -> list[Bidder]:
    """The bidders in a YAML or JSON file. Their code lies beside it."""
    return parse_agent_file(Field(read_document(path), path), path.absolute().parent)


def parse_agent_file(top: Field, folder: Path) -> list[Bidder]:
    """The bidders in a document that has nothing else."""
    if "goods" in top.mapping():
        raise top.error("an agent file has `bidders` alone, and this has `goods`. `walras split` makes agent files.")
    return parse_bidders(top.record(["bidders"], ["$schema"])["bidders"], None, folder)


def parse_bidders(field: Field, goods: Collection[str] | None, folder: Path, wins: Wins | None = None) -> list[Bidder]:
    """The bidders in a list. Their code lies in `folder`. `goods` and `wins` are None until a sale says them."""
    reader = _ValuationReader(goods, folder, wins)
    bidders: dict[str, Bidder] = {}
    for item in field.items(MAX_BIDDERS):
        fields = item.record(["name", "valuation"])
        name = item.named("bidder", bidders)
        bidders[name] = Bidder(name, reader.valuation(fields["valuation"]))
    if not bidders:
        raise field.error("there are no bidders.")
    return list(bidders.values())


class _ValuationReader:
    """A method for each kind of valuation, which takes that kind's fields as its arguments."""

    def __init__(self, goods: Collection[str] | None, folder: Path, wins: Wins | None) -> None:
        self.wins = wins
        self.goods = set(goods or ())
        self.any_good = goods is None
        self.folder = folder
        self.kinds: dict[str, tuple[str, Sequence[str], Callable[..., Valuation]]] = {
            "unit-demand": ("values", (), self.unit_demand),
            "bids": ("bids", ("limit",), self.bids),
            "offers": ("offers", ("bids",), self.offers),
            "marginals": ("marginals", ("limit",), self.marginals),
            "groups": ("groups", (), self.groups),
            "table": ("table", (), self.table),
            "python": ("function", ("goods", "folder"), self.function),
        }

    def valuation(self, field: Field) -> Valuation:
        if "kind" not in field.mapping():
            field.record(["kind"], [key for body, more, _ in self.kinds.values() for key in (body, *more)])
        body, optional, parse = self.kinds[field.at("kind", field.mapping()["kind"]).choice(self.kinds)]
        fields = field.record(["kind", body], optional)
        del fields["kind"]
        return parse(**fields)

    def good(self, name: str, field: Field) -> str:
        if field.value is None and name.replace(".", "").isdigit() and name not in self.goods:
            raise field.error("a comma has split an amount in two. Write plain digits, as in 1200.50.")
        if name not in self.goods:
            if not self.any_good:
                raise field.error(f"there is no good {quote(name)}.{did_you_mean(name, self.goods)}")
            if len(self.goods) == MAX_GOODS:
                raise field.error(f"there are more goods than the limit of {MAX_GOODS:,}.")
            self.goods.add(name)
        return name

    def by_good(self, field: Field) -> Iterator[tuple[str, Field]]:
        return ((self.good(name, item), item) for name, item in field.pairs())

    def values(self, field: Field) -> dict[str, Amount]:
        values: Any = field.mapping()
        # Large markets are mostly whole amounts for goods already met, which can be checked in bulk.
        if (
            self.goods.issuperset(values)
            and set(map(type, values.values())) == {int}
            and max(map(abs, values.values())) <= MAX_AMOUNT
        ):
            return dict(values)
        return {good: item.amount() for good, item in self.by_good(field)}

    def unit_demand(self, values: Field) -> UnitDemand:
        return UnitDemand(self.values(values))

    def bids(self, bids: Field, limit: Field | None = None) -> Bids:
        rows = self.rows(bids, "values", bid_quantity)
        return Bids([Bid(*row) for row in rows], parse_quantity(limit) if limit else None)

    def offers(self, offers: Field, bids: Field | None = None) -> Offers:
        buying = [Bid(*row) for row in self.rows(bids, "values", parse_quantity)] if bids else ()
        return Offers([Offer(*row) for row in self.rows(offers, "costs", parse_quantity)], buying)

    def rows(
        self, field: Field, amounts: str, quantity: Callable[[Field], Quantity]
    ) -> Iterator[tuple[dict[str, Amount], Quantity]]:
        for item in field.items():
            row = item.record([amounts], ["quantity"])
            yield self.values(row[amounts]), quantity(row["quantity"]) if "quantity" in row else 1

    def marginals(self, marginals: Field, limit: Field | None = None) -> Marginals:
        lists = {good: _marginals(item, self.wins) for good, item in self.by_good(marginals)}
        return Marginals(lists, parse_quantity(limit) if limit else None)

    def groups(self, groups: Field) -> Groups:
        items = list(groups.items())
        parsed = [self.group(item) for item in items]
        _check_nesting(parsed, items)
        return Groups(parsed)

    def group(self, field: Field) -> Group:
        fields = field.record(["goods"], ["marginals", "limit"])
        goods: dict[str, None] = {}
        for item in fields["goods"].items():
            good = self.good(item.name(), item)
            if good in goods:
                raise item.error(f"{quote(good)} is in this group twice.")
            goods[good] = None
        marginals = _marginals(fields["marginals"], "highest") if "marginals" in fields else []
        return Group(list(goods), marginals, parse_quantity(fields["limit"]) if "limit" in fields else None)

    def table(self, table: Field) -> Table:
        entries: dict[frozenset[tuple[str, int]], Entry] = {}
        for item in table.items(MAX_TABLE_BUNDLES):
            fields = item.record(["bundle", "value"])
            bundle = {good: units for good, n in self.by_good(fields["bundle"]) if (units := n.quantity())}
            entry = Entry(bundle, fields["value"].amount())
            if entries.setdefault(frozenset(bundle.items()), entry) != entry:
                raise item.error("this bundle is listed twice, with different values.")
        return Table(list(entries.values()))

    def function(self, function: Field, goods: Field | None = None, folder: Field | None = None) -> Function:
        most = {good: item.quantity() for good, item in self.by_good(goods)} if goods else None
        if callable(function.value):
            name = getattr(function.value, "__name__", type(function.value).__name__)
            return Function(name, self.folder, most, function.value)
        reference = function.name()
        module, _, name = reference.partition(":")
        if not all(part.isidentifier() for part in (*module.split("."), *name.split("."))):
            raise function.error(f'{quote(reference)} is not of the form "module:name".')
        if folder and not (isinstance(folder.value, str | Path) and "\0" not in str(folder.value)):
            raise folder.error("expected the path of a folder.")
        home = Path(os.path.normpath(self.folder / cast(str, folder.value))) if folder else self.folder
        return Function(reference, home, most)


def bid_quantity(field: Field) -> Quantity:
    """The quantity of a bid, which may be negative."""
    return parse_quantity(field, signed=True)


def _marginals(field: Field, wins: Wins | None) -> list[Amount]:
    """Values never rise, and costs never fall. Where it is not yet known which they are, they must go one way."""
    marginals = []
    for item in field.items():
        if isinstance(item.value, str) and re.fullmatch(r"0\d\d(\.\d+)?", item.value):
            raise item.error("a comma has split an amount in two. Write plain digits, as in 1200.50.")
        marginals.append(item.amount())
    costs = wins == "lowest" or (wins is None and marginals == sorted(marginals))
    if flaw := wrong_turn(marginals, costs=costs):
        raise field.error(flaw)
    return marginals


def _check_nesting(groups: Sequence[Group], fields: Sequence[Field]) -> None:
    """Taken from largest to smallest, all the goods of a group must lie in the same innermost group so far."""
    innermost: dict[str, int] = {}
    sharing = set()
    for index in sorted(range(len(groups)), key=lambda index: -len(groups[index].goods)):
        goods = groups[index].goods
        around = {innermost.get(good, -1) for good in goods}
        if len(around) > 1:
            other = next(other for other in sorted(around - {-1}) if not set(goods) <= set(groups[other].goods))
            common = next(good for good in goods if innermost.get(good) == other)
            raise fields[index].error(
                f"this group overlaps group {other + 1}: both have {quote(common)}, and neither holds the other. "
                "Groups must be nested or disjoint."
            )
        if around - {-1}:
            sharing |= {index, *around}
        innermost.update(dict.fromkeys(goods, index))
    for index in sorted(sharing):
        if min(groups[index].marginals, default=0) < 0:
            raise fields[index].error(
                "a negative marginal is ambiguous in a group that shares goods with another: it could be a cost or "
                "a unit that is not wanted. Write 0, or give the group a limit."
            )


def bidders_to_document(bidders: Iterable[Bidder]) -> list[dict[str, object]]:
    """The `bidders` of a file. A function whose folder is `Path(".")` is looked for beside that file."""
    return [
        {"name": bidder.name, "valuation": {"kind": KINDS[type(bidder.valuation)], **_fields(bidder.valuation)}}
        for bidder in bidders
    ]


def _fields(valuation: Valuation) -> dict[str, object]:
    match valuation:
        case UnitDemand(values):
            return {"values": dict(values)}
        case Bids(bids, limit):
            return _given(bids=_bid_rows(bids), limit=limit)
        case Offers(offers, bids):
            rows = [{"quantity": offer.quantity, "costs": dict(offer.costs)} for offer in offers]
            return _given(offers=rows, bids=_bid_rows(bids) or None)
        case Marginals(marginals, limit):
            lists = {good: list(amounts) for good, amounts in marginals.items()}
            return _given(marginals=lists, limit=limit)
        case Groups(groups):
            entries = [_given(goods=list(g.goods), marginals=list(g.marginals), limit=g.limit) for g in groups]
            return {"groups": entries}
        case Table(table):
            return {"table": [{"bundle": dict(row.bundle), "value": row.value} for row in table]}
        case Function(reference, folder, goods, call):
            if call:
                raise InputError(
                    f"The function {quote(reference)} lives only in this program, and cannot be handed to another. "
                    'Pass in_process=True, or name it as "module:name".'
                )
            place = None if folder == Path() else str(folder)
            return _given(function=reference, goods=None if goods is None else dict(goods), folder=place)
        case _:
            assert_never(valuation)


def _bid_rows(bids: Sequence[Bid]) -> list[dict[str, object]]:
    return [{"quantity": bid.quantity, "values": dict(bid.values)} for bid in bids]


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
