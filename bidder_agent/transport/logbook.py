"""The agent's log of its auctions."""

import logging

from bidder_agent.transport.events import Answered, Event
from walras_protocol.errors import quote
from walras_protocol.money import Grid, format_amount, to_amount
from walras_protocol.v1.bidder_pb2 import Close, Terms

log = logging.getLogger("bidder_agent")


class Logbook:
    """A watcher that logs which auctions the agent joins, and what it wins."""

    def __init__(self) -> None:
        self._terms: dict[str, Terms] = {}

    def __call__(self, event: Event) -> None:
        if not isinstance(event, Answered):
            return
        auction = event.auction.id
        if event.answer.HasField("opened"):
            if auction not in self._terms:
                log.info("Joined auction %s.", quote(auction))
            self._terms[auction] = event.query.open.terms
        elif event.answer.HasField("closed") and (terms := self._terms.pop(auction, None)):
            _log_outcome(auction, terms, event.query.close)


def _log_outcome(auction: str, terms: Terms, close: Close) -> None:
    grid = Grid(to_amount(terms.tick))
    log.info("Auction %s closed. Winners here: %d of %d.", quote(auction), len(close.awards), len(terms.bidders))
    for award in close.awards:
        won = ", ".join(
            f"{units} of {quote(terms.goods[good].name)} at {format_amount(grid.amount(close.prices[good]))}"
            for good, units in zip(award.goods, award.units, strict=True)
        )
        payment = format_amount(grid.amount(int(award.payment)))
        log.info("Bidder %s won %s, and pays %s.", quote(terms.bidders[award.bidder]), won, payment)
