"""Agent files, and the bidders in market files."""

import os
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from itertools import pairwise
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
    Table,
    UnitDemand,
    Valuation,
)
from walras_protocol.errors import quote
from walras_protocol.files.documents import read_document
from walras_protocol.files.fields import Field, did_you_mean
from walras_protocol.limits import MAX_AMOUNT, MAX_BIDDERS, MAX_GOODS, MAX_TABLE_BUNDLES
from walras_protocol.money import Amount, format_amount

NEGATIVE_BID = "bids of negative quantity or weight are not supported: they cancel other bids rather than add demand."

KINDS: dict[type[Valuation], str] = {
    UnitDemand: "unit-demand",
    Bids: "bids",
    Marginals: "marginals",
    Groups: "groups",
    Table: "table",
    Function: "python",
}


def read_agent_file(path: Path) -> list[Bidder]:
    return parse_agent_file(Field(read_document(path), path), path.absolute().parent)


def parse_agent_file(top: Field, folder: Path) -> list[Bidder]:
    if "goods" in top.mapping():
        raise top.error("an agent file has `bidders` alone, and this has `goods`. `walras split` makes agent files.")
    return parse_bidders(top.record(["bidders"], ["$schema"])["bidders"], None, folder)


def parse_bidders(field: Field, goods: Collection[str] | None, folder: Path) -> list[Bidder]:
    """The bidders in a list. They may name only `goods`, where those are known. Their code lies in `folder`."""
    reader = _ValuationReader(goods, folder)
    bidders: dict[str, Bidder] = {}
    for item in field.items(MAX_BIDDERS):
        fields = item.record(["name", "valuation"])
        name = item.named("bidder", bidders)
        bidders[name] = Bidder(name, reader.valuation(fields["valuation"]))
    if not bidders:
        raise field.error("there are no bidders.")
    return list(bidders.values())


class _ValuationReader:
    def __init__(self, goods: Collection[str] | None, folder: Path) -> None:
        self.goods = set(goods or ())
        self.any_good = goods is None
        self.folder = folder
        self.kinds: dict[str, tuple[str, Sequence[str], Callable[..., Valuation]]] = {
            "unit-demand": ("values", (), self.unit_demand),
            "bids": ("bids", (), self.bids),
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

    def bids(self, bids: Field) -> Bids:
        records = (item.record(["values"], ["quantity"]) for item in bids.items())
        return Bids([Bid(self.values(bid["values"]), bid_quantity(bid.get("quantity"))) for bid in records])

    def marginals(self, marginals: Field, limit: Field | None = None) -> Marginals:
        lists = {good: _falling(item) for good, item in self.by_good(marginals)}
        return Marginals(lists, limit.quantity() if limit else None)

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
        marginals = _falling(fields["marginals"]) if "marginals" in fields else []
        return Group(list(goods), marginals, fields["limit"].quantity() if "limit" in fields else None)

    def table(self, table: Field) -> Table:
        entries: dict[frozenset[tuple[str, int]], Entry] = {}
        for item in table.items(MAX_TABLE_BUNDLES):
            fields = item.record(["bundle", "value"])
            bundle = {good: units for good, count in self.by_good(fields["bundle"]) if (units := count.quantity())}
            entry = Entry(bundle, fields["value"].amount())
            if entries.setdefault(frozenset(bundle.items()), entry) != entry:
                raise item.error("this bundle is listed twice, with different values.")
        return Table(list(entries.values()))

    def function(self, function: Field, goods: Field | None = None, folder: Field | None = None) -> Function:
        reference = function.name()
        module, _, name = reference.partition(":")
        if not all(part.isidentifier() for part in (*module.split("."), *name.split("."))):
            raise function.error(f'{quote(reference)} is not of the form "module:name".')
        if folder and not (isinstance(folder.value, str | Path) and "\0" not in str(folder.value)):
            raise folder.error("expected the path of a folder.")
        return Function(
            reference,
            Path(os.path.normpath(self.folder / cast(str, folder.value))) if folder else self.folder,
            {good: item.quantity() for good, item in self.by_good(goods)} if goods else None,
        )


def bid_quantity(field: Field | None) -> int:
    if field is None:
        return 1
    if field.amount() < 0:
        raise field.error(NEGATIVE_BID)
    return field.quantity()


def _falling(field: Field) -> list[Amount]:
    marginals = []
    for item in field.items():
        if isinstance(item.value, str) and re.fullmatch(r"0\d\d(\.\d+)?", item.value):
            raise item.error("a comma has split an amount in two. Write plain digits, as in 1200.50.")
        marginals.append(item.amount())
    for earlier, later in pairwise(marginals):
        if later > earlier:
            rise = f"from {format_amount(earlier)} to {format_amount(later)}"
            raise field.error(f"the marginals rise {rise}. A further unit may never add more than the one before.")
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
        case Bids(bids):
            return {"bids": [{"quantity": bid.quantity, "values": dict(bid.values)} for bid in bids]}
        case Marginals(marginals, limit):
            lists = {good: list(amounts) for good, amounts in marginals.items()}
            return _given(marginals=lists, limit=limit)
        case Groups(groups):
            entries = [_given(goods=list(g.goods), marginals=list(g.marginals), limit=g.limit) for g in groups]
            return {"groups": entries}
        case Table(rows):
            return {"table": [{"bundle": dict(row.bundle), "value": row.value} for row in rows]}
        case Function(reference, folder, goods):
            place = None if folder == Path() else str(folder)
            return _given(function=reference, goods=None if goods is None else dict(goods), folder=place)
        case _:
            assert_never(valuation)


def _given(**fields: object) -> dict[str, object]:
    return {name: value for name, value in fields.items() if value is not None}
