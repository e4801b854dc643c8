"""The terms, as one agent is told them."""

from auctioneer.model.terms import Terms
from walras_protocol.money import format_amount
from walras_protocol.v1 import bidder_pb2 as pb


def terms_message(terms: Terms, agent: int) -> pb.Terms:
    """It has `rules` only if an agent that ignored them would answer wrongly. Reserves stay with the auctioneer."""
    listing, scale = terms.listing, terms.scale
    message = pb.Terms(
        tick=format_amount(scale.tick),
        bidders=listing.agents[agent].bidders,
        uncapped=listing.demand_cap == "none",
        may_sell=terms.sellers and not terms.auction.unit_demand_only,
        unit_demand_only=terms.auction.unit_demand_only,
    )
    for name, supply in zip(terms.goods, terms.supply, strict=True):
        message.goods.add(name=name, supply=supply)
    if terms.needs_rules:
        capped = [number for number, good in enumerate(listing.goods) if good.max_units is not None]
        rules = pb.Rules(
            origin=format_amount(scale.origin) if scale.origin else "",
            lowest_wins=scale.lowest_wins,
            lot=format_amount(scale.lot) if scale.lot != 1 else "",
            max_units=terms.max_units,
            capped_goods=capped,
            capped_units=[terms.caps[good] for good in capped],
            sellers=terms.rules.sellers,
        )
        message.rules.CopyFrom(rules)
    return message
