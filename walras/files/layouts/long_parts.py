"""The parts of the columns in a list or a bid book, which have one column of prices and a row for each."""

import re
from collections.abc import Sequence

from walras.files.cells.headings import fold, loosely
from walras.files.cells.vocabulary import SIDES, Role
from walras.files.hints import Layout
from walras.files.layouts.evidence import Evidence
from walras.files.layouts.forms import is_form
from walras.files.layouts.parts import Parts
from walras.files.layouts.wide_parts import NOT_GOODS, OWN_QUANTITY
from walras.files.tables.columns import Column
from walras_protocol.errors import quote

_PRICES: tuple[Role, ...] = ("price", "cost")
_QUANTITIES: tuple[Role, ...] = ("quantity", "measure", "pieces")
_WITHDRAWN = re.compile(r"(?i)cancel|withdr|void|invalid|delet|revok|supersed|disqualif")


def long_parts(evidence: Evidence) -> Parts | None:
    """None if the table is neither."""
    table, hints, given = evidence.table, evidence.hints, evidence.given
    side = evidence.take("side", lambda: _side(evidence))
    insisted = bool(hints.layout or given.get("price") or given.get("good") or side)
    if evidence.peers and not insisted:
        return None
    price, quantity = _price_and_quantity(evidence, insisted)
    good = _good(evidence, price, quantity)
    if not price and (good or insisted or _is_bulk(evidence, quantity)):
        price = _last_amounts(evidence)
        # With no other number in the row, a weight or some hours are what the good is worth.
        if not price and good and quantity and {"weight", "hours"} & set(quantity.meaning.words) and not insisted:
            price, quantity = quantity, None
    elif price and not quantity and "quantity" not in given and _wants_a_quantity(evidence, price, side):
        quantity = _last_amounts(evidence)
    if not price and (insisted or (good and (quantity or fold(good[0].heading) in ("good", "goods")))):
        raise table.sheet.error(
            table.header_row,
            "no heading says which column has the prices or values.\n"
            "--columns names it, as in --columns bidder=firm,quantity=kg,price=cents.",
        )
    if not price or not (insisted or good or quantity):
        return None
    layout: Layout = hints.layout or ("list" if good and not (quantity or side) else "book")
    if layout == "list" and (quantity or side or not good):
        flaw = f"a list has no column like {quantity or side}" if good else "no column has the goods"
        raise table.sheet.error(table.header_row, f"{flaw}.\n--columns bidder=…,good=…,value=… says which are which.")
    parts = Parts(
        layout=layout,
        names=evidence.names,
        good=good,
        price=price,
        quantity=quantity,
        side=side,
        limit=evidence.take("limit", lambda: evidence.limit(1000) if layout == "list" else None),
        # A system stamps each of a bidder's many bids. A form takes one answer from each.
        stamp=evidence.stamp if layout == "list" or is_form(evidence.columns) else None,
        left_out=evidence.left_out(evidence.spare),
    )
    if not (hints.layout or evidence.is_spelt_out):
        for column in parts.left_out:
            if column.meaning.says("side") and column.kind != "empty" and column.varies:
                raise column.doubt(
                    f"{column} may say who buys and who sells, but not in those words.",
                    f"Write buy and sell in it, or else --ignore {column.typed} leaves it out.",
                )
            if column.kind == "words":
                _check_unused_words(column, parts)
            elif column.kind == "numbers" and column in evidence.spare:
                _check_unused_numbers(column, parts, price)
    return parts


def _side(evidence: Evidence) -> Column | None:
    """Its cells tell, whatever its heading, unless that is plainly the goods'."""
    for column in () if evidence.hints.layout == "list" else evidence.spare:
        if column.kind != "words" or column in evidence.peers or re.match("good|item|product", fold(column.heading)):
            continue
        if column.has_sides or (column.meaning.says("side") and any(fold(cell) in SIDES for cell in column.filled)):
            return column
    return None


