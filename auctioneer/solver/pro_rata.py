"""Ties cut pro rata.

Let lo and hi be the least and the most of a good that a bidder demands. Of the equilibrium allocations that sell most,
this takes one with the least Σ (units − lo)² / (hi − lo). The k-th unit above lo then costs (2k − 1) / (hi − lo), which
on one good is Sainte-Laguë's divisor method. It starts from the lottery's allocation, and leaves it wherever that is as
good as any other.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import count, pairwise
from typing import TypeAlias

from auctioneer.model.demand import Bundle, Demand
from auctioneer.solver.convex_flow import ConvexArc, ConvexFlow
from auctioneer.solver.lottery import Asking, Lottery
from auctioneer.solver.max_flow import UNBOUNDED, Graph, take

Spans: TypeAlias = dict[int, tuple[int, int]]
"""For each good in which a bidder is tied, the least and the most that it demands."""


def apportion(widths: Sequence[int], units: int) -> list[int]:
    """Share out the units in proportion to the widths, by Sainte-Laguë. Equal claims go to the earlier."""
    total, below = sum(widths), max(0, 2 * units - len(widths))
    shares = [(below * width + total) // (2 * total) for width in widths]

    def claim(place: int) -> tuple[int, int]:
        # Two fractions with denominators of 64 bits differ in their first 128 binary places, or not at all.
        return ((2 * shares[place] + 1) << 128) // widths[place], place

    claims = sorted(map(claim, range(len(widths))))
    for _ in range(units - sum(shares)):
        shares[place := claims[0][1]] += 1
        heapq.heapreplace(claims, claim(place))
    return shares


def spans_of(demand: Demand, root: int) -> Spans:
    """Of a demand that is stated as choices or as a network."""
    room: Bundle = {}
    for units, options in demand.choices:
        for good in options:
            room[good] = room.get(good, 0) + units
    room.pop(root, None)
    spans = {good: (demand.bundle.get(good, 0), demand.bundle.get(good, 0) + units) for good, units in room.items()}
    if demand.arcs:
        out: dict[int, dict[int, int]] = {node: {} for ends in demand.arcs for node in ends}
        into: dict[int, dict[int, int]] = {node: {} for node in out}
        for (tail, head), capacity in demand.arcs.items():
            out[tail][head] = into[head][tail] = capacity
        graph, ends = Graph(root, out, into), sorted(node for node in out if node <= root)
        held = {good: demand.bundle.get(good, 0) for good in ends}
        for good in ends:
            if good < root:
                low = _let_go(graph, good, ends, held, 1)
                if low < (high := _let_go(graph.mirror(), good, ends, held, -1)):
                    spans[good] = low, high
    return spans


def _let_go(graph: Graph, good: int, ends: Sequence[int], held: Bundle, sign: int) -> int:
    """Push all that can go from a good to the other ends, and return what is held of it then."""
    room = {end: UNBOUNDED for end in ends if end != good}
    graph.route({good: UNBOUNDED}, room)
    for end, left in room.items():
        held[end] += sign * (UNBOUNDED - left)
        held[good] -= sign * (UNBOUNDED - left)
    return held[good]


def probe_spans(demands: Mapping[int, Demand], root: int) -> Asking[dict[int, Spans]]:
    """Of bidders that answer with exchanges, by walking each to both ends of each good, and back. All walk at once."""
    spans: dict[int, Spans] = {bidder: {} for bidder in demands}
    now = dict(demands)

    def walk(bidder: int) -> Iterator[Bundle]:
        for good in sorted({node for ends in demands[bidder].arcs for node in ends} - {root}):
            ends = []
            for side in (0, 1):
                while arcs := [(units, arc) for arc, units in now[bidder].arcs.items() if arc[side] == good]:
                    units, (tail, head) = max(arcs)
                    bundle = now[bidder].bundle.copy()
                    take(bundle, tail, units)
                    take(bundle, head, -units)
                    bundle.pop(root, None)
                    yield bundle
                ends.append(now[bidder].bundle.get(good, 0))
            if ends[0] < ends[1]:
                spans[bidder][good] = ends[0], ends[1]
        if now[bidder].bundle != demands[bidder].bundle:
            yield demands[bidder].bundle

    walks = {bidder: walk(bidder) for bidder in sorted(demands)}
    while held := {bidder: bundle for bidder, steps in walks.items() if (bundle := next(steps, None)) is not None}:
        now |= yield held
    return spans


class ProRata:
    """The ties as a circulation. A unit goes from a good to a bidder that gives it up, and on to what it takes.

    Buyers, sellers and the auctioneer each have their own node for nothing, so that no cycle changes how much is sold.
    A bidder that is tied in several goods meets each at a port of its own, with the cost on the arc from port to good.
    Those tied in only one good are pooled, since Sainte-Laguë shares out their total.
    """

    def __init__(self, lottery: Lottery, spans: Mapping[int, Spans]) -> None:
        self._holdings, self._spans = lottery.holdings, spans
        self._flow = ConvexFlow()
        self._numbers = count(-1, -1)
        self._bundles = {bidder: self._holdings.held(bidder).copy() for bidder in spans}
        self._ports: dict[int, dict[int, int]] = {}
        """For a bidder that is not pooled, its node for each good and for nothing."""

        self._pools: list[tuple[int, list[int], ConvexArc]] = []
        self._exchanging: dict[int, int] = {}
        """The owners of the ports of bidders that answer with exchanges. Each has one for nothing too."""

        for side in (lottery.buyers, lottery.sellers):
            self._add_side(side)
        root = self._holdings.root
        self._copy_arcs(self._holdings.seller_nodes, {good: good for good in range(root)} | {root: next(self._numbers)})

    def cut(self) -> Asking[dict[int, Bundle]]:
        """What each tied bidder gets."""
        flow = self._flow
        for cycle, step in flow.improvements(self._exchanging):
            if not self._exchanging:
                flow.push(cycle, step)
                continue
            cycle, units = allowed_part(flow, self._exchanging, cycle, step)
            flow.push(cycle, units)
            if moved := sorted({self._exchanging[node] for node in cycle if node in self._exchanging}):
                demands = yield {bidder: self._bundle(bidder) for bidder in moved}
                for bidder in moved:
                    self._holdings.restate(bidder, demands[bidder], demands[bidder].bundle)
                    self._set_exchanges(bidder, demands[bidder])
        for good, members, arc in self._pools:
            spans = [self._spans[bidder][good] for bidder in members]
            shares = apportion([high - low for low, high in spans], arc.units)
            for bidder, (low, _), share in zip(members, spans, shares, strict=True):
                self._bundles[bidder][good] = low + share
        return {bidder: self._bundle(bidder) for bidder in self._spans}

    def _bundle(self, bidder: int) -> Bundle:
        bundle = self._bundles[bidder]
        if ports := self._ports.get(bidder):
            for good, (low, _) in self._spans[bidder].items():
                bundle[good] = low + self._flow.convex[good][ports[good]].units
        return {good: units for good, units in bundle.items() if units}

    def _add_side(self, bidders: Sequence[int]) -> None:
        root, nothing = self._holdings.root, next(self._numbers)
        pools: dict[int, list[int]] = defaultdict(list)
        for bidder in bidders:
            spans, seat = self._spans[bidder], self._holdings.seats[bidder]
            if len(spans) == 1 and not seat.demand.by_exchanges:
                pools[next(iter(spans))].append(bidder)
                continue
            ports = self._ports[bidder] = {root: nothing}
            for good in spans:
                ports[good] = self._add_arc(next(self._numbers), good, [bidder]).tail
            if seat.demand.by_exchanges:
                ports[root] = own = next(self._numbers)
                self._flow.free[own][nothing] = self._flow.free[nothing][own] = UNBOUNDED
                self._exchanging |= dict.fromkeys(ports.values(), bidder)
                self._set_exchanges(bidder, seat.demand)
            else:
                self._copy_arcs(seat.nodes, defaultdict(self._numbers.__next__, ports))
        self._pools += [(good, members, self._add_arc(nothing, good, members)) for good, members in pools.items()]

    def _add_arc(self, tail: int, good: int, bidders: Sequence[int]) -> ConvexArc:
        spans = [self._spans[bidder][good] for bidder in bidders]
        widths = [high - low for low, high in spans]

        def alone(unit: int) -> tuple[int, int]:
            return 2 * unit - 1, widths[0]

        @cache
        def pooled(unit: int) -> tuple[int, int]:
            costs = ((2 * share - 1, width) for share, width in zip(apportion(widths, unit), widths, strict=True))
            return max(costs, key=lambda cost: (cost[0] << 128) // cost[1])

        units = sum(self._bundles[bidder].get(good, 0) for bidder in bidders) - sum(low for low, _ in spans)
        self._flow.add(arc := ConvexArc(tail, good, units, sum(widths), pooled if len(widths) > 1 else alone))
        return arc

    def _copy_arcs(self, nodes: Sequence[int], ports: dict[int, int]) -> None:
        """The arcs of these nodes of the lottery's graph, with ports in place of goods and nothing."""
        graph, free = self._holdings.graph, self._flow.free

        def port(node: int) -> int:
            return ports[node] if node <= graph.root else node

        for node in nodes:
            for head, capacity in graph.out[node].items():
                free[node][port(head)] = capacity
            for tail, capacity in graph.into[node].items():
                free[port(tail)][node] = capacity

    def _set_exchanges(self, bidder: int, demand: Demand) -> None:
        ports, free = self._ports[bidder], self._flow.free
        for port in ports.values():
            free[port] = {head: units for head, units in free[port].items() if head not in self._exchanging}
        for (tail, head), capacity in demand.arcs.items():
            if tail in ports and head in ports:
                free[ports[tail]][ports[head]] = capacity


