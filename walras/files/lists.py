"""The list layout: a row for each bidder and good."""

from bidder_agent.valuations.kinds import Bidder, UnitDemand
from walras.files import totals
from walras.files.sheets import Row
from walras.files.tables import Table
from walras_protocol.errors import did_you_mean, quote
from walras_protocol.money import Amount


def _list_columns(table: Table) -> tuple[int, int, int]:
    """A list may call its columns anything, as long as their order or the other headings tell them apart."""
    named = {role: table.column(role) for role in ("bidder", "good", "value")}
    spare = [column for column in table.headed if column not in named.values()]
    columns = []
    for role, column in named.items():
        if column is None and not spare:
            raise table.sheet.error(table.header_row, f"a list has bidder, good and value, and {role} is missing.")
        if column is None and table.roles[spare[0]] in ("quantity", "supply", "reserve"):
            break
        columns.append(spare.pop(0) if column is None else column)
    if spare:
        heading = table.header[spare[0]].strip()
        cause = f"a list has the columns bidder, good and value, and no {quote(heading)}.{did_you_mean(heading, named)}"
        raise table.error(table.header_row, spare[0], cause)
    if None in named.values():
        headings = ", ".join(quote(table.header[column].strip()) for column in columns)
        table.note(table.header_row, f"took the columns {headings} for bidder, good and value.")
    return columns[0], columns[1], columns[2]


def read_list(table: Table) -> tuple[list[str], list[Bidder]]:
    who, what, worth = _list_columns(table)
    goods: dict[str, str] = {}
    values: dict[str, dict[str, Amount]] = {}
    summaries: list[tuple[Row, str, str]] = []
    for row in table.body([who, what], [worth]):
        cells = row[1]
        bidder, good = cells[who], goods.get(cells[what])
        if good is None or bidder not in values:
            bidder, good = (table.name(row, column) if cells[column].strip() else "" for column in (who, what))
            if _is_summary(table, bidder, good):
                summaries.append((row, bidder, good))
                continue
            if not good and cells[worth].strip():
                raise table.error(row[0], what, "the good is missing.")
            values.setdefault(bidder, {})
            table.check_size(goods, values)
            if not good:
                continue
            goods[good] = good
        own = values[bidder]
        if good in own:
            raise table.sheet.error(row[0], f"bidder {quote(bidder)} has a value for {quote(good)} already.")
        own[good] = table.amount(row, worth)
    table.check_size(goods, values)
    if summaries:
        _leave_out(table, summaries, values, worth)
    if values and not goods:
        raise table.sheet.error(table.header_row, "there are no goods below the header.")
    return list(goods), [Bidder(name, UnitDemand(_wanted(own))) for name, own in values.items()]


def _is_summary(table: Table, bidder: str, good: str) -> bool:
    if not bidder or (not good and totals.hints_at_sum(bidder)):
        return True
    return table.hints.totals != "keep" and (totals.is_summary(bidder) or totals.is_summary(good))


def _leave_out(
    table: Table, summaries: list[tuple[Row, str, str]], values: dict[str, dict[str, Amount]], worth: int
) -> None:
    """A row may sum up one bidder, one good or everything."""
    by_bidder = {bidder: totals.add(own.values()) for bidder, own in values.items()}
    by_good, everything = totals.by_good(values.values()), totals.add(by_bidder.values())
    for row, bidder, good in summaries:
        name = good if totals.is_summary(good) else bidder
        if good in by_good:
            sums = [by_good[good]] if name else []
        else:
            owner = next((key for key in (bidder, bidder.rpartition(" ")[0]) if key in by_bidder), None)
            sums = [by_bidder[owner] if owner else everything] if name or not good else []
        totals.leave_out_row(table, row, name, [(worth, sums)])


def _wanted(values: dict[str, Amount]) -> dict[str, Amount]:
    return values if all(values.values()) else {good: value for good, value in values.items() if value}
