"""A valuation as a flow problem: units flow from a source through arcs that gain value, and leave at the goods."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

SOURCE = 0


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

    What a seller sells enters at the goods, and flows back to the source. Every cycle of arcs goes through the source
    or the `hub`.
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
    def hub(self) -> int | None:
        """The node with arcs both from the source and to it, which a bidder has if it buys and sells under a cap."""
        back = {arc.tail for arc in self.arcs if arc.head == SOURCE} if self.floors else ()
        return next((arc.head for arc in self.arcs if arc.tail == SOURCE and arc.head in back), None) if back else None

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
