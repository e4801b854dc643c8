"""The parts of the columns in a matrix or the bids layout, where a column is a good unless it shows otherwise."""

import re
from collections.abc import Sequence

from walras.files.cells.headings import fold, is_question, loosely
from walras.files.cells.vocabulary import Role
from walras.files.hints import Layout
from walras.files.layouts.evidence import Evidence
from walras.files.layouts.forms import is_form
from walras.files.layouts.orientation import check_orientation
from walras.files.layouts.parts import Parts
from walras.files.tables import totals
from walras.files.tables.columns import Column, listed
from walras_protocol.errors import InputError, nearest, quote

OWN_QUANTITY = re.compile(r"(bid)?quantity|quantities|qty|weights?")
"""The headings of the bids layout's own column, which may stand anywhere."""

NOT_GOODS: dict[Role, str] = {
    "price": "a price",
    "cost": "a cost or a rank",
    "amount": "a price or a quantity",
    "quantity": "a quantity",
    "measure": "a quantity",
    "limit": "a limit",
    "least": "a minimum, which no auction here can honour",
    "budget": "a budget, which no auction here can honour",
    "reserve": "a reserve, which goes in --supply or --reserve",
    "total": "a total",
    "time": "a date or a time",
    "trait": "a fact about the bidder",
}
_OTHER_QUESTION = "the answer to another question"


def wide_parts(evidence: Evidence) -> Parts:
    """Raises InputError for a column that may be no good, or a table that may be turned over or a book."""
    table, hints, names = evidence.table, evidence.hints, evidence.names
    quantity = evidence.take("quantity", lambda: _quantity(evidence))
    if not names and "bidder" not in evidence.given and evidence.spare:
        raise table.sheet.error(
            table.header_row,
            f'the bids need a column headed "bidder", and {evidence.columns[0]} does not look like one.\n'
            "--columns bidder=HEADING names another, and --columns bidder= makes each row a bidder.",
        )
    limit = evidence.take("limit", lambda: None if quantity else evidence.limit(max(len(evidence.spare), 20)))
    layout: Layout = "bids" if quantity else "matrix"
    if not (hints.layout or hints.transpose or evidence.stamp):
        if len(names) == 1 and "bidder" not in evidence.given:
            check_orientation(names[0], evidence.spare, evidence.offered, layout)
        if not (quantity or limit or hints.limit or hints.scale or evidence.peers):
            _check_is_no_book(evidence)
    goods = [column for column in evidence.spare if _is_good(column, evidence, layout)]
    return Parts(
        layout=layout,
        names=names,
        goods={column: evidence.grid.get(column) or table.header[column.number] for column in goods},
        quantity=quantity,
        limit=limit,
        stamp=evidence.stamp if not quantity or is_form(evidence.columns) else None,
        left_out=evidence.left_out(set(evidence.spare) - set(goods)),
    )


def _quantity(evidence: Evidence) -> Column | None:
    """Another word than the layout's own counts only straight after the names."""
    table, spare, layout = evidence.table, evidence.spare, evidence.hints.layout
    if layout == "matrix":
        return None
    said = [column for column in evidence.saying("quantity") if not is_question(column.heading)]
    own = [
        column for column in spare if column.meaning.role == "quantity" and OWN_QUANTITY.fullmatch(fold(column.heading))
    ]
    if len(own) > 1:
        raise table.error(table.header_row, own[1].number, f"{own[0]} and {own[1]} both head the quantity column.")
    if own or layout == "bids":
        return next(iter(own or said or spare), None)
    return said[0] if len(spare) > 1 and said == spare[:1] and not said[0].meaning.own else None


def _check_is_no_book(evidence: Evidence) -> None:
    """A quantity and a price under unknown headings look like two goods, but for repeats, a price or a large supply."""
    spare = evidence.spare
    if not 2 <= len(spare) <= 4 or any(column.kind != "numbers" for column in spare):
        return
    price = max(reversed(spare), key=lambda c: (c.meaning.role in ("price", "cost", "money", "amount"), not c.is_whole))
    quantity = max(
        (c for c in spare if c is not price), key=lambda c: c.meaning.mentions("quantity", "measure", "pieces")
    )
    other = "--layout matrix as goods"
    if evidence.names and all(column.repeats for column in evidence.names):
        sign = f"a bidder under {evidence.names[0]} has several rows"
        other = f"--columns good={quantity.typed},value={price.typed} as a list"
    elif (
        len(spare) == 2 and price.meaning.says("price", "cost") and not price.meaning.own and not quantity.meaning.role
    ):
        sign = f"{price} looks like a price"
    elif len(spare) == 2 and evidence.units > max(2 * len(price.cells), 9):
        sign = "the supply is far above the bidders"
    else:
        return
    raise price.doubt(
        f"{listed(spare)} may not be the goods of a matrix, as {sign}.",
        f"--columns quantity={quantity.typed},price={price.typed} reads them as a bid book, and {other}.",
    )


