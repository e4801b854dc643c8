"""Who gets what at equilibrium prices, by lottery.

The seed and the bidders' names give the tied bidders an order. Each gets the least that it demands, and then in that
order as much more as is left for it. Buyers come before sellers, who take back what nobody buys, and the auctioneer
keeps what is left after that. So as much is sold as can be.
"""

from collections.abc import Callable, Collection, Generator, Mapping, Sequence
from functools import partial
from hashlib import blake2b
from typing import TypeAlias, TypeVar

from auctioneer.model.auctions import DOWN
from auctioneer.model.demand import Bundle, Demand
from auctioneer.solver.max_flow import take
from auctioneer.solver.ties import Ties

T = TypeVar("T")

Asking: TypeAlias = Generator[dict[int, Bundle], Mapping[int, Demand], T]
"""Work that ends with a T. It yields the bundles that some bidders now hold, and is sent their exchanges there."""


def ticket(seed: int, bidder: str) -> bytes:
    """Lower tickets are served first."""
    return blake2b(f"{seed}:{bidder}".encode(), digest_size=16).digest()


class Lottery:
    """The tied bidders, in the order of their tickets, and the units that the others have left for them.

    No bundle here counts below 0: a seller is a bidder for the units that it might keep.
    """

    def __init__(
        self, supply: Sequence[int], demands: Mapping[int, Demand], sellers: Collection[int], names: Sequence[str]
    ) -> None:
        self.holdings = Ties(supply)
        self.buyers = [bidder for bidder in demands if bidder not in sellers]
        self.sellers = [bidder for bidder in reversed(list(demands)) if bidder in sellers]
        """In the order in which they take units back, which is the reverse of their luck."""

        self._demands, self._names = demands, names

    def draw(self, unsold: Mapping[int, int]) -> Asking[bool]:
        """Whether the market clears, if of each good at most so many units may stay unsold."""
        holdings = self.holdings
        for bidder, demand in self._demands.items():
            holdings.admit(bidder, demand)
        for bidder, demand in self._demands.items():
            if demand.arcs:
                yield from self._settle(partial(self._shed, bidder, range(holdings.root)))
        oversold, undersold, root = holdings.oversold, holdings.undersold, holdings.root
        yield from self._settle(
            partial(holdings.graph.route, oversold, undersold, avoid={root}, on_path=holdings.on_path)
        )
        yield from self._serve_all([*self.buyers, *self.sellers])
        for good, units in unsold.items():
            holdings.seller_joins([good], units)
        yield from self._settle(partial(holdings.relieve, DOWN))
        return not (oversold or undersold)

    def give_back(self, free: Collection[int]) -> Asking[None]:
        """A buyer that would as soon be without a unit of these goods, which cost nothing, gets nothing from it."""
        for bidder in self.buyers:
            yield from self._settle(partial(self._shed, bidder, free))
        yield from self._serve_all(self.sellers)

    def _settle(self, trade: Callable[[], T]) -> Asking[T]:
        """Call `trade` until it has had every bidder's current exchanges to work with."""
        holdings = self.holdings
        while True:
            result = trade()
            if not holdings.stale:
                return result
            held = {bidder: holdings.held(bidder) for bidder in sorted(holdings.stale)}
            demands = yield held
            # The order of seating reaches the lottery, and must not depend on who has which agent.
            for bidder in sorted(held, key=self._names.__getitem__):
                holdings.restate(bidder, demands[bidder], held[bidder])

    def _shed(self, bidder: int, goods: Collection[int]) -> None:
        """The bidder lets go of as much of these goods as it can."""
        holdings = self.holdings
        graph, nodes = holdings.graph, holdings.seats[bidder].nodes
        if graph.into[holdings.root].keys().isdisjoint(nodes):
            return
        before = holdings.held(bidder)
        spare = {good: units for good, units in before.items() if good in goods}
        graph.route(spare, {}, spill=True, within=set(nodes), on_path=holdings.on_path)
        after = holdings.held(bidder)
        holdings.release(
            {good: units - after.get(good, 0) for good, units in before.items() if units != after.get(good)}
        )

    def _serve_all(self, bidders: Sequence[int]) -> Asking[None]:
        holdings = self.holdings
        barred, adding = {holdings.root}, holdings.graph.out[holdings.root].keys()
        for bidder in bidders:
            if holdings.undersold and not adding.isdisjoint(holdings.seats[bidder].nodes):
                barred |= yield from self._settle(partial(self._serve, bidder, barred))

    def _serve(self, bidder: int, barred: set[int]) -> set[int]:
        """The bidder takes as much more as it can, and nobody gets less. Returns nodes that lead to nothing unsold."""
        holdings = self.holdings
        graph, root = holdings.graph, holdings.root
        wants = {node: graph.out[root][node] for node in holdings.seats[bidder].nodes if node in graph.out[root]}
        unmet = wants.copy()
        exhausted = graph.route(unmet, holdings.undersold, avoid=barred, on_path=holdings.on_path)
        if bidder not in holdings.stale:
            for node, units in unmet.items():
                take(wants, node, units)
            for node, units in wants.items():
                graph.push([root, node], units)
        return exhausted
