"""From a flow problem's tied arcs to the network that an agent discloses.

That network should tell the demand set and as little else as it can, and be the same however the agent came to these
prices. So the flow is first made the least one in a fixed order. Then settled arcs and ties that touch no good are
dropped, and chains are joined into single arcs.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from bidder_agent.demand.statements import Change, DemandSet


@dataclass(slots=True, eq=False)
class Tie:
    """An arc whose flow may change at no loss. One with a `good` delivers that good, and leads back to the source."""

    tail: int
    head: int
    more: int
    less: int
    good: int | None = None


def tied_network(bundle: dict[int, int], ties: list[Tie], nothing: int) -> DemandSet:
    """The demand set, from one demanded bundle and its ties. Those that deliver goods come first."""
    deliveries = [(tie.good, tie, tie.less) for tie in ties if tie.good is not None]
    free = least_flow(ties)
    for good, tie, before in deliveries:
        bundle[good] = bundle.get(good, 0) + tie.less - before
    arcs = [Change(tail, head, capacity) for tail, head, capacity in _simplified(free, nothing)]
    return DemandSet({good: units for good, units in sorted(bundle.items()) if units}, network=arcs or None)


def least_flow(ties: list[Tie]) -> list[Tie]:
    """Make the flow on each tie in turn as small as it can be. Returns the ties whose flow can change at all."""
    ties = _on_cycles(ties)
    around, free = _around(ties), set[Tie]()
    for tie in ties:
        if tie not in free:
            free.update(
                (tie.more and _cycle(tie, tie.head, around)) or (tie.less and _cycle(tie, tie.tail, around)) or ()
            )
    ties = [tie for tie in ties if tie in free]
    around = _around(ties)
    settled: set[Tie] = set()
    for tie in ties:
        settled.add(tie)
        while tie.less and (path := _path(tie.tail, tie.head, around, settled)):
            amount = min(tie.less, *(arc.more if forward else arc.less for arc, forward in path))
            for arc, forward in [*path, (tie, False)]:
                change = amount if forward else -amount
                arc.more, arc.less = arc.more - change, arc.less + change
    return ties


def _around(ties: Iterable[Tie]) -> dict[int, list[Tie]]:
    around = defaultdict(list)
    for tie in ties:
        around[tie.tail].append(tie)
        around[tie.head].append(tie)
    return around


def _on_cycles(ties: list[Tie]) -> list[Tie]:
    """Prune the trees that hang off the graph. That is most of it, and quick."""
    around = {node: set(some) for node, some in _around(ties).items()}
    leaves = [node for node, some in around.items() if len(some) == 1]
    for leaf in leaves:
        if around[leaf]:
            tie = around[leaf].pop()
            other = tie.tail + tie.head - leaf
            around[other].remove(tie)
            if len(around[other]) == 1:
                leaves.append(other)
    return [tie for tie in ties if tie in around[tie.tail]]


def _cycle(first: Tie, start: int, around: dict[int, list[Tie]]) -> list[Tie]:
    """Any way round for one more unit that has come to `start` by the first tie. Empty if there is none.

    It goes depth first, which among many like ties finds a way without trying them all.
    """
    end, seen = first.tail + first.head - start, {start}
    stack = [(first, start, iter(around[start]))]
    while stack:
        _, node, ties = stack[-1]
        for tie in ties:
            if (tie.more if tie.tail == node else tie.less) and tie is not first:
                if (ahead := tie.tail + tie.head - node) == end:
                    return [tie, *(step[0] for step in stack)]
                if ahead not in seen:
                    seen.add(ahead)
                    stack.append((tie, ahead, iter(around[ahead])))
                    break
        else:
            stack.pop()
    return []


def _path(start: int, end: int, around: dict[int, list[Tie]], barred: set[Tie]) -> list[tuple[Tie, bool]]:
    """A shortest way for one more unit, as arcs and whether it goes along them. Empty if there is none."""
    came_by: dict[int, tuple[Tie, bool]] = {}
    queue = [start]
    for node in queue:
        for tie in around[node]:
            forward = tie.tail == node
            ahead = tie.head if forward else tie.tail
            if (tie.more if forward else tie.less) and ahead != start and ahead not in came_by and tie not in barred:
                came_by[ahead] = tie, forward
                queue.append(ahead)
        if end in came_by:
            break
    path = []
    while end in came_by:
        tie, forward = came_by[end]
        path.append((tie, forward))
        end = tie.tail if forward else tie.head
    return path


def _simplified(ties: list[Tie], nothing: int) -> list[tuple[int, int, int]]:
    """Arcs in the protocol's numbers."""
    room: dict[int, dict[int, int]] = defaultdict(dict)

    def link(tail: int, head: int, more: int, less: int) -> None:
        room[tail][head] = room[tail].get(head, 0) + more
        room[head][tail] = room[head].get(tail, 0) + less

    for tie in ties:
        link(nothing + tie.tail, nothing + tie.head if tie.good is None else tie.good, tie.more, tie.less)
    inner = sorted(node for node in room if node > nothing)
    for node in inner:
        if node in room and len(room[node]) <= 2:
            onward = room.pop(node)
            back = {other: room[other].pop(node) for other in onward}
            if len(onward) == 2:
                one, other = onward
                link(one, other, min(back[one], onward[other]), min(back[other], onward[one]))
            inner += [other for other in onward if other > nothing]
    # Number the inner nodes outward from the goods, which drops any that lead to none.
    number = {node: node for node in sorted(room) if node <= nothing}
    order = [node for node in number if node < nothing]
    first = nothing + 1 - len(number)
    for node in order:
        for other in sorted([other for other in room[node] if other not in number]):
            number[other] = first + len(number)
            order.append(other)
    arcs = [(tail, head) for tail in number for head in room[tail] if head in number and room[tail][head]]
    return sorted((number[tail], number[head], room[tail][head]) for tail, head in arcs)
