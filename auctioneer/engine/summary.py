"""From the core's numbers and ticks to an Outcome in names and money."""

from collections.abc import Iterable, Mapping

from auctioneer.engine.agents import Panel
from auctioneer.model.auctions import DOWN, UP
from auctioneer.model.demand import Bundle
from auctioneer.model.outcome import Move, Outcome
from auctioneer.solver.path import PricePath


def summarise(
    panel: Panel, path: PricePath, allocation: dict[int, Bundle], owed: dict[int, int], dropped: Mapping[int, str]
) -> Outcome:
    """`seconds` is left at 0, for whoever has a clock."""
    terms = panel.terms
    goods, bidders, amount = terms.goods, terms.bidders, terms.grid.amount

    def named(some: Iterable[int]) -> tuple[str, ...]:
        return tuple(map(goods.__getitem__, some))

    unsold = terms.supply.copy()
    for bundle in allocation.values():
        for good, units in bundle.items():
            unsold[good] -= units
    present = sorted(allocation)
    return Outcome(
        auction=terms.options.auction,
        prices=dict(zip(goods, map(amount, path.end), strict=True)),
        allocation={bidders[b]: {goods[good]: units for good, units in sorted(allocation[b].items())} for b in present},
        unsold={good: units for good, units in zip(goods, unsold, strict=True) if units},
        payments={bidders[bidder]: amount(owed[bidder]) for bidder in present},
        revenue=amount(sum(owed.values())),
        path=tuple(Move("up" if s.direction is UP else "down", named(s.goods), s.ticks) for s in path.stretches),
        updates={"up": path.updates[UP], "down": path.updates[DOWN]},
        bound=None if dropped else path.bound(terms.auction),
        rounds=panel.round,
        round_trips=panel.round_trips,
        seconds=0.0,
        tick=terms.grid.tick,
        start=dict(zip(goods, map(amount, path.start), strict=True)),
        payment_rule=terms.rules.payments,
        excess_demand=tuple(map(named, path.excess_demand(terms.reserves))) if terms.auction.unit_demand_only else None,
        dropped=tuple(bidders[bidder] for agent in sorted(dropped) for bidder in terms.rosters[agent]) or None,
        faults=tuple(dropped.values()),
    )
