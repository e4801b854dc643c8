"""The list layout: a row for each bidder and good."""

from bidder_agent.valuations.kinds import Bidder
from walras.files.layouts.parts import Parts
from walras.files.rows.bidders import Bidders
from walras.files.rows.zeros import Zeros
from walras.files.sheets.sheet import Row
from walras.files.tables import totals
from walras.files.tables.table import Table
from walras_protocol.errors import quote
from walras_protocol.money import Amount


def read_list(table: Table, parts: Parts, zeros: Zeros) -> tuple[list[str], list[Bidder]]:
    """The goods in the order in which they first come, and the bidders."""
    assert parts.good and parts.price
    what, worth, bidders = [column.number for column in parts.good], parts.price.number, Bidders(table, parts)
    goods: dict[str, None] = {}
    stated: dict[str, dict[str, Amount | None]] = {}
    summaries: list[tuple[Row, str, str]] = []
    for bidder, row in bidders.rows([worth]):
        good = table.label(row, what)
        if good not in goods or bidder not in stated:
            if _is_summary(table, bidder, good):
                summaries.append((row, bidder, good))
                continue
            if not good and table.amount(row, worth) is not None:
                raise table.error(row[0], what[0], "the good is missing.")
            stated.setdefault(bidder, {})
            table.check_size(goods, stated)
            if not good:
                continue
            goods[good] = None
        own = stated[bidder]
        if good in own:
            raise table.sheet.error(
                row[0],
                f"bidder {quote(bidder)} has a value for {quote(good)} already.\n"
                "If each row is a bid of its own, --layout book says so.",
            )
        own[good] = table.amount(row, worth)
    table.check_size(goods, stated)
    values = {bidder: zeros.values(own, list(own.values())) for bidder, own in stated.items()}
    if summaries:
        _leave_out(table, summaries, values, worth)
    return list(goods), bidders.taking_one_of_each(values)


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
