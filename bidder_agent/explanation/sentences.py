"""Why a bidder got what it did, from its own values, the public terms, the final prices and its own award alone.

All of it is read off the bidder's indirect utility V, so one account serves every kind of valuation and every rule.
Along one good's price, V's slope is the bidder's demand for that good. A bend at the final price is a tie, and the next
bend on either side is the price at which the bidder would have changed its mind. Nothing is said about any rival.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from bidder_agent.explanation.own_demand import OwnDemand
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import printable
from walras_protocol.sale import AnnouncedSale, Sale
from walras_protocol.wording import count, money

MOST_WON, MOST_MISSED = 8, 5
"""How many goods of each kind get a sentence."""


class Award(NamedTuple):
    """What a bidder got, in inner ticks and lots. What it sold counts below 0."""

    bundle: Mapping[int, int]
    payment: int


NO_AWARD = Award({}, 0)


def explain(bidder: Bidder, sale: AnnouncedSale, prices: Sequence[int], award: Award, *, pro_rata: bool) -> list[str]:
    """Sentences for the bidder's owner: first what it got, and then why. Reserves are named if `sale` has them."""
    return list(_Account(OwnDemand(bidder, sale), prices, award, pro_rata).sentences())


class _Account:
    """Prices and quantities are inner ones until they are put into words."""

    def __init__(self, demand: OwnDemand, prices: Sequence[int], award: Award, pro_rata: bool) -> None:
        self._demand, self._sale, self._scale = demand, demand.sale, demand.sale.scale
        self._prices, self._pro_rata = prices, pro_rata
        self._bundle = {good: lots for good, lots in sorted(award.bundle.items()) if lots}
        self._paid, self._total = award.payment, sum(self._bundle.values())
        self._here = demand.at(prices)

    def sentences(self) -> Iterator[str]:
        yield self._headline()
        missed = [good for good in self._demand.goods_by_appeal(self._prices) if good not in self._bundle]
        ranges = {good: self._here.span([good]) for good in [*self._bundle][:MOST_WON] + missed[:MOST_MISSED]}
        fewest, most = self._here.span(range(len(self._prices)))
        wanted = {good: lots for good, lots in self._bundle.items() if not self._is_free(good)}
        too_few = self._total < fewest or any(self._bundle.get(good, 0) < low for good, (low, _) in ranges.items())
        if (
            too_few
            or sum(wanted.values()) > most
            or any(wanted.get(good, 0) > high for good, (_, high) in ranges.items())
        ):
            yield "That is not what your values ask for at the final prices, so they cannot explain it."
            return
        if self._bundle or self._paid:
            yield from self._payment()
        for good, (low, high) in ranges.items():
            yield self._good(good, low, high, swaps_only=fewest == most)
        if left_out := len(self._bundle) + len(missed) - len(ranges):
            yield f"This leaves out {count(left_out, 'other good')} that you bid on."
        elif not ranges:
            yield "You put no value on anything that you could have won."
        yield from self._limits()
        if self._demand.rounded:
            yield f"Your values count as rounded to the tick, {money(self._scale.tick)}."

    def _is_free(self, good: int) -> bool:
        """What costs nothing may be taken without being wanted, so a tie there means nothing."""
        return not self._prices[good] and not self._demand.sells

    def _headline(self) -> str:
        sides = {
            verb: {good: sign * lots for good, lots in self._bundle.items() if sign * lots > 0}
            for verb, sign in (("won", 1), ("sold", -1))
        }
        got = " and ".join(f"{verb} {self._listed(bundle)}" for verb, bundle in sides.items() if bundle)
        if not got and not self._paid:
            return f"You {'traded' if self._demand.sells else 'won'} nothing."
        return f"You {got or 'won nothing'}, and {self._owing(self._paid, 'are paid')}."

    def _owing(self, payment: int, paid: str) -> str:
        amount = self._scale.amount(payment, self._total)
        return f"{paid if (amount < 0) != self._scale.lowest_wins else 'pay'} {money(amount).lstrip('-')}"

    def _payment(self) -> Iterator[str]:
        scale, total = self._scale, self._total
        at_prices = sum(self._prices[good] * lots for good, lots in self._bundle.items())
        worth = self._here.utility + at_prices
        gain, value = money(scale.gain(worth - self._paid)), scale.amount(worth, total)
        if scale.lowest_wins:
            yield f"Your own cost for that is {money(value)}, so you gain {gain}."
        elif max(self._bundle.values(), default=0) < 0:
            yield f"Your own cost for that is {money(scale.amount(-worth, -total))}, so you gain {gain}."
        else:
            yield f"That is worth {money(value)} to you, so you gain {gain}."
        if self._paid != at_prices:
            if self._paid < at_prices:
                rule = "Under VCG, your gain is what your taking part adds to the market."
            else:
                rule = "Each bid is settled at its own price." if self._paid == worth else "No rule explains that."
            yield f"At the final prices you would {self._owing(at_prices, 'be paid')}. {rule}"

    def _good(self, good: int, low: int, high: int, *, swaps_only: bool) -> str:
        """The bidder demands from `low` to `high` lots of it. With `swaps_only`, its ties leave its total the same."""
        sale, held, name = self._sale, self._bundle.get(good, 0), self._name(good)
        if not sale.caps[good] and not self._demand.sells:
            return f"The cap on {name} is 0." if sale.supply[good] else f"None of {name} was to be had."
        price = self._prices[good]
        at_reserve = isinstance(sale, Sale) and price == sale.reserves[good] and self._scale.price(price)
        text = f"{name} ended at {'its reserve of ' if at_reserve else ''}{self._price(price)}"
        if self._is_free(good):
            text += self._held_against(good, held, ", but other goods left you no less" * (not held))
        elif low == high:
            text += self._margins(good, held)
        elif swaps_only:
            text += self._swap(good, held, high - low)
        else:
            text += self._tie(good, held, low, high)
        if held == sale.caps[good] > 0:
            if held != sale.supply[good]:
                text += f" You reached its cap of {self._units(held)}."
            elif held > 1:
                text += " You won all there was."
        return text

    def _margins(self, good: int, held: int) -> str:
        """No tie: how far the price was from those at which the bidder would have traded less, or more."""
        stated, clauses, others = self._demand.stated(good), [], []
        first = -1 if held < 0 else 1
        bends = {side: bend for side in (first, -first) if (bend := self._here.bend(good, side)) is not None}
        for side, bend in bends.items():
            fewer = side * held > 0
            verb = "sold" if held < 0 or (not held and side > 0) else "taken"
            if bend in stated:
                what = f" for what you {'sold' if held < 0 else 'won'}" if fewer else " for more" * bool(held)
                clauses.append(self._against(good, bend) + what * (len(stated) > 1))
            else:
                past = "Above" if self._scale.direction(side) == "up" else "Below"
                amount = "less of it" if fewer else "more of it" if held else "some"
                others.append(f" {past} {self._price(bend)} you would have {verb} {amount}.")
        if not clauses and (own := self._own(good, held)) is not None:
            beaten = not held and (own - self._prices[good]) * self._demand.side >= 0
            clauses.append(self._against(good, own) + ", but other goods left you more" * beaten)
        return (f", which is {', and '.join(clauses)}." if clauses else ".") + "".join(others)

    def _swap(self, good: int, held: int, tied: int) -> str:
        text = self._held_against(good, held)
        if held:
            return f"{text} For {self._units(tied)} it was tied with other goods that suit you as well."
        return f"{text} It was tied with what you got, and would have suited you as well."

    def _tie(self, good: int, held: int, low: int, high: int) -> str:
        text = self._held_against(good, held)
        if self._prices[good] in self._demand.stated(good):
            text = f", which is {self._against(good, self._prices[good])}."
        if low < 0 < high:
            return f"{text} You were tied between selling {self._units(-low)} and buying {self._units(high)}."
        tied, sure, got, verb = (
            (high - low, low, held - low, "got") if low >= 0 else (high - low, -high, high - held, "sold")
        )
        text += f" You tied for {self._units(tied)}" + f" beyond the first {self._quantity(sure)}" * bool(sure)
        if got == tied:
            return f"{text}, and {verb} {'it' if self._scale.quantity(tied) == 1 else 'all'}."
        rule = "ties are cut pro rata" if self._pro_rata else "a lottery settles ties"
        share = self._quantity(got) if got else "none"
        return f"{text}, and {verb} {share}: bids that are not tied come first, and {rule}."

    def _held_against(self, good: int, held: int, if_enough: str = "") -> str:
        if (own := self._own(good, held)) is None:
            return "."
        return f", which is {self._against(good, own)}{if_enough * (own > self._prices[good])}."

    def _own(self, good: int, held: int) -> int | None:
        """The one amount of the bidder's that the price can be held against, if there is no doubt which it is."""
        stated, side = self._demand.stated(good), self._demand.side
        if not (stated and side):
            return None
        if not held:
            return max(stated) if side > 0 else min(stated)
        return next(iter(stated)) if len(stated) == 1 and (self._demand.itemised or held == 1) else None

    def _limits(self) -> Iterator[str]:
        if self._total == self._sale.max_units:
            yield f"You reached the cap of {self._units(self._total)} for each bidder."
        elif self._total and self._scale.quantity(self._total) == self._demand.limit:
            yield f"You reached your own limit of {self._units(self._total)} in all."

    def _against(self, good: int, own: int) -> str:
        if not (gap := self._prices[good] - own):
            return f"exactly your {self._price(own)}"
        side = "above" if self._scale.direction(gap) == "up" else "below"
        return f"{money(self._sale.grid.amount(abs(gap)))} {side} your {self._price(own)}"

    def _listed(self, bundle: Mapping[int, int]) -> str:
        if len(self._prices) == 1 and self._scale.quantity(bundle[0]) != 1:
            return self._units(bundle[0])
        parts = [
            self._name(good) if self._scale.quantity(lots) == 1 else f"{self._quantity(lots)} × {self._name(good)}"
            for good, lots in list(bundle.items())[:MOST_WON]
        ]
        return ", ".join(parts) + f" and {count(len(bundle) - MOST_WON, 'other good')}" * (len(bundle) > MOST_WON)

    def _name(self, good: int) -> str:
        return printable(self._sale.goods[good])

    def _price(self, ticks: int) -> str:
        return money(self._scale.price(ticks))

    def _quantity(self, lots: int) -> str:
        return money(self._scale.quantity(lots))

    def _units(self, lots: int) -> str:
        return count(self._scale.quantity(lots), "unit")
