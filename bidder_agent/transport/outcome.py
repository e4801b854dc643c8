"""An auction's outcome as one agent hears it, in the market's own names and amounts."""

from dataclasses import dataclass

from bidder_agent.transport.events import Closed
from bidder_agent.transport.terms import read_sale
from walras_protocol.money import Amount, Quantity


@dataclass(frozen=True)
class Awards:
    """The final prices, and what each of the agent's own bidders won and owes. They know nothing of anyone else's."""

    auction_id: str
    prices: dict[str, Amount]
    allocation: dict[str, dict[str, Quantity]]
    """Units by bidder and good. A seller's are negative."""

    payments: dict[str, Amount]
    """Where the lowest win, these go to the bidders."""


def read_awards(closed: Closed) -> Awards:
    """What the Close says, out of ticks and lots."""
    terms, close = closed.terms, closed.close
    scale = read_sale(terms).scale
    goods = [good.name for good in terms.goods]
    prices = {good: scale.price(price) for good, price in zip(goods, close.prices, strict=True)}
    awards = Awards(closed.auction.id, prices, {name: {} for name in terms.bidders}, dict.fromkeys(terms.bidders, 0))
    for award in close.awards:
        bidder, lots = terms.bidders[award.bidder], dict(zip(award.goods, award.units, strict=True))
        lots |= {good: -units for good, units in zip(award.sold_goods, award.sold_units, strict=True)}
        awards.allocation[bidder] = {goods[good]: scale.quantity(units) for good, units in lots.items()}
        awards.payments[bidder] = scale.amount(int(award.payment), sum(lots.values()))
    return awards
