"""The matrix and bids layouts, which have a column for each good."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from bidder_agent.valuations.kinds import Bid, Bidder, Bids
from walras.files.cells.headings import fold
from walras.files.layouts.parts import Parts
from walras.files.rows.bidders import Bidders, quantity_of
from walras.files.rows.zeros import Zeros
from walras.files.sheets.sheet import Row
from walras.files.tables import totals
from walras.files.tables.headers import is_corner
from walras.files.tables.table import Table
from walras_protocol.errors import quote
from walras_protocol.money import Amount, Quantity


@dataclass(slots=True)
class _Line:
    """A row that has been read."""

    number: int
    name: str
    quantity: Quantity
    values: dict[str, Amount]


def _is_sum(values: dict[str, Amount], others: Sequence[dict[str, Amount]]) -> bool:
    # One good rules out nearly every row, at far less cost than all of them.
    first = next(iter(values), None)
    if first is None or values[first] != totals.add(other.get(first, 0) for other in others):
        return False
    return values == totals.by_good(others)


class WideTable:
    """A matrix or a table of bids: a column of names, perhaps one of quantities, and one for each good."""

    def __init__(self, table: Table, parts: Parts, zeros: Zeros) -> None:
        self.table, self.parts, self.zeros = table, parts, zeros
        self.bidders = Bidders(table, parts)
        self.counts = parts.quantity.number if parts.quantity else None
        self.goods: dict[str, int] = {}
        for column, text in parts.goods.items():
            good = table.name_in(text, table.header_row, column.number)
            if self.goods.setdefault(good, column.number) != column.number:
                raise table.error(table.header_row, column.number, f"there are two goods named {quote(good)}.")
        self.summaries = dict.fromkeys(good for good in self.goods if self._is_summary(good))
        if table.hints.totals == "skip":
            self._leave_out_columns([])
        if not self.goods:
            raise table.sheet.error(table.header_row, "the header names no goods.")

    def _is_summary(self, good: str) -> bool:
        hints = self.table.hints
        vouched = hints.layout and not hints.totals and fold(good) in totals.OF_THE_SALE
        return totals.is_summary(good) and hints.totals != "keep" and not vouched

    def read(self) -> tuple[list[str], list[Bidder]]:
        lines, summaries = self._lines()
        if self.table.hints.totals != "keep":
            lines = self._without_totals(lines, summaries)
        else:
            for _, row in summaries:
                totals.leave_out_row(self.table, row, "", [])
        self._leave_out_columns(lines)
        if self.counts is None:
            self._check_names(lines)
            return list(self.goods), self.bidders.taking_one_of_each({line.name: line.values for line in lines})
        bids = defaultdict(list)
        for line in lines:
            bids[line.name].append(Bid(line.values, line.quantity))
        return list(self.goods), [Bidder(name, Bids(own, self.bidders.limits.get(name))) for name, own in bids.items()]

    def _lines(self) -> tuple[list[_Line], list[tuple[str, Row]]]:
        table, columns = self.table, list(self.goods.values())
        corner = self.parts.names[0].heading if self.parts.names else ""
        lines: list[_Line] = []
        summaries = []
        names = set()
        for name, row in self.bidders.rows(columns):
            if not name or (table.hints.totals != "keep" and totals.is_summary(name)):
                summaries.append((name, row))
                continue
            if name == corner and is_corner(name):
                raise table.sheet.error(row[0], "a second table starts here. Keep one to a file or sheet.")
            quantity = 1 if self.counts is None else quantity_of(table, row, self.counts)
            lines.append(_Line(row[0], name, quantity, self.zeros.values(self.goods, table.amounts_in(row, columns))))
            names.add(name)
            table.check_size((), names)
        return lines, summaries

    def _without_totals(self, lines: list[_Line], summaries: Sequence[tuple[str, Row]]) -> list[_Line]:
        table, goods = self.table, {column: good for good, column in self.goods.items()}
        lines = self._without_doubtful_totals(lines)
        by_good = totals.by_good(line.values for line in lines) if summaries else {}
        units = totals.add(line.quantity for line in lines)
        for name, row in summaries:
            sums = [(column, [by_good.get(goods[column], 0)]) for column in range(len(row[1])) if column in goods]
            sums += [] if self.counts is None else [(self.counts, [units])]
            totals.leave_out_row(table, row, name, sums)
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
                    f"bidder {quote(line.name)} is in {table.sheet.line} {first[line.name]} already.\n"
                    'A bidder with several rows needs a "quantity" column, the columns bidder, good and value, or '
                    "--layout book, in which a row with no quantity is a bid for one unit.",
                )
