"""What is on sale beside a table of values: how many units of each good, and at what reserve."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from bidder_agent.valuations.kinds import Bidder, Bids, Marginals, Offers, UnitDemand
from walras.files.cells.headings import fold, loosely
from walras.files.cells.numbers import is_amount
from walras.files.hints import Hints
from walras.files.sheets.sheet import Sheet
from walras.files.tables import totals
from walras.files.tables.columns import Column, columns_of, listed
from walras.files.tables.headers import find_header
from walras.files.tables.table import Table
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import parse_goods, parse_quantity
from walras_protocol.goods import NO_RESERVE, Good
from walras_protocol.money import Quantity


@dataclass(frozen=True)
class Stock:
    """The supply as the user gave it: by name, in the order of the goods, or as one number for all."""

    place: str = "supply"
    named: Sequence[Good] = ()
    ordered: Sequence[Quantity] | None = None
    """With `named` as well, this stands in where none of the names is a good's."""

    each: Quantity | None = None


def read_supply_table(sheet: Sheet, hints: Hints) -> list[Good]:
    """Rows of good, supply and perhaps reserve, under any headings or none."""
    number, cells = find_header(sheet, hints)
    filled = [column for column, cell in enumerate(cells) if cell.strip()]
    if not sheet.header and len(filled) > 1 and all(is_amount(cells[column]) for column in filled[1:]):
        number, cells = number - 1, [""] * filled[0] + ["good", "supply", "reserve"]
    table = Table(sheet, (number, cells), hints)
    what, count, floor, cap, margins = _columns(table)
    goods: dict[str, Good] = {}
    summaries = []
    for row in table.body([what, *margins, *filter(None, [cap])], [] if floor is None else [floor], count):
        label = row[1][what].strip()
        if not label or totals.is_summary(label):
            units = totals.add(good.supply for good in goods.values())
            if not (label and hints.totals == "keep") or (
                len(goods) > 1 and totals.adds_up(table, row, [(count or 0, [units])])
            ):
                summaries.append((row, label))
                continue
        name = table.label(row, [what])
        if name in goods:
            raise table.error(row[0], what, f"there are two goods named {quote(name)}.")
        supply = 1 if count is None else table.quantity(row, count)
        if supply is None:
            table.note(row[0], "took the missing supply as 1.")
        reserve = None if floor is None else table.amount(row, floor)
        most = None if cap is None else table.quantity(row, cap)
        goods[name] = Good(name, 1 if supply is None else supply, NO_RESERVE if reserve is None else reserve, (), most)
        table.check_size(goods, ())
    units = totals.add(good.supply for good in goods.values())
    for row, label in summaries:
        totals.leave_out_row(table, row, label, [] if count is None else [(count, [units])])
    if not goods:
        raise sheet.error(number, "there are no goods below the header.")
    return list(goods.values())


def _columns(table: Table) -> tuple[int, int | None, int | None, int | None, list[int]]:
    """Those of good, supply, reserve and cap, and those left out. Where no heading tells, they come in that order."""
    spare = columns_of(table)

    def take(*claims: Any) -> Column | None:
        found = next((column for claim in claims for column in spare if claim(column)), None)
        if found:
            spare.remove(found)
        return found

    cap = take(lambda column: fold(column.heading) == "maxunits")
    floor = take(lambda column: column.meaning.says("reserve"))
    what = take(lambda column: re.fullmatch(r"(good|item|product)s?(name|id)?", fold(column.heading)))
    count = take(
        lambda column: column.meaning.says("supply"),
        lambda column: column.meaning.says("quantity", "measure", "pieces") and column.kind == "numbers",
    )
    what = what or take(lambda column: column.heading or column.kind != "numbers" or len(spare) == 1, bool)
    margins = [
        column
        for column in spare
        if column.kind not in ("numbers", "empty")
        or column.meaning.says("remark")
        or not column.heading
        or (column.meaning.says("id") and column.counts_rows)
    ]
    spare = [column for column in spare if column not in margins]
    # A third column of numbers may be anything, such as a floor area. Only one that sounds like money is the reserve.
    if not floor and (
        floor := take(
            lambda c: (
                re.search(r"pri[cx]|preis|cost|rent|res[ev]|min|ceiling", fold(c.heading)) and c.meaning.role != "least"
            )
        )
    ):
        table.note(table.header_row, f"took the column {floor} for the reserves.")
    count = count or take(bool)
    if spare or not what:
        flaw = f"this has {spare[0]}" if spare else "this has no column for the good"
        raise table.sheet.error(
            table.header_row, f"a supply table has the columns good, supply and reserve, and {flaw}."
        )
    if headed := [column for column in margins if column.heading]:
        table.note(-1, f"left out {listed(headed)}.")
    count_at, floor_at, cap_at = (column.number if column else None for column in (count, floor, cap))
    return what.number, count_at, floor_at, cap_at, [column.number for column in margins]


