"""One bidder's demand, asked on its owner's behalf and not the auctioneer's. No rule of disclosure applies."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from bidder_agent.demand.binding import Binding
from bidder_agent.demand.statements import Direction
from bidder_agent.demand.ticks import Ticks
from bidder_agent.refusals import Refused
from bidder_agent.session.open_auction import BendByBend
from bidder_agent.session.questions import Opening, Step
from bidder_agent.valuations.kinds import Bidder, Bids, Marginals, Offers, UnitDemand, Valuation
from walras_protocol.limits import MAX_TICKS
from walras_protocol.money import Amount
from walras_protocol.sale import AnnouncedSale


class OwnDemand:
    """A bidder under a sale's terms, with the amounts that it wrote down. Prices and quantities are inner ones."""

    def __init__(self, bidder: Bidder, sale: AnnouncedSale) -> None:
        self.sale, valuation = sale, bidder.valuation
        try:
            self._binding, self.rounded = Binding([bidder], sale, rounding=False), False
        except Refused:
            self._binding, self.rounded = Binding([bidder], sale, rounding=True), True
        self.sells = isinstance(valuation, Offers)
        self.limit = valuation.limit if isinstance(valuation, Bids | Marginals) else None
        self.itemised = isinstance(valuation, UnitDemand | Bids | Offers | Marginals)
        """Whether each of its amounts is for a unit of one good."""

        cancels = isinstance(valuation, Bids) and any(bid.quantity < 0 for bid in valuation.bids)
        self.side = 0 if cancels or (isinstance(valuation, Offers) and valuation.bids) else -1 if self.sells else 1
        """1 if its amounts are bids, -1 if they are offers, and 0 if they may cancel each other."""

        self._stated: dict[int, set[int]] = defaultdict(set)
        if self.itemised:
            ticks = Ticks(sale.scale, rounding=True, limited=False)
            numbers = {good: number for number, good in enumerate(sale.goods)}
            for good, amount in _amounts(valuation):
                # A buyer's 0 is how a table says that a good is of no use.
                if good in numbers and (amount or self.sells or sale.scale.origin or sale.scale.lowest_wins):
                    self._stated[numbers[good]].add(ticks.of_unit(amount))
        else:
            self._stated |= {good: {value} for good, value in enumerate(self._binding.unit_values) if value > 0}

    def stated(self, good: int) -> set[int]:
        """Its amounts for a unit of this good. For a table, groups or a function, what one unit alone is worth."""
        return self._stated.get(good, set())

    def goods_by_appeal(self, prices: Sequence[int]) -> list[int]:
        """The goods that it has amounts for, with those first where an amount does best against the price."""
        side = self.side or 1
        return sorted(
            self._stated, key=lambda good: (min(side * (prices[good] - own) for own in self._stated[good]), good)
        )

    def at(self, prices: Sequence[int]) -> "DemandAt":
        """Its demand at these prices."""
        return DemandAt(self._binding, prices)


class DemandAt:
    """A bidder's demand at some prices, and how it changes when some of them do."""

    def __init__(self, binding: Binding, prices: Sequence[int]) -> None:
        self._binding, self._prices = binding, np.array([*prices, 0], dtype=np.int64)
        opening = Opening(self._prices, self._prices, set(), {}, windows=False)
        self._auction = BendByBend(binding, opening, 0, exact=True)
        (demand,) = self._auction.open()
        self.utility, self.bundles = demand.utility, demand.bundles

    def span(self, goods: Iterable[int]) -> tuple[int, int]:
        """The fewest and the most lots of these goods in any of its best bundles: V's slopes on the two sides."""
        goods = list(goods)
        return self.utility - self._utility(goods, 1), self._utility(goods, -1) - self.utility

    def bend(self, good: int, side: int) -> int | None:
        """The next price of this good, up (1) or down (-1), past which it would want another amount of it."""
        price = int(self._prices[good])
        if not (room := MAX_TICKS - price if side > 0 else price):
            return None
        moving = np.arange(len(self._prices)) == good
        reach = self._auction.look(Step(Direction(side), np.array([good]), room, moving if side > 0 else ~moving)).ticks
        return price + side * reach if reach < room else None

    def _utility(self, goods: list[int], change: int) -> int:
        prices = self._prices[:-1].copy()
        prices[goods] += change
        return self._binding.utilities(prices.tolist())[0]


def _amounts(valuation: Valuation) -> Iterator[tuple[str, Amount]]:
    rows: list[Mapping[str, Amount]] = []
    if isinstance(valuation, UnitDemand):
        rows.append(valuation.values)
    if isinstance(valuation, Bids | Offers):
        rows += [bid.values for bid in valuation.bids if bid.quantity]
    if isinstance(valuation, Offers):
        rows += [offer.costs for offer in valuation.offers if offer.quantity]
    if isinstance(valuation, Marginals):
        rows += [{good: value} for good, values in valuation.marginals.items() for value in values]
    for row in rows:
        yield from row.items()
