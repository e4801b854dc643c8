"""The allocation at the final prices: by lottery, and then pro rata if the rules say so.

It is made afresh from the demand sets, so the way to those prices has no say in it.
"""

from collections.abc import Mapping, Sequence

from auctioneer.model.demand import Bundle, Demand
from auctioneer.model.terms import Terms
from auctioneer.solver.lottery import Asking, Lottery, ticket
from auctioneer.solver.max_flow import UNBOUNDED, take
from auctioneer.solver.pro_rata import ProRata, probe_spans, spans_of


def allocate(
    terms: Terms, prices: Sequence[int], demands: Mapping[int, Demand], seed: int
) -> Asking[dict[int, Bundle] | None]:
    """What each bidder gets, or None if the market does not clear at these prices.

    Whoever runs this checks that each demand that it sends is about the bundle that was yielded for that bidder.
    """
    allocation = {bidder: demand.bundle for bidder, demand in demands.items()}
    order = [bidder for bidder, demand in demands.items() if demand.choices or demand.arcs]
    order.sort(key=lambda bidder: ticket(seed, terms.bidders[bidder]))
    tied = {bidder: demands[bidder] for bidder in order}
    supply, unsold = _on_offer(terms, prices)
    sellers: set[int] = set()
    owed: dict[int, Bundle] = {}
    for bidder, demand in tied.items() if terms.sellers else ():
        if most := _most_sold(demand, len(supply)):
            owed[bidder], tied[bidder] = most, demand._replace(bundle=_plus(demand.bundle, most, 1))
            if not most.keys().isdisjoint(_tied_goods(demand)):
                sellers.add(bidder)
            for good, units in most.items():
                supply[good] += units
    for bidder, bundle in allocation.items():
        if bundle and bidder not in tied:
            for good, units in bundle.items():
                supply[good] -= units
    if min(supply) < 0:
        return None
    free = set() if terms.scale.origin else {good for good, price in enumerate(prices) if not price}
    lottery = Lottery(supply, tied, sellers, terms.bidders)
    won = yield from _share(lottery, tied, unsold, free, pro_rata=terms.rules.ties == "pro-rata")
    if won is None:
        return None
    return allocation | won | {bidder: _plus(won[bidder], most, -1) for bidder, most in owed.items()}


def _share(
    lottery: Lottery, tied: Mapping[int, Demand], unsold: Bundle, free: set[int], *, pro_rata: bool
) -> Asking[dict[int, Bundle] | None]:
    holdings, root = lottery.holdings, lottery.holdings.root
    spans = {}
    if pro_rata:
        spans = {bidder: spans_of(demand, root) for bidder, demand in tied.items() if not demand.by_exchanges}
        spans |= yield from probe_spans({b: demand for b, demand in tied.items() if demand.by_exchanges}, root)
    if not (yield from lottery.draw(unsold)):
        return None
    # Where no tie is more than a unit wide, all the allocations that sell most are equally good.
    if any(high - low > 1 for each in spans.values() for low, high in each.values()):
        won = yield from ProRata(lottery, spans).cut()
        if not free:
            return won
        for bidder, bundle in won.items():
            holdings.restate(bidder, holdings.seats[bidder].demand, bundle)
    if free:
        yield from lottery.give_back(free)
    return {bidder: holdings.held(bidder) for bidder in tied}


def _on_offer(terms: Terms, prices: Sequence[int]) -> tuple[list[int], Bundle]:
    """The units that are for sale at these prices, and how many of them are at their reserve and may stay unsold."""
    supply = terms.supply.copy()
    unsold = {good: UNBOUNDED for good, reserve in enumerate(terms.reserves) if prices[good] == reserve}
    for good, units, reserve in terms.steps:
        if reserve > prices[good]:
            supply[good] -= units
        elif reserve == prices[good]:
            unsold[good] = units
    return supply, unsold


def _most_sold(demand: Demand, root: int) -> Bundle:
    """No demanded bundle goes further below 0 than this."""
    least = demand.bundle.copy()
    for (tail, _), capacity in demand.arcs.items() if not demand.by_exchanges else ():
        if tail < root:
            take(least, tail, capacity)
    return {good: -units for good, units in least.items() if units < 0}


def _tied_goods(demand: Demand) -> set[int]:
    return {good for _, options in demand.choices for good in options} | {end for ends in demand.arcs for end in ends}


def _plus(bundle: Bundle, other: Bundle, sign: int) -> Bundle:
    bundle = bundle.copy()
    for good, units in other.items():
        take(bundle, good, -sign * units)
    return bundle
