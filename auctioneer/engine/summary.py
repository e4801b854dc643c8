"""From the engine's numbers, inner ticks and lots to an Outcome in names and real terms."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from functools import partial

from auctioneer.model.auctions import DOWN, UP
from auctioneer.model.demand import Bundle, Demand
from auctioneer.model.outcome import Move, Notice, Outcome
from auctioneer.model.terms import Terms
from auctioneer.solver.path import PricePath
from auctioneer.solver.pro_rata import spans_of
from walras_protocol.money import EXACT, Amount, decimal_places, tidy
from walras_protocol.rules import Scale

_SHARE_PLACES = 6


def summarise(
    terms: Terms,
    path: PricePath,
    allocation: Mapping[int, Bundle],
    owed: Mapping[int, int],
    demands: Mapping[int, Demand],
    *,
    rounds: int,
    round_trips: int,
    dropped: Mapping[int, str],
) -> Outcome:
    """`owed` has the inner payments, and `demands` are at the final prices. Whoever has a clock sets `seconds`."""
    goods, bidders, scale, rules = terms.goods, terms.bidders, terms.scale, terms.rules
    unsold = terms.supply.copy()
    awards, payments = {}, {}
    for bidder in sorted(allocation):
        name, bundle = bidders[bidder], allocation[bidder]
        awards[name] = {goods[good]: scale.quantity(lots) for good, lots in sorted(bundle.items())} if bundle else {}
        payments[name] = scale.amount(owed[bidder], sum(bundle.values())) if bundle or owed[bidder] else 0
        for good, lots in bundle.items():
            unsold[good] -= lots
    bound = None if dropped else path.bound(terms.auction)
    tender = len(goods) == 1 or terms.listing.demand_cap == "none" or rules.ties == "pro-rata"
    return Outcome(
        auction=terms.options.auction,
        prices=dict(zip(goods, map(scale.price, path.end), strict=True)),
        allocation=awards,
        unsold={good: scale.quantity(lots) for good, lots in zip(goods, unsold, strict=True) if lots},
        payments=payments,
        revenue=scale.amount(sum(owed.values()), sum(terms.supply) - sum(unsold)),
        path=partial(_moves, path, goods, scale),
        updates={way: path.updates[UP if scale.direction(UP) == way else DOWN] for way in ("up", "down")},
        bound=replace(bound, up=bound.down, down=bound.up) if bound and scale.lowest_wins else bound,
        rounds=rounds,
        round_trips=round_trips,
        seconds=0.0,
        tick=scale.tick,
        start=dict(zip(goods, map(scale.price, path.start), strict=True)),
        payment_rule=rules.payments,
        excess_demand=partial(_excess_demand, path, goods, terms.reserves) if terms.auction.unit_demand_only else None,
        dropped=tuple(bidders[bidder] for agent in sorted(dropped) for bidder in terms.rosters[agent]) or None,
        faults=tuple(dropped.values()),
        wins=rules.wins,
        ties=rules.ties,
        lot=scale.lot,
        notice=_notices(terms, path.end, allocation, owed, demands)
        if tender or rules.payments == "pay-as-bid"
        else None,
    )


def _moves(path: PricePath, goods: Sequence[str], scale: Scale) -> Iterator[Move]:
    for direction, moved, ticks in path.moves():
        yield Move(scale.direction(direction), tuple(map(goods.__getitem__, moved)), ticks)


def _excess_demand(path: PricePath, goods: Sequence[str], reserves: Sequence[int]) -> Iterator[tuple[str, ...]]:
    return (tuple(map(goods.__getitem__, some)) for some in path.excess_demand(reserves))


def _notices(
    terms: Terms,
    prices: Sequence[int],
    allocation: Mapping[int, Bundle],
    owed: Mapping[int, int],
    demands: Mapping[int, Demand],
) -> dict[str, Notice]:
    scale, uniform = terms.scale, terms.rules.payments == "uniform"
    sold, paid, mixed = [0] * len(prices), [0] * len(prices), set[int]()
    for bidder, bundle in allocation.items():
        for good, lots in bundle.items():
            if lots > 0:
                sold[good] += lots
                paid[good] += lots * prices[good] if uniform else owed[bidder]
                if len(bundle) > 1 and not uniform:
                    mixed.add(good)
    shares, places = _shares(len(prices), allocation, demands), decimal_places(scale.tick) + 2
    notices = {}
    for good, name in enumerate(terms.goods):
        quantity, average = scale.quantity(sold[good]), None
        if quantity and good not in mixed:
            average = _rounded(Fraction(scale.amount(paid[good], sold[good])) / Fraction(quantity), places)
        notices[name] = Notice(scale.price(prices[good]), shares.get(good), quantity, average)
    return notices


def _shares(root: int, allocation: Mapping[int, Bundle], demands: Mapping[int, Demand]) -> dict[int, Amount]:
    """By good, the part of the tied bids that was filled. Where they all were, it is that of the tied offers."""
    bids: dict[int, list[int]] = {}
    offers: dict[int, list[int]] = {}
    unknown: set[int] = set()
    for bidder, demand in demands.items():
        if demand.by_exchanges:
            unknown.update(*demand.arcs)
        elif demand.choices or demand.arcs:
            for good, (low, high) in spans_of(demand, root).items():
                won = allocation[bidder].get(good, 0)
                for tally, sign in (bids, 1), (offers, -1):
                    least, most = sorted([max(0, sign * low), max(0, sign * high)])
                    if least < most:
                        filled, width = tally.get(good, (0, 0))
                        tally[good] = [filled + max(0, sign * won) - least, width + most - least]
    cut = bids | offers | {good: tally for good, tally in bids.items() if tally[0] < tally[1]}
    return {good: _rounded(Fraction(*tally), _SHARE_PLACES) for good, tally in cut.items() if good not in unknown}


def _rounded(number: Fraction, places: int) -> Amount:
    return tidy(Decimal(round(number * 10**places)).scaleb(-places, EXACT))
