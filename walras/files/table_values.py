"""From a sheet to the goods and the bidders in it, whatever its layout."""

from collections.abc import Iterable
from itertools import pairwise

from bidder_agent.valuations.kinds import Bidder
from walras.files.cells.headings import loosely, meaning
from walras.files.cells.numbers import is_amount
from walras.files.hints import Hints
from walras.files.layouts.direction import check_direction
from walras.files.layouts.evidence import OnSale
from walras.files.layouts.name_column import without_index
from walras.files.layouts.parts import Parts
from walras.files.layouts.verdict import find_parts
from walras.files.rows.books import Book
from walras.files.rows.lists import read_list
from walras.files.rows.wide import WideTable
from walras.files.rows.zeros import Zeros
from walras.files.sheets.sheet import Sheet
from walras.files.tables.columns import columns_of, headed, listed
from walras.files.tables.headers import find_header, is_corner
from walras.files.tables.table import Table
from walras_protocol.errors import InputError, quote


def read_table(sheet: Sheet, hints: Hints, on_sale: OnSale, zeros: Zeros) -> tuple[list[str], list[Bidder], Parts]:
    """The names of the goods, the bidders, and how the columns were understood."""
    table, ignore = Table(sheet, find_header(sheet, hints), hints), list(hints.ignore)
    _check_header_is_no_bidder(table)
    if hints.transpose:
        table, ignore = _turned(table, ignore)
    table.check_size(table.headed[100:], ())
    if next(table.rows(), None) is None:
        raise table.sheet.error(table.header_row, "there are no bidders below the header.")
    parts = find_parts(table, on_sale, ignore)
    table.check_size(parts.goods, ())
    if parts.layout == "book":
        goods, bidders = Book(table, parts).read()
    else:
        goods, bidders = (
            read_list(table, parts, zeros) if parts.layout == "list" else WideTable(table, parts, zeros).read()
        )
    if not (bidders and goods):
        raise table.sheet.error(table.header_row, f"there are no {'goods' if bidders else 'bidders'} below the header.")
    check_direction(table, parts)
    if left_out := [column for column in parts.left_out if column.heading or column.kind != "numbers"]:
        noun = ("row" if hints.transpose else "column") + "s" * (len(left_out) > 1)
        table.note(-1, f"left out the {noun} {listed(left_out)}.")
    _note_twins(table, "goods", goods)
    if parts.layout != "matrix":
        _note_twins(table, "bidders", [bidder.name for bidder in bidders])
    return goods, bidders, parts


def _turned(table: Table, ignore: list[str]) -> tuple[Table, list[str]]:
    """The table with goods across, and the headings yet to be ignored. Columns of remarks on the goods go first."""
    hints = table.hints
    if hints.layout not in (None, "matrix"):
        raise InputError(f"--transpose is for a matrix, and not for --layout {hints.layout}.")
    columns = columns_of(table)
    without = {column.number for heading in ignore for column in headed(columns, heading)}
    named = without_index(columns)
    without |= {column.number for column in columns[: len(columns) - len(named)]}
    for column in named[1:]:
        is_remark = column.meaning.says("remark") and column.kind in ("words", "empty") and not column.has_answers
        if is_remark and column.number not in without:
            table.note(-1, f"left out the column {column}.")
            without.add(column.number)
        elif (
            column.number not in without
            and not hints.layout
            and column.meaning.says("supply", "reserve", "quantity", "price", "id")
        ):
            raise column.doubt(
                f"is {column} a bidder? It looks like a fact about the goods.",
                f"--ignore {column.typed} leaves it out, and --layout matrix reads it as a bidder. "
                "Supplies and reserves go in --supply.",
            )
    return table.transposed(without), [heading for heading in ignore if not headed(columns, heading)]


def _check_header_is_no_bidder(table: Table) -> None:
    """Goods may have numbers for names, but a first row of numbers may also mean that there is no header."""
    corner, *rest = [table.heading(column) for column in table.headed] or [""]
    if table.hints.header_row or table.sheet.header or not rest or not all(map(is_amount, rest)):
        return
    first_row = next(table.rows(), (0, []))[1]
    if is_corner(corner) or meaning(corner).says("good") or any(map(str.strip, first_row[: table.headed[0]])):
        return
    if len(rest) < 2 or not all(
        left.isdecimal() and right.isdecimal() and int(left) < int(right) for left, right in pairwise(rest)
    ):
        raise table.sheet.error(
            table.header_row,
            "this row looks like a bidder's values, and the table needs a header that names the goods.\n"
            f"If these numbers are the names, --header-row {table.header_row} says so.",
        )
    table.note(table.header_row, f"took the numbers after {quote(corner)} for the names of the goods.")


def _note_twins(table: Table, noun: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (twin := first.setdefault(loosely(name), name)) != name:
            table.note(-1, f"took {quote(twin)} and {quote(name)} for two {noun}.")
            return
