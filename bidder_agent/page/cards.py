"""What the page says about one auction and each bidder in it, in real prices and quantities."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from bidder_agent.explanation.own_demand import OwnDemand
from bidder_agent.page.disclosed import Disclosed
from bidder_agent.transport.explanations import award_of, explain_close
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.money import Quantity, decimal_places
from walras_protocol.sale import AnnouncedSale
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.wording import money

MOST_FACTS = 8


@dataclass(frozen=True)
class Position:
    """What a bidder has won or, before the close, one of the bundles that it would take at the prices now."""

    bundle: Mapping[str, Quantity]
    amount: str
    pays: bool
    """Or else it is paid."""

    tied: bool = False
    why: Sequence[str] = field(default=())
    goods: Sequence[int] = ()
    """Those that it bids on, the most appealing first."""


def position(
    bidder: Bidder, number: int, sale: AnnouncedSale, prices: Sequence[int], close: pb.Close | None
) -> Position:
    """This may take a while, and may run the bidder's own code."""
    demand, scale = OwnDemand(bidder, sale), sale.scale
    if close is None:
        best = demand.at(prices).bundles
        bundle = Counter(best.bundle)
        for choice in best.choices:
            bundle[choice.options[0]] += choice.units
        payment = sum(prices[good] * lots for good, lots in bundle.items())
        tied, why = bool(best.choices or best.network or best.exchanges), []
    else:
        award = award_of(number, close)
        bundle, payment, tied, why = (
            Counter(award.bundle),
            award.payment,
            False,
            explain_close(bidder, number, sale, close),
        )
    owed = scale.sign * scale.amount(payment, bundle.total())
    named = {sale.goods[good]: scale.quantity(lots) for good, lots in sorted(bundle.items()) if lots}
    amount = money(owed, decimal_places(scale.tick)).lstrip("-")
    return Position(named, amount, owed >= 0, tied, why, [*bundle, *demand.goods_by_appeal(prices)])


def price_text(ticks: int, sale: AnnouncedSale) -> str:
    """An inner price as the real one, with as many places as the tick has."""
    return money(sale.scale.price(ticks), decimal_places(sale.scale.tick))


def given_away(disclosed: Disclosed, bidder: int, sale: AnnouncedSale) -> dict[str, list[str]]:
    """The bidder's values that have shown exactly, and the differences of others."""
    goods, values = sale.goods, disclosed.values.get(bidder, set())
    differences = []
    for first, second, ticks in sorted(disclosed.differences.get(bidder, ())):
        gap, side = money(sale.grid.amount(abs(ticks))), "above" if sale.scale.direction(ticks) == "up" else "below"
        differences.append(f"{goods[second]} {f'{gap} {side}' if ticks else 'the same as'} {goods[first]}")
    exact = [f"{goods[good]} at {money(sale.scale.price(ticks))}" for good, ticks in sorted(values)]
    return {
        kind: facts[:MOST_FACTS] + [f"and {len(facts) - MOST_FACTS:,} more"] * (len(facts) > MOST_FACTS)
        for kind, facts in (("exact", exact), ("differences", differences))
    }
