"""What an auctioneer asks, as plain values that are known to be well formed. bidder.proto gives their meaning."""

from typing import NamedTuple, TypeAlias

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.demand.statements import Direction

Holdings: TypeAlias = dict[int, dict[int, int]]
"""The bundles that the auctioneer has pencilled in, by bidder."""


class Opening(NamedTuple):
    """Start, or start again. Prices have a last element of 0, for nothing."""

    prices: Numbers
    opening_prices: Numbers
    absent: set[int]
    holdings: Holdings
    windows: bool


class Step(NamedTuple):
    """A change of some goods' prices, all by the same amount."""

    direction: Direction
    goods: Numbers
    ticks: int

    dearer: Mask
    """Which of all the goods and nothing gain in price on the rest."""


class Advance(NamedTuple):
    """New prices for some goods, and the window that is wanted there."""

    goods: Numbers
    prices: Numbers
    direction: Direction
    ticks: int
    budget: int
