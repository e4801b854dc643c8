"""A valuation as a flow problem: units flow from a source through arcs that gain value, and leave at the goods."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from bidder_agent.demand.swaps import Swap

SOURCE = 0
_UNREACHED = 1 << 200


class Arc(NamedTuple):
    """Room for so many units, each of which gains so many ticks."""

    tail: int
    head: int
    capacity: int
    gain: int


@dataclass(slots=True)
class Link:
    """A chain of arcs that is solved as one. Its flow is that of the first."""

    tail: int
    head: int
    """A node, or −e for the good that leaves at node e."""

    capacity: int
    gain: int
    arcs: tuple[int, ...]
    """Places in `FlowProblem.all_arcs`."""

    floor: int = 0


@dataclass(frozen=True)
class FlowProblem:
    """Node 0 is the source, nodes 1 to k are the k goods, and the rest lie between.

    What a seller sells enters at the goods, and flows back to the source. Every cycle of arcs goes through the source.
    """

    goods: Sequence[int]
    """The auction's number for each of nodes 0 to k. That of the source is the number for nothing."""

    caps: Sequence[int]
    """The most that may leave at each of those nodes."""

    nodes: int
    arcs: Sequence[Arc]

    floors: Sequence[int] = ()
    """For a seller, the least that may leave at each of nodes 0 to k. What it sells counts below 0."""

    @cached_property
    def all_arcs(self) -> list[Arc]:
        """An arc from each node e to −e, by which its good leaves, and then the others."""
        return [*(Arc(end, -end, self.caps[end], 0) for end in range(1, len(self.goods))), *self.arcs]

    @cached_property
    def links(self) -> list[Link]:
        """The same problem with fewer nodes. Marginals under a limit, or one bid, come down to a single node."""
        links = [Link(*arc, (place,)) for place, arc in enumerate(self.all_arcs)]
        for link, floor in zip(links, self.floors[1:], strict=False):
            link.floor = floor
        into: list[list[Link]] = [[] for _ in range(self.nodes)]
        out: list[list[Link]] = [[] for _ in range(self.nodes)]
        for link in links:
            out[link.tail].append(link)
            into[max(link.head, SOURCE)].append(link)
        nodes, before = list(range(self.nodes - 1, SOURCE, -1)), self.nodes
        while len(nodes) < before:
            nodes, before = [node for node in nodes if not _bypass(node, into, out)], len(nodes)
        return [link for link in links if link.capacity or link.floor]


def _bypass(node: int, into: list[list[Link]], out: list[list[Link]]) -> bool:
    """Join the links into a node to its only way out, if that loses nothing. Links that go get a capacity of 0.

    It loses nothing if the way is wide enough for them all, or if they come from one node, since then the best of them
    can be picked beforehand.
    """
    ways = [link for link in out[node] if link.capacity or link.floor]
    if len(ways) != 1 or ways[0].floor:
        return False
    way, links = ways[0], [link for link in into[node] if link.capacity]
    if len(links) == 1 or len({link.tail for link in links}) == 1:
        left = way.capacity
        for link in sorted(links, key=lambda link: -link.gain) if len(links) > 1 else links:
            link.capacity = min(link.capacity, left)
            left -= link.capacity
    elif sum(link.capacity for link in links) > way.capacity:
        for link in links:
            link.capacity = min(link.capacity, way.capacity)
        return False
    for link in links:
        link.head, link.gain, link.arcs = way.head, link.gain + way.gain, link.arcs + way.arcs
    into[max(way.head, SOURCE)] += links
    way.capacity = 0
    return True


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
