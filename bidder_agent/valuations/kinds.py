"""Valuations as their owners write them: goods by name, money in exact decimals.

A good that is left out, or has a value of 0 or less, is worth nothing. Whatever builds these has checked them: lists of
marginals never rise, quantities are not negative, and any two groups are nested or disjoint.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from walras_protocol.money import Amount


@dataclass(frozen=True, slots=True)
class UnitDemand:
    """A bundle is worth its best single unit."""

    values: Mapping[str, Amount]


@dataclass(frozen=True, slots=True)
class Bid:
    """Up to `quantity` units, in any mix of the goods in `values`."""

    values: Mapping[str, Amount]
    quantity: int = 1


@dataclass(frozen=True, slots=True)
class Bids:
    """A bundle is worth the best way to fill the bids from it."""

    bids: Sequence[Bid]


@dataclass(frozen=True, slots=True)
class Marginals:
    """Each further unit of a good adds the next of its marginals. Only the best `limit` units count."""

    marginals: Mapping[str, Sequence[Amount]]
    limit: int | None = None


@dataclass(frozen=True, slots=True)
class Group:
    """Each further unit drawn from `goods` adds the next marginal. At most `limit` of them count."""

    goods: Sequence[str]
    marginals: Sequence[Amount] = ()
    limit: int | None = None


@dataclass(frozen=True, slots=True)
class Groups:
    """A bundle is worth the sum of what its groups add."""

    groups: Sequence[Group]


@dataclass(frozen=True, slots=True)
class Entry:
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


Valuation: TypeAlias = UnitDemand | Bids | Marginals | Groups | Table | Function


@dataclass(frozen=True, slots=True)
class Bidder:
    name: str
    valuation: Valuation
