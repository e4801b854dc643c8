"""Whose each row is, and how many goods that bidder takes."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from bidder_agent.valuations.kinds import Bidder, Marginals, UnitDemand
from walras.files.layouts.forms import replaced_rows
from walras.files.layouts.parts import Parts
from walras.files.sheets.sheet import Row
from walras.files.tables.table import Table
from walras_protocol.errors import InputError, quote
from walras_protocol.money import Amount, Quantity


class Bidders:
    """The part of reading rows that all layouts share."""

    def __init__(self, table: Table, parts: Parts) -> None:
        self.table, self.parts = table, parts
        self.limits: dict[str, Quantity] = {}
        if table.hints.limit and parts.layout in ("bids", "book"):
            raise InputError(
                f"{table.sheet.place}: --limit is for a matrix or a list, and these rows have quantities.\n"
                "--max-units caps what each bidder may win."
            )

    def rows(self, values: Sequence[int]) -> Iterator[tuple[str, Row]]:
        """Each row that stands, with its bidder's name, which is empty if the row has none."""
        table, parts = self.table, self.parts
        others = [column.number for _, column in parts.played()]
        others += [column.number for column in parts.left_out if not column.heading]
        counts = parts.quantity.number if parts.quantity else None
        names = [column.number for column in parts.names]
        for number, row in enumerate(table.body(others, values, counts, replaced_rows(table, parts)), 1):
            name = table.label(row, names) if names else f"bidder-{number}"
            if number == 1 and not name and not re.search(r"\d", "".join(row[1])) and not table.hints.scale:
                table.note(row[0], "took this row, which has no name and no number, for the units of the columns.")
                continue
            if parts.limit and name:
                self._keep_limit(name, row, parts.limit.number)
            yield name, row

    def _keep_limit(self, name: str, row: Row, column: int) -> None:
        limit = self.table.quantity(row, column)
        if limit is not None and self.limits.setdefault(name, limit) != limit:
            raise self.table.error(row[0], column, f"bidder {quote(name)} has another limit in an earlier row.")
        if self.parts.quantity is None and limit is not None and not isinstance(limit, int):
            raise self.table.error(row[0], column, "a limit is a whole number of goods.")

    def taking_one_of_each(self, values: Mapping[str, Mapping[str, Amount]]) -> list[Bidder]:
        """The bidders of a matrix or a list, each of which takes as many different goods as its limit."""
        default = self.table.hints.limit or 1
        if self.parts.limit and not self.table.hints.limit:
            self._note_missing_limits([name for name in values if name not in self.limits])
        return [taking(name, own, self.limits.get(name, default)) for name, own in values.items()]

    def _note_missing_limits(self, names: Collection[str]) -> None:
        if names:
            more = f" and {len(names) - 1:,} more" if len(names) > 1 else ""
            self.table.note(
                -1, f"took the missing limit of {quote(next(iter(names)))}{more} as 1. --limit sets another."
            )


def taking(name: str, values: Mapping[str, Amount], limit: Quantity) -> Bidder:
    """A bidder that takes up to `limit` different goods, one unit of each."""
    if limit == 1:
        return Bidder(name, UnitDemand(values))
    return Bidder(name, Marginals({good: [value] for good, value in values.items()}, limit))


def quantity_of(table: Table, row: Row, column: int) -> Quantity:
    """The quantity of a bid, which is negative in one that cancels others."""
    quantity = table.quantity(row, column, signed=True)
    if quantity is None:
        table.note(row[0], "took the missing quantity as 1.")
    return 1 if quantity is None else quantity
