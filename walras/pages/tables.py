"""An outcome as rows of plain text, for the templates."""

from collections.abc import Iterator, Mapping
from decimal import localcontext

from auctioneer.cli.terminal import percent
from auctioneer.cli.words import words_for
from auctioneer.model.outcome import Notice, Outcome
from walras.pages.text import in_column
from walras_protocol.money import EXACT, Amount, Quantity, decimal_places
from walras_protocol.wording import count, money

_PAYMENTS = {"uniform": "each unit at its good's price", "vcg": "VCG payments", "pay-as-bid": "each at its own bid"}
_TIES = {"lottery": "by lottery", "pro-rata": "pro rata"}


class Tables:
    """The key figures, a row for each good, and a row for each bidder with the winners first."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.words = outcome, words_for(outcome)
        dropped = set(outcome.dropped or ())
        bundles = {**outcome.allocation, **{bidder: {} for bidder in outcome.dropped or ()}}
        places = max(map(decimal_places, [outcome.tick, *outcome.payments.values()]))
        self.bidders = [
            (bidder, bundles[bidder], money(outcome.payments.get(bidder, 0), places), bidder in dropped)
            for bidder in sorted(bundles, key=lambda bidder: not bundles[bidder])
        ]
        self.long_amounts = any(len(payment) > 11 for _, _, payment, _ in self.bidders)
        self.refunds = any(payment < 0 for payment in outcome.payments.values())
        sold = outcome.sold()
        with localcontext(EXACT):
            total = sum(sold.values())
            from_sellers = -sum(units for bundle in bundles.values() for units in bundle.values() if units < 0)
            supply = total + sum(outcome.unsold.values())
        self.figures = list(self._figures(total, supply, from_sellers))
        units = count(total, "unit") if from_sellers else f"{money(total)} of {count(supply, 'unit')}"
        self.summary = f"{units} {self.words.sold.lower()}"
        self.columns = self._columns(sold)
        self.goods = list(zip(outcome.prices, zip(*self.columns.values(), strict=True), strict=True))

    def _figures(self, sold: Quantity, supply: Quantity, from_sellers: Quantity) -> Iterator[tuple[str, str, str]]:
        """A title, an amount and a note for each. A tender of one good leads with its notice."""
        outcome, words = self.outcome, self.words
        notice = next(iter(outcome.notice.values())) if outcome.notice and len(outcome.notice) == 1 else None
        if notice:
            rule = "for buyers and sellers" if from_sellers else f"the {outcome.wins} bids win"
            yield "Cut-off price", self._money(notice.cut_off), rule
            if notice.share_at_cut_off is not None:
                yield "At the cut-off", _share(notice), f"allotted, {_TIES[outcome.ties]}"
        source = f"{money(from_sellers)} from private sellers" if from_sellers else f"of {money(supply)}"
        yield f"Units {words.sold.lower()}", money(sold), source
        if notice and notice.average_price is not None:
            yield "Average price", self._money(notice.average_price), "paid for a unit"
        if from_sellers:
            with localcontext(EXACT):
                paid = sum(outcome.payments[name] for name, got in outcome.allocation.items() if sum(got.values()) > 0)
            yield "Paid by buyers", self._money(paid), f"the auctioneer keeps {self._money(outcome.revenue)}"
        else:
            yield words.total.capitalize(), self._money(outcome.revenue), _PAYMENTS[outcome.payment_rule]
        winners = sum(map(bool, outcome.allocation.values()))
        yield "Traders" if from_sellers else "Winners", money(winners), f"of {count(len(self.bidders), 'bidder')}"

    def _columns(self, sold: Mapping[str, Quantity]) -> dict[str, list[str]]:
        outcome, goods = self.outcome, self.outcome.prices
        columns = {
            "Price": [*map(self._money, goods.values())],
            self.words.sold: [*map(money, sold.values())],
            self.words.unsold: [money(outcome.unsold.get(good, 0)) for good in goods],
        }
        if outcome.notice and len(goods) > 1:
            columns["At the cut-off"] = [*map(_share, outcome.notice.values())]
            if outcome.payment_rule != "uniform":
                columns["Average"] = [self._money(notice.average_price) for notice in outcome.notice.values()]
        return columns | {"Opening": [self._money(outcome.start[good]) for good in goods]}

    def _money(self, amount: Amount | None) -> str:
        return "" if amount is None else in_column(amount, self.outcome.tick)


def _share(notice: Notice) -> str:
    return "" if notice.share_at_cut_off is None else percent(notice.share_at_cut_off)
