"""Which of a bidder's values its agent's answers have spelt out, read from those answers as they were sent.

An answer never holds a value, but it says what a swap of one option for another would lose at the current prices, and
a tie is a loss of 0. That gives away the difference of the two values. Where one option is nothing, it gives away the
other's value itself.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from walras_protocol.v1 import bidder_pb2 as pb


class Glimpse(NamedTuple):
    """A look that the agent cut short: some bidder's demand changes once so many goods have moved this one there."""

    good: int
    price: int
    goods: int


class Disclosed:
    """What one auction has been told. Bidders and goods go by their numbers, and amounts are inner ones."""

    def __init__(self, nothing: int) -> None:
        self._nothing = nothing
        self.values: dict[int, set[tuple[int, int]]] = defaultdict(set)
        """By bidder: a good, and exactly what some unit of it is worth."""

        self.differences: dict[int, set[tuple[int, int, int]]] = defaultdict(set)
        """By bidder: two goods, and how much more a unit of the second is worth in place of one of the first."""

        self.glimpses: set[Glimpse] = set()
        """Those that prices have not come to."""

        self.ahead = 0
        """The furthest beyond the prices of the time that any answer has reached."""

        self.exact_utility = False
        self._bids: list[tuple[int, dict[int, int]]] = []
        """The bids of this stream's windows: a bidder, and its options' values less a constant."""

    def hear(self, query: pb.Query, answer: pb.Answer, prices: Sequence[int]) -> None:
        """`prices` are those that the answer is about, with a last one of 0 for nothing."""
        kind, demands = answer.WhichOneof("kind"), answer.demands.demands
        if kind == "reach":
            self._look(query.look, answer.reach.ticks, prices)
            return
        self.glimpses = {glimpse for glimpse in self.glimpses if prices[glimpse.good] != glimpse.price}
        window = answer.window
        if kind == "opened":
            self.exact_utility |= answer.opened.exact
            self._bids, window, demands = [], answer.opened.window, answer.opened.demands
        self._window(window, prices)
        for demand in (*demands, *window.networks):
            self._demand(demand, prices)

    def _look(self, step: pb.Step, reach: int, prices: Sequence[int]) -> None:
        self.ahead = max(self.ahead, reach)
        if reach < step.ticks:
            there = prices[step.goods[0]] + (reach if step.direction == pb.DIRECTION_UP else -reach)
            self.glimpses.add(Glimpse(step.goods[0], there, len(step.goods)))

    def _window(self, window: pb.Window, prices: Sequence[int]) -> None:
        self.ahead = max(self.ahead, window.ticks)
        self._bids += [
            (bidder, {good: prices[good]}) for bidder, good in zip(window.bid_bidders, window.bid_goods, strict=True)
        ]
        changed = {}
        for bid, good, loss in zip(window.option_bids, window.option_goods, window.option_losses, strict=True):
            _, options = changed[bid] = self._bids[bid]
            options[good] = max(value - prices[other] for other, value in options.items()) + prices[good] - loss
        for bidder, options in changed.values():
            self._options(bidder, options)

    def _demand(self, demand: pb.Demand, prices: Sequence[int]) -> None:
        for choice in demand.choices:
            self._options(demand.bidder, {good: prices[good] for good in choice.options})
        # That a bidder would put up with a further unit of something free shows no amount of its own.
        exchanges = (arc for arc in demand.exchanges.arcs if arc.tail != self._nothing or prices[arc.head])
        swaps = [(arc.tail, arc.head, 0) for arc in exchanges]
        for give, take, loss in (*swaps, *_cheapest_swaps(demand.network.arcs, self._nothing)):
            self._options(demand.bidder, {give: prices[give], take: prices[take] - loss})

    def _options(self, bidder: int, options: Mapping[int, int]) -> None:
        if self._nothing in options:
            base = options[self._nothing]
            self.values[bidder] |= {(good, value - base) for good, value in options.items() if good != self._nothing}
        else:
            (first, base), *others = options.items()
            for good, value in others:
                self.differences[bidder].add(
                    (first, good, value - base) if first < good else (good, first, base - value)
                )


def _cheapest_swaps(arcs: Iterable[pb.Arc], nothing: int) -> Iterator[tuple[int, int, int]]:
    """What the shortest way from each good or nothing to each other loses, through a network's inner nodes alone."""
    out = defaultdict(list)
    for arc in arcs:
        out[arc.tail].append((arc.head, arc.loss))
    for give in [node for node in out if node <= nothing]:
        reached, queue = set(), [(0, give)]
        while queue:
            loss, node = heapq.heappop(queue)
            if node in reached:
                continue
            reached.add(node)
            if node != give and node <= nothing:
                yield give, node, loss
            else:
                for head, more in out.get(node, ()):
                    heapq.heappush(queue, (loss + more, head))
