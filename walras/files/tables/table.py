"""A sheet with its header found: names and amounts by row and column, and errors that say where."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from itertools import takewhile, zip_longest
from typing import Any

from walras.files.cells.numbers import Amounts, Notation
from walras.files.hints import Hints
from walras.files.sheets.sheet import MAX_CELLS, Row, Sheet, StoredCells, has_content
from walras_protocol.errors import InputError, quote
from walras_protocol.files.fields import to_name, visible
from walras_protocol.files.spreadsheets import unguard
from walras_protocol.limits import MAX_BIDDERS, MAX_GOODS, MAX_QUANTITY
from walras_protocol.money import Amount, Quantity, format_amount

_FOOTNOTE = re.compile(r"#\s|\*\s|(source|notes?|generated|exported|printed)\b\W", re.IGNORECASE)


class Table:
    """The rows under one header. Its amounts share a decimal mark, and its names their spellings."""

    def __init__(self, sheet: Sheet, header: Row, hints: Hints) -> None:
        self.sheet = sheet
        self.hints = hints
        self.header_row, self.header = header[0], list(header[1])
        self.headed = [column for column, heading in enumerate(self.header) if heading.strip()]
        notation = Notation(hints.decimal, sheet.separator, self.header, self._numeric_cells)
        self._values = Amounts(notation, hints.scale, sheet.text)
        self._counts = Amounts(notation, None, sheet.text)
        self._names: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self._value_columns: Sequence[int] = ()
        self._count_column: int | None = None

    def heading(self, column: int) -> str:
        return visible(self.header[column]) if column < len(self.header) else ""

    def error(self, row: int, column: int, cause: str) -> InputError:
        heading = self.heading(column) if row != self.header_row else ""
        return InputError(f"{self.sheet.at(row, quote(heading) if heading else str(column + 1))}: {cause}")

    def note(self, row: int, text: str) -> None:
        self.hints.notes.append(f"{self.sheet.at(row)}: {text}")

    def check_size(self, goods: Collection[object], bidders: Collection[object]) -> None:
        if len(goods) > MAX_GOODS or len(bidders) > MAX_BIDDERS:
            noun, limit = ("goods", MAX_GOODS) if len(goods) > MAX_GOODS else ("bidders", MAX_BIDDERS)
            raise InputError(f"{self.sheet.place}: there are more {noun} than the limit of {limit:,}.")

    def title(self) -> str:
        """All that stands above the header, and the name of the sheet."""
        above = takewhile(lambda row: row[0] < self.header_row, self.sheet.rows())
        return " ".join(filter(None, [self.sheet.title, *(cell.strip() for _, cells in above for cell in cells)]))

    def rows(self) -> Iterator[Row]:
        """The rows below the header, less its repeats."""
        header, first = self.header, self.headed[0] if self.headed else 0
        for row in self.sheet.rows():
            cells = row[1]
            if row[0] > self.header_row and (
                len(cells) != len(header) or cells[first] != header[first] or list(cells) != header
            ):
                yield row

    def body(
        self, others: Collection[int], values: Sequence[int], counts: int | None = None, skip: Collection[int] = ()
    ) -> Iterator[Row]:
        """The rows to read, with `values` and `counts` the columns of amounts. A cell under no heading is an error.

        A short row is filled up only as far as its first value, so that it costs no more than its length.
        """
        self._value_columns, self._count_column = values, counts
        used = {*others, *values, *self.headed}
        width, least = max(used) + 1, max(1, *others, counts or 0, *values[:1]) + 1
        unused = [column for column in range(width) if column not in used]
        for number, cells in self.rows():
            if len(cells) < least:
                cells = [*cells, *[""] * (least - len(cells))]
            if (unused or len(cells) > width) and has_content([*_pick(cells, unused), *cells[width:]]):
                column = next(column for column, cell in enumerate(cells) if column not in used and cell.strip())
                hint = " Put quotes around a name or an amount that has a comma." if self.sheet.separator == "," else ""
                raise self.error(number, column, f"{quote(cells[column].strip())} has no heading.{hint}")
            if not cells[1] and is_footnote(cells):
                self.note(number, f"took {quote(cells[0].strip())} for a remark.")
            elif number not in skip:
                yield number, cells

    def transposed(self, without: Collection[int]) -> "Table":
        """The table turned over, less some of its present columns."""
        rows, size = [self.header], len(self.header)
        for _, cells in self.rows():
            if not is_footnote(cells):
                rows.append(list(cells))
                size = max(size, len(cells))
                if size * len(rows) > MAX_CELLS:
                    raise InputError(f"{self.sheet.place}: --transpose takes at most {MAX_CELLS:,} cells.")
        columns = enumerate(zip_longest(*rows, fillvalue=""))
        turned: list[Row] = [(n + 1, cells) for n, cells in columns if n not in without and has_content(cells)]
        if not turned:
            raise InputError(f"{self.sheet.place}: no column is left to read.")
        # The corner headed the goods, and says nothing of the names that now stand under it.
        number, (corner, *goods) = turned[0]
        sheet = replace(self.sheet, rows=turned.__iter__, title=f"{self.title()} {corner}", transposed=True)
        return Table(sheet, (number, ["bidder", *goods]), self.hints)

    def _numeric_cells(self) -> Iterator[tuple[str, bool]]:
        whole = self.hints.lot is None or isinstance(self.hints.lot, int)
        for _, cells in self.rows():
            yield from ((cell, False) for cell in _pick(cells, self._value_columns))
            if self._count_column is not None and self._count_column < len(cells):
                yield cells[self._count_column], whole

    def label(self, row: Row, columns: Sequence[int]) -> str:
        """The name that these cells spell together, which is empty if they are."""
        cells = row[1]
        text = cells[columns[0]] if len(columns) == 1 else " ".join(cells[column].strip() for column in columns)
        return self._names.get(text) or (self.name_in(text, row[0], columns[0]) if text.strip() else "")

    def name_in(self, text: str, row: int, column: int) -> str:
        """The name that some text at this place spells."""
        separator = self.sheet.separator
        if separator and separator in text and "\n" in text.strip() and re.search(r"\d\r?\n", text):
            raise self.error(row, column, "a quotation mark is left open.")
        try:
            name = to_name(unguard(text.strip()) if separator else text)
        except InputError as error:
            raise self.error(row, column, str(error)) from None
        # An accent may be stored with its letter or after it, and a space may be a hard one. Nobody can see which.
        look = name if name.isascii() else re.sub(r"\s", " ", unicodedata.normalize("NFC", name))
        name = self._names[text] = self._spellings.setdefault(look, name)
        return name

    def amount(self, row: Row, column: int) -> Amount | None:
        """The value in a cell, or None if it is empty."""
        try:
            return self._values[row[1][column]]
        except InputError as error:
            raise self.error(row[0], column, str(error)) from None

    def quantity(self, row: Row, column: int, *, signed: bool = False) -> Quantity | None:
        """The number of units in a cell, or None if it is empty."""
        try:
            quantity = self._counts[row[1][column]]
        except InputError as error:
            raise self.error(row[0], column, str(error)) from None
        if self._counts.unit == "%":
            raise self.error(row[0], column, "a quantity is a number of units, and not a percentage.")
        if quantity is None or (-MAX_QUANTITY if signed else 0) <= quantity <= MAX_QUANTITY:
            return quantity
        flaw = f"are more than the limit of {MAX_QUANTITY:.0e}" if signed or quantity > 0 else "cannot be negative"
        raise self.error(row[0], column, f"{format_amount(quantity)}: units {flaw}.")

    def stated(self, row: Row, column: int) -> Amount | None:
        """The value or the quantity in a cell, whichever its column holds."""
        return self.quantity(row, column, signed=True) if column == self._count_column else self.amount(row, column)

    def amounts_in(self, row: Row, columns: Sequence[int]) -> Sequence[Amount | None]:
        """The values in these columns, as far as the row reaches. A cell seen before costs one look-up."""
        cells = row[1]
        try:
            if isinstance(cells, StoredCells):
                return self._values.stored(_pick(cells.values, columns), self.sheet.float_format)
            return list(map(self._values.__getitem__, _pick(cells, columns)))
        except InputError:
            return [self.amount(row, column) for column in columns if column < len(cells)]


def is_footnote(cells: Sequence[str]) -> bool:
    """Whether the row is a lone remark, such as "Source: …"."""
    return not has_content(cells[1:]) and bool(_FOOTNOTE.match(cells[0].strip()))


def _pick(cells: Sequence[Any], columns: Sequence[int]) -> list[Any]:
    if columns and columns[-1] - columns[0] < len(columns):
        return list(cells[columns[0] : columns[-1] + 1])
    return list(map(cells.__getitem__, columns[: bisect_left(columns, len(cells))]))
