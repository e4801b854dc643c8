"""A stated demand set, read straight from the definitions in bidder.proto.

Audits use this and not the auction's own graph, so that a fault there cannot vouch for itself.
"""

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeAlias

from auctioneer.model.demand import Bundle, Demand

Among: TypeAlias = Callable[[int], bool]
"""A set of goods, which may also hold the number that stands for nothing."""

_SOURCE, _SINK = -1, -2


class DemandSet:
    """Answers questions about a set of bundles that may be far too many to list."""

    def __init__(self, demand: Demand, nothing: int) -> None:
        self.stated, self._nothing = demand, nothing
        self.by_exchanges = demand.by_exchanges
        self.some = self._filled([options[-1] for _, options in demand.choices])
        """One of the bundles."""

    def __contains__(self, bundle: Bundle) -> bool:
        """Of a set that is stated by exchanges, only the bundles within one exchange are known."""
        return self.has(bundle, ())

    def has(self, bundle: Bundle, free: Iterable[int]) -> bool:
        """Whether the bundle is in the set, but for extra units of the `free` goods, which an agent need not state."""
        change = {good: bundle.get(good, 0) - self.some.get(good, 0) for good in bundle.keys() | self.some.keys()}
        change[self._nothing] = -sum(change.values())
        given = {good: -units for good, units in change.items() if units < 0}
        taken = {good: units for good, units in change.items() if units > 0}
        if not (total := sum(given.values())):
            return True
        arcs = self._arcs()
        for good in free:
            arcs[self._nothing, good] = arcs.get((self._nothing, good), 0) + bundle.get(good, 0)
        if self.by_exchanges:
            return len(given) == len(taken) == 1 and arcs.get((min(given), min(taken)), 0) >= total
        return _most_flow(arcs, given, taken) == total

    def fewest(self, among: Among) -> int:
        """The least that any bundle has of these goods. For exchanges, a number that is not above it."""
        demand = self.stated
        units = sum(units for good, units in demand.bundle.items() if among(good))
        if demand.arcs:
            return units - self._way_out(among)
        return units + sum(units for units, options in demand.choices if all(map(among, options)))

    def least(self, among: Among) -> int:
        """As `fewest`, with a bundle of k units counted as holding −k of nothing. This is supermodular."""
        units = sum(units * (among(good) - among(self._nothing)) for good, units in self.some.items())
        return units - self._way_out(among)

    def leaning(self, dearer: Among) -> Bundle | None:
        """A bundle that stays demanded as these get dearer against the rest, if it takes no search to name one."""
        if self.stated.arcs:
            return None if self._way_out(dearer) else self.some
        return self._filled([min(options, key=dearer) for _, options in self.stated.choices])

    def swaps(self) -> Iterator[tuple[int, int]]:
        """Each way to give up a unit of `some` for a unit of something else. Either may be nothing."""
        if not (self.stated.arcs or self.stated.choices):
            return
        heads = defaultdict(list)
        for tail, head in self._arcs():
            heads[tail].append(head)
        for give in [tail for tail in heads if tail <= self._nothing]:
            reached, seen = [give], {give}
            for node in reached:
                if node == give or not self.by_exchanges:
                    reached += (new := [head for head in heads.get(node, ()) if head not in seen])
                    seen.update(new)
            yield from ((give, take) for take in reached[1:] if take <= self._nothing)

    def corners(self) -> Iterator[Bundle]:
        """`some`, and where each swap leads when it is repeated as often as it can be. The whole set can be vast."""
        yield self.some
        arcs = self._arcs()
        plenty = sum(arcs.values())
        for give, take in self.swaps():
            units = arcs[give, take] if self.by_exchanges else _most_flow(arcs, {give: plenty}, {take: plenty})
            yield swapped(self.some, give, take, self._nothing, units)

    def _filled(self, picks: list[int]) -> Bundle:
        bundle = self.stated.bundle.copy()
        for (units, _), good in zip(self.stated.choices, picks, strict=True):
            if good != self._nothing:
                bundle[good] = bundle.get(good, 0) + units
                if not bundle[good]:
                    del bundle[good]
        return bundle

    def _arcs(self) -> dict[tuple[int, int], int]:
        """The changes that can be made to `some`. A choice is an inner node between its last option and the others."""
        arcs = dict(self.stated.arcs)
        for node, (units, options) in enumerate(self.stated.choices, self._nothing + 1):
            arcs[options[-1], node] = units
            arcs.update(dict.fromkeys(((node, option) for option in options[:-1]), units))
        return arcs

    def _way_out(self, among: Among) -> int:
        """How many units can be moved from these goods to others."""
        arcs = self._arcs()
        plenty = sum(arcs.values())
        tails = {tail: plenty for tail, _ in arcs if tail <= self._nothing and among(tail)}
        heads = {head: plenty for _, head in arcs if head <= self._nothing and not among(head)}
        return _most_flow(arcs, tails, heads) if tails and heads else 0


def swapped(bundle: Bundle, give: int, take: int, nothing: int, units: int = 1) -> Bundle:
    """With units of `take` in place of as many of `give`."""
    after = {**bundle, give: bundle.get(give, 0) - units, take: bundle.get(take, 0) + units}
    return {good: count for good, count in after.items() if count and good != nothing}


def _most_flow(arcs: Mapping[tuple[int, int], int], sources: Mapping[int, int], sinks: Mapping[int, int]) -> int:
    """By shortest augmenting paths. The libraries for this count in 32 or 64 bits."""
    room: dict[int, Counter[int]] = defaultdict(Counter, {_SOURCE: Counter(sources)})
    for (tail, head), capacity in (*arcs.items(), *(((node, _SINK), units) for node, units in sinks.items())):
        room[tail][head] += capacity
    total = 0
    while True:
        came_from, queue = {_SOURCE: _SOURCE}, deque([_SOURCE])
        while queue and _SINK not in came_from:
            tail = queue.popleft()
            for head, units in room[tail].items():
                if units and head not in came_from:
                    came_from[head] = tail
                    queue.append(head)
        if _SINK not in came_from:
            return total
        path, head = [], _SINK
        while head != _SOURCE:
            path.append((came_from[head], head))
            head = came_from[head]
        units = min(room[tail][head] for tail, head in path)
        for tail, head in path:
            room[tail][head] -= units
            room[head][tail] += units
        total += units
