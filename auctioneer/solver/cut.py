"""Which goods to move: the set X that minimises L(p ± χ_X), as a minimum cut that is kept up while prices move.

Trade along swaps that lose nothing, from oversold goods to undersold ones or the root, until no such path is left. Then
L falls by the units that are still oversold for each tick that a minimiser rises, and the minimisers are the sets that
hold all of those goods and that no free swap leads out of. Going down is the same with the swaps turned round.

|      | Smallest X                            | Largest X                                                |
| ---- | ------------------------------------- | -------------------------------------------------------- |
| Up   | what oversold goods reach             | all but what reaches an undersold good or the root       |
| Down | what reaches an undersold good        | all but what oversold goods or the root reach            |

So each of the four is one forest, grown from its sources along the swaps or against them. Where the root is in the
forest, the goods that move are those outside it, which is the same as the forest moving the other way.
"""

from collections import deque
from collections.abc import Iterable
from heapq import heappop, heappush

from auctioneer.model.auctions import LARGEST, SMALLEST, UP, Direction, Size
from auctioneer.solver.holdings import Holdings
from auctioneer.solver.max_flow import UNBOUNDED
from auctioneer.solver.swaps import Swap


class Forest:
    """What the sources reach. Its nodes gain a level with each tick, so swaps out of it come to lose nothing in turn.

    Each such event either grows the forest or ends in a trade. A trade cuts off only the branches that hung on the
    swaps that it used up, so the work of an event does not depend on the size of the market.

    Only the forest that was made last may be used.
    """

    def __init__(self, holdings: Holdings, *, forward: bool, roots: Iterable[int] = (), trading: bool = True) -> None:
        """`roots` are sources beside the oversold goods (`forward`) or the undersold ones."""
        self._holdings, self._forward = holdings, forward
        self._swaps = swaps = holdings.swaps
        self._out, self._into = (swaps.out, swaps.into) if forward else (swaps.into, swaps.out)
        self._sources, self._sinks = (swaps.oversold, swaps.undersold) if forward else (swaps.undersold, swaps.oversold)
        self._trading = trading
        self._now = 0
        self._levels = swaps.prices.copy() if forward else [-price for price in swaps.prices]
        """A node in the forest has this level plus the ticks so far."""
        self._parents: dict[int, Swap | None] = {}
        self._children: dict[int, list[Swap]] = {}
        """The swaps by which others joined from each node. Some of those may have left, or hang elsewhere by now."""
        self._ready: deque[Swap] = deque()
        self._fallen: list[int] = []
        self._later: list[Swap] = []
        """Swaps that led out of the forest at a loss. Many no longer do by the time that it moves."""
        self._times: list[int] = []
        self._events: dict[int, list[Swap]] = {}
        self._due: dict[Swap, int] = {}
        self.changes: set[int] = set()
        """The nodes that have joined or left since a reader last emptied this."""
        roots = {*self._sources, *roots}
        swaps.rising = forward and swaps.root not in roots
        if not swaps.rising:
            swaps.wake(ties_only=True)
        del swaps.cheaper[:], swaps.dearer[:], swaps.recounted[:]
        for node in sorted(roots):
            self._join(node, None)

    @classmethod
    def of(cls, holdings: Holdings, direction: Direction, size: Size) -> "Forest":
        """The forest for one cell of the table above."""
        return cls(holdings, forward=(direction is UP) == (size is SMALLEST), roots=[holdings.root] * (size is LARGEST))

    def moving(self) -> set[int]:
        """The goods whose prices change as the forest moves."""
        root = self._swaps.root
        return (
            set(range(root)) - self._parents.keys() if root in self._parents else {*filter(root.__gt__, self._parents)}
        )

    def settle(self) -> None:
        """Make all trades that lose nothing, and grow as far as they lead. It stands if nobody is stale afterwards."""
        ready, parents, levels, now = self._ready, self._parents, self._levels, self._now
        forward, sinks, root = self._forward, self._sinks, self._swaps.root
        self._mend()
        while ready or (self._fallen and self._regrow()):
            swap = ready.popleft()
            tail, head = (swap.give, swap.take) if forward else (swap.take, swap.give)
            if tail in parents and head not in parents and swap.offers:
                if swap.cost - levels[tail] + levels[head] > now:
                    self._later.append(swap)
                elif (head in sinks or head == root) and self._trading:
                    ready.appendleft(swap)
                    self._trade(swap, tail, head)
                    self._mend()
                else:
                    self._join(head, swap)

    def advance(self, most: int) -> int:
        """Move a settled forest up to its next event, or by `most` ticks. Returns how far it went."""
        times, due = self._times, self._due
        if not self._swaps.rising and self._swaps.wake(ties_only=False):
            self.settle()
        if self._later:
            self._schedule()
        if not times or (ticks := times[0] - self._now) > most:
            self._now += most
            return most
        self._now = now = heappop(times)
        for swap in self._events.pop(now):
            if due.get(swap) == now:
                del due[swap]
                self._ready.append(swap)
        return ticks

    def publish(self) -> None:
        """Bring the graph's prices up to date."""
        levels, now = self._levels.copy(), self._now
        for node in self._parents:
            levels[node] += now
        zero = levels[self._swaps.root]
        if not self._forward:
            levels = [zero - level for level in levels]
        elif zero:
            levels = [level - zero for level in levels]
        self._swaps.prices[: len(levels)] = levels

    def _schedule(self) -> None:
        """Note when each swap may come to lose nothing. If that turns out to be later, it will be put off then."""
        parents, levels, forward, due, events = self._parents, self._levels, self._forward, self._due, self._events
        for swap in self._later:
            tail, head = (swap.give, swap.take) if forward else (swap.take, swap.give)
            if head in parents or tail not in parents or not swap.offers:
                continue
            if (time := swap.cost - levels[tail] + levels[head]) < due.get(swap, UNBOUNDED):
                due[swap] = time
                if time in events:
                    events[time].append(swap)
                else:
                    events[time] = [swap]
                    heappush(self._times, time)
        self._later.clear()

    def _join(self, node: int, by: Swap | None) -> None:
        parents, levels, level = self._parents, self._levels, self._levels[node]
        parents[node], self._children[node] = by, []
        if by:
            self._children[by.give + by.take - node].append(by)
        if node in self.changes:
            self.changes.remove(node)
        else:
            self.changes.add(node)
        levels[node] = level - self._now
        ready, later = self._ready.append, self._later.append
        for head, swap in self._out[node].items():
            if head not in parents:
                if swap.cost + levels[head] > level:
                    later(swap)
                else:
                    ready(swap)

    def _cut_off(self, node: int) -> None:
        """The branch at this node leaves. What is still reached in another way will join again."""
        parents, levels, now, children = self._parents, self._levels, self._now, self._children
        del parents[node]
        branch = [node]
        for each in branch:
            levels[each] += now
            for by in children.pop(each):
                if parents.get(child := by.give + by.take - each) is by:
                    del parents[child]
                    branch.append(child)
        self.changes.symmetric_difference_update(branch)
        self._fallen += branch

    def _regrow(self) -> bool:
        """Look for other ways into the branches that were cut off. Returns whether there is any to try.

        This waits until all else is done. A branch that rejoined at once would be cut off again by most next trades.
        """
        parents, levels, now = self._parents, self._levels, self._now
        ready, later = self._ready.append, self._later.append
        for head in self._fallen:
            if head not in parents:
                level = levels[head] - now
                for tail, swap in self._into[head].items():
                    if tail in parents:
                        if swap.cost + level > levels[tail]:
                            later(swap)
                        else:
                            ready(swap)
        self._fallen.clear()
        return bool(self._ready)

    def _mend(self) -> None:
        """Follow what has changed in the graph."""
        swaps, parents, levels, forward = self._swaps, self._parents, self._levels, self._forward
        if len(levels) < len(swaps.prices):
            levels += [self._level(swaps.root)] * (len(swaps.prices) - len(levels))
        for good in swaps.recounted:
            if good in parents and good in self._sources:
                parents[good] = None
        for good in swaps.recounted:
            if good in self._sources:
                if good not in parents:
                    self._join(good, None)
            elif good in parents and (parents[good] is None or good in self._sinks):
                self._cut_off(good)
        for swap in swaps.dearer:
            tail, head = (swap.give, swap.take) if forward else (swap.take, swap.give)
            if parents.get(head) is swap and (not swap.offers or swap.cost > levels[tail] - levels[head]):
                self._cut_off(head)
        for swap in swaps.cheaper:
            tail, head = (swap.give, swap.take) if forward else (swap.take, swap.give)
            if tail in parents and head not in parents:
                self._ready.append(swap)
        del swaps.cheaper[:], swaps.dearer[:], swaps.recounted[:]

    def _level(self, node: int) -> int:
        return self._levels[node] + self._now * (node in self._parents)

    def _trade(self, last: Swap, tail: int, sink: int) -> None:
        path, source = [last], tail
        while by := self._parents[source]:
            path.append(by)
            source = by.give + by.take - source
        if self._forward:
            path.reverse()
        if self._holdings.exchanging:
            self._shorten(path)
        self._holdings.trade(path, min(self._sources.get(source, UNBOUNDED), self._sinks.get(sink, UNBOUNDED)))

    def _shorten(self, path: list[Swap]) -> None:
        """Several exchanges of one bidder are sure to add up to a demanded bundle only on a path with no short cut."""
        sign = 1 if self._forward else -1
        for start, swap in enumerate(path):
            out, level = self._swaps.out[swap.give], self._level(swap.give)
            for end in range(len(path) - 1, start, -1):
                direct = out.get(path[end].take)
                if direct and direct.cost == sign * (level - self._level(direct.take)):
                    path[start : end + 1] = [direct]
                    break
