"""Why a bidder of a simulated market got what it did. It is told no more than its own agent would know."""

from collections.abc import Sequence

from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from bidder_agent.explanation.sentences import Award, explain
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import InputError, did_you_mean, quote


def bidder_to_explain(bidders: Sequence[Bidder], name: str) -> Bidder:
    """The bidder of this name. Raises InputError if there is none, which is best found before the auction."""
    by_name = {bidder.name: bidder for bidder in bidders}
    if name not in by_name:
        raise InputError(f"--explain: the market has no bidder {quote(name)}.{did_you_mean(name, by_name)}")
    return by_name[name]


def explanation(bidder: Bidder, terms: Terms, outcome: Outcome) -> str:
    """A sentence or two on each line."""
    if bidder.name in (outcome.dropped or ()):
        return "Your agent was dropped from the auction, so you won nothing."
    scale, numbers = terms.scale, {good: number for number, good in enumerate(terms.goods)}
    prices = [int(scale.ticks(outcome.prices[good])) for good in terms.goods]
    bundle = {numbers[good]: int(scale.lots(units)) for good, units in outcome.allocation[bidder.name].items()}
    # The inverse of Scale.amount.
    paid = scale.lots(outcome.payments[bidder.name]) - scale.lots(scale.amount(0, sum(bundle.values())))
    award = Award(bundle, int(scale.sign * paid * terms.grid.ticks(1)))
    return "\n".join(explain(bidder, terms, prices, award, pro_rata=terms.rules.ties == "pro-rata"))
