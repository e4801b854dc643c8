"""A sheet with its header found: names and amounts by row and column, and errors that say where."""

import re
import unicodedata
from bisect import bisect_left
from collections.abc import Collection, Iterator, Sequence

from walras.files.headers import role
from walras.files.hints import Hints
from walras.files.numbers import Amounts, is_amount
from walras.files.sheets import Row, Sheet, has_content
from walras_protocol.errors import InputError, quote
from walras_protocol.files.fields import to_name, to_quantity
from walras_protocol.files.spreadsheets import unguard
from walras_protocol.limits import MAX_BIDDERS, MAX_GOODS
from walras_protocol.money import Amount

_FOOTNOTE = re.compile(r"#\s|\*\s|(source|notes?|generated|exported|printed)\b\W", re.IGNORECASE)


class Table:
    def __init__(self, sheet: Sheet, header: Row, hints: Hints) -> None:
        self.sheet = sheet
        self.hints = hints
        self.header_row, self.header = header
        self.headed = [column for column, heading in enumerate(self.header) if heading.strip()]
        self.roles = {column: role(self.header[column]) for column in self.headed}
        self.amounts = Amounts(hints.decimal, sheet.separator, self._numeric_cells)
        self._names: dict[str, str] = {}
        self._spellings: dict[str, str] = {}
        self._margins: list[int] = []
        self._numeric: Sequence[int] = ()
        self._counts: int | None = None

    def error(self, row: int, column: int, cause: str) -> InputError:
        heading = self.header[column].strip() if column < len(self.header) and row != self.header_row else ""
        return InputError(f"{self.sheet.place}, row {row}, column {quote(heading) if heading else column + 1}: {cause}")

    def note(self, row: int, text: str) -> None:
        self.hints.notes.append(f"{self.sheet.place}, row {row}: {text}")

    def column(self, *roles: str) -> int | None:
        """The one column whose heading has one of these roles."""
        found = [column for column, role in self.roles.items() if role in roles]
        if len(found) > 1:
            headings = " and ".join(quote(self.header[column].strip()) for column in found[:2])
            raise self.error(self.header_row, found[1], f"{headings} both head the {roles[0]} column.")
        return found[0] if found else None

    def cells(self, column: int) -> Iterator[str]:
        """The cells of one column that are filled in."""
        cells = (cells[column].strip() for _, cells in self._below_header() if column < len(cells))
        return filter(None, cells)

    def leave_out_margins(self, *, has_names: bool) -> None:
        """Pass over columns of remarks and, where another column has the names, over one that numbers the rows."""
        kinds = {0: "index"} | self.roles
        # Each costs a pass over the file.
        for column, kind in [(column, kind) for column, kind in kinds.items() if kind in ("index", "remark")][:8]:
            if kind == "remark" and column != self.headed[0] and not any(map(is_amount, self.cells(column))):
                self.note(self.header_row, f"left out the column {quote(self.header[column].strip())}.")
            elif kind == "index" and has_names and _are_row_numbers(self.cells(column)):
                self.note(self.header_row, f"took column {column + 1} for row numbers.")
            else:
                continue
            self._margins.append(column)
        self.headed = [column for column in self.headed if column not in self._margins]

    def check_size(self, goods: Collection[object], bidders: Collection[object]) -> None:
        for noun, found, limit in ("goods", goods, MAX_GOODS), ("bidders", bidders, MAX_BIDDERS):
            if len(found) > limit:
                raise InputError(f"{self.sheet.place}: there are more {noun} than the limit of {limit:,}.")

    def _below_header(self) -> Iterator[Row]:
        return (row for row in self.sheet.rows() if row[0] > self.header_row and row[1] != self.header)

    def body(self, names: Sequence[int], amounts: Sequence[int], counts: int | None = None) -> Iterator[Row]:
        """The rows below the header. A cell in a column with no heading and no use is an error.

        A short row is filled up only as far as its names and its count, so that it costs no more than its length.
        """
        self._numeric, self._counts = amounts, counts
        used = {*names, *amounts, *self.headed, *self._margins}
        width, least = max(used) + 1, max(1, *names, counts or 0, *amounts[:1]) + 1
        unused = [column for column in range(width) if column not in used]
        for number, cells in self._below_header():
            if len(cells) < least:
                cells += [""] * (least - len(cells))
            if (unused or len(cells) > width) and has_content(_pick(cells, unused) + cells[width:]):
                column = next(column for column, cell in enumerate(cells) if column not in used and cell.strip())
                hint = " Put quotes around a name or an amount that has a comma." if self.sheet.separator == "," else ""
                cause = f"{quote(cells[column].strip())} has no heading in row {self.header_row}.{hint}"
                raise self.error(number, column, cause)
            if not cells[1] and not has_content(cells[1:]) and _FOOTNOTE.match(cells[0].strip()):
                self.note(number, f"took {quote(cells[0].strip())} for a remark.")
            else:
                yield number, cells

    def _numeric_cells(self) -> Iterator[tuple[str, bool]]:
        for _, cells in self._below_header():
            yield from ((cell, False) for cell in _pick(cells, self._numeric))
            if self._counts is not None and self._counts < len(cells):
                yield cells[self._counts], True

    def name(self, row: Row, column: int) -> str:
        cell = row[1][column]
        if cell not in self._names:
            try:
                name = to_name(unguard(cell.strip()) if self.sheet.separator else cell.strip())
            except InputError as error:
                raise self.error(row[0], column, str(error)) from None
            if "\n" in name and self.sheet.separator and self.sheet.separator in name:
                raise self.error(row[0], column, "a quotation mark is left open.")
            # An accent may be stored with its letter or after it. Nobody can see which, so both are one name.
            self._names[cell] = self._spellings.setdefault(unicodedata.normalize("NFC", name), name)
        return self._names[cell]

    def amount(self, row: Row, column: int) -> Amount:
        try:
            return self.amounts[row[1][column]]
        except InputError as error:
            raise self.error(row[0], column, str(error)) from None

    def quantity(self, row: Row, column: int) -> int:
        amount = self.amount(row, column)
        try:
            return to_quantity(amount)
        except InputError as error:
            raise self.error(row[0], column, str(error)) from None

    def amounts_in(self, row: Row, columns: Sequence[int]) -> list[Amount]:
        """The amounts in these columns, as far as the row reaches. A cell seen before costs one look-up."""
        try:
            return list(map(self.amounts.__getitem__, _pick(row[1], columns)))
        except InputError:
            return [self.amount(row, column) for column in columns if column < len(row[1])]


def _pick(cells: list[str], columns: Sequence[int]) -> list[str]:
    return list(map(cells.__getitem__, columns[: bisect_left(columns, len(cells))]))


def _are_row_numbers(cells: Iterator[str]) -> bool:
    first = next(cells, None)
    return first in ("0", "1") and all(cell == str(number) for number, cell in enumerate(cells, int(first) + 1))
