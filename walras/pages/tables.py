"""An outcome as rows of plain text, for the templates."""

from collections import Counter
from decimal import localcontext

from auctioneer.model.outcome import Outcome
from walras.pages.text import SELLING, in_column
from walras_protocol.money import EXACT
from walras_protocol.wording import count, money

_PAYMENTS = {
    "uniform": "each unit at its good's price",
    "vcg": "VCG payments",
    "pay-as-bid": "each bid at its own price",
}


class Sale:
    """The key figures, a row for each good, and a row for each bidder with the winners first."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.words = outcome, SELLING
        sold: Counter[str] = Counter()
        with localcontext(EXACT):
            for bundle in outcome.allocation.values():
                sold.update(bundle)
            supply = sold.total() + sum(outcome.unsold.values())
        tick = outcome.tick
        self.goods_headings = ["Good", ">Price", ">Sold", ">Unsold", ">Opening"]
        self.goods = [
            (
                name,
                [
                    in_column(price, tick),
                    money(sold[name]),
                    money(outcome.unsold.get(name, 0)),
                    in_column(outcome.start[name], tick),
                ],
            )
            for name, price in outcome.prices.items()
        ]
        dropped = set(outcome.dropped or ())
        bundles = {**outcome.allocation, **{bidder: {} for bidder in outcome.dropped or ()}}
        self.bidders = [
            (bidder, bundles[bidder], in_column(outcome.payments.get(bidder, 0), tick), bidder in dropped)
            for bidder in sorted(bundles, key=lambda bidder: not bundles[bidder])
        ]
        self.summary = f"{money(sold.total())} of {count(supply, 'unit')} sold"
        self.figures = [
            ("Revenue", in_column(outcome.revenue, tick), _PAYMENTS[outcome.payment_rule]),
            ("Units sold", money(sold.total()), f"of {money(supply)}"),
            ("Winners", money(sum(map(bool, bundles.values()))), f"of {count(len(bundles), 'bidder')}"),
        ]