def allowed_part(flow: ConvexFlow, owners: Mapping[int, int], cycle: list[int], step: int) -> tuple[list[int], int]:
    """A part of the cycle and units for it that keep each bidder with exchanges inside its demand set.

    Exchanges hold one at a time. So k of them allow a k-th of the step each, as the demand set is convex. They also
    allow one unit each if there is no other way to pair what is given with what is taken (Murota's unique-matching
    lemma), and any other pairing splits the cycle into shorter ones, of which one is negative still.
    """
    free = flow.free
    swaps: dict[int, list[int]] = defaultdict(list)
    for tail, head in pairwise(cycle):
        if tail in owners and head in owners:
            swaps[owners[tail]].append(tail)
    if units := step // max(map(len, swaps.values()), default=1):
        return cycle, units
    onward = dict(pairwise(cycle))
    for tails in swaps.values():
        rivals = {tail: [other for other in tails if other != tail and onward[other] in free[tail]] for tail in tails}
        if ring := _ring(rivals):
            onward |= {tail: onward[other] for tail, other in pairwise(ring)}
            parts = (_ring({node: [head] for node, head in onward.items()}, start) for start in ring)
            return allowed_part(flow, owners, min(parts, key=flow.cost), 1)
    return cycle, 1


def _ring(arcs: Mapping[int, Sequence[int]], start: int | None = None) -> list[int]:
    """Some cycle, or the one that `start` leads to, with its first node again at the end. Empty if there is none."""
    alive = set(arcs)
    while dead := {node for node in alive if alive.isdisjoint(arcs[node])}:
        alive -= dead
    trail = [min(alive) if start is None else start] if alive else []
    while trail and trail[-1] not in trail[:-1]:
        trail.append(next(node for node in arcs[trail[-1]] if node in alive))
    return trail[trail.index(trail[-1]) :] if trail else []
