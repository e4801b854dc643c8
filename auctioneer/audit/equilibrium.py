"""The outcome, held against the record's messages by code that shares nothing with the engine's flows."""

from collections.abc import Iterator
from fractions import Fraction

from auctioneer.audit.history import History
from auctioneer.audit.inference import infer
from auctioneer.audit.knowledge import key_of
from auctioneer.model.demand import Bundle, cost
from auctioneer.model.outcome import Outcome
from auctioneer.model.terms import Terms
from walras_protocol.errors import quote
from walras_protocol.money import format_amount


def flaws(history: History, outcome: Outcome) -> Iterator[str]:
    """Whatever keeps the outcome from being an equilibrium of the stated demand, with the payments that follow."""
    terms, scale = history.terms, history.terms.scale
    number = {good: place for place, good in enumerate(terms.goods)}
    prices = [int(scale.ticks(outcome.prices[good])) for good in terms.goods]
    won = {
        bidder: {number[good]: int(scale.lots(units)) for good, units in outcome.allocation.get(name, {}).items()}
        for bidder, name in enumerate(terms.bidders)
    }
    content = _content(history, prices, won)
    for agent in history.dropped:
        for bidder in terms.rosters[agent]:
            del won[bidder]
    for bidder in sorted(won.keys() - content):
        name = quote(terms.bidders[bidder])
        yield f"bidder {name} gets {terms.describe(won[bidder])}, which it did not demand at the final prices"
    yield from _clearing(terms, outcome, prices, won)
    yield from _payments(history, outcome, prices, won)


def _content(history: History, prices: list[int], won: dict[int, Bundle]) -> set[int]:
    """The bidders that said at some time that they demand their bundles there. Exchanges show a part at a time."""
    content: set[int] = set()
    for turn in history:
        if turn.news and turn.kind in ("open", "move", "advance", "exchange"):
            content.update(
                bidder for bidder, demand, _ in turn.position.demands_at(prices, content) if won[bidder] in demand
            )
    return content


def _clearing(terms: Terms, outcome: Outcome, prices: list[int], won: dict[int, Bundle]) -> Iterator[str]:
    """Each step of supply is sold whole above its reserve, and not at all below it."""
    sold, offered, due = [0] * len(prices), terms.supply.copy(), terms.supply.copy()
    for bundle in won.values():
        for good, units in bundle.items():
            sold[good] += units
    for good, units, reserve in terms.steps:
        offered[good] -= units * (prices[good] < reserve)
        due[good] -= units * (prices[good] <= reserve)
    below, above = terms.word("below"), terms.word("above")
    for good, (name, price, reserve) in enumerate(zip(terms.goods, prices, terms.reserves, strict=True)):
        left = terms.supply[good] - sold[good]
        if left != terms.scale.lots(outcome.unsold.get(name, 0)) or left < 0:
            yield f"the units of {quote(name)} that are sold and unsold do not make up its supply"
        elif price < reserve or sold[good] > offered[good] or (sold[good] < due[good] and price > reserve):
            yield f"{quote(name)} is priced {below} its reserve, or is left unsold {above} it"


def _payments(history: History, outcome: Outcome, prices: list[int], won: dict[int, Bundle]) -> Iterator[str]:
    """VCG payments are only held to the uniform ones here. The engine works them out again."""
    terms, scale, rule = history.terms, history.terms.scale, outcome.payment_rule
    known = infer(history) if rule == "pay-as-bid" else []
    for bidder, bundle in won.items():
        name, ticks, verb = terms.bidders[bidder], cost(bundle, prices), "costs"
        if known and bundle:
            ticks, verb = known[bidder].worths.get(key_of(bundle), 0) + known[bidder].constant, "it values at"
        paid, due = outcome.payments.get(name, 0), scale.amount(ticks, sum(bundle.values()))
        if paid != due and not (rule == "vcg" and (paid < due) != scale.lowest_wins):
            pays = "is paid" if scale.lowest_wins else "pays"
            yield f"bidder {quote(name)} {pays} {format_amount(paid)} for a bundle that {verb} {format_amount(due)}"
    if Fraction(outcome.revenue) != sum(Fraction(paid) for paid in outcome.payments.values() if paid):
        yield "the revenue is not the sum of the payments"
