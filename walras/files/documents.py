"""Markets that come as structured data: our own files, those of the product-mix tools, and matrices."""

from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import compress
from pathlib import Path
from typing import Any

from bidder_agent.valuations.files import bid_quantity, parse_bidders
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, UnitDemand
from walras.market import Market
from walras_protocol.errors import InputError, quote
from walras_protocol.files.fields import Field
from walras_protocol.files.sale import SETTINGS, parse_demand_cap, parse_goods, parse_tick
from walras_protocol.goods import Good
from walras_protocol.limits import MAX_AMOUNT, MAX_BIDDERS, MAX_GOODS
from walras_protocol.money import Amount, to_amount

_PRODUCT_MIX_REMARKS = ("title", "date", "description", "comment", "author", "epsilon")


def parse_market(top: Field, folder: Path) -> Market:
    keys = top.mapping().keys()
    if "bidlists" in keys or type(top.mapping().get("goods")) is int:
        return _product_mix(top)
    if "agents" in keys and "bidders" not in keys:
        raise top.error("this is an auction file, which has no valuations. `walras auctioneer` runs it.")
    fields = top.record(["goods", "bidders"], SETTINGS)
    goods = parse_goods(fields["goods"])
    bidders = parse_bidders(fields["bidders"], [good.name for good in goods], folder)
    return Market(goods, bidders, parse_tick(fields), parse_demand_cap(fields))


def _product_mix(top: Field) -> Market:
    fields = top.record(["supply", "bidlists"], ["goods", "bidders", *SETTINGS, *_PRODUCT_MIX_REMARKS])
    supply = [units.quantity() for units in fields["supply"].items(MAX_GOODS)]
    lists = list(fields["bidlists"].items(MAX_BIDDERS))
    for count, listed, found in ("goods", "supply", len(supply)), ("bidders", "bidlists", len(lists)):
        if count in fields and fields[count].quantity() != found:
            raise fields[count].error(f"this says {fields[count].quantity():,}, but {listed} has {found:,}.")
        if not found:
            raise fields[listed].error(f"there are no {count}.")
    goods = _numbered("good", len(supply))
    bidders = [
        Bidder(name, Bids([_product_mix_bid(bid, goods) for bid in bids.items()]))
        for name, bids in zip(_numbered("bidder", len(lists)), lists, strict=True)
    ]
    demand_cap = parse_demand_cap(fields) if "demand_cap" in fields else "none"
    return Market(list(map(Good, goods, supply)), bidders, parse_tick(fields), demand_cap)


def _product_mix_bid(field: Field, goods: Sequence[str]) -> Bid:
    fields = field.record(["weight", "vector"])
    vector: Any = fields["vector"].value
    if not (isinstance(vector, list) and set(map(type, vector)) == {int} and max(map(abs, vector)) <= MAX_AMOUNT):
        vector = [value.amount() for value in fields["vector"].items()]
    if len(vector) != len(goods):
        raise fields["vector"].error(f"there are {len(goods):,} goods, and {len(vector):,} values.")
    return Bid(nonzero(goods, vector), bid_quantity(fields["weight"]))


def parse_matrix(source: object) -> Market:
    """Unit-demand bidders down, goods across. A float is the decimal that it prints as, and a masked cell is 0."""
    import numpy as np

    try:
        # As objects, a list's large ints stay exact beside its floats.
        matrix = np.ma.filled(source, 0) if isinstance(source, np.ndarray) else np.array(source, dtype=object)
    except ValueError:
        matrix = np.empty(0)
    if matrix.ndim != 2 or not matrix.size:
        raise InputError("A market is a path, a dictionary, or a matrix with a row per bidder and a column per good.")
    if matrix.shape[0] > MAX_BIDDERS or matrix.shape[1] > MAX_GOODS:
        raise InputError(f"The matrix is past the limit of {MAX_BIDDERS:,} bidders or {MAX_GOODS:,} goods.")
    goods = _labels(source, "columns", "good", matrix.shape[1])
    names = _labels(source, "index", "bidder", matrix.shape[0])
    known: dict[object, Amount] = {}
    bidders = []
    for index, (name, row) in enumerate(zip(names, np.asarray(matrix), strict=True)):
        amounts = row.tolist()
        for column, cell in enumerate(amounts if matrix.dtype.kind not in "iu" else ()):
            amount = known.get(cell) if type(cell) is float and matrix.dtype.kind == "f" else None
            if amount is None:
                try:
                    amount = to_amount(row[column])
                except InputError as error:
                    hint = "\nRound the matrix to the places that matter." if "places" in str(error) else ""
                    raise InputError(f"matrix[{index}, {column}]: {error}{hint}") from None
                if type(cell) is float and len(known) < 2**17:
                    known[cell] = amount
            amounts[column] = amount
        bidders.append(Bidder(name, UnitDemand(nonzero(goods, amounts))))
    return Market([Good(name) for name in goods], bidders)


def _labels(source: object, axis: str, noun: str, count: int) -> list[str]:
    """A data frame has names of its own."""
    if not hasattr(source, "columns") or not hasattr(source, axis):
        return _numbered(noun, count)
    names = [label.name() for label in Field(list(getattr(source, axis)), axis).items()]
    [(name, times)] = Counter(names).most_common(1)
    if times > 1:
        raise InputError(f"{axis}: there are two {noun}s named {quote(name)}.")
    return names


def nonzero(goods: Iterable[str], amounts: Sequence[Amount]) -> dict[str, Amount]:
    return dict(compress(zip(goods, amounts, strict=False), amounts))


def _numbered(noun: str, count: int) -> list[str]:
    return [f"{noun}-{number}" for number in range(1, count + 1)]
