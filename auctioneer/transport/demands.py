"""One bidder's Demand message, checked for form and against the caps."""

import re
from collections.abc import Sequence
from operator import lt

from auctioneer.model.demand import Breach, Bundle, Demand, Loss, PastCap
from walras_protocol.limits import MAX_QUANTITY, MAX_SUM_DIGITS, MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

_WHOLE_NUMBER = re.compile(rf"-?[0-9]{{1,{MAX_SUM_DIGITS - 1}}}")


def read_utility(text: str) -> int:
    """An indirect utility, in ticks."""
    if not _WHOLE_NUMBER.fullmatch(text):
        raise Breach("has an indirect utility that is not a whole number of ticks")
    return int(text)


def read_demand(message: pb.Demand, caps: Sequence[int], least_cap: int = 0, *, sellers: bool = False) -> Demand:
    """`caps` has the most units that a bidder may demand of each good, and last of all of nothing.

    A demand that is within the least of them for every good need not be held against each.
    """
    root = len(caps) - 1
    network, exchanges = message.HasField("network"), message.HasField("exchanges")
    sellers = sellers and not exchanges
    bundle = _read_bundle(message, root, sellers)
    choices = []
    for choice in message.choices[:]:
        count, options = choice.units, choice.options[:]
        if not 0 < count <= MAX_QUANTITY or len(options) < 2 or options[-1] > root:
            raise Breach("has a choice with no units, too many, fewer than two options, or an unknown good")
        if not (options[0] < options[1] if len(options) == 2 else all(map(lt, options, options[1:]))):
            raise Breach("has a choice whose options are not in rising order")
        choices.append((count, options))
    if not (network or exchanges):
        return check_choices(Demand(bundle, choices or ()), caps, least_cap)
    if choices or (network and exchanges):
        raise Breach("states its demand in two forms at once")
    arcs = _read_arcs(message.network.arcs if network else message.exchanges.arcs)
    if any(loss for *_, loss in arcs):
        raise Breach("has an arc that loses something, outside a window")
    _check_caps(_most_with_arcs(bundle, arcs, root, exchanges, sellers), caps)
    return Demand(bundle, (), {(tail, head): capacity for tail, head, capacity, _ in arcs}, exchanges)


def read_network(message: pb.Demand, caps: Sequence[int], *, sellers: bool = False) -> tuple[Demand, list[Loss]]:
    """A window's network: the demand set, and the arcs that lose something."""
    if message.choices or message.HasField("exchanges"):
        raise Breach("has choices or exchanges where a window needs a network")
    root = len(caps) - 1
    bundle, arcs = _read_bundle(message, root, sellers), _read_arcs(message.network.arcs)
    _check_caps(_most_with_arcs(bundle, arcs, root, False, sellers), caps)
    ties = {(tail, head): capacity for tail, head, capacity, loss in arcs if not loss}
    return Demand(bundle, (), ties), [arc for arc in arcs if arc[3]]


def check_choices(demand: Demand, caps: Sequence[int], least_cap: int) -> Demand:
    """The demand itself, if no way to fill its choices passes a cap."""
    peak = max(demand.bundle.values(), default=0)
    for units, _ in demand.choices:
        peak = max(peak, 0) + units
    if peak > least_cap:
        most = demand.bundle.copy()
        for units, options in demand.choices:
            for good in options:
                most[good] = most.get(good, 0) + units
        _check_caps(most, caps)
    return demand


def _read_bundle(message: pb.Demand, root: int, sellers: bool) -> Bundle:
    goods, units = message.goods[:], message.units[:]
    if message.sold_goods or message.sold_units:
        if not sellers:
            raise Breach("offers to sell by exchanges, or in an auction that has no sellers")
        if len(goods) != len(units) or max(message.sold_units, default=0) > MAX_QUANTITY:
            raise Breach("has a bundle without a number of units for each good, or sells past the limit")
        goods += message.sold_goods
        units += [-count for count in message.sold_units]
    if not goods:
        return {}
    bundle = dict(zip(goods, units, strict=False))
    if not len(bundle) == len(goods) == len(units) or max(goods) >= root or not all(units):
        raise Breach("has a bundle with an unknown or repeated good, or without a number of units for each")
    return bundle


def _read_arcs(messages: Sequence[pb.Arc]) -> list[Loss]:
    arcs, seen = [], set()
    for arc in messages:
        tail, head, capacity, loss = arc.tail, arc.head, arc.capacity, arc.loss
        if (tail, head, loss) in seen or tail == head or not capacity:
            raise Breach(f"has an arc from {tail} to {head} that is repeated, a loop or without capacity")
        if loss > MAX_TICKS:
            raise Breach(f"has an arc from {tail} to {head} that loses more than any price")
        seen.add((tail, head, loss))
        arcs.append((tail, head, capacity, loss))
    return arcs


def _most_with_arcs(bundle: Bundle, arcs: Sequence[Loss], root: int, exchanges: bool, sellers: bool) -> Bundle:
    """Arcs of a network add up. Exchanges count one at a time."""
    combine = max if exchanges else int.__add__
    leaving: Bundle = {}
    entering: Bundle = {}
    for tail, head, capacity, _ in arcs:
        if exchanges and max(tail, head) > root:
            raise Breach(f"has an exchange with an unknown good, {max(tail, head)}")
        if tail < root:
            leaving[tail] = combine(leaving.get(tail, 0), capacity)
        if head < root:
            entering[head] = combine(entering.get(head, 0), capacity)
    for good, units in () if sellers else leaving.items():
        if units > bundle.get(good, 0):
            raise Breach(f"would give up more of good {good} than its bundle has")
    return bundle | {good: bundle.get(good, 0) + units for good, units in entering.items()}


def _check_caps(most: Bundle, caps: Sequence[int]) -> None:
    for good, units in most.items():
        if units > caps[good]:
            raise PastCap(good, units)
