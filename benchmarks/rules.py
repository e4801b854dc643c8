"""What each rule of a sale costs, against the same market without it. In process, with 4 agents."""

import random
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from benchmarks.auctions import in_process
from benchmarks.markets import HIGH, scaled
from benchmarks.tables import Row, against, agree, best, show
from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Offer, Offers
from walras.market import Market
from walras_protocol.goods import Good, SupplyStep


def bids_market(goods: int, bidders: int, each: int, *, step: int = 1) -> Market:
    """Bids of 1 to 10 units for up to three goods, at multiples of `step`. A third of the units are for sale."""
    draw, names = random.Random(1), [f"g{number}" for number in range(goods)]

    def bid() -> Bid:
        wanted = draw.sample(names, draw.randint(1, min(3, goods)))
        return Bid({good: draw.randrange(step, HIGH, step) for good in wanted}, draw.randint(1, 10))

    listed = [Bidder(f"b{number}", Bids([bid() for _ in range(each)])) for number in range(bidders)]
    return Market([Good(name, 11 * bidders * each // (6 * goods)) for name in names], listed, demand_cap="none")


def _bids(bidder: Bidder) -> list[Bid]:
    assert isinstance(bidder.valuation, Bids)
    return list(bidder.valuation.bids)


def _supply(market: Market) -> int:
    return int(sum(good.supply for good in market.goods))


def mirrored(market: Market) -> Market:
    """The procurement in which each cost is as far below the reserve as the value was above it."""
    bidders = [
        Bidder(
            bidder.name,
            Bids([Bid({g: HIGH - v for g, v in bid.values.items()}, bid.quantity) for bid in _bids(bidder)]),
        )
        for bidder in market.bidders
    ]
    goods = [replace(good, reserve=HIGH) for good in market.goods]
    return replace(market, goods=goods, bidders=bidders, rules=replace(market.rules, wins="lowest"))


def _steps(good: Good) -> list[SupplyStep]:
    return [SupplyStep(good.supply // 5, HIGH * number // 5) for number in range(5)]


def with_curves(market: Market) -> Market:
    """Each good's supply in five steps."""
    return replace(market, goods=[replace(good, supply_curve=_steps(good)) for good in market.goods])


def with_sellers(market: Market) -> Market:
    """The same steps, each from a private seller."""
    offers = [Offer({good.name: cost}, units) for good in market.goods for units, cost in _steps(good)]
    sellers = [Bidder(f"s{number}", Offers([offer])) for number, offer in enumerate(offers)]
    return replace(market, goods=[Good(good.name, 0) for good in market.goods], bidders=[*market.bidders, *sellers])


def with_negative_bids(market: Market, groups: int) -> Market:
    """Each bidder's last bids give way to groups of three positive bids and a negative one."""
    draw, names = random.Random(2), [good.name for good in market.goods]

    def group() -> list[Bid]:
        goods, units = draw.sample(names, 2), draw.randint(1, 10)
        (a, b), rise = (draw.randrange(2, HIGH * 3 // 4) for _ in goods), draw.randrange(1, HIGH // 4)
        rows = [(1, a, draw.randrange(1, b)), (1, draw.randrange(1, a), b), (-1, a, b), (1, a + rise, b + rise)]
        return [Bid(dict(zip(goods, values, strict=True)), sign * units) for sign, *values in rows]

    lists = [
        _bids(bidder)[: -4 * groups] + [bid for _ in range(groups) for bid in group()] for bidder in market.bidders
    ]
    return replace(market, bidders=[Bidder(f"b{number}", Bids(bids)) for number, bids in enumerate(lists)])


def positive_part(market: Market) -> Market:
    """Without its negative bids."""
    lists = [[bid for bid in _bids(bidder) if bid.quantity > 0] for bidder in market.bidders]
    return replace(market, bidders=[Bidder(f"b{number}", Bids(bids)) for number, bids in enumerate(lists)])


def compare(name: str, plain: Callable[[], Any], ruled: Callable[[], Any], most: float, *, trips: bool = True) -> Row:
    """The time and the round trips of one auction against another's."""
    counts = [plain().round_trips, ruled().round_trips]
    before, after = best(lambda: plain().seconds, lambda: ruled().seconds, seconds=0.7)
    return {
        "Market": name,
        "Without": f"{before * 1000:,.0f} ms, {counts[0]:,} trips",
        "With": f"{after * 1000:,.0f} ms, {counts[1]:,} trips",
        "Time": against(after / before, most),
        "Round trips": against(counts[1] / counts[0], most if trips else None),
    }


def rules() -> Iterator[Row]:
    """A tender with a hundred price levels, single product-mix bids, and lists of them."""
    markets = {
        "1 good, 100 × 50 bids": bids_market(1, 100, 50, step=HIGH // 100),
        "20 goods, 2,000 × 1 bid": bids_market(20, 2000, 1, step=HIGH // 100),
        "20 goods, 50 × 10 bids": bids_market(20, 50, 10),
    }
    for name, market in markets.items():
        plain, cap = partial(in_process, market), max(5, 3 * _supply(market) // (2 * len(market.bidders)))
        agree(plain().prices, {good: HIGH - price for good, price in in_process(mirrored(market)).prices.items()})
        agree(in_process(with_curves(market)).prices, in_process(with_sellers(market)).prices)
        yield compare(f"{name}: pro rata", plain, partial(plain, ties="pro-rata"), 2)
        yield compare(f"{name}: a cap of {cap}", plain, partial(plain, max_units=cap), 2)
        yield compare(f"{name}: lowest wins", plain, partial(in_process, mirrored(market)), 2)
        yield compare(f"{name}: supply curves", plain, partial(in_process, with_curves(market)), 2)
        yield compare(f"{name}: sellers", plain, partial(in_process, with_sellers(market)), 2)
        large = replace(scaled(market, quantities=10**11), demand_cap="none")
        small, large_run = (partial(in_process, each, ties="pro-rata") for each in (market, large))
        yield compare(f"{name}: pro rata, quantities to 10¹² against 10", small, large_run, 2)
    for bidders in (1, 10):
        market = with_negative_bids(bids_market(20, bidders, 500 // bidders), 50 // bidders)
        runs = (partial(in_process, each) for each in (positive_part(market), market))
        yield compare(f"20 goods, {bidders} × {500 // bidders} bids: a tenth negative", *runs, 100, trips=False)


def books() -> Iterator[Row]:
    """100,000 bids on one good."""
    market = bids_market(1, 1000, 100)
    for name, each in ("highest wins", market), ("lowest wins", mirrored(market)):
        for auction in ("ascend-minimal", "descend-maximal"):
            result = in_process(each, auction=auction, ties="pro-rata")
            trips = against(result.round_trips, 300, "d")
            yield {"Book": f"{name}, {auction}", "Seconds": f"{result.seconds:.2f}", "Round trips": trips}


if __name__ == "__main__":
    missed = show("Each rule against the same market without it", rules())
    sys.exit(int(show("A book of 100,000 bids on one good", books()) or missed))
