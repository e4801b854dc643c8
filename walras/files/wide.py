"""The matrix and bids layouts, which have a column for each good."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from bidder_agent.valuations.files import NEGATIVE_BID
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, UnitDemand
from walras.files import totals
from walras.files.documents import nonzero
from walras.files.headers import is_corner
from walras.files.hints import Layout
from walras.files.numbers import is_amount
from walras.files.sheets import Row
from walras.files.tables import Table
from walras_protocol.errors import quote
from walras_protocol.money import Amount


@dataclass(slots=True)
class _Line:
    number: int
    name: str
    quantity: int
    values: dict[str, Amount]


def _is_sum(values: dict[str, Amount], others: Sequence[dict[str, Amount]]) -> bool:
    # One good rules out nearly every row, at far less cost than all of them.
    first = next(iter(values), None)
    if first is None or values[first] != totals.add(other.get(first, 0) for other in others):
        return False
    return values == totals.by_good(others)


class WideTable:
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
            if table.roles[column] == "index":
                table.note(table.header_row, f"took the column {quote(good)} for a good.")
        table.check_size(self.goods, ())
        self.summaries = dict.fromkeys(filter(totals.is_summary, () if table.hints.totals == "keep" else self.goods))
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
        self._check_names_are_no_values(lines)
        if self.counts is None:
            self._check_names(lines)
            return list(self.goods), [Bidder(line.name, UnitDemand(line.values)) for line in lines]
        bids = defaultdict(list)
        for line in lines:
            bids[line.name].append(Bid(line.values, line.quantity))
        return list(self.goods), [Bidder(name, Bids(own)) for name, own in bids.items()]

    def _lines(self) -> tuple[list[_Line], list[Row]]:
        table, columns = self.table, list(self.goods.values())
        lines: list[_Line] = []
        summaries = []
        names = set()
        for row in table.body([self.names], columns, self.counts):
            label = row[1][self.names]
            if not label.strip() or (table.hints.totals != "keep" and totals.is_summary(label)):
                summaries.append(row)
                continue
            if label == table.header[self.names] and is_corner(label):
                raise table.sheet.error(row[0], "a second table starts here. Keep one to a file or sheet.")
            name, quantity, amounts = table.name(row, self.names), self._quantity(row), table.amounts_in(row, columns)
            lines.append(_Line(row[0], name, quantity, nonzero(self.goods, amounts)))
            names.add(name)
            table.check_size((), names)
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
        table, goods = self.table, {column: good for good, column in self.goods.items()}
        lines = self._without_doubtful_totals(lines)
        by_good = totals.by_good(line.values for line in lines) if summaries else {}
        units = sum(line.quantity for line in lines)
        for row in summaries:
            sums = [(column, [by_good.get(goods[column], 0)]) for column in range(len(row[1])) if column in goods]
            sums += [] if self.counts is None else [(self.counts, [units])]
            totals.leave_out_row(table, row, row[1][self.names].strip(), sums)
        if len(lines) > 2 and _is_sum(lines[-1].values, [line.values for line in lines[:-1]]):
            name = quote(lines[-1].name)
            table.note(lines[-1].number, f"took {name} for a bidder, though it is the sum of the rows above.")
        return lines

    def _without_doubtful_totals(self, lines: list[_Line]) -> list[_Line]:
        """A name such as "Total bids" or "Total Energies" is a bidder unless its row adds up."""
        doubtful = {line.number: line for line in lines if totals.hints_at_sum(line.name)}
        plain = [line.values for line in lines if line.number not in doubtful]
        by_good = totals.by_good(plain) if doubtful and len(plain) > 1 else {}
        for line in list(doubtful.values()):
            if self.table.hints.totals == "skip" or (line.values and line.values.items() <= by_good.items()):
                self.table.note(line.number, f"left out the totals row {quote(line.name)}.")
            else:
                self.table.note(line.number, f"took {quote(line.name)} for a bidder. --totals skip leaves it out.")
                del doubtful[line.number]
        return [line for line in lines if line.number not in doubtful]

    def _leave_out_columns(self, lines: Sequence[_Line]) -> None:
        table = self.table
        for line in lines if self.summaries else ():
            stated = {good: line.values.pop(good) for good in list(line.values) if good in self.summaries}
            expected = totals.add(line.values.values())
            # An empty cell states 0.
            for good, total in (stated or {next(iter(self.summaries)): 0}).items():
                if total != expected:
                    raise table.error(line.number, self.goods[good], totals.undecided(good, "column"))
        for good in self.summaries:
            table.note(table.header_row, f"left out the totals column {quote(good)}.")
            del self.goods[good]
        self.summaries = {}

    def _check_names(self, lines: Sequence[_Line]) -> None:
        table, first = self.table, dict[str, int]()
        for line in lines:
            if first.setdefault(line.name, line.number) != line.number:
                raise table.sheet.error(
                    line.number,
                    f"bidder {quote(line.name)} is in row {first[line.name]} already.\n"
                    'A bidder with several rows needs a "quantity" column, or the columns bidder, good and value.',
                )

    def _check_names_are_no_values(self, lines: Sequence[_Line]) -> None:
        table, corner = self.table, self.table.header[self.names].strip()
        if not corner or is_corner(corner) or not lines or not all(is_amount(line.name) for line in lines):
            return
        if self.counts is not None and self.counts < self.names:
            raise table.sheet.error(table.header_row, 'the bids need a column headed "bidder".')
        table.note(table.header_row, f"took the numbers under {quote(corner)} for the names of the bidders.")
