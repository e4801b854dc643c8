"""From some arcs of a residual network to the network of a window, which shows fewer of the bids behind it."""

from collections import defaultdict
from collections.abc import Iterable
from typing import TypeAlias

from bidder_agent.demand.statements import Change

Steps: TypeAlias = dict[int, int]
"""The arcs from one node to another: the capacity at each loss."""


def folded(arcs: Iterable[tuple[int, int, int, int]], nothing: int) -> list[Change]:
    """A network in which every change of bundle loses the same. Arcs come as tail, head, capacity and loss.

    Like arcs are added up, and an inner node with two neighbours or fewer gives way to arcs between them.
    """
    steps: dict[tuple[int, int], Steps] = {}
    around: dict[int, set[int]] = defaultdict(set)
    for tail, head, capacity, loss in arcs:
        if (known := steps.get((tail, head))) is None:
            steps[tail, head] = {loss: capacity}
            around[tail].add(head)
            around[head].add(tail)
        else:
            known[loss] = known.get(loss, 0) + capacity
    inner = [node for node in around if node > nothing]
    for node in inner:
        if node in around and len(around[node]) <= 2:
            others = around.pop(node)
            ins = {other: steps.pop((other, node), {}) for other in others}
            outs = {other: steps.pop((node, other), {}) for other in others}
            for tail in others:
                around[tail].remove(node)
                for head in others - {tail}:
                    if ins[tail] and outs[head]:
                        _add_in_series(steps.setdefault((tail, head), {}), ins[tail], outs[head])
                        around[tail].add(head)
                        around[head].add(tail)
            inner += [other for other in others if other > nothing]
    # Number the inner nodes outward from the goods.
    order = sorted(node for node in around if node <= nothing)
    number, first = {node: node for node in order}, nothing + 1 - len(order)
    for node in order:
        for other in sorted([other for other in around[node] if other not in number]):
            number[other] = first + len(number)
            order.append(other)
    return sorted(
        Change(number[tail], number[head], capacity, loss)
        for (tail, head), known in steps.items()
        if tail in number
        for loss, capacity in known.items()
    )


def _add_in_series(total: Steps, first: Steps, second: Steps) -> None:
    """Units take the cheapest arcs that are left of both."""
    onward = sorted(second.items(), reverse=True)
    for loss, capacity in sorted(first.items()):
        left = capacity
        while left and onward:
            more, room = onward.pop()
            units = min(left, room)
            total[loss + more] = total.get(loss + more, 0) + units
            left -= units
            if room > units:
                onward.append((more, room - units))
