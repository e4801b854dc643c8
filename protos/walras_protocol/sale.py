"""A sale on its grids: goods by position, prices in inner ticks, quantities in lots.

The auctioneer's terms are built on this, and so is whatever has to arrive at the same numbers from the same file.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

from walras_protocol.errors import InputError, quote
from walras_protocol.goods import DemandCap, Good
from walras_protocol.limits import MAX_QUANTITY, MAX_TICKS
from walras_protocol.money import Amount, Grid, Quantity, format_amount
from walras_protocol.rules import Rules, Scale, to_max_units


@dataclass(frozen=True)
class AnnouncedSale:
    """As much of a sale as agents are told."""

    scale: Scale
    goods: list[str]
    supply: list[int]
    """All the steps of a supply curve together."""

    caps: list[int]
    """The most of each good that one bidder may demand."""

    max_units: int | None
    """The most that one bidder may demand in all, less what it sells."""

    sellers: bool
    """Whether bundles may count below 0."""

    @property
    def grid(self) -> Grid:
        """For distances between prices. A price itself goes through `scale`."""
        return Grid(self.scale.tick)


@dataclass(frozen=True)
class Sale(AnnouncedSale):
    """With the reserves, which stay with the auctioneer."""

    reserves: list[int]
    """Of a supply curve's lowest step."""

    steps: list[tuple[int, int, int]]
    """The good, units and reserve of each step above that, in rising order of good and reserve."""


def sale_on_grids(goods: Sequence[Good], tick: Amount, demand_cap: DemandCap, rules: Rules) -> Sale:
    """Raises InputError for a reserve or a supply that is off its grid or past a limit."""
    scale, uncapped = scale_of(goods, tick, rules), rules.sellers or demand_cap == "none"
    curves = [_curve(good, scale) for good in goods]
    supply = [sum(units for _, units in curve) for curve in curves]
    if max(supply) > MAX_QUANTITY:
        name = quote(goods[supply.index(max(supply))].name)
        raise InputError(f"The supply of {name} is more than the limit of {MAX_QUANTITY:.0e} lots.")
    caps = [MAX_QUANTITY] * len(supply) if uncapped else supply.copy()
    for number, good in enumerate(goods):
        if good.max_units is not None:
            caps[number] = min(caps[number], int(scale.lots(good.max_units)))
    return Sale(
        scale=scale,
        goods=[good.name for good in goods],
        supply=supply,
        caps=caps,
        max_units=None if rules.max_units is None else _max_units(to_max_units(rules.max_units), sum(supply), scale),
        sellers=uncapped and not scale.lowest_wins and rules.payments != "pay-as-bid",
        reserves=[curve[0][0] for curve in curves],
        steps=[(good, units, reserve) for good, curve in enumerate(curves) for reserve, units in curve[1:]],
    )


def scale_of(goods: Sequence[Good], tick: Amount, rules: Rules) -> Scale:
    """Where 0 will not do, the origin is a tick beyond the reserves, so that a bid at a reserve is worth something."""
    grid = Grid(tick)
    scale = Scale(tick, 0, rules.wins == "lowest", rules.lot or 1)
    reserves = [step.reserve for good in goods for step in good.steps]
    if scale.lowest_wins:
        return replace(scale, origin=grid.amount(int(grid.ticks(max(reserves))) + 1))
    return replace(scale, origin=grid.amount(int(grid.ticks(min(reserves))) - 1)) if min(reserves) < 0 else scale


def price_on_grid(price: Amount, scale: Scale, what: str) -> int:
    """A real price in inner ticks. `what` begins the message if it is off the grid or past the limit."""
    ticks, stated = scale.ticks(price), f"{what}, {format_amount(price)},"
    if ticks.denominator != 1:
        raise InputError(f"{stated} is not a multiple of the tick, {format_amount(scale.tick)}. Use a finer --tick.")
    if max(ticks, abs(Grid(scale.tick).ticks(price))) > MAX_TICKS:
        raise InputError(f"{stated} is too large to stay exact: the limit is {MAX_TICKS:.0e} ticks.")
    return int(ticks)


def _lots(quantity: Quantity, scale: Scale, good: Good) -> int:
    if scale.lot == 1 and isinstance(quantity, int):
        return quantity
    if (lots := scale.lots(quantity)).denominator != 1:
        raise InputError(
            f"The supply of {quote(good.name)}, {format_amount(quantity)}, is not a whole number of lots of "
            f"{format_amount(scale.lot)}. Use a finer --lot."
        )
    return int(lots)


def _curve(good: Good, scale: Scale) -> list[tuple[int, int]]:
    """Reserves in rising order, each with its units."""
    if not (good.supply_curve or good.reserve or scale.origin):
        return [(0, _lots(good.supply, scale, good))]
    curve: Counter[int] = Counter()
    for units, reserve in [step for step in good.steps if step.units] or good.steps[:1]:
        curve[price_on_grid(reserve, scale, f"The reserve of {quote(good.name)}")] += _lots(units, scale, good)
    return sorted(curve.items())


def _max_units(cap: Quantity | str, supply: int, scale: Scale) -> int:
    """A cap between two lots goes down to the lower."""
    lots = int(Fraction(cap[:-1]) * supply / 100 if isinstance(cap, str) else scale.lots(cap))
    if not lots:
        share = f"{cap} of a supply of {format_amount(scale.quantity(supply))}"
        raise InputError(
            f"A cap of {share if isinstance(cap, str) else format_amount(cap)} is less than one lot of "
            f"{format_amount(scale.lot)}, so nobody could win anything. Give --max-units a larger number of units."
        )
    return min(lots, 2**63 - 1)
