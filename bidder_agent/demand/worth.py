"""What a bundle is worth to its bidder, in real money. It is a cost where the lowest win, and below 0 for a seller."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from decimal import localcontext
from itertools import chain

from bidder_agent.demand.binding import Binding
from bidder_agent.demand.networks import Networks
from bidder_agent.demand.residual import best_utility
from bidder_agent.demand.ticks import Ticks
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Function, Offers, Table, UnitDemand, amounts_in
from walras_protocol.money import EXACT, Amount, Quantity, finest_place, tidy
from walras_protocol.rules import Scale
from walras_protocol.sale import AnnouncedSale


def worth_of_awards(
    bidders: Iterable[Bidder],
    allocation: Mapping[str, Mapping[str, Quantity]],
    prices: Mapping[str, Amount],
    sale: AnnouncedSale,
    *,
    rounding: bool,
) -> dict[str, Amount]:
    """By winner, the worth of what it won. Each award must be demanded at the prices, as in any outcome.

    Such a bundle is worth its cost plus V, which spares a flow problem that could have thousands of bids.
    """
    worths: dict[str, Amount] = {}
    rest = []
    for bidder in bidders:
        bundle, valuation = allocation.get(bidder.name), bidder.valuation
        # One that buys and sells may fill its own bid, and gain by that with an empty bundle.
        if bundle or (bundle is not None and isinstance(valuation, Offers) and valuation.bids):
            quick = _only_bid(bidder) is not None
            if (quick or rounding) and (value := worth(bidder, bundle, sale.scale)) is not None:
                worths[bidder.name] = value
            else:
                rest.append(bidder)
    if rest:
        scale = sale.scale
        inner = {good: int(scale.ticks(prices[good])) for good in sale.goods}
        for bidder, utility in zip(
            rest, Binding(rest, sale, rounding=rounding).utilities([*inner.values()]), strict=True
        ):
            lots = {good: int(scale.lots(units)) for good, units in allocation[bidder.name].items()}
            worths[bidder.name] = scale.amount(utility + sum(inner[g] * n for g, n in lots.items()), sum(lots.values()))
    return worths


def worth(bidder: Bidder, bundle: Mapping[str, Quantity], scale: Scale) -> Amount | None:
    """By the bidder's own values, unrounded, for a bundle that it has a use for.

    None for negative bids, and for a bidder that both buys and sells: only prices tell what those make of a bundle.
    """
    valuation = bidder.valuation
    if (values := _only_bid(bidder)) is not None:
        with localcontext(EXACT):
            return tidy(sum(units * values.get(good, 0) for good, units in bundle.items()))
    if isinstance(valuation, Table | Function):
        from bidder_agent.valuations.oracles import oracle_for

        oracle = oracle_for(bidder, {good: int(units) for good, units in bundle.items()}, scale.origin)
        with localcontext(EXACT):
            return tidy(oracle.value(oracle.caps) + scale.origin * sum(bundle.values()))
    if isinstance(valuation, Offers):
        return None if valuation.bids else _cost_of_sale(bidder.name, valuation, bundle, scale)
    if isinstance(valuation, UnitDemand) or (
        isinstance(valuation, Bids) and any(b.quantity < 0 for b in valuation.bids)
    ):
        return None
    scale = replace(scale, tick=finest_place(chain(amounts_in(valuation), [scale.origin])))
    ticks = Ticks(scale, rounding=False, limited=False)
    caps = _Caps({good: ticks.lots(units) for good, units in bundle.items()})
    networks = Networks({good: number for number, good in enumerate(bundle)}, caps, ticks)
    if isinstance(valuation, Bids):
        problem = networks.of_bids([(ticks.lots(bid.quantity), bid.values) for bid in valuation.bids], None)
    else:
        problem = networks.of_groups(valuation, None)
    return scale.amount(best_utility(problem, [0] * (len(bundle) + 1)), sum(caps.values()))


class _Caps(dict[str, int]):
    """None at all of a good that is left out."""

    def __missing__(self, good: str) -> int:
        return 0


def _only_bid(bidder: Bidder) -> Mapping[str, Amount] | None:
    valuation = bidder.valuation
    if isinstance(valuation, Bids) and len(valuation.bids) == 1:
        return valuation.bids[0].values
    return valuation.values if isinstance(valuation, UnitDemand) else None


def _cost_of_sale(name: str, valuation: Offers, bundle: Mapping[str, Quantity], scale: Scale) -> Amount | None:
    """Offers are bids in a procurement whose reserve is high enough to place every unit."""
    costs: Sequence[Amount] = [*amounts_in(valuation)]
    with localcontext(EXACT):
        reserve = tidy(max(costs) + len(bundle) * (max(costs) - min(costs)) + 1)
        supplier = Bidder(name, Bids([Bid(offer.costs, offer.quantity) for offer in valuation.offers]))
        cost = worth(supplier, {good: -units for good, units in bundle.items()}, Scale(1, reserve, True, scale.lot))
        return None if cost is None else -cost
