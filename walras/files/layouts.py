"""The three layouts of a table of values: matrix, list and bids."""

import functools
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress, pairwise

from bidder_agent.files import NEGATIVE_BID
from bidder_agent.valuations import Bid, Bidder, Bids, UnitDemand
from walras.files import totals
from walras.files.headers import find_header, fold, is_corner
from walras.files.hints import Hints, Layout
from walras.files.numbers import is_amount
from walras.files.sheets import Row, Sheet
from walras.files.tables import Table
from walras.market import Market
from walras_protocol.errors import InputError, quote
from walras_protocol.fields import did_you_mean
from walras_protocol.goods import Good
from walras_protocol.limits import MAX_BIDDERS, MAX_GOODS
from walras_protocol.money import Amount


def read_values(sheet: Sheet, hints: Hints) -> tuple[Market, Layout]:
    """The market in a table, with one unit of each good."""
    table = Table(sheet, find_header(sheet, hints), hints)
    layout = hints.layout or _layout(table)
    goods, bidders = _read_list(table) if layout == "list" else _Wide(table, layout).read()
    if not bidders:
        raise sheet.error(table.header_row, "there are no bidders below the header.")
    _check_size(table, goods, bidders)
    _note_twins(table, "goods", goods)
    if layout != "matrix":
        _note_twins(table, "bidders", [bidder.name for bidder in bidders])
    return Market([Good(name) for name in goods], bidders), layout


def _layout(table: Table) -> Layout:
    import difflib

    roles = set(table.roles.values())
    if "good" in roles and ("value" in roles or ("bidder" in roles and len(table.headed) == 3)):
        return "list"
    if "quantity" in roles:
        return "bids"
    if len(table.headed) == 3 and {"bidder", "value"} <= roles:
        return "list"
    for column in table.headed[:3]:
        heading = table.header[column].strip()
        if near := difflib.get_close_matches(fold(heading), ["quantity", "weight"], 1, 0.82):
            cause = f"is {quote(heading)} a good? Did you mean {quote(near[0])}?\n--layout matrix reads it as a good."
            raise table.error(table.header_row, column, cause)
    return "matrix"


def _check_size(table: Table, goods: Collection[object], bidders: Collection[object]) -> None:
    for noun, found, limit in ("goods", goods, MAX_GOODS), ("bidders", bidders, MAX_BIDDERS):
        if len(found) > limit:
            raise InputError(f"{table.sheet.place}: there are more {noun} than the limit of {limit:,}.")


