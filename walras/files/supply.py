"""The supply table: how many units of each good are on sale, and at what reserve."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from bidder_agent.valuations.kinds import Bid, Bidder, Bids, UnitDemand
from walras.files import totals
from walras.files.headers import find_header, fold, loosely
from walras.files.hints import Hints
from walras.files.numbers import is_amount
from walras.files.sheets import Sheet
from walras.files.tables import Table
from walras.market import Market
from walras_protocol.errors import InputError, did_you_mean, quote
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import parse_goods
from walras_protocol.goods import Good
from walras_protocol.limits import MAX_GOODS
from walras_protocol.money import Amount


def read_supply_table(sheet: Sheet, hints: Hints, wanted: Sequence[Good]) -> list[Good]:
    names = {good.name for good in wanted}
    number, cells = find_header(sheet, hints)
    filled = [column for column, cell in enumerate(cells) if cell.strip()]
    if len(filled) > 1 and all(is_amount(cells[column]) for column in filled[1:]):
        number, cells = number - 1, [""] * filled[0] + ["good", "supply", "reserve"]
    table = Table(sheet, (number, cells), hints)
    what, count, floor = _columns(table)
    goods: dict[str, Good] = {}
    summaries = []
    for row in table.body([what], [] if floor is None else [floor], count):
        label = row[1][what].strip()
        if not label or (label not in names and totals.is_summary(label)):
            summaries.append((row, label))
            continue
        name = table.name(row, what)
        if name in goods:
            raise table.error(row[0], what, f"there are two goods named {quote(name)}.")
        if len(goods) == MAX_GOODS:
            raise sheet.error(row[0], f"there are more goods than the limit of {MAX_GOODS:,}.")
        supply, reserve = 1, 0 if floor is None else table.amount(row, floor)
        if floor is not None and reserve < 0:
            raise table.error(row[0], floor, "a reserve cannot be negative.")
        if count is not None and row[1][count].strip():
            supply = table.quantity(row, count)
        elif count is not None:
            table.note(row[0], "took the missing supply as 1.")
        goods[name] = Good(name, supply, reserve)
    units = sum(good.supply for good in goods.values())
    for row, label in summaries:
        totals.leave_out_row(table, row, label, [] if count is None else [(count, [units])])
    if not goods:
        raise sheet.error(number, "there are no goods below the header.")
    return list(goods.values())


def _columns(table: Table) -> tuple[int, int | None, int | None]:
    """Columns that no heading names are taken in the order good, supply, reserve."""
    what, count, floor = table.column("good"), table.column("supply", "quantity"), table.column("reserve")
    table.leave_out_margins(has_names=what is not None)
    spare = [column for column in table.headed if column not in (what, count, floor)]
    if what is None:
        what = spare.pop(0) if spare and (table.headed[0] == 0 or len(table.headed) > 1) else 0
    if count is None and spare:
        count = spare.pop(0)
    # A third column of numbers may be anything, such as a floor area. Only one that sounds like money is the reserve.
    if floor is None and spare and re.search(r"pri[cx]|preis|cost|rent|res[ev]|min", fold(table.header[spare[0]])):
        floor = spare.pop(0)
        table.note(table.header_row, f"took the column {quote(table.header[floor].strip())} for the reserves.")
    if spare or what in (count, floor):
        heading = quote(table.header[spare[0]].strip()) if spare else "column for the good"
        cause = (
            f"a supply table has the columns good, supply and reserve, and this has {'' if spare else 'no '}{heading}."
        )
        raise table.sheet.error(table.header_row, cause)
    return what, count, floor


def parse_supply(top: Field, wanted: Sequence[Good]) -> list[Good]:
    """Supplies by name, or in the order of the goods, or as the `goods` of a market file."""
    if isinstance(top.value, Mapping):
        if isinstance(top.value.get("goods"), list):
            return parse_goods(top.record(["goods"])["goods"])
        return [Good(name, units.quantity()) for name, units in top.pairs()]
    items = list(top.items())
    if items and isinstance(items[0].value, Mapping):
        return parse_goods(top)
    if len(items) != len(wanted):
        raise top.error(f"there are {len(wanted):,} goods, and {len(items):,} supplies.")
    return [Good(good.name, units.quantity()) for good, units in zip(wanted, items, strict=True)]


def with_supply(market: Market, stock: Sequence[Good], place: str, hints: Hints, *, unwanted: bool) -> Market:
    """The market with these supplies. With `unwanted`, they may add goods for which nobody has a value."""
    offered = {good.name: good for good in stock}
    names = dict.fromkeys(good.name for good in market.goods)
    renamed = _respellings([name for name in names if name not in offered], [n for n in offered if n not in names])
    names = dict.fromkeys(renamed.get(name, name) for name in names)
    missing = [name for name in names if name not in offered]
    extra = [name for name in offered if name not in names]
    if extra and (missing or not unwanted):
        hint = did_you_mean(extra[0], missing or names)
        raise InputError(f"{place}: the table of values has no good {quote(extra[0])}.{hint}")
    if missing:
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        hints.notes.append(f"{place}: took the supply of {quote(missing[0])}{more} as 1, since none is given.")
    goods = [offered.get(name, Good(name)) for name in (*names, *extra)]
    bidders = [_rename(bidder, renamed) for bidder in market.bidders] if renamed else market.bidders
    return replace(market, goods=goods, bidders=bidders)


def _respellings(missing: Sequence[str], extra: Sequence[str]) -> dict[str, str]:
    """Names in the two files that differ only in case, spacing or the encoding of accents, where no third does."""
    counts = Counter(map(loosely, missing)), Counter(map(loosely, extra))
    spelt = {loosely(name): name for name in extra}
    return {name: spelt[loosely(name)] for name in missing if all(count[loosely(name)] == 1 for count in counts)}


def _rename(bidder: Bidder, renamed: Mapping[str, str]) -> Bidder:
    def rename(values: Mapping[str, Amount]) -> dict[str, Amount]:
        return {renamed.get(good, good): value for good, value in values.items()}

    match bidder.valuation:
        case UnitDemand(values):
            return Bidder(bidder.name, UnitDemand(rename(values)))
        case Bids(bids):
            return Bidder(bidder.name, Bids([Bid(rename(bid.values), bid.quantity) for bid in bids]))
    raise AssertionError("tables hold only unit demand and bids")
