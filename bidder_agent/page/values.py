"""A valuation as a few rows of text, in the words and amounts that its owner wrote."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice

from bidder_agent.valuations.kinds import Bid, Bids, Function, Groups, Marginals, Offers, Table, UnitDemand, Valuation
from bidder_agent.valuations.oracles import name_bundle
from walras_protocol.money import Amount, Quantity
from walras_protocol.wording import count, money

MOST_ROWS = 12
MOST_IN_A_ROW = 10


def value_rows(valuation: Valuation) -> list[tuple[str, str]]:
    """What is bid for, and at what amounts. A long list is cut, and says so."""
    rows = list(islice(_rows(valuation), MOST_ROWS + 1))
    if len(rows) > MOST_ROWS:
        rows[-1] = "…", "The rest is in your file."
    if isinstance(valuation, Bids | Marginals) and valuation.limit is not None:
        rows.append(("In all", f"at most {count(valuation.limit, 'unit')}"))
    return rows


def _rows(valuation: Valuation) -> Iterator[tuple[str, str]]:
    match valuation:
        case UnitDemand():
            yield from _bids([Bid(valuation.values)])
        case Bids():
            yield from _bids(valuation.bids)
        case Offers():
            yield from ((f"Sell {_units(offer.quantity)}", _each(offer.costs)) for offer in valuation.offers)
            yield from _bids(valuation.bids)
        case Marginals():
            yield from ((good, _in_turn(values)) for good, values in valuation.marginals.items())
        case Groups():
            for group in valuation.groups:
                limit = "" if group.limit is None else f"at most {count(group.limit, 'unit')}"
                yield (
                    _some(group.goods, len(group.goods), ", "),
                    "; ".join(filter(None, [_in_turn(group.marginals), limit])),
                )
        case Table():
            yield from ((name_bundle(entry.bundle.items()), money(entry.value)) for entry in valuation.entries)
        case Function():
            yield "Any bundle", f"what {valuation.reference} returns"


def _bids(bids: Sequence[Bid]) -> Iterator[tuple[str, str]]:
    for bid in bids:
        yield _units(bid.quantity) if bid.quantity >= 0 else f"Less {_units(-bid.quantity)}", _each(bid.values)


def _units(quantity: Quantity) -> str:
    return count(quantity, "unit")


def _each(amounts: Mapping[str, Amount]) -> str:
    return _some((f"{good} at {money(amount)}" for good, amount in amounts.items()), len(amounts), " or ")


def _in_turn(marginals: Sequence[Amount]) -> str:
    return _some(map(money, marginals), len(marginals), ", then ")


def _some(parts: Iterable[str], total: int, joint: str) -> str:
    return joint.join(islice(parts, MOST_IN_A_ROW)) + f"{joint}{total - MOST_IN_A_ROW:,} more" * (total > MOST_IN_A_ROW)
