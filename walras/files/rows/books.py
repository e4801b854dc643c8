"""The bid book: a row for each bid or offer, with its quantity and its price."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Offer, Offers
from walras.files.cells.headings import fold
from walras.files.cells.numbers import is_missing
from walras.files.cells.vocabulary import SIDES
from walras.files.layouts.parts import Parts
from walras.files.rows.bidders import Bidders, quantity_of
from walras.files.sheets.sheet import Row
from walras.files.tables import totals
from walras.files.tables.table import Table
from walras_protocol.errors import quote
from walras_protocol.money import Amount, Quantity


class _Order(NamedTuple):
    """One row: a bid or an offer."""

    good: str
    price: Amount
    quantity: Quantity
    sells: bool


class Book:
    """Each bidder's rows become its bids or, on the selling side, its offers."""

    def __init__(self, table: Table, parts: Parts) -> None:
        assert parts.price
        self.table, self.parts, self.price = table, parts, parts.price.number
        self.only_good = (
            "" if parts.good else table.name_in(parts.price.heading or "price", table.header_row, self.price)
        )
        self.good = [column.number for column in parts.good]
        self.goods = dict.fromkeys(filter(None, [self.only_good]))
        self.orders: dict[str, list[_Order]] = defaultdict(list)
        self._sells: dict[str, bool] = {}

    def read(self) -> tuple[list[str], list[Bidder]]:
        table, bidders = self.table, Bidders(self.table, self.parts)
        summaries = []
        for name, row in bidders.rows([self.price]):
            if not name or (name not in self.orders and table.hints.totals != "keep" and totals.hints_at_sum(name)):
                summaries.append((name, row))
            else:
                self._add(name, row)
        self._leave_out(summaries)
        return list(self.goods), [
            self._bidder(name, own, bidders.limits.get(name)) for name, own in self.orders.items()
        ]

    def _add(self, name: str, row: Row) -> None:
        table, parts, orders = self.table, self.parts, self.orders[name]
        price = table.amount(row, self.price)
        if price is None:
            if parts.quantity and table.quantity(row, parts.quantity.number, signed=True):
                table.note(row[0], f"left out this bid of {quote(name)}, which has no price.")
            return
        good = self.only_good or table.label(row, self.good)
        if not good:
            raise table.error(row[0], self.good[0], "the good is missing.")
        self.goods[good] = None
        quantity: Quantity = quantity_of(table, row, parts.quantity.number) if parts.quantity else 1
        sells = parts.side is not None and self._side(row, parts.side.number)
        if parts.side and quantity < 0 and not sells:
            raise table.sheet.error(row[0], "a negative quantity on the buying side could be a sale. Say which it is.")
        orders.append(_Order(good, price, -quantity if sells and quantity < 0 else quantity, sells))
        table.check_size(self.goods, self.orders)

    def _side(self, row: Row, column: int) -> bool:
        cell = row[1][column]
        if cell not in self._sells:
            if fold(cell) not in SIDES:
                raise self.table.error(row[0], column, f"{quote(cell.strip())} is neither buy nor sell.")
            self._sells[cell] = SIDES[fold(cell)] == "sell"
        return self._sells[cell]

    def _leave_out(self, summaries: Sequence[tuple[str, Row]]) -> None:
        """A total has the sum of the quantities, of all or of one bidder or good. Its price may be anything."""
        table, quantity = self.table, self.parts.quantity
        groups: dict[object, list[Amount]] = defaultdict(list)
        for name, own in self.orders.items() if summaries else ():
            for order in own:
                for key in None, order.sells, ("bidder", name), ("good", order.good):
                    groups[key].append(order.quantity if quantity else order.price)
        sums = {key: totals.add(amounts) for key, amounts in groups.items()}
        column = quantity.number if quantity else self.price
        for name, row in summaries:
            words = {name.rpartition(" ")[0], name.partition(" ")[2], *map(str.strip, row[1])}
            keys = [None, True, False, *((kind, word) for kind in ("bidder", "good") for word in words)]
            expected = [(column, [sums[key] for key in keys if key in sums])]
            # A firm with such a word in its name may happen to want as much as the others together.
            is_whole = not name or totals.is_summary(name) or table.hints.totals == "skip"
            if is_whole or (len(self.orders) > 1 and totals.adds_up(table, row, expected)):
                if name and is_missing(row[1][column]) and quantity:
                    table.note(row[0], f"left out the totals row {quote(name)}.")
                else:
                    totals.leave_out_row(table, row, name, expected)
            else:
                table.note(row[0], f"took {quote(name)} for a bidder. --totals skip leaves it out.")
                self._add(name, row)

    def _bidder(self, name: str, orders: Sequence[_Order], limit: Quantity | None) -> Bidder:
        bids = [Bid({order.good: order.price}, order.quantity) for order in orders if not order.sells]
        if len(bids) == len(orders):
            return Bidder(name, Bids(bids, limit))
        if limit is not None:
            raise self.table.sheet.error(-1, f"{quote(name)} sells, and a limit is only for buyers.")
        return Bidder(name, Offers([Offer({o.good: o.price}, o.quantity) for o in orders if o.sells], bids or ()))
