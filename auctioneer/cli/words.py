"""The words for the parts of a result, which depend on who pays whom."""

from typing import NamedTuple

from auctioneer.model.outcome import Outcome


class Words(NamedTuple):
    """Headings, and the phrases that go in a sentence."""

    sold: str = "Sold"
    unsold: str = "Unsold"
    wins: str = "Wins"
    pays: str = "Pays"
    total: str = "revenue"
    most: str = "that pay most"


def words_for(outcome: Outcome) -> Words:
    """Those of a sale, of a procurement, or of a market in which bidders sell too."""
    words = Words()
    if outcome.wins == "lowest":
        words = Words("Placed", "Not placed", "Wins", "Is paid", "paid in all", "that are paid most")
    elif any(units < 0 for bundle in outcome.allocation.values() for units in bundle.values()):
        words = Words("Traded", "Left over", "Buys (sells if below 0)", most="with the largest payments")
    rule = {"uniform": "", "vcg": " (VCG)", "pay-as-bid": " (as bid)"}[outcome.payment_rule]
    return words._replace(pays=words.pays + rule)