def _is_good(column: Column, evidence: Evidence, layout: Layout) -> bool:
    """Or else it is left out. `--layout` and the supply table vouch for any column of numbers."""
    if not column.heading:
        raise InputError(f"{column.table.sheet.place}: {column} has no heading. --ignore {column.typed} leaves it out.")
    if column.kind in ("words", "times"):
        return _words_are_answers(column, evidence)
    if column in evidence.peers or evidence.hints.layout or loosely(column.heading) in evidence.offered:
        return True
    if totals.is_summary(column.heading) and (evidence.hints.totals or column.meaning.role != "supply"):
        return True
    # What is not a good stands at one end or the other. That keeps the work linear in the goods.
    at_an_end = column in evidence.spare[:3] or column in evidence.spare[-2:]
    is_sum = at_an_end and _is_row_sum(column, evidence.spare)
    if is_sum and column.meaning.says("total"):
        return False
    looks = "the sum of the other columns" if is_sum else _by_heading(column, evidence, at_an_end)
    if not (looks := looks or (_by_company(column, evidence) if at_an_end and len(evidence.spare) > 1 else None)):
        return True
    parts = (
        ["quantity", "limit"] if "a quantity" in looks or looks == _OTHER_QUESTION else ["limit"] * ("limit" in looks)
    )
    ways = "".join(f"--columns {part}={column.typed} takes it for the {part}, " for part in parts)
    raise column.doubt(
        f"is {column} a good? It looks like {looks}.",
        f"--ignore {column.typed} leaves it out, {ways}and --layout {layout} sells it as a good.",
    )


def _words_are_answers(column: Column, evidence: Evidence) -> bool:
    """If so they are an error in their own row, which says more than anything here could."""
    said, alone = column.meaning, len(evidence.spare) == 1
    if {"choice", "preference"} & set(said.words) and not (column.has_answers or column in evidence.grid):
        raise column.doubt(
            f"{column} seems to name the good that each bidder chose, and a matrix has a column for each good.",
            "Write a row for each choice under the headings bidder, good and rank, and add --wins lowest.",
        )
    if alone or column in evidence.peers:
        return True
    if evidence.grid or said.says("bidder", "seller", "name", "time") or column.has_prose:
        return column.has_answers and not evidence.grid
    beside_bids = any(other.kind == "numbers" for other in evidence.spare)
    if column.has_slips or (column.has_answers and not beside_bids):
        return True
    # A form asks other things too. A column that says the same of everyone tells nobody apart.
    of_a_form = is_question(column.heading) or (evidence.stamp and not evidence.hints.scale)
    is_answered = column.has_answers and column.is_full
    if beside_bids and not is_answered and (of_a_form or (column.repeats and column.is_full and not column.varies)):
        return False
    raise column.doubt(
        f"{column} holds {column.kind}, such as {quote(column.filled[0], 30)}, and no amounts.",
        f"--ignore {column.typed} leaves it out, --scale says what its words are worth, as in --scale yes=2,no=0, and "
        f"--columns good={column.typed} takes them for the goods.",
    )


def _by_heading(column: Column, evidence: Evidence, at_an_end: bool) -> str | None:
    """What the heading says that the column is, if that is not a good."""
    said, spare = column.meaning, evidence.spare
    if len(spare) == 1 and said.role in ("price", "cost", "amount"):
        return None
    if said.role in NOT_GOODS and said.says(said.role):
        # "Rational Choice" is a course, where its numbers are like those of the other courses.
        is_weak = said.own and said.role in ("cost", "measure", "time", "trait", "limit", "total", "least")
        neighbours = [other for other in spare[:4] if other is not column]
        if not (is_weak and not is_question(column.heading) and any(map(column.is_near, neighbours))):
            return NOT_GOODS[said.role]
    if fold(column.heading) in ("supply", "capacity"):
        return "a supply, which goes in --supply, or a limit"
    if evidence.grid:
        return _OTHER_QUESTION
    return "a quantity" if at_an_end and nearest(fold(column.heading), ["quantity", "weight"], 0.82) else None


def _by_company(column: Column, evidence: Evidence) -> str | None:
    """What the column looks like beside the others, where its heading alone does not tell."""
    said, spare, names = column.meaning, evidence.spare, evidence.names
    if said.role in ("quantity", "measure") and any(other.meaning.role == "price" for other in spare):
        return "a quantity"
    if said.role == "most" and not said.own and column.is_whole and not evidence.hints.transpose:
        return "a limit"
    if said.role == "budget" and column.dwarfs(spare, 1):
        return NOT_GOODS["budget"]
    if is_question(column.heading) and not all(is_question(other.heading) for other in spare):
        return _OTHER_QUESTION
    if column.repeats or len(column.cells) < 2:
        return None
    if (
        column.counts_rows
        and len(column.cells) > 2
        and names
        and column is spare[0]
        and column.number < names[0].number
    ):
        return "the number of the row"
    if said.says("id", "label", "bidder") and column.is_whole:
        return "an identifier" if column.dwarfs(spare, 20) or (said.says("id") and column.dwarfs(spare, 2)) else None
    is_run = column.runs_on and len(column.cells) > 2 and column.dwarfs(spare, 5)
    return "an identifier" if is_run or (column.has_serials and column.dwarfs(spare, 20)) else None


def _is_row_sum(column: Column, spare: Sequence[Column]) -> bool:
    others = [other for other in spare if other is not column and other.kind == "numbers"]
    if len(others) < 2 or (len(set(column.sizes)) < 3 and not column.meaning.says("total")):
        return False
    return all(
        (total or 0) == totals.add(other.amounts[row] or 0 for other in others)
        for row, total in enumerate(column.amounts)
    )
