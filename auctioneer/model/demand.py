"""Bundles and demand sets, and the ways in which an agent's word on them can be wrong."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

Bundle: TypeAlias = dict[int, int]
"""Units by good. Goods with none are left out, and what a bidder sells counts below 0."""

Loss: TypeAlias = tuple[int, int, int, int]
"""An arc of a window's network: its tail, its head, its capacity, and the ticks that each unit on it loses."""


class Demand(NamedTuple):
    """A demand set, as a bundle and the changes open to it. See the message of this name in bidder.proto."""

    bundle: Bundle
    choices: Sequence[tuple[int, list[int]]] = ()
    """Units, and the options for them."""
    arcs: Mapping[tuple[int, int], int] = {}
    by_exchanges: bool = False
    """Whether the arcs are single exchanges, and not a network."""


class Breach(Exception):
    """An answer breaks the protocol. The evidence goes on from the bidder's name, or stands alone if it has none."""

    def __init__(self, evidence: str, bidder: int | None = None) -> None:
        super().__init__(evidence)
        self.bidder = bidder


class PastCap(Breach):
    """A bidder may come to demand more than it is allowed of one good, or in all if `good` is None."""

    def __init__(self, good: int | None, units: int, bidder: int | None = None) -> None:
        super().__init__("demands more than it may", bidder)
        self.good, self.units = good, units


def cost(bundle: Bundle, prices: Sequence[int]) -> int:
    """p·x, in ticks."""
    total = 0
    for good, units in bundle.items():
        total += prices[good] * units
    return total
