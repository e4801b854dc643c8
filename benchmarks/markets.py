"""The markets that are measured, and the most that each may take in process as a multiple of HiGHS's time."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from bidder_agent.valuations.kinds import Bid, Bidder, Bids, UnitDemand
from walras.files import read_market
from walras.generate import generate
from walras.market import Market

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "markets"


class Case(NamedTuple):
    name: str
    load: Callable[[], Market]
    target: float


def uniform(goods: int, bidders: int) -> Market:
    return generate("unit-demand", goods, bidders, seed=1, high=10**6)


def cases() -> Iterator[Case]:
    if SHARED.is_dir():
        for name in "assign400.csv", "assignp3000.csv":
            yield Case(name, partial(read_market, SHARED / name), 0.5)
        wpi = partial(read_market, SHARED / "wpi-ratings.csv", supply=SHARED / "wpi-capacity.csv")
        yield Case("wpi-ratings.csv", wpi, 0.5)
        yield Case("bids-50x50.json", partial(read_market, SHARED / "bids-50x50.json"), 3)
    for goods, bidders in (400, 400), (100, 2000):
        yield Case(f"{goods} goods × {bidders:,} bidders", partial(uniform, goods, bidders), 1)


def scaled(market: Market, *, values: int = 1, quantities: int = 1) -> Market:
    def bids(bidder: Bidder) -> Bids:
        valuation = bidder.valuation
        assert isinstance(valuation, Bids | UnitDemand)
        own = valuation.bids if isinstance(valuation, Bids) else [Bid(valuation.values)]
        return Bids([Bid({g: v * values for g, v in bid.values.items()}, bid.quantity * quantities) for bid in own])

    goods = [replace(good, supply=good.supply * quantities) for good in market.goods]
    return Market(goods, [Bidder(bidder.name, bids(bidder)) for bidder in market.bidders])
