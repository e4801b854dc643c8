"""A demand set as an agent stated it, checked for form and against the supply."""

import re
from collections.abc import Iterable, Mapping, Sequence
from operator import lt
from typing import NamedTuple, TypeAlias

from walras_protocol.limits import MAX_QUANTITY, MAX_SUM_DIGITS
from walras_protocol.v1 import bidder_pb2 as pb

Bundle: TypeAlias = dict[int, int]
"""Units by good. Goods with none are left out."""

_WHOLE_NUMBER = re.compile(rf"-?[0-9]{{1,{MAX_SUM_DIGITS - 1}}}")


Loss: TypeAlias = tuple[int, int, int, int]
"""An arc of a window's network: its tail, its head, its capacity, and the ticks that each unit on it loses."""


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


class PastSupply(Breach):
    def __init__(self, good: int, units: int) -> None:
        super().__init__(f"demands up to {units} units of good {good}, which is more than there can be")
        self.good, self.units = good, units


class Demand(NamedTuple):
    """See the message of this name in bidder.proto."""

    bundle: Bundle
    choices: Sequence[tuple[int, list[int]]] = ()
    """Units, and the options for them."""

    arcs: Mapping[tuple[int, int], int] = {}
    by_exchanges: bool = False
    """Whether the arcs are single exchanges, and not a network."""


def cost(bundle: Bundle, prices: Sequence[int]) -> int:
    total = 0
    for good, units in bundle.items():
        total += prices[good] * units
    return total


def read_utility(message: pb.Demand) -> int:
    text = message.utility
    if not _WHOLE_NUMBER.fullmatch(text):
        raise Breach("has an indirect utility that is not a whole number of ticks")
    return int(text)


def read_demand(message: pb.Demand, caps: Sequence[int], least_cap: int = 0) -> Demand:
    """`caps` has the most units that a bidder may demand of each good, and last of all of nothing.

    A demand that is within the least of them for every good need not be held against each.
    """
    root = len(caps) - 1
    bundle: Bundle = {}
    peak = 0
    if goods := message.goods[:]:
        units = message.units[:]
        bundle = dict(zip(goods, units, strict=False))
        if not len(bundle) == len(goods) == len(units) or max(goods) >= root or not all(units):
            raise Breach("has a bundle with an unknown or repeated good, or without a number of units for each")
        peak = max(units)
    choices = []
    for choice in message.choices[:]:
        count, options = choice.units, choice.options[:]
        if not 0 < count <= MAX_QUANTITY or len(options) < 2 or options[-1] > root:
            raise Breach("has a choice with no units, too many, fewer than two options, or an unknown good")
        if not (options[0] < options[1] if len(options) == 2 else all(map(lt, options, options[1:]))):
            raise Breach("has a choice whose options are not in rising order")
        choices.append((count, options))
        peak += count
    network, exchanges = message.HasField("network"), message.HasField("exchanges")
    if network or exchanges:
        if choices or (network and exchanges):
            raise Breach("states its demand in two forms at once")
        arcs = _read_arcs(message.network.arcs if network else message.exchanges.arcs)
        demand = Demand(bundle, (), arcs, exchanges)
        _check_caps(_most_with_arcs(demand, root), caps)
        return demand
    demand = Demand(bundle, choices or ())
    if peak > least_cap:
        _check_caps(_most_with_choices(demand), caps)
    return demand


def _check_caps(most: Bundle, caps: Sequence[int]) -> None:
    for good, units in most.items():
        if units > caps[good]:
            raise PastSupply(good, units)


def _most_with_choices(demand: Demand) -> Bundle:
    most = demand.bundle.copy()
    for units, options in demand.choices:
        for good in options:
            most[good] = most.get(good, 0) + units
    return most


def _read_arcs(messages: Iterable[pb.Arc]) -> dict[tuple[int, int], int]:
    arcs: dict[tuple[int, int], int] = {}
    for arc in messages:
        ends = arc.tail, arc.head
        if ends in arcs or arc.tail == arc.head or not arc.capacity:
            raise Breach(f"has an arc from {arc.tail} to {arc.head} that is repeated, a loop or without capacity")
        arcs[ends] = arc.capacity
    return arcs


def _most_with_arcs(demand: Demand, root: int) -> Bundle:
    """Arcs of a network add up. Exchanges count one at a time."""
    combine = max if demand.by_exchanges else int.__add__
    leaving: Bundle = {}
    entering: Bundle = {}
    for (tail, head), capacity in demand.arcs.items():
        if demand.by_exchanges and max(tail, head) > root:
            raise Breach(f"has an exchange with an unknown good, {max(tail, head)}")
        if tail < root:
            leaving[tail] = combine(leaving.get(tail, 0), capacity)
        if head < root:
            entering[head] = combine(entering.get(head, 0), capacity)
    for good, units in leaving.items():
        if units > demand.bundle.get(good, 0):
            raise Breach(f"would give up {units} units of good {good}, which is more than its bundle has")
    return demand.bundle | {good: demand.bundle.get(good, 0) + units for good, units in entering.items()}
