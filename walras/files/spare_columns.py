"""Columns that play no named part: which are goods, which can be left out, and which only the user can settle."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence

from walras.files import totals
from walras.files.columns import Column
from walras.files.headings import fold, is_question, loosely
from walras.files.numbers import is_amount
from walras_protocol.errors import InputError, nearest, quote

_NOT_GOODS = {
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
_WITHDRAWN = re.compile(r"(?i)cancel|withdr|void|invalid|delet|revok|supersed|disqualif")


def shared_subject(columns: Sequence[Column]) -> list[Column]:
    """Columns such as `Loft price` and `Cellar price`: one word for an amount, and a name of its own in each."""
    families = defaultdict(list)
    for column in columns:
        said = column.meaning
        rest = said.own or said.mentions("good") or re.search(r"[(\[]", column.heading)
        if said.role in ("price", "cost", "amount") and rest:
            families[said.role].append(column)
    # `Amount (EUR)` and `Bid (%)` have brackets too, but are not the same word.
    return [
        column
        for family in families.values()
        if len(family) > 1 and set.intersection(*(set(column.meaning.words) for column in family))
        for column in family
    ]


def describes_row(column: Column, spare: Sequence[Column], stamped: bool) -> bool:
    """Whether the column can hold neither bids nor goods: it has row numbers, identifiers, times or remarks."""
    said, insisted = column.meaning, column.table.hints.layout == "matrix"
    if not column.heading:
        return not column.repeats and (column.is_whole or column.kind != "numbers")
    if column.kind == "numbers":
        if not said.says("id", "trait", "label", "stamp", "bidder"):
            return False
        if column.has_serials and (not said.says("bidder") or column.dwarfs(spare, 20)):
            return not said.says("trait") or column.dwarfs(spare, 20)
        is_plain = said.says("stamp") or "id" in said.words or said.mentions("bidder", "seller", "amount")
        return said.says("id", "stamp") and (column.counts_rows or (is_plain and not insisted))
    if column.kind == "addresses" or column.is_stamp:
        return True
    if column.kind == "empty":
        # Forms keep columns for points and feedback, whether or not they are used.
        unused = said.says("remark", "label", "trait", "name", "id", "time", "stamp")
        unused = unused or (stamped and (said.mentions("remark") or "points" in said.words))
    else:
        unused = said.says("remark", "label", "trait", "id", "stamp") and not column.has_answers
        if unused and column.repeats and len(spare) == 2 and not said.says("remark", "label"):
            return False
    return (unused and not (column.kind == "empty" or said.says("remark"))) or (unused and not _has_amounts(column))


def _has_amounts(column: Column) -> bool:
    """Whether a column that began empty turns out to hold bids."""
    return column.kind == "empty" and any(map(is_amount, column.everywhere()))


def check_goods(
    spare: Sequence[Column],
    names: Sequence[Column],
    peers: Collection[Column],
    grid: Mapping[Column, str],
    on_sale: Collection[str],
) -> list[Column]:
    """The goods of a matrix or of bids. `--layout` and the supply table vouch for any column of numbers."""
    offered, goods = set(map(loosely, on_sale)), []
    ends = {*spare[:3], *spare[-2:]}
    for column in spare:
        if not column.heading:
            raise InputError(
                f"{column.table.sheet.place}: {column} has no heading. --ignore {column.typed} leaves it out."
            )
        if column not in peers and column.kind in ("words", "times") and not _must_be_a_good(column, spare, grid):
            continue
        if column not in peers and loosely(column.heading) not in offered and not column.table.hints.layout:
            if column in ends and _is_row_sum(column, spare) and not totals.is_summary(column.heading):
                if column.meaning.says("total"):
                    continue
                raise _is_it_a_good(column, "the sum of the other columns")
            if looks := _looks(column, spare, names, grid, column in ends):
                raise _is_it_a_good(column, looks)
        goods.append(column)
    return goods


def _must_be_a_good(column: Column, spare: Sequence[Column], grid: Mapping[Column, str]) -> bool:
    """Words under a good's name are an error in their own row, which says more than anything here could."""
    if column.kind == "times" or column.meaning.says("bidder", "seller", "name") or column.has_prose:
        return column.has_answers
    if grid or is_question(column.heading):
        return not grid and column.has_answers and all(other.kind != "numbers" for other in spare)
    if {"choice", "preference"} & set(column.meaning.words):
        raise column.doubt(
            f"{column} seems to name the good that each bidder chose, and a matrix has a column for each good.",
            "Write a row for each choice under the headings bidder, good and rank, and add --wins lowest.",
        )
    if column.has_answers or any(re.match(r"\W*\d", cell) for cell in column.filled):
        return True
    raise column.doubt(
        f"{column} holds words, such as {quote(column.filled[0], 30)}, and no amounts.",
        f"--ignore {column.typed} leaves it out, --scale says what its words are worth, as in --scale yes=2,no=0, and "
        f"--columns good={column.typed} takes them for the goods.",
    )


