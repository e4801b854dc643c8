"""What it can cost to run a market on a grid that is coarser than its values."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache

from bidder_agent.valuations.kinds import Bidder, Bids, Function, Groups, Marginals, Table, UnitDemand
from walras.market import Market
from walras.simulation.grid import values_of
from walras_protocol.money import EXACT, Amount, Grid, format_amount, tidy


@dataclass(frozen=True)
class Rounding:
    """The result is an exact equilibrium of the rounded market. These bound how far it is from a true one."""

    largest_change: Amount
    """Of any value or reserve."""

    regret: Amount
    """No bidder would gain more than this from another bundle at the final prices."""

    welfare_loss: Amount
    """No other allocation has more welfare by more than this."""

    price_error: Amount
    """Each price is within this of an equilibrium price of its good."""

    def __str__(self) -> str:
        change, regret, loss, error = map(format_amount, vars(self).values())
        return (
            f"Amounts were rounded to the tick, by up to {change}. No bidder is more than {regret} from its best "
            f"bundle, welfare is within {loss} of the best, and each price is within {error} of an equilibrium price."
        )


def with_reserves_on(grid: Grid, market: Market) -> Market:
    """Reserves round up, so that nothing sells below one."""
    goods = [
        replace(good, reserve=grid.amount(math.ceil(grid.ticks(good.reserve)))) if good.reserve else good
        for good in market.goods
    ]
    return replace(market, goods=goods)


def rounding_on(grid: Grid, market: Market) -> Rounding | None:
    """None if all is on the grid.

    If rounding changes no allocation's welfare by more than E, the best allocation of the rounded market is within 2E
    of the true best. A good's lowest and highest prices are differences of two such bests, so they are within 2E too.
    """
    tick = Fraction(grid.tick)

    @cache
    def error(value: Amount) -> Fraction:
        rest = Fraction(max(value, 0)) % tick
        return min(rest, tick - rest)

    def worst(values: Iterable[Amount]) -> Fraction:
        return max(map(error, set(values)), default=Fraction(0))

    def bundle_error(bidder: Bidder, largest: Fraction) -> Fraction:
        match bidder.valuation:
            case UnitDemand():
                return largest
            case Bids(bids):
                return sum((bid.quantity * worst(bid.values.values()) for bid in bids), Fraction(0))
            case Marginals() | Groups():
                return sum(map(error, values_of(bidder, market, True)), Fraction(0))
            case Table():
                return tick / 2 if largest else largest
            case Function():
                return tick / 2

    changes = [worst(values_of(bidder, market, True)) for bidder in market.bidders]
    reserves = [-Fraction(good.reserve) % tick for good in market.goods]
    if not any(changes) and not any(reserves):
        return None
    errors = [bundle_error(bidder, change) for bidder, change in zip(market.bidders, changes, strict=True)]
    # An allocation has no more winners than units, and a lowest price is about one unit more.
    total = sum(sorted(errors, reverse=True)[: 1 + sum(good.supply for good in market.goods)], Fraction(0))
    total += sum(change * (good.supply + 1) for change, good in zip(reserves, market.goods, strict=True))
    bounds = max(changes + reserves), 2 * max(errors, default=Fraction(0)), 2 * total, 2 * total
    return Rounding(*(tidy(EXACT.divide(bound.numerator, bound.denominator)) for bound in bounds))
