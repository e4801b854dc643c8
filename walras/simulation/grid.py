"""A whole market against a price grid: which tick it needs, and whether it fits."""

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import chain
from typing import TYPE_CHECKING

from bidder_agent.valuations.kinds import Bidder, Bids, Function, Groups, Marginals, Table, UnitDemand
from walras.market import Market
from walras_protocol.money import Amount, Grid, decimal_places

if TYPE_CHECKING:
    from bidder_agent.demand.binding import Binding


def values_of(bidder: Bidder, market: Market, allow_code: bool) -> Iterable[Amount]:
    """The amounts in a valuation. For a function, those that it gives for single units and a chain of bundles."""
    match bidder.valuation:
        case UnitDemand(values):
            return values.values()
        case Bids(bids):
            return chain.from_iterable(bid.values.values() for bid in bids)
        case Marginals(marginals):
            return chain.from_iterable(marginals.values())
        case Groups(groups):
            return chain.from_iterable(group.marginals for group in groups)
        case Table(entries):
            return [entry.value for entry in entries]
        case Function():
            return _sample(bidder, market) if allow_code else ()


def _sample(bidder: Bidder, market: Market) -> Iterator[Amount]:
    from bidder_agent.valuations.oracles import oracle_for

    oracle = oracle_for(bidder, {good.name: good.supply for good in market.goods})
    none = (0,) * len(oracle.caps)
    for place, cap in enumerate(oracle.caps):
        for units in (*range(1, min(cap, 8)), cap):
            yield oracle.value((*none[:place], units, *none[place + 1 :]))
        yield oracle.value(oracle.caps[: place + 1] + none[place + 1 :])


def fractional_values(market: Market, allow_code: bool) -> set[Amount]:
    values = chain.from_iterable(values_of(bidder, market, allow_code) for bidder in market.bidders)
    return {value for value in values if type(value) is not int and value > 0}


def finest_place(amounts: Iterable[Amount]) -> Amount:
    places = max(map(decimal_places, amounts), default=0)
    return Decimal(1).scaleb(-places) if places else 1


def default_tick(market: Market, allow_code: bool) -> Amount:
    """The market's own tick, or else the finest decimal place in its values and reserves."""
    if market.tick is not None:
        return market.tick
    return finest_place([*fractional_values(market, allow_code), *(good.reserve for good in market.goods)])


def bind(market: Market, tick: Amount, *, rounding: bool) -> "Binding":
    """Raises InputError for whatever an agent would refuse. This runs the bidders' code."""
    from bidder_agent.demand.binding import Binding

    supply = {good.name: good.supply for good in market.goods}
    return Binding(market.bidders, supply, Grid(tick), uncapped=market.demand_cap == "none", rounding=rounding)


def without_code(market: Market) -> Market:
    bidders = [bidder for bidder in market.bidders if not isinstance(bidder.valuation, Function)]
    return Market(market.goods, bidders, market.tick, market.demand_cap)


def check_amounts(market: Market, tick: Amount) -> None:
    """Refuse values that are too large for this tick."""
    bind(without_code(market), tick, rounding=True)


def unit_values(market: Market, allow_code: bool) -> dict[str, Amount]:
    """The most that anyone would pay for one unit of each good. By Proposition 4.5 no bidder takes a price past it."""
    tick = default_tick(market, allow_code)
    ticks = bind(market if allow_code else without_code(market), tick, rounding=True).unit_values
    return {good.name: Grid(tick).amount(value) for good, value in zip(market.goods, ticks, strict=True)}
