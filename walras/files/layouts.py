"""The three layouts of a table of values: matrix, list and bids."""

from collections.abc import Iterable
from itertools import islice

from walras.files.headers import find_header, fold, loosely
from walras.files.hints import Hints, Layout
from walras.files.lists import read_list
from walras.files.numbers import is_amount
from walras.files.sheets import Sheet
from walras.files.tables import Table
from walras.files.wide import WideTable
from walras.market import Market
from walras_protocol.errors import quote
from walras_protocol.goods import Good


def read_values(sheet: Sheet, hints: Hints) -> tuple[Market, Layout]:
    """The market in a table, with one unit of each good."""
    table = Table(sheet, find_header(sheet, hints), hints)
    table.leave_out_margins(has_names="bidder" in table.roles.values())
    layout = hints.layout or _layout(table)
    goods, bidders = read_list(table) if layout == "list" else WideTable(table, layout).read()
    if not bidders:
        raise sheet.error(table.header_row, "there are no bidders below the header.")
    _note_twins(table, "goods", goods)
    if layout != "matrix":
        _note_twins(table, "bidders", [bidder.name for bidder in bidders])
    return Market([Good(name) for name in goods], bidders), layout


def _layout(table: Table) -> Layout:
    import difflib

    roles = set(table.roles.values())
    says_good = any(fold(table.header[column]) in ("good", "goods") for column in table.headed[:8])
    if {"good", "value"} <= roles or (says_good and "bidder" in roles):
        return "list"
    if "quantity" in roles:
        return "bids"
    if len(table.headed) == 3 and {"bidder", "value"} <= roles:
        return "list"
    if table.roles[table.headed[0]] == "good":
        raise table.sheet.error(
            table.header_row,
            "this table seems to have goods down the side. A matrix has bidders down and goods across.\n"
            "If that is what it has, --layout matrix says so.",
        )
    if len(table.headed) == 3 and _holds_names(islice(table.cells(table.headed[1]), 20)):
        return "list"
    for column in table.headed[:3]:
        heading = table.header[column].strip()
        if near := difflib.get_close_matches(fold(heading), ["quantity", "weight"], 1, 0.82):
            cause = f"is {quote(heading)} a good? Did you mean {quote(near[0])}?\n--layout matrix reads it as a good."
            raise table.error(table.header_row, column, cause)
    return "matrix"


def _holds_names(cells: Iterable[str]) -> bool:
    """Whether a column has words throughout, as a mistyped column of amounts would not."""
    distinct = set(cells)
    return len(distinct) > 1 and all(cell[0].isalpha() and not is_amount(cell) for cell in distinct)


def _note_twins(table: Table, noun: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        if (twin := first.setdefault(loosely(name), name)) != name:
            table.hints.notes.append(f"{table.sheet.place}: took {quote(twin)} and {quote(name)} for two {noun}.")
            return
