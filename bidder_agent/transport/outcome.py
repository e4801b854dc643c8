"""An auction's outcome as one agent hears it, in the market's own names and amounts."""

from dataclasses import dataclass, field

from bidder_agent.transport.events import Closed
from bidder_agent.transport.explanations import explain_close, read_award
from bidder_agent.transport.terms import read_sale
from walras_protocol.errors import InputError, did_you_mean, quote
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

    _closed: Closed = field(repr=False, compare=False)

    def explain(self, bidder: str) -> str:
        """Why this bidder got what it did, from its own values and the final prices alone. It shows values."""
        terms, names = self._closed.terms, list(self.allocation)
        if bidder not in names:
            raise InputError(f"The auction had no bidder {quote(bidder)} of this agent's.{did_you_mean(bidder, names)}")
        own = next(each for each in self._closed.auction.bidders if each.name == bidder)
        return "\n".join(explain_close(own, names.index(bidder), read_sale(terms), self._closed.close))


def read_awards(closed: Closed) -> Awards:
    """What the Close says, out of ticks and lots."""
    names, sale = list(closed.terms.bidders), read_sale(closed.terms)
    prices = dict(zip(sale.goods, map(sale.scale.price, closed.close.prices), strict=True))
    awards = Awards(closed.auction.id, prices, {name: {} for name in names}, dict.fromkeys(names, 0), closed)
    for message in closed.close.awards:
        name, award = names[message.bidder], read_award(message)
        awards.allocation[name] = {sale.goods[good]: sale.scale.quantity(lots) for good, lots in award.bundle.items()}
        awards.payments[name] = sale.scale.amount(award.payment, sum(award.bundle.values()))
    return awards
