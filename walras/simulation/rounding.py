"""What it can cost to run a market on a grid that is coarser than its values."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, localcontext
from fractions import Fraction

from bidder_agent.valuations.kinds import Bidder, Bids, Function, Groups, Marginals, Offers, Table, UnitDemand
from walras_protocol.goods import Good, SupplyStep
from walras_protocol.money import EXACT, Amount, Grid, format_amount, tidy
from walras_protocol.rules import Rules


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


def reserves_on_grid(grid: Grid, goods: Sequence[Good], rules: Rules) -> list[Good]:
    """Reserves round up, so that nothing sells below one. Where the lowest win they round down."""
    to_whole = math.floor if rules.wins == "lowest" else math.ceil

    def rounded(good: Good) -> Good:
        steps = [SupplyStep(units, grid.amount(to_whole(grid.ticks(reserve)))) for units, reserve in good.steps]
        return replace(good, supply_curve=steps) if good.supply_curve else replace(good, reserve=steps[0].reserve)

    return [rounded(good) if good.reserve or good.supply_curve else good for good in goods]


def rounding_bounds(
    grid: Grid,
    goods: Sequence[Good],
    bidders: Sequence[Bidder],
    values: Sequence[Sequence[Amount]],
    rules: Rules,
    *,
    signed: bool,
) -> Rounding | None:
    """None if all is on the grid. `values` has each bidder's amounts, and those below 0 count only if `signed`.

    If rounding changes no allocation's welfare by more than E, the best allocation of the rounded market is within 2E
    of the true best. A good's lowest and highest prices are differences of two such bests, so they are within 2E too.
    """
    tick, lot = Decimal(grid.tick), rules.lot or 1

    def errors(amounts: Iterable[Amount]) -> list[Amount]:
        return [abs(Decimal(amount).remainder_near(tick)) for amount in amounts if signed or amount > 0] or [0]

    def bundle_error(bidder: Bidder, amounts: Sequence[Amount], largest: Amount) -> Amount:
        match bidder.valuation:
            case UnitDemand():
                return largest
            case Bids(bids):
                return sum(abs(Decimal(bid.quantity)) * max(errors(bid.values.values())) for bid in bids)
            case Offers(offers, bids):
                return largest * (sum(offer.quantity for offer in offers) + sum(bid.quantity for bid in bids))
            case Marginals() | Groups():
                return sum(errors(amounts))
            case Table():
                return tick / 2 if largest else largest
            case Function():
                return tick / 2

    with localcontext(EXACT):
        changes = [max(errors(amounts)) for amounts in values]
        reserves = [
            (abs(Decimal(step.reserve - rounded.reserve)), step.units)
            for good, other in zip(goods, reserves_on_grid(grid, goods, rules), strict=True)
            for step, rounded in zip(good.steps, other.steps, strict=True)
        ]
        if not (largest := max(changes + [change for change, _ in reserves])):
            return None
        each = sorted(map(bundle_error, bidders, values, changes), reverse=True)
        # Without sellers an allocation has no more winners than lots, and a lowest price is about one lot more.
        winners = len(each) if rules.sellers else 1 + int(sum(good.supply for good in goods) // lot)
        total = sum(each[:winners]) + sum(change * (units + lot) for change, units in reserves)
        per_unit = 2 * total * math.ceil(1 / Fraction(lot))
        return Rounding(*map(tidy, (largest, 2 * max(each, default=0), 2 * total, per_unit)))
