"""A stated demand set as bids that hold one given bundle of it, which also shows whether that bundle is in it."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from auctioneer.model.demand import Bundle, Demand
from auctioneer.solver.max_flow import Arcs, Graph, take

Arrangement: TypeAlias = Sequence[tuple[Bundle, Sequence[int]]]
"""For each bid, what it holds and its options in rising order. Nodes have the demand's own numbers."""


def some_bundle(demand: Demand, root: int, spare: Mapping[int, int]) -> Bundle:
    """A bundle of the set. Its choices take nothing if they can, or else a good of which there is some to spare."""
    bundle = demand.bundle.copy()
    for units, options in demand.choices:
        if options[-1] != root:
            take(bundle, next(filter(spare.__contains__, options), options[0]), -units)
    return bundle


def arrange(demand: Demand, held: Bundle, root: int) -> Arrangement | None:
    """None if `held` is not in the set. Exchanges tell only of the bundle that they were stated for."""
    if demand.by_exchanges or not (demand.choices or demand.arcs):
        bids = [({tail: capacity}, sorted((tail, head))) for (tail, head), capacity in demand.arcs.items()]
        return bids if held == demand.bundle else None
    missing = held.copy()
    for good, units in demand.bundle.items():
        take(missing, good, units)
    fills = [_fill(units, options, missing, root) for units, options in demand.choices]
    if fills and not missing:
        return [(fill, options) for fill, (_, options) in zip(fills, demand.choices, strict=True)]

    # Trade within the set. A choice is an inner node between its options.
    out: Arcs = defaultdict(dict, {root: {}})
    into: Arcs = defaultdict(dict, {root: {}})
    graph = Graph(root, out, into)
    for node, (fill, (units, options)) in enumerate(zip(fills, demand.choices, strict=True), root + 1):
        graph.add_node(node, dict.fromkeys(options, units), fill)
    for (tail, head), capacity in demand.arcs.items():
        out[tail][head] = into[head][tail] = capacity
    take(missing, root, sum(missing.values()))
    surplus = {node: -units for node, units in missing.items() if units < 0}
    if surplus:
        graph.route(surplus, {node: units for node, units in missing.items() if units > 0})
    if surplus:
        return None
    if fills:
        return [(into[node], options) for node, (_, options) in enumerate(demand.choices, root + 1)]
    arcs: dict[tuple[int, int], Bundle] = {}
    for tail, heads in out.items():
        for head, capacity in heads.items():
            arcs.setdefault((tail, head) if tail < head else (head, tail), {})[tail] = capacity
    return [(bid, ends) for ends, bid in arcs.items()]


def would_swap(bids: Arrangement, root: int, gives: Callable[[int], bool]) -> bool:
    """Whether these bids would give something in `gives` for something outside it. Either may be nothing."""
    heads: dict[int, list[int]] = defaultdict(list)
    for held, options in bids:
        for node in held:
            heads[node] += options
    reached = [node for node in heads if node <= root and gives(node)]
    seen = set(reached)
    for node in reached:
        for head in heads.get(node, ()):
            if head <= root and not gives(head):
                return True
            if head > root and head not in seen:
                seen.add(head)
                reached.append(head)
    return False


def _fill(units: int, options: Sequence[int], missing: Bundle, root: int) -> Bundle:
    """Fill a choice with what is missing, and take that off. Its last option fills the rest."""
    fill: Bundle = {}
    for good in options:
        if (share := min(missing.get(good, 0), units)) > 0:
            fill[good] = share
            units -= share
    if units:
        fill[options[-1]] = fill.get(options[-1], 0) + units
    for good, share in fill.items():
        if good != root:
            take(missing, good, share)
    return fill
