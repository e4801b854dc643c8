"""The cheapest circulation, where some arcs are free and on the others each further unit costs more than the last.

Negative cycles are cancelled in steps that shrink from the widest arc to one unit, so the work grows with the logarithm
of the quantities. Costs are fractions. The search runs on 128-bit approximations that err on the dear side, and one
last pass in exact numbers makes sure that nothing was missed.
"""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import TypeAlias

from auctioneer.solver.max_flow import take

Cost: TypeAlias = int | Fraction
_BITS = 128


@dataclass(slots=True)
class ConvexArc:
    """It carries from 0 to `width` units."""

    tail: int
    head: int
    units: int
    width: int
    marginal: Callable[[int], tuple[int, int]]
    """What the k-th unit costs, as a numerator and a denominator."""


class ConvexFlow:
    """A residual graph. Two nodes are joined by one convex arc, or by free arcs, but not by both."""

    def __init__(self) -> None:
        self.free: dict[int, dict[int, int]] = defaultdict(dict)
        """Capacities by tail and head."""

        self.convex: dict[int, dict[int, ConvexArc]] = defaultdict(dict)
        """Each arc, by either end and then the other."""

    def add(self, arc: ConvexArc) -> None:
        """Join two more nodes."""
        self.convex[arc.tail][arc.head] = self.convex[arc.head][arc.tail] = arc

    def push(self, cycle: list[int], units: int) -> None:
        """Send units round a cycle, whose first node is also its last."""
        for tail, head in pairwise(cycle):
            if arc := self.convex[tail].get(head):
                arc.units += units if arc.tail == tail else -units
            else:
                take(self.free[tail], head, units)
                take(self.free[head], tail, -units)

    def cost(self, cycle: list[int]) -> Cost:
        """Of one unit round it."""
        return sum(cost for tail, head in pairwise(cycle) for to, cost in self._arcs(tail, 1, True) if to == head)

    def improvements(self, changing: Iterable[int] = ()) -> Iterator[tuple[list[int], int]]:
        """Cycles, each with a step: every unit up to that many makes the flow cheaper. They end when it is cheapest.

        The caller pushes at least one unit round each. It may also change the free arcs among the `changing` nodes.
        """
        changing = set(changing)
        nodes = self._on_cycles(changing)
        if next(self._cycles(nodes, changing, 1, False), None):
            widest = max(arc.width for node in nodes for arc in self.convex[node].values())
            for power in reversed(range(widest.bit_length())):
                yield from self._cycles(nodes, changing, 1 << power, False)
        yield from self._cycles(nodes, changing, 1, True)

    def _on_cycles(self, kept: set[int]) -> dict[int, None]:
        """The nodes that are left when the trees that hang off the graph are pruned."""
        around = {node: set(arcs) for node, arcs in self.convex.items()}
        for tail, heads in self.free.items():
            for head in heads:
                around.setdefault(tail, set()).add(head)
                around.setdefault(head, set()).add(tail)
        leaves = list(around)
        for leaf in leaves:
            if leaf in around and len(around[leaf]) < 2 and leaf not in kept:
                for other in around.pop(leaf):
                    around[other].remove(leaf)
                    leaves.append(other)
        return dict.fromkeys(sorted(around.keys() | kept))

    def _arcs(self, tail: int, step: int, exact: bool) -> Iterator[tuple[int, Cost]]:
        """Those that have room for the step, each at the cost of its dearest unit."""
        for head, capacity in self.free[tail].items():
            if capacity >= step:
                yield head, 0
        for head, arc in self.convex[tail].items():
            sign, unit = (1, arc.units + step) if arc.tail == tail else (-1, arc.units - step + 1)
            if 1 <= unit <= arc.width:
                top, bottom = arc.marginal(unit)
                yield head, Fraction(sign * top, bottom) if exact else -((-sign * top << _BITS) // bottom)

    def _cycles(
        self, nodes: dict[int, None], changing: set[int], step: int, exact: bool
    ) -> Iterator[tuple[list[int], int]]:
        """Bellman and Ford's method. It goes on from the same distances after each cycle, as few of them change."""
        distance: dict[int, Cost] = dict.fromkeys(nodes, 0)
        before: dict[int, int] = {}
        known: dict[int, list[tuple[int, Cost]]] = {}
        queue, queued = deque(nodes), set(nodes)
        while queue:
            queued.remove(tail := queue.popleft())
            if tail not in known:
                known[tail] = [arc for arc in self._arcs(tail, step, exact) if arc[0] in nodes]
            for head, cost in known[tail]:
                if (length := distance[tail] + cost) >= distance[head]:
                    continue
                trail = [tail]
                while trail[-1] != head and trail[-1] in before:
                    trail.append(before[trail[-1]])
                if trail[-1] == head:
                    yield [*reversed(trail), head], step
                    before.clear()
                    for node in [*trail, *sorted(changing)]:
                        known.pop(node, None)
                        if node not in queued:
                            queued.add(node)
                            queue.append(node)
                    break
                distance[head], before[head] = length, tail
                if head not in queued:
                    queued.add(head)
                    queue.append(head)
