"""Which goods to move: the set X that minimises L(p ± χ_X), read off the holdings as a minimum cut.

Once no trade can relieve the pressure any further, L falls by the units that are still pressing for each tick that a
minimiser moves. The minimisers are the sets that have all of those goods, and that no offer to trade leads out of.
"""

from bisect import bisect_left
from collections.abc import Set
from typing import NamedTuple

from auctioneer.model.auctions import DOWN, SMALLEST, UP, Direction, Size
from auctioneer.solver.ties import Ties


class Cut(NamedTuple):
    direction: Direction
    goods: list[int]
    """In rising order."""

    steepness: int
    """How far L falls with each tick."""


def steepest(holdings: Ties, direction: Direction, size: Size, void: Set[int] = frozenset()) -> Cut:
    """The smallest or the largest minimiser. It stands only if no bidder is stale afterwards.

    Goods of no supply have no highest price. Those in `void` are kept as low as the other prices allow.
    """
    view, root = holdings.view(direction), holdings.root
    pressing = holdings.pressing(direction)
    nodes = holdings.relieve(direction)
    if size is not SMALLEST:
        slack = holdings.pressing(DOWN if direction is UP else UP)
        nodes = set(range(root)) - view.mirror().reach([*slack, root])
    if void and direction is UP:
        nodes = view.reach(nodes - void | pressing.keys())
    elif void:
        staying = set(range(root)) - nodes - void
        nodes = set(range(root)) - holdings.graph.reach([*staying, *holdings.oversold, root])
    ordered = sorted(nodes)
    return Cut(direction, ordered[: bisect_left(ordered, root)], sum(pressing.values()))
