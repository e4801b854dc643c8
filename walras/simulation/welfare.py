"""What an outcome is worth. Only a simulator can know, as it holds the valuations."""

from decimal import localcontext

from auctioneer.model.outcome import Outcome
from walras.simulation.grid import GriddedMarket
from walras_protocol.goods import Good
from walras_protocol.money import EXACT, Amount, Quantity, tidy


def total_worth(market: GriddedMarket, outcome: Outcome) -> Amount:
    """The winners' true values, less the sellers' costs, plus unsold units at their reserves.

    Where the lowest win it is the winners' total cost, and what was not placed does not count.
    """
    from bidder_agent.demand.worth import worth_of_awards

    rounding = market.rounding is not None
    worths = worth_of_awards(market.bidders, outcome.allocation, outcome.prices, market.sale, rounding=rounding)
    kept = [] if outcome.wins == "lowest" else [good for good in market.stated_goods if good.name in outcome.unsold]
    with localcontext(EXACT):
        return tidy(sum(worths.values()) + sum(_at_reserves(good, outcome.unsold[good.name]) for good in kept))


def _at_reserves(good: Good, unsold: Quantity) -> Amount:
    """The dearest steps are the last to sell. What sellers leave over comes to the auctioneer at the cheapest."""
    *dearer, cheapest = sorted([step for step in good.steps if step.units] or good.steps, key=lambda s: -s.reserve)
    total: Amount = 0
    for units, reserve in dearer:
        total, unsold = total + reserve * min(units, unsold), max(0, unsold - units)
    return total + cheapest.reserve * unsold
