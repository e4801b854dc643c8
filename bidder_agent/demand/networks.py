"""Bids, marginals and groups as flow problems, or as plain bids where nothing makes them interfere."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import groupby

from bidder_agent.demand.flow import SOURCE, Arc, FlowProblem
from bidder_agent.demand.ticks import Ticks
from bidder_agent.valuations.kinds import Bid, Bids, Group, Groups, Marginals
from walras_protocol.limits import MAX_GOODS, MAX_QUANTITY
from walras_protocol.money import Amount

_ANY_NUMBER = MAX_GOODS * MAX_QUANTITY


def independent_bids(valuation: Bids | Marginals, caps: Mapping[str, int]) -> Sequence[Bid] | None:
    """Bids with the same demand that can never ask for more than `caps` between them, if there are such."""
    if isinstance(valuation, Marginals):
        if valuation.limit == 1:
            return [Bid({good: values[0] for good, values in valuation.marginals.items() if values})]
        bids = [
            Bid({good: value}, units)
            for good, values in valuation.marginals.items()
            for value, units in _runs(values[: caps[good]])
        ]
        return bids if valuation.limit is None or sum(bid.quantity for bid in bids) <= valuation.limit else None
    bids = [bid for bid in valuation.bids if bid.quantity]
    asked: dict[str, int] = defaultdict(int)
    for bid in bids:
        for good, value in bid.values.items():
            if value > 0:
                asked[good] += bid.quantity
    left = {good: caps[good] for good, units in asked.items() if units > caps[good] > 0}
    if not left:
        return bids
    # A demand curve for one good can be cut off at the cap. A bid that has other goods to turn to cannot.
    kept, curves = [], []
    for bid in bids:
        wanted = [good for good, value in bid.values.items() if value > 0 and caps[good]]
        if left.keys().isdisjoint(wanted):
            kept.append(bid)
        elif len(wanted) > 1:
            return None
        else:
            curves.append((bid.values[wanted[0]], wanted[0], bid.quantity))
    for value, good, quantity in sorted(curves, reverse=True):
        if units := min(quantity, left[good]):
            kept.append(Bid({good: value}, units))
            left[good] -= units
    return kept


def flow_problem(
    valuation: Bids | Marginals | Groups, numbers: Mapping[str, int], caps: Mapping[str, int], ticks: Ticks
) -> FlowProblem:
    """`numbers` has the auction's number for every good."""
    if isinstance(valuation, Marginals):
        groups = [Group([good], values) for good, values in valuation.marginals.items()]
        valuation = Groups([Group(list(valuation.marginals), limit=valuation.limit), *groups])
    if isinstance(valuation, Bids):
        named = {good for bid in valuation.bids for good in bid.values}
    else:
        named = {good for group in valuation.groups for good in group.goods}
    goods = sorted((good for good in named if caps[good]), key=numbers.__getitem__)
    nodes = {good: node for node, good in enumerate(goods, 1)}
    if isinstance(valuation, Bids):
        arcs, inner = list(_bid_arcs(valuation.bids, nodes, ticks)), len(valuation.bids)
    else:
        arcs, inner = list(_group_arcs(valuation.groups, nodes, ticks)), len(valuation.groups)
    return FlowProblem(
        goods=[len(numbers), *map(numbers.__getitem__, goods)],
        caps=[0, *map(caps.__getitem__, goods)],
        nodes=1 + len(goods) + inner,
        arcs=[arc for arc in arcs if arc.capacity],
    )


def _runs(marginals: Iterable[Amount]) -> list[tuple[Amount, int]]:
    return [(value, len(list(run))) for value, run in groupby(marginals) if value > 0]


def _bid_arcs(bids: Sequence[Bid], nodes: Mapping[str, int], ticks: Ticks) -> Iterable[Arc]:
    for node, bid in enumerate(bids, len(nodes) + 1):
        yield Arc(SOURCE, node, bid.quantity, 0)
        for good, value in bid.values.items():
            if good in nodes and ticks[value]:
                yield Arc(node, nodes[good], bid.quantity, ticks[value])


def _group_arcs(groups: Sequence[Group], nodes: Mapping[str, int], ticks: Ticks) -> Iterable[Arc]:
    """A tree: each group hangs from the smallest that contains it, by an arc for each of its marginals."""
    parents: dict[str, int] = {}
    worth = {SOURCE: 0}
    for node, group in enumerate(sorted(groups, key=lambda group: -len(set(group.goods))), len(nodes) + 1):
        if not group.goods:
            continue
        parent = parents.get(group.goods[0], SOURCE)
        parents |= dict.fromkeys(group.goods, node)
        gains = Counter(ticks[value] for value in group.marginals[: group.limit])
        gains[0] += (_ANY_NUMBER if group.limit is None else group.limit) - gains.total()
        worth[node] = ticks.checked(worth[parent] + max(gains))
        yield from (Arc(parent, node, units, gain) for gain, units in gains.items())
    yield from (Arc(parents[good], node, _ANY_NUMBER, 0) for good, node in nodes.items())
