"""Whether the numbers of a table could be costs, yields or ranks, which must never be maximised unasked."""

from collections.abc import Sequence

from walras.files.cells.headings import is_question, words_in
from walras.files.layouts.parts import Parts
from walras.files.tables.columns import Column
from walras.files.tables.table import Table
from walras_protocol.errors import InputError, quote

_IN_A_TITLE = {"cost", "costs", "rank", "ranks", "ranking", "rankings", "yield", "yields", "procurement"}


def check_direction(table: Table, parts: Parts) -> None:
    """Stop if anything speaks for the lowest to win, and the user has not said who does."""
    if table.hints.wins or table.hints.scale or parts.side:
        return
    columns = [parts.price] if parts.price else list(parts.goods)
    if any(column.kind == "words" for column in columns):
        return
    if sign := _sign(table, parts, columns):
        raise InputError(
            f"{table.sheet.place}: {sign}, so it may be the lowest that should win.\n"
            "--wins lowest reads the numbers as costs, yields or ranks, and --wins highest as values."
        )


def _sign(table: Table, parts: Parts, columns: Sequence[Column]) -> str | None:
    if all(_speaks_of_cost(column, len(columns) == 1) for column in columns) and columns:
        return f"the bids stand under {columns[0]}"
    for column in parts.names:
        if column.meaning.mentions("seller") or _IN_A_TITLE & set(words_in(column.heading)):
            return f"the bidders stand under {column}"
    if said := _IN_A_TITLE & set(words_in(table.title())):
        return f"the title or the sheet's name says {quote(min(said))}"
    return "each row numbers the goods from 1 up, as ranks do" if _are_ranks(columns) else None


def _speaks_of_cost(column: Column, alone: bool) -> bool:
    """As `Unit cost`, `Rank the rooms [Loft]` and `Bid (yield)` do. The good `fixed rate` does not, nor `Rate us`."""
    said = column.meaning
    if _IN_A_TITLE & set(words_in(column.heading)):
        return True
    if alone and not is_question(column.heading):
        return said.mentions("cost") or said.says("time") or "hours" in said.words
    return said.mentions("cost") and "rate" not in said.words


def _are_ranks(columns: Sequence[Column]) -> bool:
    """A few small values can fall in this way by chance, and a dozen hardly can."""
    ranked = 0
    for row in zip(*(column.amounts for column in columns), strict=True):
        ranks = sorted(filter(None, row))
        if ranks != list(range(1, len(ranks) + 1)):
            return False
        ranked += len(ranks) if len(ranks) > 1 else 0
    return ranked > 9