def _looks(
    column: Column, spare: Sequence[Column], names: Sequence[Column], grid: Mapping[Column, str], at_an_end: bool
) -> str | None:
    """What a column of numbers looks like, if that is not a good."""
    said, hints = column.meaning, column.table.hints
    if column.kind == "words" or (totals.is_summary(column.heading) and (hints.totals or said.role != "supply")):
        return None
    if said.role in _NOT_GOODS and said.says(said.role):
        # The one good of a table may well be headed "bid".
        return None if len(spare) == 1 and said.role in ("price", "cost", "amount") else _NOT_GOODS[said.role]
    if fold(column.heading) in ("supply", "capacity"):
        return "a supply, which goes in --supply, or a limit"
    if grid:
        return "the answer to another question"
    if not at_an_end or len(spare) == 1:
        return None
    if said.role in ("quantity", "measure") and any(other.meaning.role in ("price", "cost") for other in spare):
        return "a quantity"
    if said.role in ("most", "limit") and not said.own and column.is_whole and not hints.transpose:
        return "a limit"
    if said.role == "budget" and column.dwarfs(spare, 1):
        return _NOT_GOODS["budget"]
    if is_question(column.heading) and not all(is_question(other.heading) for other in spare):
        return "the answer to another question"
    if nearest(fold(column.heading), ["quantity", "weight"], 0.82):
        return "a quantity, misspelt"
    before_names = bool(names) and column.number < names[0].number and column is spare[0]
    if not column.repeats and len(column.cells) > 1 and (column.dwarfs(spare, 20) or before_names or said.says("id")):
        counts = column.counts_rows and len(column.cells) > 2
        if counts or (column.has_serials and not before_names) or (said.says("id") and column.dwarfs(spare, 2)):
            return "an identifier"
    return None


def _is_row_sum(column: Column, spare: Sequence[Column]) -> bool:
    others = [other for other in spare if other is not column and other.kind == "numbers"]
    if len(others) < 2 or (len(set(column.sizes)) < 3 and not column.meaning.says("total")):
        return False
    rows = zip(column.amounts, zip(*(other.amounts for other in others), strict=True), strict=True)
    return all((total or 0) == totals.add(filter(None, row)) for total, row in rows)


def _is_it_a_good(column: Column, looks: str) -> InputError:
    ways = [f"--ignore {column.typed} leaves it out"]
    ways += [f"--columns {part}={column.typed} takes it for the {part}" for part in _parts_like(looks)]
    layout = "bids" if any(fold(heading) in ("quantity", "weight") for heading in column.table.header) else "matrix"
    return column.doubt(
        f"is {column} a good? It looks like {looks}.", f"{', '.join(ways)}, and --layout {layout} sells it as a good."
    )


def _parts_like(looks: str) -> list[str]:
    if looks.startswith("a quantity") or "question" in looks:
        return ["quantity", "limit"]
    return [part for part in ("price", "quantity", "limit") if part in looks]


def check_unused(
    unused: Sequence[Column], names: Sequence[Column], good: Column | None, price: Column, quantity: Column | None
) -> None:
    """Stop if a column that a list or a book would leave out might change the sale."""
    for column in unused:
        said, leave = column.meaning, f"--ignore {column.typed} leaves it out"
        if column.kind == "words":
            if withdrawn := next(filter(_WITHDRAWN.match, column.everywhere()), None):
                cause = f"{column} says {quote(withdrawn, 30)} of some rows, which may then be no bids."
                raise column.doubt(cause, f"Delete those rows if so. {leave}, and reads every row.")
            if "currency" in said.words and column.varies:
                raise column.doubt(f"{column} has more than one currency.", f"Convert the prices to one, or {leave}.")
            if said.role is None and not column.has_prose and column.varies and not _follows(column, [*names, good]):
                raise column.doubt(
                    f"{column} could say which good each row is for.",
                    f"--columns good={column.typed} sells each as a good of its own, and {leave}.",
                )
        if column.kind != "numbers":
            continue
        if said.role in ("budget", "least", "reserve", "limit") and said.says(said.role):
            limit = f", and --columns limit={column.typed} takes it for the limit" if said.role == "limit" else ""
            raise column.doubt(f"{column} looks like {_NOT_GOODS[said.role]}.", f"{leave}{limit}.")
        if said.says("id", "trait", "label", "time", "stamp", "total", "good") or not column.heading:
            continue
        if quantity is None and not (column.has_serials or column.counts_rows or said.says("price", "cost")):
            raise column.doubt(
                f"{column} could be the quantity of each bid.",
                f"--columns quantity={column.typed} reads the table as a bid book, and {leave}.",
            )
        if (
            quantity
            and not good
            and column.is_near(price)
            and not (column.counts_rows or _is_product(column, price, quantity))
        ):
            raise column.doubt(
                f"{price} and {column} could be the bids for two goods, or only {price} may matter.",
                f"--layout bids sells a good for each, and --layout book reads a bid book and leaves {column} out.",
            )


def _follows(column: Column, keys: Sequence[Column | None]) -> bool:
    """Whether the column only describes the bidder or the good, as their repeats show."""
    return any(
        key and key.repeats and len(set(zip(key.cells, column.cells, strict=True))) == len(set(key.cells))
        for key in keys
    ) and (keys[-1] is not None or len(column.cells) > len(set(keys[0].cells if keys[0] else ())) + 3)


def _is_product(column: Column, price: Column, quantity: Column) -> bool:
    rows = zip(column.amounts, price.amounts, quantity.amounts, strict=True)
    return all(float(total or 0) == round(float(each or 0) * float(units or 0), 2) for total, each, units in rows)
