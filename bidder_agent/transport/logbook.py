"""The agent's log. It shows no value, except where a fault in the file has to be pointed out."""

import logging
from collections.abc import Iterator

from bidder_agent.transport.events import Closed, Declined, Event, Joined, Loaded, Reachability, Unreadable
from bidder_agent.transport.outcome import read_awards
from walras_protocol.errors import printable, quote
from walras_protocol.money import format_amount

log = logging.getLogger("bidder_agent")


def log_event(event: Event) -> None:
    """The watcher that keeps the log."""
    match event:
        case Reachability(state, text):
            log.log(logging.ERROR if state == "turned away" else logging.INFO, "%s", text)
        case Loaded(_, changes) if changes:
            log.info("Read the file again. %s", " ".join(changes))
        case Unreadable(message):
            log.error(
                "%s Until the file is mended, this agent joins no new auction.", printable(message.replace("\n", " "))
            )
        case Declined(auction_id, _, reason):
            log.warning("Refused a query of auction %s: %s", quote(auction_id), reason)
        case Joined(auction):
            log.info("Joined auction %s.", quote(auction.id))
        case Closed() if log.isEnabledFor(logging.INFO):
            for line in _outcome(event):
                log.info("%s", line)


def _outcome(closed: Closed) -> Iterator[str]:
    awards = read_awards(closed)
    winners = {bidder: bundle for bidder, bundle in awards.allocation.items() if bundle}
    yield f"Auction {quote(awards.auction_id)} closed. Winners here: {len(winners)} of {len(awards.allocation)}."
    for bidder, bundle in winners.items():
        trades = [
            f"{'won' if units > 0 else 'sold'} {format_amount(units).lstrip('-')} of {quote(good)} "
            f"at {format_amount(awards.prices[good])}"
            for good, units in bundle.items()
        ]
        payment = awards.payments[bidder]
        paid = payment > 0 if closed.terms.rules.lowest_wins else payment < 0
        money = f"{'is paid' if paid else 'pays'} {format_amount(payment).lstrip('-')}"
        yield f"Bidder {quote(bidder)} {', '.join(trades)}, and {money}."
