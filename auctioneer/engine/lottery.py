"""The allocation at the final prices.

The seed and the bidders' names give the bidders an order. Each gets the least that it demands, and then in that order
as much more as is left for it. The holdings are made afresh for this, so the way to the final prices has no say.
"""

from functools import partial
from hashlib import blake2b
from typing import Any

from auctioneer.engine.agents import Talk
from auctioneer.model.auctions import DOWN
from auctioneer.model.demand import Bundle
from auctioneer.solver.max_flow import take
from auctioneer.solver.ties import Ties


def ticket(seed: int, bidder: str) -> bytes:
    """Lower tickets are served first."""
    return blake2b(f"{seed}:{bidder}".encode(), digest_size=16).digest()


def draw(clock: Any) -> Talk[dict[int, Bundle] | None]:
    """What each bidder gets, or None if the market does not clear. Afterwards the clock has these holdings."""
    if clock.holdings.exchanging:
        # Their bundles have a history. Let them choose anew.
        yield from clock.open()
    terms, seats = clock.terms, clock.holdings.seats
    tied = [bidder for bidder, seat in seats.items() if seat.nodes]
    tied.sort(key=lambda bidder: ticket(terms.options.seed, terms.bidders[bidder]))
    clock.holdings = holdings = Ties(terms.supply)
    for bidder in [*(bidder for bidder, seat in seats.items() if not seat.nodes), *tied]:
        holdings.admit(bidder, seats[bidder].demand)
    graph, barred = holdings.graph, {holdings.root}

    for bidder in tied:
        if seats[bidder].demand.arcs:
            yield from clock.settle(partial(_shed, holdings, bidder, range(holdings.root)))
    spread = partial(graph.route, holdings.oversold, holdings.undersold, avoid=barred, on_path=holdings.on_path)
    yield from clock.settle(spread)
    for bidder in tied:
        if holdings.undersold and not graph.out[holdings.root].keys().isdisjoint(holdings.seats[bidder].nodes):
            barred |= yield from clock.settle(partial(_serve, holdings, bidder, barred))

    # Only goods at their reserves may stay unsold.
    holdings.seller_joins(clock.at_reserve(range(holdings.root)))
    yield from clock.settle(partial(holdings.relieve, DOWN))
    if holdings.oversold or holdings.undersold:
        return None

    # A bidder that would as soon be without a free unit gets nothing from it.
    if free := {good for good, price in enumerate(clock.prices) if not price}:
        for bidder in tied:
            yield from clock.settle(partial(_shed, holdings, bidder, free))
    return {bidder: holdings.held(bidder) for bidder in seats}


def _shed(holdings: Ties, bidder: int, goods: range | set[int]) -> None:
    """The bidder lets go of as much of these goods as it can."""
    graph, nodes = holdings.graph, holdings.seats[bidder].nodes
    if graph.into[holdings.root].keys().isdisjoint(nodes):
        return
    before = holdings.held(bidder)
    spare = {good: units for good, units in before.items() if good in goods}
    graph.route(spare, {}, spill=True, within=set(nodes), on_path=holdings.on_path)
    after = holdings.held(bidder)
    holdings.release({good: units - after.get(good, 0) for good, units in before.items() if units != after.get(good)})


def _serve(holdings: Ties, bidder: int, barred: set[int]) -> set[int]:
    """The bidder takes as much more as it can, and nobody gets less. Returns nodes that lead to nothing unsold."""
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