def _note_twins(table: Table, noun: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (twin := first.setdefault(name.casefold(), name)) != name:
            table.hints.notes.append(f"{table.sheet.place}: took {quote(twin)} and {quote(name)} for two {noun}.")
            return


def _list_columns(table: Table) -> tuple[int, int, int]:
    """A list may call its columns anything, as long as their order or the other headings tell them apart."""
    named = {role: table.column(role) for role in ("bidder", "good", "value")}
    spare = [column for column in table.headed if column not in named.values() and table.roles[column] != "remark"]
    columns = []
    for role, column in named.items():
        if column is None and not spare:
            raise table.sheet.error(table.header_row, f"a list has bidder, good and value, and {role} is missing.")
        if column is None and table.roles[spare[0]] is not None:
            break
        columns.append(spare.pop(0) if column is None else column)
    if spare:
        heading = table.header[spare[0]].strip()
        cause = f"a list has the columns bidder, good and value, and no {quote(heading)}.{did_you_mean(heading, named)}"
        raise table.error(table.header_row, spare[0], cause)
    for column in sorted({*table.headed} - {*columns}):
        table.note(table.header_row, f"left out the column {quote(table.header[column].strip())}.")
    return columns[0], columns[1], columns[2]


def _read_list(table: Table) -> tuple[list[str], list[Bidder]]:
    who, what, worth = _list_columns(table)
    goods: dict[str, None] = {}
    values: dict[str, dict[str, Amount]] = {}
    summaries: list[tuple[Row, str, str]] = []
    for row in table.body([who, what], [worth]):
        bidder, good = row[1][who], row[1][what]
        if bidder not in values or good not in goods:
            bidder, good = (table.name(row, column) if row[1][column].strip() else "" for column in (who, what))
            if not bidder or (table.hints.totals != "keep" and any(map(_is_summary, (bidder, good)))):
                summaries.append((row, bidder, good))
                continue
            if not good and row[1][worth].strip():
                if not totals.hints_at_sum(bidder):
                    raise table.error(row[0], what, "the good is missing.")
                summaries.append((row, bidder, good))
                continue
            values.setdefault(bidder, {})
            if not good:
                continue
            goods[good] = None
            _check_size(table, goods, values)
        good = table.name(row, what)
        if good in values[bidder]:
            raise table.sheet.error(row[0], f"bidder {quote(bidder)} has a value for {quote(good)} already.")
        values[bidder][good] = table.amount(row, worth)
    if summaries:
        by_bidder = {bidder: totals.add(own.values()) for bidder, own in values.items()}
        by_good: dict[str, Amount] = defaultdict(int)
        for own in values.values():
            for good, value in own.items():
                by_good[good] = totals.add((by_good[good], value))
        everything = totals.add(by_bidder.values())
        for row, bidder, good in summaries:
            name = good if _is_summary(good) else bidder
            expected = by_bidder.get(bidder, by_good.get(good, everything)) if name or not good else None
            totals.leave_out_row(table, row, name, [(worth, [] if expected is None else [expected])])
    if values and not goods:
        raise table.sheet.error(table.header_row, "there are no goods below the header.")
    return list(goods), [Bidder(name, UnitDemand(_wanted(own))) for name, own in values.items()]


_is_summary = functools.lru_cache(2**10)(totals.is_summary)


def _wanted(values: dict[str, Amount]) -> dict[str, Amount]:
    return values if all(values.values()) else {good: value for good, value in values.items() if value}


@dataclass(slots=True)
class _Line:
    number: int
    name: str
    quantity: int
    values: dict[str, Amount]


class _Wide:
    """A matrix or a table of bids: a column of names, perhaps one of quantities, and one for each good."""

    def __init__(self, table: Table, layout: Layout) -> None:
        self.table = table
        self.counts = table.column("quantity") if layout == "bids" else None
        self.names = self._names_column()
        others = [column for column in table.headed if column not in (self.names, self.counts)]
        if layout == "bids" and self.counts is None and others:
            self.counts = others.pop(0)
        self.goods: dict[str, int] = {}
        for column in others:
            good = table.name((table.header_row, table.header), column)
            if self.goods.setdefault(good, column) != column:
                raise table.error(table.header_row, column, f"there are two goods named {quote(good)}.")
        _check_size(table, self.goods, ())
        self.summaries = [good for good in self.goods if table.hints.totals != "keep" and totals.is_summary(good)]
        if table.hints.totals == "skip":
            self._leave_out_columns([])
        if not self.goods:
            raise table.sheet.error(table.header_row, "the header names no goods.")
        self._check_header_is_no_bidder()

    def _names_column(self) -> int:
        """The column headed `bidder`, or else the first that is filled in."""
        column = self.table.column("bidder")
        if column is not None:
            return column
        first = min((column for column in self.table.headed if column != self.counts), default=0)
        _, cells = next((row for row in self.table.sheet.rows() if row[0] > self.table.header_row), (0, []))
        filled = [column for column, cell in enumerate(cells[:first]) if cell.strip() and column != self.counts]
        return filled[0] if filled else first

    def _check_header_is_no_bidder(self) -> None:
        """Goods may have numbers for names, but a first row of numbers may also mean that there is no header."""
        table, corner = self.table, self.table.header[self.names].strip()
        if table.hints.header_row or not corner or is_corner(corner) or not all(map(is_amount, self.goods)):
            return
        if len(self.goods) < 2 or not all(
            left.isdecimal() and right.isdecimal() and int(left) < int(right) for left, right in pairwise(self.goods)
        ):
            raise table.sheet.error(
                table.header_row,
                "this row looks like a bidder's values, and the table needs a header that names the goods.\n"
                f"If these numbers are the names, --header-row {table.header_row} says so.",
            )
        table.note(table.header_row, f"took the numbers after {quote(corner)} for the names of the goods.")

    def read(self) -> tuple[list[str], list[Bidder]]:
        lines, summaries = self._lines()
        if self.table.hints.totals != "keep":
            lines = self._without_totals(lines, summaries)
        else:
            for row in summaries:
                totals.leave_out_row(self.table, row, "", [])
        self._leave_out_columns(lines)
        if self.counts is None:
            self._check_names(lines)
            return list(self.goods), [Bidder(line.name, UnitDemand(line.values)) for line in lines]
        bids = defaultdict(list)
        for line in lines:
            bids[line.name].append(Bid(line.values, line.quantity))
        return list(self.goods), [Bidder(name, Bids(own)) for name, own in bids.items()]

    def _lines(self) -> tuple[list[_Line], list[Row]]:
        table, columns = self.table, list(self.goods.values())
        read = table.amounts_in(columns)
        lines: list[_Line] = []
        summaries = []
        names = set()
        for row in table.body([self.names], columns, self.counts):
            label = row[1][self.names]
            if not label.strip() or (table.hints.totals != "keep" and _is_summary(label)):
                summaries.append(row)
                continue
            name, quantity, amounts = table.name(row, self.names), self._quantity(row), read(row)
            lines.append(_Line(row[0], name, quantity, dict(compress(zip(self.goods, amounts, strict=True), amounts))))
            names.add(name)
            _check_size(table, (), names)
        return lines, summaries

    def _quantity(self, row: Row) -> int:
        if self.counts is None:
            return 1
        if not row[1][self.counts].strip():
            self.table.note(row[0], "took the missing quantity as 1.")
            return 1
        if self.table.amount(row, self.counts) < 0:
            raise self.table.error(row[0], self.counts, NEGATIVE_BID)
        return self.table.quantity(row, self.counts)

    def _without_totals(self, lines: list[_Line], summaries: Sequence[Row]) -> list[_Line]:
        table = self.table
        doubtful = {line.number: line for line in lines if totals.hints_at_sum(line.name)}
        plain = [line for line in lines if line.number not in doubtful]
        plain_sum = functools.cache(lambda good: totals.add(line.values.get(good, 0) for line in plain))
        for line in list(doubtful.values()):
            if table.hints.totals == "skip" or (
                len(plain) > 1 and line.values and all(value == plain_sum(good) for good, value in line.values.items())
            ):
                table.note(line.number, f"left out the totals row {quote(line.name)}.")
            else:
                table.note(line.number, f"took {quote(line.name)} for a bidder. --totals skip leaves it out.")
                del doubtful[line.number]
        lines = [line for line in lines if line.number not in doubtful]
        column_sum = functools.cache(lambda good: totals.add(line.values.get(good, 0) for line in lines))
        units = sum(line.quantity for line in lines)
        for row in summaries:
            sums = [(column, [column_sum(good)]) for good, column in self.goods.items() if row[1][column].strip()]
            sums += [] if self.counts is None else [(self.counts, [units])]
            totals.leave_out_row(table, row, row[1][self.names].strip(), sums)
        last = lines[-1] if len(lines) > 2 and lines[-1].values else None
        if last and all(totals.add([last.values.get(good, 0)] * 2) == column_sum(good) for good in self.goods):
            table.note(last.number, f"took {quote(last.name)} for a bidder, though it is the sum of the rows above.")
        return lines

    def _leave_out_columns(self, lines: Sequence[_Line]) -> None:
        table = self.table
        for line in lines if self.summaries else ():
            stated = {good: line.values.pop(good, 0) for good in self.summaries}
            for good, total in stated.items():
                if total != totals.add(line.values.values()):
                    raise table.error(line.number, self.goods[good], totals.undecided(good, "column"))
        for good in self.summaries:
            table.note(table.header_row, f"left out the totals column {quote(good)}.")
            del self.goods[good]
        self.summaries = []

    def _check_names(self, lines: Sequence[_Line]) -> None:
        table, first = self.table, dict[str, int]()
        for line in lines:
            if first.setdefault(line.name, line.number) != line.number:
                raise table.sheet.error(
                    line.number,
                    f"bidder {quote(line.name)} is in row {first[line.name]} already.\n"
                    'A bidder with several rows needs a column headed "quantity".',
                )
        corner = table.header[self.names].strip()
        if corner and not is_corner(corner) and lines and all(map(is_amount, first)):
            table.note(table.header_row, f"took the numbers under {quote(corner)} for the names of the bidders.")
