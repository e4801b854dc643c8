"""What an agent says about its bidders' demand, as plain values. bidder.proto gives their meaning in full."""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple, TypeAlias

from bidder_agent.demand.arrays import Numbers

Bundle: TypeAlias = dict[int, int]
"""Units by good, in rising order of good. They are never 0, and below 0 for what is sold."""


def cost(bundle: Bundle, prices: Sequence[int]) -> int:
    """What the bundle comes to at these prices."""
    return sum([prices[good] * units for good, units in bundle.items()])


class Direction(IntEnum):
    """Which way prices go, as the sign of their change."""

    UP = 1
    DOWN = -1
    BOTH = 0


class Choice(NamedTuple):
    """So many units, in any mix of some options."""

    units: int
    options: tuple[int, ...]


class Change(NamedTuple):
    """An arc along which so many units of a bundle can change, each at a loss of so many ticks."""

    tail: int
    head: int
    capacity: int
    loss: int = 0


class DemandSet(NamedTuple):
    """A demanded bundle, and in one of three forms the ways to the others."""

    bundle: Bundle
    choices: Sequence[Choice] = ()
    network: Sequence[Change] | None = None
    exchanges: Sequence[Change] | None = None


class Demand(NamedTuple):
    """One bidder's demand set and indirect utility."""

    bidder: int
    utility: int
    bundles: DemandSet


class Bundles(NamedTuple):
    """A demanded bundle for each bidder of the book, as rows. Bidders that `utilities` leaves out have 0."""

    bidders: Numbers
    goods: Numbers
    units: Numbers
    utilities: dict[int, int]


class NewOptions(NamedTuple):
    """The book's part of a window: the bids and the options that it states for the first time, as columns."""

    bid_bidders: Sequence[int] = ()
    bid_units: Sequence[int] = ()
    bid_goods: Sequence[int] = ()
    option_bids: Sequence[int] = ()
    option_goods: Sequence[int] = ()
    option_losses: Sequence[int] = ()


class Window(NamedTuple):
    """All that matters and loses less than `ticks`, as far as earlier windows have not stated it."""

    ticks: int
    options: NewOptions
    networks: Sequence[Demand]
