"""Valuations as their owners write them: goods by name, money in exact decimals.

A good that is left out is never wanted. A value of 0 or less counts only where prices can be that low, and where the
lowest win every value is a cost. Whatever builds these has checked that any two groups are nested or disjoint, and that
only bids have negative quantities. What depends on the sale is checked when the bidder is bound to its terms.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, TypeAlias

from walras_protocol.money import Amount, Quantity, format_amount


@dataclass(frozen=True, slots=True)
class UnitDemand:
    """A bundle is worth its best single unit."""

    values: Mapping[str, Amount]


@dataclass(frozen=True, slots=True)
class Bid:
    """Up to `quantity` units, in any mix of the goods in `values`. A negative quantity cancels other bids' demand."""

    values: Mapping[str, Amount]
    quantity: Quantity = 1


@dataclass(frozen=True, slots=True)
class Bids:
    """A bundle is worth the best way to fill the bids from it, with at most `limit` units in all."""

    bids: Sequence[Bid]
    limit: Quantity | None = None


@dataclass(frozen=True, slots=True)
class Offer:
    """Up to `quantity` units for sale, in any mix of the goods in `costs`."""

    costs: Mapping[str, Amount]
    quantity: Quantity = 1


@dataclass(frozen=True, slots=True)
class Offers:
    """A private seller, whose bundles count below 0. One that buys as well has `bids`, and gets the net of both."""

    offers: Sequence[Offer]
    bids: Sequence[Bid] = ()


@dataclass(frozen=True, slots=True)
class Marginals:
    """Each further unit of a good adds the next of its marginals. Only the best `limit` units count."""

    marginals: Mapping[str, Sequence[Amount]]
    limit: Quantity | None = None


@dataclass(frozen=True, slots=True)
class Group:
    """Each further unit drawn from `goods` adds the next marginal. At most `limit` of them count."""

    goods: Sequence[str]
    marginals: Sequence[Amount] = ()
    limit: Quantity | None = None


@dataclass(frozen=True, slots=True)
class Groups:
    """A bundle is worth the sum of what its groups add."""

    groups: Sequence[Group]


@dataclass(frozen=True, slots=True)
class Entry:
    """One row of a table: a bundle, and what it is worth as a whole."""

    bundle: Mapping[str, int]
    value: Amount


@dataclass(frozen=True, slots=True)
class Table:
    """A bundle is worth the best listed bundle that fits inside it."""

    entries: Sequence[Entry]


@dataclass(frozen=True, slots=True)
class Function:
    """A bundle is worth what the Python function `module:name` returns for it.

    The module is looked for in `folder` first. `goods`, if given, has the most units of each good that the function
    cares about, and lets it be checked before any auction says what is on sale.
    """

    reference: str
    folder: Path
    goods: Mapping[str, int] | None = None
    call: Callable[[Any], object] | None = None
    """The function itself, where a program handed it over. `reference` then only names it in messages."""


Valuation: TypeAlias = UnitDemand | Bids | Offers | Marginals | Groups | Table | Function


@dataclass(frozen=True, slots=True)
class Bidder:
    """Someone who takes part, under the name that the auction file lists."""

    name: str
    valuation: Valuation


def amounts_in(valuation: Valuation) -> Iterable[Amount]:
    """The values and costs that are written in a valuation. A function has none."""
    match valuation:
        case UnitDemand(values):
            return values.values()
        case Bids(bids):
            return [value for bid in bids for value in bid.values.values()]
        case Offers(offers, bids):
            return chain(*(offer.costs.values() for offer in offers), *(bid.values.values() for bid in bids))
        case Marginals(marginals):
            return chain.from_iterable(marginals.values())
        case Groups(groups):
            return chain.from_iterable(group.marginals for group in groups)
        case Table(entries):
            return [entry.value for entry in entries]
        case Function():
            return ()


def wrong_turn(marginals: Sequence[Amount], *, costs: bool) -> str | None:
    """What is wrong with a list of marginals, if anything. Values may never rise, and costs never fall."""
    for earlier, later in pairwise(marginals):
        if later < earlier if costs else later > earlier:
            way, rule = ("fall", "cost less") if costs else ("rise", "add more")
            turn = f"the marginals {way} from {format_amount(earlier)} to {format_amount(later)}"
            return f"{turn}. A further unit may never {rule} than the one before."
    return None
