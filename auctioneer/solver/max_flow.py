"""A residual graph that lasts from round to round, and the flows through it.

Capacities are Python integers, so no quantity overflows. Searches go a layer at a time with set operations, which
keeps their inner loops out of the interpreter. Wherever order matters it is the order of the nodes' numbers, so the
same graph always gets the same flow.
"""

from collections.abc import Callable, Collection, Iterable, Set
from itertools import pairwise
from typing import TypeAlias

Arcs: TypeAlias = dict[int, dict[int, int]]

UNBOUNDED = 1 << 100
"""More units than a market within the limits can hold."""


class Graph:
    """Nodes below `root` are goods. Those above it are inner nodes, and every arc has one at an end."""

    def __init__(self, root: int, out: Arcs | None = None, into: Arcs | None = None) -> None:
        self.root = root
        self.out: Arcs = out or {node: {} for node in range(root + 1)}
        self.into: Arcs = into or {node: {} for node in range(root + 1)}

    def mirror(self) -> "Graph":
        """A live view of this graph with every arc turned round."""
        return Graph(self.root, self.into, self.out)

    def add_node(self, node: int, out: dict[int, int], into: dict[int, int]) -> None:
        """Add an inner node with its arcs to and from nodes that are there already."""
        self.out[node], self.into[node] = out, into
        for head, capacity in out.items():
            self.into[head][node] = capacity
        for tail, capacity in into.items():
            self.out[tail][node] = capacity

    def remove_node(self, node: int) -> None:
        """Take an inner node out with all its arcs."""
        for head in self.out.pop(node):
            del self.into[head][node]
        for tail in self.into.pop(node):
            del self.out[tail][node]

    def push(self, path: list[int], most: int) -> int:
        """Send as many units along the path as fit, up to `most`. Returns how many."""
        out, into, units = self.out, self.into, most
        for tail, head in pairwise(path):
            if (capacity := out[tail][head]) < units:
                units = capacity
        for tail, head in pairwise(path):
            if left := out[tail][head] - units:
                out[tail][head] = into[head][tail] = left
            else:
                del out[tail][head], into[head][tail]
            out[head][tail] = into[tail][head] = out[head].get(tail, 0) + units
        return units

    def successors(self, nodes: Iterable[int]) -> set[int]:
        """The nodes one arc on from these."""
        return _NONE.union(*map(self.out.__getitem__, nodes))

    def reach(self, sources: Iterable[int]) -> set[int]:
        """The sources, and all that they lead to."""
        seen = set(sources)
        layer = seen
        while layer := self.successors(layer) - seen:
            seen |= layer
        return seen

    def exit_from(self, goods: Set[int], nodes: set[int]) -> int | None:
        """An inner node by which `nodes` lead to the root or a good outside `goods`, passing no good on the way."""
        seen = set(nodes)
        while nodes and (ahead := self.successors(nodes) - goods - seen):
            if (outside := min(ahead)) <= self.root:
                return min(self.into[outside].keys() & nodes)
            seen |= ahead
            nodes = ahead
        return None

    def route(
        self,
        surplus: dict[int, int],
        room: dict[int, int],
        *,
        spill: bool = False,
        avoid: Set[int] = frozenset(),
        within: Collection[int] | None = None,
        on_path: Callable[[list[int]], None] | None = None,
    ) -> set[int]:
        """Push as many units as possible from `surplus` to `room`, and take them off both.

        This is Dinic's method: only shortest paths are used, and the work does not depend on the quantities. With
        `spill`, the root takes any number of units too. Paths keep clear of `avoid` and, if it is given, of inner
        nodes that are not `within`. Returns the nodes that the remaining surplus can reach.
        """
        root = self.root
        while True:
            seen = surplus.keys() & self.out.keys()  # `on_path` may remove nodes.
            layers, sinks = [seen.copy()], []
            while layer := self.successors(layers[-1]) - seen:
                if avoid:
                    layer = layer - avoid
                if within is not None:
                    layer = {node for node in layer if node <= root or node in within}
                if ends := room.keys() & layer:
                    sinks += [(len(layers), node) for node in sorted(ends)]
                if spill and root in layer:
                    layer.remove(root)
                    sinks.append((len(layers), root))
                seen |= layer
                layers.append(layer)
                if sinks and len(surplus) == 1:
                    break
            if not sinks:
                return seen
            self._block(layers, sinks, surplus, room, on_path)

    def _block(
        self,
        layers: list[set[int]],
        sinks: list[tuple[int, int]],
        surplus: dict[int, int],
        room: dict[int, int],
        on_path: Callable[[list[int]], None] | None,
    ) -> None:
        """Fill each sink, nearest first, along paths that go back one layer at a time."""
        untried: dict[int, list[int]] = {}
        for depth, sink in sinks:
            bottomless = sink not in room
            untried.pop(sink, None)
            while (bottomless or sink in room) and (path := self._trace(sink, depth, layers, untried)):
                source = path[0]
                units = self.push(path, surplus[source] if bottomless else min(surplus[source], room[sink]))
                if not take(surplus, source, units):
                    layers[0].remove(source)
                if not bottomless:
                    take(room, sink, units)
                if on_path:
                    on_path(path)
            if not surplus:
                return

    def _trace(self, sink: int, depth: int, layers: list[set[int]], untried: dict[int, list[int]]) -> list[int]:
        """A path from the first layer to the sink, or none. Dead ends leave their layers."""
        path = [sink]
        while path and depth:
            node = path[-1]
            into, behind = self.into[node], layers[depth - 1]
            tails = untried.get(node)
            if tails is None:
                tails = untried[node] = sorted(into.keys() & behind)
            while tails and not (tails[-1] in behind and tails[-1] in into):
                tails.pop()
            if tails:
                path.append(tails[-1])
                depth -= 1
            else:
                layers[depth].discard(path.pop())
                depth += 1
        path.reverse()
        return path


_NONE: set[int] = set()


def take(counts: dict[int, int], key: int, units: int) -> int:
    """Take units from a count, which is kept only while it is not 0. Returns what is left."""
    if left := counts.get(key, 0) - units:
        counts[key] = left
    else:
        counts.pop(key, None)
    return left
