"""Telling a table's layout, and the part of each column, from all that the table shows.

Headings, repeats, and the kinds and ranges of cells are the witnesses. What the user has said outranks them. Where two
readings are both plausible there is no verdict, but an error that gives the option for each.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from walras.files.columns import Column, columns_of, headed, listed, unknown_heading
from walras.files.forms import is_form, question_grid
from walras.files.headings import Plainness, fold, is_question, loosely
from walras.files.hints import Layout
from walras.files.name_column import name_columns
from walras.files.orientation import check_orientation
from walras.files.parts import Parts
from walras.files.spare_columns import check_goods, check_unused, describes_row, shared_subject
from walras.files.tables import Table
from walras.files.vocabulary import Role
from walras_protocol.errors import InputError
from walras_protocol.money import Quantity

_PRICES: tuple[Role, ...] = ("price", "cost")
_QUANTITIES: tuple[Role, ...] = ("quantity", "measure", "pieces")


@dataclass(frozen=True)
class OnSale:
    """What the supply shows of the table: the names of goods, or the units of each."""

    names: Collection[str] = ()
    units: Quantity | None = None


def find_parts(table: Table, on_sale: OnSale, ignore: Sequence[str]) -> Parts:
    """Raises InputError, with the options that settle it, where the table can be read in more than one way."""
    return _Evidence(table, on_sale, ignore).parts()


class _Evidence:
    """Columns leave `spare` one by one as they get a part."""

    def __init__(self, table: Table, on_sale: OnSale, ignore: Sequence[str]) -> None:
        self.table, self.hints, self.on_sale = table, table.hints, on_sale
        self.columns = columns_of(table)
        self.ignored = [column for heading in ignore for column in self._named("--ignore", heading)]
        self.given = {part: self._given(heading) for part, heading in self.hints.columns.items()}
        taken = [*filter(None, self.given.values()), *dict.fromkeys(self.ignored)]
        if twice := next((column for column in taken if taken.count(column) > 1), None):
            raise InputError(f"{table.sheet.place}: --columns and --ignore give {twice} two parts.")
        self.spare = [column for column in self.columns if column not in taken]
        self.grid = question_grid(self.spare)
        self.peers = {*self.grid, *shared_subject(self.spare)}
        """Columns whose headings say that they are goods side by side."""

        self.margins: list[Column] = []
        self.spelt_out = {"bidder", "price"} <= self.given.keys() and bool({"good", "quantity"} & self.given.keys())

    def _named(self, option: str, heading: str) -> list[Column]:
        if found := headed(self.columns, heading):
            return found
        raise unknown_heading(self.table, option, heading)

    def _given(self, heading: str) -> Column | None:
        found = self._named("--columns", heading) if heading else [None]
        if len(found) > 1:
            raise InputError(f"{self.table.sheet.place}: --columns could mean {listed(found)}. Give its number.")
        return found[0]

    def _take(self, part: str, find: Callable[[], Column | None]) -> Column | None:
        """The column that the user gave this part, or else the one found for it."""
        if part in self.given:
            return self.given[part]
        if self.spelt_out and part != "side":
            found = next((column for column in self.spare if fold(column.heading) == part), None)
        else:
            found = find()
        if found:
            self.spare.remove(found)
        return found

    def parts(self) -> Parts:
        names = self._names()
        stamps = [column for column in self.spare[:50] if column.is_stamp]
        stamp = next((column for column in stamps if column.meaning.says("stamp")), stamps[-1] if stamps else None)
        self.margins = [c for c in self.spare if c not in self.peers and describes_row(c, self.spare, bool(stamp))]
        self.spare = [column for column in self.spare if column not in self.margins]
        layout = self.hints.layout
        if layout in ("matrix", "bids"):
            for part in self.given.keys() & {"good", "price", "side", *["quantity"] * (layout == "matrix")}:
                raise InputError(f"The {layout} layout has no {part} column. Leave out --layout, or that of --columns.")
        elif found := self._long(names, stamp):
            return found
        return self._wide(names, stamp)

    def _names(self) -> list[Column]:
        if "bidder" in self.given:
            return list(filter(None, [self.given["bidder"]]))
        names = name_columns([column for column in self.spare if column not in self.grid])
        self.spare = [column for column in self.spare if column not in names]
        return names

    def _holding_amounts(self) -> list[Column]:
        """Words under a heading such as `bid` are among them: they want a scale."""
        return [
            column
            for column in self.spare
            if column not in self.peers
            and (column.kind in ("numbers", "empty") or column.has_answers or column.meaning.says(*_PRICES, "amount"))
        ]

    def _saying(self, *roles: Role) -> list[Column]:
        """The columns of amounts whose headings say this the most plainly."""
        found = [column for column in self._holding_amounts() if column.meaning.says(*roles)]
        plainest = max(((column.kind != "empty", column.meaning.plainness) for column in found), default=None)
        return [column for column in found if (column.kind != "empty", column.meaning.plainness) == plainest]

    def _long(self, names: Sequence[Column], stamp: Column | None) -> Parts | None:
        """A list or a bid book, if the table has one column of prices."""
        before = list(self.spare)
        side = self._take("side", self._side)
        price, quantity = self._price_and_quantity()
        good = self._take("good", lambda: self._good(names, price, quantity))
        insisted = self.hints.layout or self.given.get("price") or self.given.get("good") or side
        amounts = self._holding_amounts()
        is_old_bids = quantity and fold(quantity.heading) in ("quantity", "quantities", "qty", "weight", "weights")
        if price is None and len(amounts) == 1 and (good or insisted or (self._is_plain(quantity) and not is_old_bids)):
            price = amounts.pop()
            self.spare.remove(price)
        if price and not quantity and len(amounts) == 1 and (self.hints.layout == "book" or side):
            quantity = amounts.pop()
            self.spare.remove(quantity)
        if price is None and (insisted or (good and fold(good.heading) in ("good", "goods"))):
            raise self.table.sheet.error(
                self.table.header_row,
                "no heading says which column has the prices or values.\n"
                "--columns names it, as in --columns bidder=firm,quantity=kg,price=cents.",
            )
        alone = not amounts and not self.peers
        again = alone and not stamp and bool(names) and all(column.repeats for column in names)
        if price is None or not (insisted or good or quantity or again) or (self.peers and not insisted):
            self.spare = before
            return None
        layout: Layout = self.hints.layout or ("list" if good and not (quantity or side) else "book")
        if layout == "list" and (quantity or side or not good):
            flaw = "no column has the goods" if not good else f"a list has no column like {quantity or side}"
            raise self.table.sheet.error(
                self.table.header_row, f"{flaw}.\n--columns bidder=…,good=…,value=… says which are which."
            )
        limit = self._take("limit", lambda: self._limit(None) if layout == "list" else None)
        if not (self.hints.layout or self.given.get("price")):
            check_unused([*self.spare, *self.margins], names, good, price, quantity)
        return Parts(
            layout=layout,
            names=names,
            good=good,
            price=price,
            quantity=quantity,
            side=side,
            limit=limit,
            stamp=stamp if layout == "list" or is_form(self.columns) else None,
            left_out=self._left_out(self.spare),
        )

    def _side(self) -> Column | None:
        if self.hints.layout == "list":
            return None
        for column in self.spare:
            if column.meaning.says("side") and column.kind == "words":
                return column
            if column.has_sides and column not in self.peers and not column.meaning.says("good"):
                return column
        return None

    def _price_and_quantity(self) -> tuple[Column | None, Column | None]:
        prices, counts, either = self._saying(*_PRICES), self._saying(*_QUANTITIES), self._saying("amount")
        if self.hints.layout == "list":
            counts = []
        # "Amount" is what the other column is not, and "bid" is never a quantity.
        sizes = [column for column in either if not {"bid", "offer", "gebot"} >= set(column.meaning.words)]
        has_price = prices or self.given.get("price")
        if not (counts or "quantity" in self.given) and (has_price or 0 < len(sizes) < len(either)):
            counts = sizes or self._saying("supply")
        prices = prices or [column for column in either if column not in counts]
        # Of two columns, a heading that only mentions its part is enough if the other's has the other part.
        if len(two := self._holding_amounts()) == 2 and not any(word.isdigit() for c in two for word in c.meaning.own):
            for one, other in two, two[::-1]:
                if one.meaning.role in _QUANTITIES and other.meaning.role in (*_PRICES, "amount", "money", "limit"):
                    is_list_of_goods = other.meaning.role == "limit" or not other.meaning.says(*_PRICES, "amount")
                    if not (one.meaning.role == "pieces" and is_list_of_goods and other.meaning.own):
                        prices, counts = prices or [other], counts or [one]
        if counts or self.given.get("quantity"):
            prices = [column for column in prices if "value" not in column.meaning.words] or prices
            counts = [column for column in counts if column.meaning.role != "pieces"] or counts
        is_long = bool(prices and counts) or bool(self.hints.layout or self.given.keys() & {"price", "good"})
        is_long = is_long or any(column.kind == "words" and not column.has_answers for column in self.spare)
        return self._only("price", prices, is_long), self._only("quantity", counts, is_long)

    def _only(self, part: str, found: Sequence[Column], needed: bool) -> Column | None:
        def the_one() -> Column | None:
            if len(found) > 1 and needed:
                raise found[0].doubt(
                    f"{found[0]} and {found[1]} could both be the {part} column.",
                    f"--columns {part}={found[0].typed} takes one, and --columns {part}={found[1].typed} the other.",
                )
            return found[0] if len(found) == 1 else None

        return self._take(part, the_one)

    def _is_plain(self, quantity: Column | None) -> bool:
        """Whether the column can be nothing but a quantity."""
        if quantity is None or quantity is self.given.get("quantity"):
            return quantity is not None
        return quantity.meaning.role == "quantity" and quantity.meaning.plainness is Plainness.WHOLE

    def _good(self, names: Sequence[Column], price: Column | None, quantity: Column | None) -> Column | None:
        amounts = self._holding_amounts()
        offered = set(map(loosely, self.on_sale.names))
        others = [column for column in self.spare if column not in self.peers and column.kind != "empty"]
        texts = [column for column in others if column not in amounts]
        if stocked := next((c for c in texts if price and offered & set(map(loosely, c.filled))), None):
            return stocked
        own = [column for column in others if fold(column.heading) in ("good", "goods")]
        if own and (price or len(amounts) > (own[0] in amounts)):
            return own[0]
        if price is None and len(amounts) != 1:
            is_list = self.hints.layout == "list" and len(amounts) == 2
            return amounts[0] if is_list else None
        said = [
            column
            for column in others
            if column.meaning.says("good") and (column in texts or (price and column.is_whole))
        ]
        if said:
            return self._one_of(said, quantity, len(others))
        if quantity or len(texts) > 1:
            return None
        if texts:
            # Another word for who the bidder is, such as its firm, is no good, unless the bidder has several.
            about_bidder = texts[0].meaning.says("bidder", "seller", "name") and not all(c.repeats for c in names)
            return None if about_bidder and not self.hints.layout else texts[0]
        if price and len(amounts) == 1 and (self.hints.layout == "list" or fold(price.heading).startswith("valu")):
            return amounts[0]
        return None

    def _one_of(self, said: Sequence[Column], quantity: Column | None, among: int) -> Column | None:
        """Several columns may describe one good, as its code and its name do."""
        varying = [column for column in said if column.varies] or [c for c in said if c.kind != "numbers"] or said
        first = varying[0]
        for other in varying[1:]:
            if len(set(zip(first.cells, other.cells, strict=True))) > min(len(set(first.cells)), len(set(other.cells))):
                raise first.doubt(
                    f"{first} and {other} could both be the column of goods.",
                    f"--columns good={first.typed} takes the one, and --columns good={other.typed} the other.",
                )
        if first.kind != "numbers":
            return first
        if quantity and not first.repeats and len(first.cells) > 2:
            raise first.doubt(
                f"the numbers under {first} could name the goods, or just the rows.",
                f"--columns good={first.typed} sells each as a good, and --ignore {first.typed} leaves them out.",
            )
        return first if quantity or among == 1 or first.repeats else None

    def _limit(self, goods: int | None) -> Column | None:
        """A column of small whole numbers that is plainly headed as the most goods that a bidder takes."""
        for column in self.spare:
            said = column.meaning
            plain = fold(column.heading) == "limit" or (said.says("limit") and said.mentions("good", "pieces"))
            small = (
                all(size == int(size) and size <= max(goods or 1000, 20) for size in column.sizes) if plain else False
            )
            if small and column.kind in ("numbers", "empty") and column not in self.peers:
                return column
        return None

    def _wide(self, names: Sequence[Column], stamp: Column | None) -> Parts:
        """A matrix, or bids with a column for each good."""
        quantity = self._take("quantity", lambda: self._quantity_of_bids(names))
        if not names and "bidder" not in self.given and self.spare:
            raise self.table.sheet.error(
                self.table.header_row,
                'the bids need a column headed "bidder".\n'
                "--columns bidder=HEADING names another, and --columns bidder= makes each row a bidder.",
            )
        limit = self._take("limit", lambda: None if quantity else self._limit(len(self.spare)))
        if not self.hints.layout:
            if len(names) == 1 and not (quantity or stamp or self.hints.transpose or "bidder" in self.given):
                check_orientation(names[0], self.spare, self.on_sale.names)
            if not (quantity or limit or self.hints.limit or self.hints.scale or self.peers):
                self._check_is_no_book(names)
        goods = check_goods(self.spare, names, self.peers, self.grid, self.on_sale.names)
        return Parts(
            layout="bids" if quantity else "matrix",
            names=names,
            goods={column: self.grid.get(column) or self.table.header[column.number] for column in goods},
            quantity=quantity,
            limit=limit,
            stamp=stamp if not quantity or is_form(self.columns) else None,
            left_out=self._left_out(set(self.spare) - set(goods)),
        )

    def _quantity_of_bids(self, names: Sequence[Column]) -> Column | None:
        if self.hints.layout == "matrix":
            return None
        found = [column for column in self._saying("quantity") if not is_question(column.heading)]
        own = [c for c in self.spare if fold(c.heading) in ("quantity", "quantities", "qty", "weight", "weights")]
        if len(own) > 1:
            raise self.table.error(
                self.table.header_row, own[1].number, f"{own[0]} and {own[1]} both head the quantity column."
            )
        if own or self.hints.layout == "bids":
            return next(iter(own or found or self.spare), None)
        is_first = len(found) == 1 and found[0] is self.spare[0] and len(self.spare) > 1
        return found[0] if is_first and self._is_plain(found[0]) else None

    def _check_is_no_book(self, names: Sequence[Column]) -> None:
        """A quantity and a price under unknown headings look like two goods, but for repeats or a large supply."""
        if not 2 <= len(self.spare) <= 4 or any(column.kind != "numbers" for column in self.spare):
            return
        units, rows = self.on_sale.units, len(self.spare[0].cells)
        again = bool(names) and all(column.repeats for column in names) and not any(c.is_stamp for c in self.margins)
        if again or (units and units > max(2 * rows, 9) and len(self.spare) == 2):
            one, other = sorted(self.spare[:2], key=lambda c: (c.meaning.role in _PRICES, not c.is_whole))
            sign = f"a bidder under {names[0]} has several rows" if again else "the supply is far above the bidders"
            matrix = (
                f"--columns good={one.typed},value={other.typed} as a list" if again else "--layout matrix as goods"
            )
            raise one.doubt(
                f"{listed(self.spare)} do not look like the goods of a matrix, as {sign}.",
                f"--columns quantity={one.typed},price={other.typed} reads them as a bid book, and {matrix}.",
            )

    def _left_out(self, unused: Collection[Column]) -> list[Column]:
        return [column for column in self.columns if column in unused or column in self.margins]