def _price_and_quantity(evidence: Evidence, insisted: bool) -> tuple[Column | None, Column | None]:
    given, either = evidence.given, evidence.saying("amount")
    prices, counts = evidence.saying(*_PRICES), evidence.saying(*_QUANTITIES)
    # "Amount" is whatever the other column is not, and a bare "bid" is never a quantity.
    sizes = [column for column in either if not set(column.meaning.words) <= {"bid", "offer", "gebot"}]
    if not (counts or "quantity" in given) and (prices or given.get("price") or 0 < len(sizes) < len(either)):
        counts = sizes or evidence.saying("supply")
    prices = prices or [column for column in either if column not in counts]
    if pair := _pair(evidence.holding_amounts()):
        prices, counts = prices or [pair[0]], counts or [pair[1]]
    if evidence.hints.layout == "list":
        counts = []
    if counts or given.get("quantity"):
        # Beside a price, a value is the price times the quantity, and a rank is the order of the rows.
        prices = [c for c in prices if "value" not in c.meaning.words and not c.counts_rows] or prices
        counts = [column for column in counts if column.meaning.role != "pieces"] or counts
    has_goods = any(column.kind == "words" and not column.has_answers for column in evidence.spare)
    must_choose = insisted or has_goods or bool(prices and counts)
    return (
        evidence.take("price", lambda: _only("price", prices, must_choose)),
        evidence.take("quantity", lambda: _only("quantity", counts, must_choose)),
    )


def _pair(columns: Sequence[Column]) -> tuple[Column, Column] | None:
    """Of just two columns, a mention of a price in one and of a quantity in the other is enough, as in `kg,cents`."""
    if len(columns) != 2 or any(word.isdigit() for column in columns for word in column.meaning.own):
        return None
    for price, quantity in columns, columns[::-1]:
        if price.meaning.role in (*_PRICES, "amount", "money", "limit") and quantity.meaning.role in _QUANTITIES:
            return None if quantity.meaning.role == "pieces" and price.meaning.own else (price, quantity)
    return None


def _only(part: str, found: Sequence[Column], must_choose: bool) -> Column | None:
    if len(found) > 1 and must_choose:
        raise found[0].doubt(
            f"{found[0]} and {found[1]} could both be the {part} column.",
            f"--columns {part}={found[0].typed} takes one, and --columns {part}={found[1].typed} the other.",
        )
    return found[0] if len(found) == 1 else None


def _last_amounts(evidence: Evidence) -> Column | None:
    """The one column of amounts that is left, which can then have only one part."""
    amounts = evidence.holding_amounts()
    return evidence.claim(amounts[0]) if len(amounts) == 1 else None


def _is_bulk(evidence: Evidence, quantity: Column | None) -> bool:
    """Whether a quantity and one more column are a bid book, and not two goods or the bids layout with one."""
    if quantity is None:
        return False
    if evidence.given.get("quantity") or evidence.units > len(quantity.cells):
        return True
    return (
        quantity.meaning.role == "quantity"
        and not quantity.meaning.own
        and not OWN_QUANTITY.fullmatch(fold(quantity.heading))
    )


def _wants_a_quantity(evidence: Evidence, price: Column, side: Column | None) -> bool:
    """Whether the one other column beside a price must be its quantity, since many units are on sale."""
    if evidence.hints.layout == "book" or side:
        return True
    amounts = evidence.holding_amounts()
    is_plain = price.meaning.says(*_PRICES) and not price.meaning.own and not evidence.hints.layout
    if not (is_plain and len(amounts) == 1 and evidence.units > len(price.cells)):
        return False
    return amounts[0].meaning.role is None and amounts[0].kind == "numbers" and not amounts[0].has_serials


def _good(evidence: Evidence, price: Column | None, quantity: Column | None) -> list[Column]:
    """The column that says which good a row is for, or two that do so together, as a day and a shift do."""
    if "good" in evidence.given or evidence.is_spelt_out:
        return list(filter(None, [evidence.take("good", lambda: None)]))
    found = _said_good(evidence, price, quantity) or list(filter(None, [_unsaid_good(evidence, price, quantity)]))
    for column in found:
        evidence.claim(column)
    return found


def _said_good(evidence: Evidence, price: Column | None, quantity: Column | None) -> list[Column]:
    amounts = set(evidence.holding_amounts())
    others = [column for column in evidence.spare if column.kind != "empty" and column not in evidence.peers]
    for column in others:
        is_stocked = column not in amounts and not evidence.offered.isdisjoint(map(loosely, column.filled))
        if (is_stocked or fold(column.heading) in ("good", "goods")) and (
            price or len(amounts) == 1 + (column in amounts)
        ):
            return [column]
    # Numbers name goods only beside a price, or where a bidder has several rows.
    is_weighed = quantity and "weight" in quantity.meaning.words and quantity is evidence.columns[-1]
    again = any(column.repeats for column in evidence.names) and len(amounts) == (1 if is_weighed else 2)
    said = [c for c in others if c.meaning.says("good") and (c not in amounts or (c.is_whole and (price or again)))]
    if not said or not (price or len(amounts - set(said)) <= 1):
        return []
    found: list[Column] = []
    # A column that only describes another, as a name does a code, adds nothing.
    for column in [column for column in said if column.varies] or [c for c in said if c not in amounts] or said:
        if not found or _distinct(*found, column) > _distinct(*found):
            found.append(column)
    if found[0] in amounts and not found[0].repeats:
        if quantity and len(found[0].cells) > 2:
            raise found[0].doubt(
                f"the numbers under {found[0]} could name the goods, or just the rows.",
                f"--columns good={found[0].typed} sells each as a good, and --ignore {found[0].typed} leaves them out.",
            )
        return found if quantity or len(others) == 1 or again else []
    return found


