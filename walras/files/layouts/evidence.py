"""The columns of a table, sorted as far as they can be before its layout is known."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from walras.files.cells.headings import Plainness, fold, is_question, loosely
from walras.files.cells.numbers import is_amount
from walras.files.cells.vocabulary import Role
from walras.files.layouts.forms import question_grid
from walras.files.layouts.name_column import name_columns
from walras.files.tables.columns import Column, columns_of, headed, listed, unknown_heading
from walras.files.tables.table import Table
from walras_protocol.errors import InputError
from walras_protocol.money import Quantity


@dataclass(frozen=True)
class OnSale:
    """What the supply shows of the table: the names of its goods, or the units of each."""

    names: Collection[str] = ()
    units: Quantity = 1


class Evidence:
    """The bidders' names and the margins are set aside at once. The other columns leave `spare` as they get a part."""

    def __init__(self, table: Table, on_sale: OnSale, ignore: Sequence[str]) -> None:
        self.table, self.hints, self.units = table, table.hints, on_sale.units
        self.offered = set(map(loosely, on_sale.names))
        self.columns = columns_of(table)
        self.given = {part: self._given(heading) for part, heading in self.hints.columns.items()}
        ignored = {column for heading in ignore for column in self._headed("--ignore", heading)}
        taken = [*filter(None, self.given.values()), *ignored]
        if twice := next((column for column in taken if taken.count(column) > 1), None):
            raise InputError(f"{table.sheet.place}: --columns and --ignore give {twice} two parts.")
        self.spare = [column for column in self.columns if column not in taken]
        self.grid = question_grid(self.spare)
        stocked = [column for column in self.spare if self.offered and loosely(column.heading) in self.offered]
        self.peers = {*self.grid, *_sharing_a_subject(self.spare), *(stocked if len(stocked) > 1 else ())}
        """Columns that are known to be goods side by side."""

        if "bidder" in self.given:
            self.names = list(filter(None, [self.given["bidder"]]))
        else:
            self.names = name_columns([column for column in self.spare if column not in self.grid])
        self.spare = [column for column in self.spare if column not in self.names]
        stamps = [column for column in self.spare if column not in self.peers and column.is_stamp]
        self.stamp = max(reversed(stamps), key=lambda column: column.meaning.says("stamp"), default=None)
        self.margins = dict.fromkeys(column for column in self.spare if self._is_margin(column))
        self.spare = [column for column in self.spare if column not in self.margins]

    def _headed(self, option: str, heading: str) -> list[Column]:
        if found := headed(self.columns, heading):
            return found
        raise unknown_heading(self.table, option, heading)

    def _given(self, heading: str) -> Column | None:
        found = self._headed("--columns", heading) if heading else [None]
        if len(found) > 1:
            raise InputError(f"{self.table.sheet.place}: --columns could mean {listed(found)}. Give its number.")
        return found[0]

    def _is_margin(self, column: Column) -> bool:
        """Whether the column can hold neither bids nor goods: it has row numbers, identifiers, times or remarks."""
        said = column.meaning
        if column in self.peers:
            return False
        if not column.heading:
            return column.is_whole or (column.kind != "numbers" and not column.repeats)
        if (
            column.kind == "addresses"
            or column.is_stamp
            or (self.stamp and (column.kind == "times" or said.says("time")))
        ):
            return True
        if len(self.spare) == 2 and not said.says("remark") and self._may_be_goods_of_a_list(column):
            return False
        if column.kind == "numbers":
            return self._is_identifier(column) or (said.says("remark") and not any(map(is_amount, column.filled)))
        if column.kind == "empty":
            # Forms keep columns for points, feedback and last words, whether or not they are used.
            is_aside = is_question(column.heading) and not all(is_question(other.heading) for other in self.spare)
            of_a_form = self.stamp and (is_aside or said.mentions("remark") or "points" in said.words)
            is_unused = of_a_form or (said.says("remark", "label", "name", "id", "time", "stamp") and not said.own)
            return is_unused and not any(map(is_amount, column.everywhere()))
        return said.says("remark", "label", "trait", "id", "stamp")

    def _may_be_goods_of_a_list(self, column: Column) -> bool:
        """Of three columns, the one beside the names and the values may hold departments, years or codes for sale."""
        [other] = (each for each in self.spare if each is not column)
        is_value = fold(other.heading).startswith("valu") and not column.meaning.says("id")
        return column.kind != "empty" and (is_value or (not self.stamp and any(name.repeats for name in self.names)))

    def _is_identifier(self, column: Column) -> bool:
        """The plainer the heading, the less the numbers have to stand out."""
        said = column.meaning
        if not said.says("id"):
            return said.says("trait", "label", "bidder") and column.has_serials and column.dwarfs(self.spare, 20)
        is_plain = "id" in said.words or (len(said.words) > 1 and said.words[-1] in ("no", "nr", "number", "nummer"))
        if (is_plain or said.mentions("bidder", "seller", "amount")) and self.hints.layout != "matrix":
            return True
        return column.counts_rows or (column.has_serials and column.dwarfs(self.spare, 2))

    def take(self, part: str, find: Callable[[], Column | None]) -> Column | None:
        """The column that the user gave this part, or else the one found for it.

        Once the user has spelt out a whole list or book, a column plays another part only if it is headed just so.
        """
        if part in self.given:
            return self.given[part]
        if self.is_spelt_out and part != "side":
            return self.claim(next((column for column in self.spare if fold(column.heading) == part), None))
        return self.claim(find())

    @property
    def is_spelt_out(self) -> bool:
        return {"bidder", "price"} <= self.given.keys() and bool({"good", "quantity"} & self.given.keys())

    def claim(self, column: Column | None) -> Column | None:
        if column:
            self.spare.remove(column)
        return column

    def holding_amounts(self) -> list[Column]:
        """Words under a heading such as `bid` are among them: they want a scale."""
        return [
            column
            for column in self.spare
            if column not in self.peers
            and (column.kind in ("numbers", "empty") or column.has_answers or column.meaning.says("price", "amount"))
        ]

    def saying(self, *roles: Role) -> list[Column]:
        """The columns of amounts whose headings say this the most plainly."""

        def strength(column: Column) -> tuple[bool, Plainness]:
            return column.kind != "empty", column.meaning.plainness

        found = [column for column in self.holding_amounts() if column.meaning.says(*roles)]
        strongest = max(map(strength, found), default=None)
        return [column for column in found if strength(column) == strongest]

    def limit(self, most: int) -> Column | None:
        """A column of small whole numbers that is plainly headed as the most goods that a bidder takes."""
        for column in self.holding_amounts():
            said = column.meaning
            is_plain = said.says("limit") and (said.words == ("limit",) or said.mentions("good", "pieces"))
            if is_plain and column.kind != "words" and all(size % 1 == 0 and size <= most for size in column.sizes):
                return column
        return None

    def left_out(self, unused: Collection[Column]) -> list[Column]:
        """These and the margins, in the table's order."""
        return [column for column in self.columns if column in unused or column in self.margins]


def _sharing_a_subject(columns: Sequence[Column]) -> list[Column]:
    """Columns such as `Loft price` and `Cellar price`: one word for an amount, and a name of its own in each."""
    families = defaultdict(list)
    for column in columns:
        said = column.meaning
        if said.role in ("price", "cost", "amount") and (
            said.own or said.mentions("good") or re.search(r"[(\[]", column.heading)
        ):
            families[said.role].append(column)
    # `Amount (EUR)` and `Bid (%)` have brackets too, but no word in common.
    return [
        column
        for family in families.values()
        if len(family) > 1 and set.intersection(*(set(column.meaning.words) for column in family))
        for column in family
    ]
