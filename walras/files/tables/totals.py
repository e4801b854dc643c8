"""Rows and columns that sum up a table, which must never be taken for a bidder or a good.

A name alone proves nothing, since a company may be called Total. What has such a name and also adds up is left out with
a note. What has the name and does not add up is for the user to settle.
"""

import decimal
import functools
import re
from collections.abc import Iterable, Mapping, Sequence

from walras.files.cells.headings import fold
from walras.files.cells.numbers import is_missing
from walras.files.sheets.sheet import Row
from walras.files.tables.table import Table
from walras_protocol.errors import quote
from walras_protocol.money import EXACT, Amount

_SUMS = "(sub)?totals? sums? (gesamt)?summe (ins)?gesamt totale totaal totalt totaux somme suma soma итого 合计 合計"
OF_THE_SALE = ("supply", "capacity", "reserve", "reserveprice")
_NAMES = (*_SUMS.split(), "average", "avg", "mean", "median", *OF_THE_SALE)
_SUMMARY = re.compile(f"(grand|column|row|overall)?({'|'.join(_NAMES)})")
_HINT_OF_SUM = re.compile(rf"\b({'|'.join(_SUMS.split())})\b|^(all|overall|σ|∑)$", re.IGNORECASE)


@functools.lru_cache(2**12)
def is_summary(name: str) -> bool:
    """Whether the whole name is a word such as Total."""
    return bool(_SUMMARY.fullmatch(fold(name)))


def hints_at_sum(name: str) -> bool:
    """Whether such a word is part of the name."""
    return bool(_HINT_OF_SUM.search(name))


def add(amounts: Iterable[Amount]) -> Amount:
    """The exact sum."""
    with decimal.localcontext(EXACT):
        return sum(amounts)


def by_good(rows: Iterable[Mapping[str, Amount]]) -> dict[str, Amount]:
    """Each good's exact sum over the rows."""
    sums: dict[str, Amount] = {}
    with decimal.localcontext(EXACT):
        for values in rows:
            for good, value in values.items():
                sums[good] = sums.get(good, 0) + value
    return sums


def leave_out_row(table: Table, row: Row, name: str, sums: Iterable[tuple[int, Sequence[Amount]]]) -> None:
    """Pass over a row that has a summary's name or none, if each of its cells is a sum given for that column."""
    if not (name and table.hints.totals == "skip") and not adds_up(table, row, sums):
        if not name:
            raise table.sheet.error(row[0], "the name is missing. Every row needs one, also below a merged cell.")
        raise table.sheet.error(row[0], undecided(name, "row"))
    table.note(row[0], f"left out the totals row{f' {quote(name)}' if name else ''}.")


def adds_up(table: Table, row: Row, sums: Iterable[tuple[int, Sequence[Amount]]]) -> bool:
    """Whether each filled cell of the row is a formula, or one of the sums given for its column."""
    matches = [
        cell.lstrip().startswith("=") or table.stated(row, column) in candidates
        for column, candidates in sums
        if not is_missing(cell := row[1][column])
    ]
    return bool(matches) and all(matches)


def undecided(name: str, line: str) -> str:
    """The message for a row or column that has the name of a total, and does not add up."""
    cause = f"{quote(name)} looks like a totals {line}, but is not the sum of the others."
    if fold(name) in OF_THE_SALE:
        cause = f"{quote(name)} does not look like a {line} of values. Supplies and reserves go in the --supply file."
    return f"{cause}\n--totals skip leaves it out, and --totals keep reads it like any other {line}."