def _unsaid_good(evidence: Evidence, price: Column | None, quantity: Column | None) -> Column | None:
    """Of three columns that are no bid book, the one that is neither names nor amounts has the goods."""
    amounts, insisted = evidence.holding_amounts(), evidence.hints.layout == "list"
    texts = list(set(evidence.spare).difference(amounts, evidence.peers))
    if quantity or evidence.hints.layout == "book" or len(texts) > 1:
        return None
    is_value = price and fold(price.heading).startswith("valu")
    if not texts:
        return amounts[0] if len(amounts) == 2 - bool(price) and (insisted or is_value) else None
    if insisted:
        return texts[0]
    if not price and (len(amounts) != 1 or amounts[0].number < texts[0].number):
        return None
    # Another word for who the bidder is, such as its firm, is no good unless the bidder has several.
    if texts[0].meaning.says("bidder", "seller", "name") and not any(column.repeats for column in evidence.names):
        return texts[0] if is_value and not texts[0].meaning.says("name") else None
    return None if texts[0].has_slips else texts[0]


def _distinct(*columns: Column) -> int:
    return len(set(zip(*(column.cells for column in columns), strict=True)))


def _check_unused_words(column: Column, parts: Parts) -> None:
    """Stop if words that would be left out might change the sale."""
    said, leave = column.meaning, f"--ignore {column.typed} leaves it out"
    if withdrawn := next(filter(_WITHDRAWN.match, column.everywhere()), None):
        cause = f"{column} says {quote(withdrawn, 30)} of some rows, which may then be no bids."
        raise column.doubt(cause, f"Delete those rows if so. {leave}, and reads every row.")
    if "currency" in said.words and column.varies:
        raise column.doubt(f"{column} has more than one currency.", f"Convert the prices to one, or {leave}.")
    is_known = said.says("bidder", "seller", "name", "label", "trait", "id", "remark", "time", "stamp", "total")
    if column.heading and not is_known and not column.has_prose:
        _check_is_no_good(column, parts)


def _check_is_no_good(column: Column, parts: Parts) -> None:
    """It is none if it is the same throughout, or follows from the good, or from a bidder that has many rows."""
    follows_good = parts.good and _distinct(*parts.good, column) == _distinct(*parts.good)
    follows_bidder = parts.names and _distinct(*parts.names, column) == _distinct(*parts.names) < len(column.cells) - 3
    if column.varies and not (follows_good or follows_bidder):
        raise column.doubt(
            f"{column} could say which good each row is for.",
            f"--columns good={column.typed} sells each as a good, and --ignore {column.typed} leaves it out.",
        )


def _check_unused_numbers(column: Column, parts: Parts, price: Column) -> None:
    """Stop if numbers that would be left out might change the sale."""
    said, quantity, leave = column.meaning, parts.quantity, f"--ignore {column.typed} leaves it out"
    if said.says("budget", "least", "reserve", "limit") and said.role:
        limit = f", and --columns limit={column.typed} takes it for the limit" if said.role == "limit" else ""
        raise column.doubt(f"{column} looks like {NOT_GOODS[said.role]}.", f"{leave}{limit}.")
    if (
        said.says("id", "trait", "label", "time", "total", "good")
        or column.counts_rows
        or (column.has_serials and not column.repeats)
    ):
        return
    if quantity is None:
        if not said.says(*_PRICES):
            raise column.doubt(
                f"{column} could be the quantity of each bid.",
                f"--columns quantity={column.typed} reads the table as a bid book, and {leave}.",
            )
    elif _is_product(column, price, quantity):
        return
    elif not parts.good and column.is_near(price):
        raise column.doubt(
            f"{price} and {column} could be the bids for two goods, or only {price} may matter.",
            f"--layout bids sells a good for each, and --layout book reads a bid book and leaves {column} out.",
        )
    elif said.role is None and column.is_whole and column.repeats:
        _check_is_no_good(column, parts)


def _is_product(column: Column, price: Column, quantity: Column) -> bool:
    rows = zip(column.amounts, price.amounts, quantity.amounts, strict=True)
    return all(abs(float(total or 0) - float(each or 0) * float(units or 0)) <= 1 for total, each, units in rows)
