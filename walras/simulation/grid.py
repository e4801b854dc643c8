"""A whole market put on its grids, with the choices made that only someone who sees the values can make."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from itertools import chain
from typing import TYPE_CHECKING

from auctioneer.model.listing import ListedAgent, Listing
from auctioneer.model.options import Options
from bidder_agent.valuations.kinds import Bidder, Bids, Function, Groups, Marginals, Offers, UnitDemand, amounts_in
from bidder_agent.valuations.substitutes import check_bidder
from walras.market import Market
from walras.simulation.rounding import Rounding, reserves_on_grid, rounding_bounds
from walras_protocol.errors import InputError, quote
from walras_protocol.goods import DemandCap, Good
from walras_protocol.limits import MAX_DECIMAL_PLACES, MAX_QUANTITY, MAX_TICKS
from walras_protocol.money import EXACT, Amount, Grid, Quantity, decimal_places, finest_place, format_amount, tidy
from walras_protocol.rules import Rules
from walras_protocol.sale import Sale, sale_on_grids

if TYPE_CHECKING:
    from bidder_agent.demand.binding import Binding

_DIGITS_OF_FLOATS = 9


@dataclass(frozen=True)
class GriddedMarket:
    """A market with its tick, lot, reserves and rules all settled."""

    bidders: Sequence[Bidder]
    listing: Listing
    """With no agents yet, and with reserves on the grid."""

    stated_goods: Sequence[Good]
    """With the reserves as they were before that."""

    sale: Sale
    rounding: Rounding | None
    checks: Sequence[str]
    """How each table and function was found to be substitutes."""

    notes: Sequence[str]
    """What was chosen for the user, who should be told."""

    def listed(self, agents: Sequence[ListedAgent]) -> Listing:
        """What the auctioneer is given."""
        return replace(self.listing, agents=agents)

    def bind(self, *, allow_code: bool = True) -> "Binding":
        """Raises InputError for whatever an agent would refuse. Without `allow_code`, functions are left out."""
        from bidder_agent.demand.binding import Binding

        bidders = [bidder for bidder in self.bidders if allow_code or not isinstance(bidder.valuation, Function)]
        return Binding(bidders, self.sale, rounding=self.rounding is not None)


def on_grid(
    market: Market, options: Options | None = None, tick: Amount | None = None, *, allow_code: bool = False
) -> GriddedMarket:
    """`tick` and the options' rules stand in place of the market's. Raises InputError for complements too."""
    options = options or Options()
    rules, demand_cap = _rules_of(market, options)
    uncapped = demand_cap == "none"
    most = {good.name: min(math.ceil(good.supply) + uncapped, MAX_QUANTITY) for good in market.goods}
    checks = [check_bidder(bidder, most, allow_code=allow_code) for bidder in market.bidders]
    values = [_values_of(bidder, most) for bidder in market.bidders]
    reserves = [step.reserve for good in market.goods for step in good.steps]
    # Where prices stay at 0 or above, a lower value is only a way to say no.
    signed = rules.wins == "lowest" or rules.sellers or min(reserves) < 0
    fractions: set[Amount] = set()
    if set(map(type, chain.from_iterable(values))) != {int}:
        fractions = {value for value in chain.from_iterable(values) if type(value) is not int and (signed or value > 0)}
    finest = finest_place([*fractions, *reserves, *(options.start or {}).values()])
    notes = []
    if (tick := market.tick if tick is None else tick) is None:
        tick = finest if finest == 1 else _default_tick(finest, [*chain(*values), *reserves], market, rules)
        if tick != finest:
            notes.append(f"The values have more digits than can stay exact, so the tick is {format_amount(tick)}.")
    grid, goods = Grid(tick), market.goods
    if rules.wins == "lowest" and not all(good.has_reserve for good in goods):
        reserve = _reserve_for_all(market, [*chain.from_iterable(values)] or [0], grid)
        goods = [good if good.has_reserve else replace(good, reserve=reserve) for good in goods]
        notes.append(
            f"With no reserve given, the most accepted is {format_amount(reserve)}, to place all that can be placed."
        )
    rounding = None
    if grid.ticks(finest).denominator != 1:
        rounding = rounding_bounds(grid, goods, market.bidders, values, rules, signed=signed)
    listing = Listing(reserves_on_grid(grid, goods, rules) if rounding else goods, [], tick, demand_cap, rules)
    sale = sale_on_grids(listing.goods, tick, demand_cap, rules)
    return GriddedMarket(market.bidders, listing, goods, sale, rounding, [*filter(None, checks)], notes)


def price_bound(market: GriddedMarket, binding: "Binding") -> tuple[Amount, int] | None:
    """Proposition 4.5: the furthest price that an auction from the reserves can reach, and the most updates to it.

    No price need pass the most that anyone would pay for a first unit. With sellers that does not hold.
    """
    sale = market.sale
    if market.listing.rules.sellers:
        return None
    ends = list(map(max, binding.unit_values, sale.reserves))
    return sale.scale.price(max(ends)), max(map(int.__sub__, ends, sale.reserves))


def _rules_of(market: Market, options: Options) -> tuple[Rules, DemandCap]:
    """With what the valuations imply: that there are sellers, that demand has no cap, and the lot."""
    rules = market.rules.overridden(options)
    others = [bidder for bidder in market.bidders if not isinstance(bidder.valuation, UnitDemand)]
    if any(isinstance(bidder.valuation, Offers) for bidder in others):
        rules = replace(rules, sellers=True)
    for bidder in others if rules.sellers else ():
        if isinstance(bidder.valuation, Function) and bidder.valuation.goods is None:
            raise InputError(
                f"With sellers, no supply says how much the function of bidder {quote(bidder.name)} could want.\n"
                "Give it `goods`: the most units of each good that it cares about."
            )
    quantities = {quantity for bidder in others for quantity in _quantities_of(bidder)}
    uncapped = rules.sellers or min(quantities, default=0) < 0
    if rules.lot is None:
        quantities |= {step.units for good in market.goods for step in good.steps}
        caps = [rules.max_units, *(good.max_units for good in market.goods)]
        if (lot := finest_place([*quantities, *(cap for cap in caps if isinstance(cap, Decimal))])) != 1:
            rules = replace(rules, lot=lot)
    elif rules.lot <= 0:
        raise InputError(f"The lot must be above 0, not {format_amount(rules.lot)}.")
    return rules, "none" if uncapped else market.demand_cap


def _quantities_of(bidder: Bidder) -> Iterable[Quantity]:
    match bidder.valuation:
        case Bids(bids, limit):
            return [limit or 0, *(bid.quantity for bid in bids)]
        case Offers(offers, bids):
            return [*(offer.quantity for offer in offers), *(bid.quantity for bid in bids)]
        case Marginals(_, limit):
            return [limit or 0]
        case Groups(groups):
            return [group.limit or 0 for group in groups]
    return ()


def _values_of(bidder: Bidder, most: dict[str, int]) -> Sequence[Amount]:
    """The amounts in a valuation. For a function, those that it gives for single goods and a chain of bundles."""
    return list(_sample(bidder, most) if isinstance(bidder.valuation, Function) else amounts_in(bidder.valuation))


def _sample(bidder: Bidder, most: dict[str, int]) -> Iterator[Amount]:
    from bidder_agent.valuations.oracles import oracle_for

    oracle = oracle_for(bidder, most)
    none = (0,) * len(oracle.caps)
    for place, cap in enumerate(oracle.caps):
        for units in (*range(1, min(cap, 8)), cap):
            yield oracle.value((*none[:place], units, *none[place + 1 :]))
        yield oracle.value(oracle.caps[: place + 1] + none[place + 1 :])


def _default_tick(finest: Amount, amounts: Sequence[Amount], market: Market, rules: Rules) -> Amount:
    """The finest decimal place in use or, if the limits do not allow that, the one that leaves nine digits."""
    with localcontext(EXACT):
        low, high = min(amounts), max(amounts)
        signed = rules.wins == "lowest" or rules.sellers or any(good.reserve < 0 for good in market.goods)
        largest = max(high, -low) if signed else high
        span = largest
        if signed:
            chosen = rules.wins == "lowest" and not all(good.has_reserve for good in market.goods)
            top = _reserve_for_all(market, amounts, Grid(finest)) if chosen else high
            span = max(largest, top, top - low) + finest
        if decimal_places(finest) <= MAX_DECIMAL_PLACES and span <= MAX_TICKS * finest:
            return finest
        power = max(Decimal(largest).adjusted() - _DIGITS_OF_FLOATS + 1, -MAX_DECIMAL_PLACES)
        return tidy(Decimal(1).scaleb(power))


def _reserve_for_all(market: Market, costs: Sequence[Amount], grid: Grid) -> Amount:
    """A reserve at which placing one more unit is never dearer than leaving it.

    That moves a chain of bids along, each to another good and at most once for each good. Where every bid is for every
    good, the chain is one bid long.
    """
    low, high = math.floor(grid.ticks(min(costs))), math.ceil(grid.ticks(max(costs)))
    goods = len(market.goods)
    direct = all(good.max_units is None for good in market.goods) and all(
        len(values) == goods for bidder in market.bidders for values in _goods_by_bid(bidder)
    )
    return grid.amount(high if direct else high + (goods - 1) * (high - low))


def _goods_by_bid(bidder: Bidder) -> Iterable[Collection[str]]:
    valuation = bidder.valuation
    if isinstance(valuation, Bids):
        return [bid.values if bid.quantity >= 0 else () for bid in valuation.bids]
    return [valuation.values if isinstance(valuation, UnitDemand) else ()]
