"""A valuation as a flow problem: units flow from a source through arcs that gain value, and leave at the goods.

The flow is always the best one for the bundle that it delivers. So what a swap loses is the length of a shortest path
between two goods in the residual network.
"""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from bidder_agent.demand.statements import DemandSet
from bidder_agent.demand.swaps import Swap
from bidder_agent.demand.ties import Tie, tied_network
from bidder_agent.refusals import bad_query

SOURCE = 0
_UNREACHED = 1 << 200


class Arc(NamedTuple):
    tail: int
    head: int
    capacity: int
    gain: int


@dataclass(frozen=True)
class FlowProblem:
    """Node 0 is the source, nodes 1 to k are the k goods, and the rest lie between. The arcs have no cycle."""

    goods: Sequence[int]
    """The auction's number for each of nodes 0 to k. That of the source is the number for nothing."""

    caps: Sequence[int]
    """The most that may leave at each of those nodes."""

    nodes: int
    arcs: Sequence[Arc]

    floors: Sequence[int] = ()
    """For a seller, the least that may leave at each of nodes 0 to k. What it sells counts below 0."""


class Flow:
    def __init__(self, name: str, problem: FlowProblem) -> None:
        self.name = name
        self._problem, self._goods, self._caps = problem, problem.goods, problem.caps
        self._ends = range(len(problem.goods))
        # Arc 2a is the problem's arc a, and arc 2a + 1 undoes it.
        self._out: list[list[tuple[int, int, int]]] = [[] for _ in range(problem.nodes)]
        for number, (tail, head, _, gain) in enumerate(problem.arcs):
            self._out[tail].append((2 * number, head, -gain))
            self._out[head].append((2 * number + 1, tail, gain))
        self._empty()

    def start(self, prices: Sequence[int]) -> None:
        self._empty()
        while self._trade([SOURCE], self._ends[1:], prices, worst=-1):
            pass

    def utility(self, prices: Sequence[int]) -> int:
        return self._value - sum(prices[good] * units for good, units in zip(self._goods, self._units, strict=True))

    def swaps(self) -> list[Swap]:
        """Leaves out a swap that is best made as a drop and an addition. One of those two is always as pressing."""
        swaps = []
        goods, takers = self._goods, [end for end in self._ends if self._can_take(end)]
        for giver in filter(self._can_give, self._ends):
            losses, _ = self._shortest_paths({giver: 0})
            swaps += [(goods[giver], goods[k], losses[k]) for k in takers if k != giver and losses[k] < _UNREACHED]
        return swaps

    def lean(self, dearer: Sequence[bool], prices: Sequence[int]) -> None:
        givers = [end for end in self._ends if dearer[self._goods[end]]]
        takers = [end for end in self._ends if not dearer[self._goods[end]]]
        while self._trade(givers, takers, prices, worst=0):
            pass

    def hold(self, bundle: Mapping[int, int], prices: Sequence[int]) -> None:
        raise bad_query("There is a holding for a bidder that does not answer with exchanges.")

    def demand_set(self, ties: Sequence[tuple[int, int]], prices: Sequence[int]) -> DemandSet:
        units = self._units[1:]
        bundle = dict(zip(self._goods[1:], units, strict=True))
        return tied_network(bundle, self._tied_arcs(prices) if ties else [], self._goods[SOURCE])

    def _empty(self) -> None:
        self._room = [room for arc in self._problem.arcs for room in (arc.capacity, 0)]
        self._units = [0] * len(self._ends)
        self._value = 0

    def _can_give(self, end: int) -> bool:
        return end == SOURCE or self._units[end] > 0

    def _can_take(self, end: int) -> bool:
        return end == SOURCE or self._units[end] < self._caps[end]

    def _shortest_paths(self, starts: dict[int, int]) -> tuple[list[int], dict[int, tuple[int, int]]]:
        """Bellman and Ford's lengths, and the arc and node before each node. No path goes through the source."""
        lengths = [_UNREACHED] * len(self._out)
        for node, length in starts.items():
            lengths[node] = length
        before: dict[int, tuple[int, int]] = {}
        queue, queued, room, out = deque(starts), {SOURCE, *starts}, self._room, self._out
        while queue:
            node = queue.popleft()
            length = lengths[node]
            if node != SOURCE:
                queued.remove(node)
            for arc, head, loss in out[node]:
                if room[arc] and length + loss < lengths[head]:
                    lengths[head], before[head] = length + loss, (arc, node)
                    if head not in queued:
                        queued.add(head)
                        queue.append(head)
        return lengths, before

    def _trade(self, givers: Sequence[int], takers: Sequence[int], prices: Sequence[int], worst: int) -> bool:
        """Make the best swap from a giver to a taker, for as many units as its path carries, if its gap ≤ `worst`."""
        goods, units = self._goods, self._units
        lengths, before = self._shortest_paths({end: -prices[goods[end]] for end in givers if self._can_give(end)})
        gaps = [(lengths[end] + prices[goods[end]], end) for end in takers if self._can_take(end)]
        gap, taker = min(gaps, default=(_UNREACHED, SOURCE))
        if gap > worst:
            return False
        path, giver = [], taker
        while giver in before:
            arc, giver = before[giver]
            path.append(arc)
        limits = [self._room[arc] for arc in path]
        limits += [units[giver]] * (giver != SOURCE) + [self._caps[taker] - units[taker]] * (taker != SOURCE)
        amount = min(limits)
        for arc in path:
            self._room[arc] -= amount
            self._room[arc ^ 1] += amount
        units[giver] -= amount
        units[taker] += amount
        self._value -= amount * (gap + prices[goods[giver]] - prices[goods[taker]])
        return True

    def _tied_arcs(self, prices: Sequence[int]) -> list[Tie]:
        """The arcs that neither gain nor lose at dual prices for the nodes. All best flows differ only on these."""
        goods, room = self._goods, self._room
        starts = {end: -prices[goods[end]] for end in self._ends if self._can_give(end)}
        duals, _ = self._shortest_paths(starts)
        ties = [
            Tie(end, SOURCE, self._caps[end] - self._units[end], self._units[end], goods[end])
            for end in self._ends[1:]
            if duals[end] == -prices[goods[end]]
        ]
        for number, (tail, head, _, gain) in enumerate(self._problem.arcs):
            if duals[tail] < _UNREACHED and duals[tail] - gain == duals[head]:
                ties.append(Tie(tail, head, room[2 * number], room[2 * number + 1]))
        return ties
