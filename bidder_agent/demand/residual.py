"""The best flows of all an agent's flow bidders, kept in one residual network.

Nodes 0 to n are the goods and nothing, which the bidders share, and no path goes through them. The rest are inner
nodes, each of one bidder. A path from i to k swaps a unit of i for one of k, and loses its arcs' costs plus the price
of k less the price of i. A flow is best when no path loses less than 0. Shortest paths are found for all bidders at
once, by Bellman and Ford's method on arrays, and only a change of flow is made one bidder at a time.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.demand.flow import FlowProblem
from bidder_agent.demand.statements import Bundle, cost
from walras_protocol.limits import MAX_TICKS


class Arcs(NamedTuple):
    """Some arcs of the residual network, as columns. Arc 2a is link a, and arc 2a + 1 undoes it."""

    numbers: Numbers
    tails: Numbers
    heads: Numbers
    losses: Numbers

    def where(self, kept: Mask) -> "Arcs":
        """Those that are kept."""
        places = kept.nonzero()[0]
        return Arcs(*[column.take(places) for column in self])

    def reversed(self) -> "Arcs":
        """For paths to a node, and not from it."""
        return Arcs(self.numbers, self.heads, self.tails, self.losses)


class Residual:
    """Flows start at the empty bundle, and `settle` makes them best. Bidders go by their places in `problems`."""

    losses: Numbers
    """By arc, after `settle`: at least 0 if it has room, and such that they add up to what each path loses."""

    def __init__(self, problems: Sequence[FlowProblem], nothing: int) -> None:
        self.problems, self.ends = problems, nothing + 1
        self.links = [link for problem in problems for link in problem.links]
        self._owners = [owner for owner, problem in enumerate(problems) for _ in problem.links]
        self.owners = np.array(self._owners, dtype=np.int64).repeat(2)
        self.nodes = self.ends
        pairs, hubs = [], []
        for problem in problems:
            number = {-end: good for end, good in enumerate(problem.goods)}
            for link in problem.links:
                for node in link.tail, link.head:
                    if node not in number:
                        number[node] = self.nodes
                        self.nodes += 1
                    pairs.append(number[node])
            if problem.hub in number:
                hubs.append(number[problem.hub])
        self.tails = np.array(pairs, dtype=np.int64)
        self.heads = self.tails.reshape(-1, 2)[:, ::-1].flatten()

        costs = [each for link in self.links for each in (-link.gain, link.gain)]
        largest = max(costs, default=0)
        small = largest <= 4 * MAX_TICKS
        self.far = 1 << 60 if small else largest << 10
        """Stands for no path. So does anything past half of it."""

        self.costs: NDArray[Any] = np.array(costs, dtype=np.int64 if small else object)
        self.room = [room for link in self.links for room in (link.capacity, -link.floor)]
        self.has_room = np.array([room > 0 for room in self.room], dtype=bool)
        self.used = np.zeros(len(costs), dtype=bool)
        """The arcs along which flow has moved. It is for others to clear."""

        self.flows = [[0] * len(problem.all_arcs) for problem in problems]
        self._values = [0] * len(problems)
        self._unreached = np.full(self.nodes, self.far, dtype=self.costs.dtype)
        if hubs:
            self._trade_within(hubs)

    def bundle(self, bidder: int) -> Bundle:
        """What the bidder's flow delivers."""
        goods, flows = self.problems[bidder].goods, self.flows[bidder]
        return {good: units for good, units in zip(goods[1:], flows, strict=False) if units}

    def utility(self, bidder: int, bundle: Bundle, prices: Sequence[int]) -> int:
        """The value of the bidder's bundle, less its cost."""
        return self._values[bidder] - cost(bundle, prices)

    def arcs(self, numbers: Numbers, losses: Numbers) -> Arcs:
        """These arcs, each with its element of `losses`."""
        return Arcs(numbers, self.tails.take(numbers), self.heads.take(numbers), losses.take(numbers))

    def near(self, ticks: int) -> Arcs:
        """The arcs with room that lose less than this. No path that does has any other."""
        return self.arcs(((self.losses < ticks) & self.has_room).nonzero()[0], self.losses)

    def starting(self, lengths: NDArray[Any] | int) -> Numbers:
        """Lengths for all nodes, in which only the goods and nothing have been reached."""
        start = self._unreached.copy()
        start[: self.ends] = lengths
        return start

    def shortest(self, arcs: Arcs, lengths: Numbers) -> Numbers:
        """Lower the inner nodes' `lengths`, in place, to those of the shortest paths along these arcs."""
        _, tails, heads, losses = arcs
        ends = lengths[: self.ends].copy()
        np.minimum.at(lengths, heads, lengths.take(tails) + losses)
        lengths[: self.ends] = ends
        if (inner := (np.minimum(tails, heads) >= self.ends).nonzero()[0]).size:
            tails, heads, losses = tails.take(inner), heads.take(inner), losses.take(inner)
            for _ in range(self.nodes):
                if not np.count_nonzero((further := lengths.take(tails) + losses) < lengths.take(heads)):
                    break
                np.minimum.at(lengths, heads, further)
            else:
                raise RuntimeError("A flow problem has a cycle that gains, and passes neither its source nor its hub.")
        return lengths

    def settle(self, prices: Numbers) -> None:
        """Make every flow best at these prices, going on from the flows that there are."""
        while True:
            lengths = self.shortest(self.arcs(self.has_room.nonzero()[0], self.costs), self.starting(-prices))
            before, after = lengths.take(self.tails), lengths.take(self.heads)
            self.losses = np.where(np.maximum(before, after) < self.far // 2, before + self.costs - after, self.far)
            if not (gaining := ((self.losses < 0) & self.has_room).nonzero()[0]).size:
                return
            # Only a path's last arc can gain. So no path that gains has an arc that loses as much as the best gains.
            gains = np.zeros(len(self.problems), dtype=self.costs.dtype)
            np.maximum.at(gains, self.owners.take(gaining), -self.losses.take(gaining))
            self.improve((np.abs(self.losses) <= np.where(gains > 0, gains, -1).take(self.owners)).nonzero()[0], 0)

    def improve(self, numbers: Numbers, surcharges: NDArray[Any] | int) -> None:
        """Move flow on these arcs until no path along them gains, with so much added to the last settled prices."""
        start = self.starting(-surcharges)
        while True:
            arcs = self.arcs(numbers[self.has_room.take(numbers)], self.losses)
            lengths = self.shortest(arcs, start.copy())
            losses = lengths.take(arcs.tails) + arcs.losses - lengths.take(arcs.heads)
            if not (gaining := (losses < 0).nonzero()[0]).size:
                return
            gaining = gaining[losses.take(gaining).argsort(kind="stable")]
            if len(self.problems) > 1:
                busy = np.zeros(len(self.problems), dtype=bool)
                busy[self.owners.take(arcs.numbers.take(gaining))] = True
                numbers = numbers[busy.take(self.owners.take(numbers))]
                losses[~busy.take(self.owners.take(arcs.numbers))] = 1
            tight = arcs.where((losses == 0) & (arcs.heads >= self.ends))
            self._fill(arcs.numbers.take(gaining).tolist(), arcs.tails.take(gaining).tolist(), tight)

    def push(self, arc: int, units: int) -> None:
        """Move so many units along an arc."""
        room, link, owner = self.room, self.links[arc >> 1], self._owners[arc >> 1]
        room[arc] -= units
        room[arc ^ 1] += units
        self.has_room[arc] = room[arc] > 0
        self.has_room[arc ^ 1] = self.used[arc] = True
        flows, change = self.flows[owner], -units if arc & 1 else units
        for part in link.arcs:
            flows[part] += change
        self._values[owner] += change * link.gain

    def _trade_within(self, hubs: list[int]) -> None:
        """Fill bidders' bids from their own offers where that gains, so that no cycle of inner nodes gains any more.

        Such a cycle is a path from nothing to nothing, once its hub is taken for nothing.
        """
        tails, heads, self.losses = self.tails, self.heads, self.costs
        self.tails, self.heads = (np.where(np.isin(nodes, hubs), self.ends - 1, nodes) for nodes in (tails, heads))
        self.improve((np.minimum(tails, heads) >= self.ends).nonzero()[0], 0)
        self.tails, self.heads = tails, heads

    def _fill(self, lasts: list[int], tails: list[int], tight: Arcs) -> None:
        """Fill each of the last arcs in turn, for as long as a shortest path with room leads to its tail."""
        into: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for arc, tail, head in zip(*(column[::-1].tolist() for column in tight[:3]), strict=True):
            into[head].append((arc, tail))
        room, ends = self.room, self.ends
        for last, tail in zip(lasts, tails, strict=True):
            if tail < ends:
                self.push(last, room[last])
            while room[last] and tail in into and (path := self._path_to(tail, into)):
                units = min(room[last], *[room[arc] for arc in path])
                for arc in *path, last:
                    self.push(arc, units)

    def _path_to(self, node: int, into: dict[int, list[tuple[int, int]]]) -> list[int]:
        """The fewest arcs from a good or nothing. If there is no way, the nodes that were tried are forgotten."""
        room, queue = self.room, [node]
        onward: dict[int, tuple[int, int] | None] = {node: None}
        for head in queue:
            arcs = into.get(head, [])
            while arcs and not room[arcs[-1][0]]:
                arcs.pop()
            for arc, tail in reversed(arcs):
                if not room[arc] or tail in onward:
                    continue
                if tail < self.ends:
                    path, step = [arc], onward[head]
                    while step:
                        path.append(step[0])
                        step = onward[step[1]]
                    return path
                onward[tail] = arc, head
                queue.append(tail)
        for head in queue:
            into.pop(head, None)
        return []


def unit_values(problems: Iterable[FlowProblem], nothing: int) -> Numbers:
    """For each good and nothing, the most that any of these bidders would pay for one unit alone."""
    residual = Residual(list(problems), nothing)
    arcs = residual.arcs(residual.has_room.nonzero()[0], residual.costs)
    lengths = residual.starting(residual.far)
    lengths[nothing] = 0
    best = np.zeros(residual.nodes, dtype=np.int64)
    np.maximum.at(best, arcs.heads, -residual.shortest(arcs, lengths).take(arcs.tails) - arcs.losses)
    return np.append(best[:nothing], 0)


def best_utility(problem: FlowProblem, prices: Sequence[int]) -> int:
    """V, for values of any size. Prices have a last element of 0, for nothing."""
    residual = Residual([problem], len(prices) - 1)
    residual.settle(np.array(prices, dtype=residual.costs.dtype))
    return residual.utility(0, residual.bundle(0), prices)
