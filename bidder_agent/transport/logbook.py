"""The agent's log. It shows no value, except to point out a fault in the file, or where its owner asks why."""

import logging
import threading
from collections.abc import Iterator, Sequence

from bidder_agent.transport.events import Closed, Declined, Event, Joined, Loaded, Reachability, Unreadable, Watcher
from bidder_agent.transport.fingerprints import some
from bidder_agent.transport.outcome import read_awards
from walras_protocol.errors import InputError, printable, quote
from walras_protocol.money import format_amount

log = logging.getLogger("bidder_agent")
notices = logging.getLogger("walras.bidder")
"""For what an owner must see even in a program that has not set up its log, where `log` is silent."""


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
        case Joined(auction, not_on_sale):
            log.info("Joined auction %s.", quote(auction.id))
            if not_on_sale:
                notices.warning("This auction does not sell %s, so your bids there do not count.", some(not_on_sale))
        case Closed() if log.isEnabledFor(logging.INFO):
            for line in _outcome(event):
                log.info("%s", line)


def explaining(bidders: Sequence[str]) -> Watcher:
    """A watcher that logs why these bidders got what they did. That shows their values."""

    def explain(closed: Closed) -> None:
        awards = read_awards(closed)
        for bidder in (name for name in bidders if name in awards.allocation):
            try:
                log.info("For bidder %s: %s", quote(bidder), awards.explain(bidder).replace("\n", " "))
            except InputError as error:
                log.warning("%s", error)

    def watch(event: Event) -> None:
        if isinstance(event, Closed):
            threading.Thread(target=explain, args=[event], daemon=True).start()

    return watch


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
