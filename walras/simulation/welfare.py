"""What an outcome is worth. Only a simulator can know, as it holds the valuations."""

from collections.abc import Mapping
from decimal import localcontext
from typing import TYPE_CHECKING

from auctioneer.model.outcome import Outcome
from bidder_agent.valuations.kinds import Bidder, Function, Table, UnitDemand
from walras.market import Market
from walras.simulation.grid import finest_place, values_of
from walras_protocol.money import EXACT, Amount, Grid, tidy

if TYPE_CHECKING:
    from bidder_agent.demand.binding import Binding


def welfare(market: Market, outcome: Outcome, exact: "Binding | None") -> Amount:
    """The winners' true values, and unsold units at their reserves. `exact` is the market on a grid that fits it."""
    prices = [int(Grid(outcome.tick).ticks(price)) for price in outcome.prices.values()] if exact else []
    utilities = exact.book_utilities(prices) if exact else {}
    with localcontext(EXACT):
        total: Amount = sum(good.reserve * outcome.unsold.get(good.name, 0) for good in market.goods)
        for number, bidder in enumerate(market.bidders):
            if not (bundle := outcome.allocation.get(bidder.name)):
                continue
            if number in utilities:
                # The bundle is demanded, which spares a flow problem that could have thousands of bids.
                total += utilities[number] * outcome.tick + sum(outcome.prices[g] * n for g, n in bundle.items())
            else:
                total += _value(market, bidder, bundle)
    return tidy(total)


def _value(market: Market, bidder: Bidder, bundle: Mapping[str, int]) -> Amount:
    from bidder_agent.demand.flow import Flow
    from bidder_agent.demand.networks import flow_problem
    from bidder_agent.demand.ticks import Ticks
    from bidder_agent.valuations.oracles import oracle_for

    valuation = bidder.valuation
    if isinstance(valuation, UnitDemand):
        return max(valuation.values.get(good, 0) for good in bundle)
    if isinstance(valuation, Table | Function):
        oracle = oracle_for(bidder, bundle)
        return oracle.value(oracle.caps)
    grid = Grid(finest_place(values_of(bidder, market, True)))
    numbers = {good.name: number for number, good in enumerate(market.goods)}
    ticks = Ticks(grid, rounding=False, limited=False)
    flow = Flow(bidder.name, flow_problem(valuation, numbers, dict.fromkeys(numbers, 0) | dict(bundle), ticks))
    free = [0] * (len(numbers) + 1)
    flow.start(free)
    return grid.amount(flow.utility(free))