def parse_supply(top: Field, place: str) -> Stock:
    """Supplies as one number, by name, in the order of the goods, or as the `goods` of a market file."""
    given: Any = top.value
    if hasattr(given, "iloc"):
        # A Series goes by its labels, unless they are only the positions that pandas gave it, or the goods have none.
        if given.index.has_duplicates:
            raise top.error(f"{quote(str(given.index[given.index.duplicated()][0]))} is given twice.")
        named = [Good(name, parse_quantity(units)) for name, units in Field(given.to_dict(), top.key).pairs()]
        return Stock(place, named, [good.supply for good in named])
    if isinstance(given, Mapping):
        if isinstance(given.get("goods"), list):
            return Stock(place, parse_goods(top.record(["goods"])["goods"]))
        return Stock(place, [Good(name, parse_quantity(units)) for name, units in top.pairs()])
    if not isinstance(given, list | tuple | range) and not getattr(given, "ndim", 0):
        return Stock(place, each=parse_quantity(top))
    items = list((Field(list(given), top.key) if isinstance(given, range) else top).items())
    if items and isinstance(items[0].value, Mapping):
        return Stock(place, parse_goods(top))
    return Stock(place, ordered=list(map(parse_quantity, items)))


def stocked(
    names: Sequence[str],
    bidders: list[Bidder],
    stock: Stock,
    notes: list[str],
    *,
    default: int,
    unwanted: bool,
    nameless: bool,
) -> tuple[list[Good], list[Bidder]]:
    """The goods with their supplies, and the bidders with the goods spelt as the supply spells them.

    With `unwanted`, the supply may add goods that nobody names. With `nameless`, the table made its goods' names up.
    """
    offered = {good.name: good for good in stock.named}
    by_position = list(offered) == list(map(str, range(len(offered)))) and offered.keys() != set(names)
    if stock.ordered is not None and (by_position or (nameless and not offered.keys() & set(names))):
        if len(stock.ordered) != len(names):
            raise InputError(f"{stock.place}: there are {len(names):,} goods, and {len(stock.ordered):,} supplies.")
        return list(map(Good, names, stock.ordered)), bidders
    if not offered:
        return [Good(name, default if stock.each is None else stock.each) for name in names], bidders
    spelt = dict.fromkeys(names)
    renamed = _respellings([name for name in spelt if name not in offered], [n for n in offered if n not in spelt])
    if nameless and len(names) == len(offered) == 1:
        renamed = {names[0]: stock.named[0].name}
    spelt = dict.fromkeys(renamed.get(name, name) for name in names)
    missing = [name for name in spelt if name not in offered]
    extra = [name for name in offered if name not in spelt]
    if extra and (missing or not unwanted):
        hint = did_you_mean(extra[0], missing or spelt)
        raise InputError(f"{stock.place}: the table of values has no good {quote(extra[0])}.{hint}")
    if missing:
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        notes.append(f"{stock.place}: took the supply of {quote(missing[0])}{more} as {default}, since none is given.")
    goods = [offered.get(name, Good(name, default)) for name in (*spelt, *extra)]
    return goods, [_rename(bidder, renamed) for bidder in bidders] if renamed else bidders


def _respellings(missing: Sequence[str], extra: Sequence[str]) -> dict[str, str]:
    """Names in the two files that differ only in case, spacing or the encoding of accents, where no third does."""
    counts = Counter(map(loosely, missing)), Counter(map(loosely, extra))
    spelt = {loosely(name): name for name in extra}
    return {name: spelt[loosely(name)] for name in missing if all(count[loosely(name)] == 1 for count in counts)}


def _rename(bidder: Bidder, renamed: Mapping[str, str]) -> Bidder:
    def rename(by_good: Mapping[str, Any]) -> dict[str, Any]:
        return {renamed.get(good, good): value for good, value in by_good.items()}

    match valuation := bidder.valuation:
        case UnitDemand(values):
            valuation = UnitDemand(rename(values))
        case Marginals(marginals):
            valuation = replace(valuation, marginals=rename(marginals))
        case Bids(bids) | Offers(_, bids):
            valuation = replace(valuation, bids=[replace(bid, values=rename(bid.values)) for bid in bids])
    if isinstance(valuation, Offers):
        valuation = replace(valuation, offers=[replace(each, costs=rename(each.costs)) for each in valuation.offers])
    return Bidder(bidder.name, valuation)
