"""The markets that are measured, by name. Values are uniform up to 10⁶ unless a name says otherwise."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from bidder_agent.valuations.kinds import Bid, Bidder, Bids, Marginals, UnitDemand, Valuation
from walras.files import read_market
from walras.generate import generate
from walras.market import Market
from walras_protocol.goods import Good

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared" / "markets"
HIGH = 10**6


def uniform(goods: int, bidders: int, supply: int = 1) -> Market:
    """Unit-demand bidders, each with a value for every good."""
    return generate("unit-demand", goods, bidders, seed=1, high=HIGH, supply=supply)


def scaled(market: Market, *, values: int = 1, quantities: int = 1) -> Market:
    """The same market as bids, with larger amounts."""

    def bids(bidder: Bidder) -> Bids:
        valuation = bidder.valuation
        assert isinstance(valuation, Bids | UnitDemand)
        own = valuation.bids if isinstance(valuation, Bids) else [Bid(valuation.values)]
        return Bids([Bid({g: v * values for g, v in bid.values.items()}, bid.quantity * quantities) for bid in own])

    goods = [replace(good, supply=good.supply * quantities) for good in market.goods]
    return Market(goods, [Bidder(bidder.name, bids(bidder)) for bidder in market.bidders])


def _draws(*shape: int) -> np.ndarray:
    return (np.random.PCG64(1).random_raw(shape) % HIGH).astype(np.int64) + 1


def _market(values: np.ndarray, supply: int, valuation: Callable[[dict[str, int]], Valuation]) -> Market:
    goods = [f"g{number}" for number in range(values.shape[1])]
    rows = (dict(zip(goods, row, strict=True)) for row in values.tolist())
    return Market(
        [Good(good, supply) for good in goods], [Bidder(f"b{n}", valuation(row)) for n, row in enumerate(rows)]
    )


def _mostly_common() -> Market:
    draws = _draws(301, 30)
    return _market((4 * draws[0] + draws[1:]) // 5, 3, UnitDemand)


def _curves() -> Market:
    curves = [Bids([Bid({"g": value}, 1 + value % 10) for value in row]) for row in _draws(50, 200).tolist()]
    return Market([Good("g", 25_000)], [Bidder(f"b{number}", curve) for number, curve in enumerate(curves)])


def _limited(limit: int, values: dict[str, int]) -> Marginals:
    return Marginals({good: [value] for good, value in values.items()}, limit)


def _three_of_five() -> Market:
    goods = [Good(f"g{number}", 100) for number in range(5)]
    lists = np.sort(_draws(600, 5, 3))[:, :, ::-1].tolist()
    valuations = [Marginals({good.name: row for good, row in zip(goods, rows, strict=True)}, 3) for rows in lists]
    return Market(goods, [Bidder(f"b{number}", valuation) for number, valuation in enumerate(valuations)])


MARKETS: dict[str, Callable[[], Market]] = {
    "100 × 200": partial(uniform, 100, 200),
    "400 × 400": partial(uniform, 400, 400),
    "100 × 2,000": partial(uniform, 100, 2000),
    "100 × 20,000": partial(uniform, 100, 20_000),
    "1 × 4,000, half win": partial(uniform, 1, 4000, 2000),
    "1 × 20,000": partial(uniform, 1, 20_000, 1000),
    "1 × 200,000": partial(uniform, 1, 200_000, 1000),
    "1 × 50 curves of 200 steps": _curves,
    "30 × 300, 80% common": _mostly_common,
    "600 × 5, marginals with limit 120": lambda: _market(_draws(5, 600), 1, partial(_limited, 120)),
    "600 × 5, one bid for 120": lambda: _market(_draws(5, 600), 1, lambda values: Bids([Bid(values, 120)])),
    "50 × 50, bids that the supply binds": partial(generate, "bids", 50, 50, seed=1, high=HIGH, supply=5, depth=10),
    "20,000 × 20,000, 10 each, up to 1,000": partial(
        generate, "unit-demand", 20_000, 20_000, seed=1, high=1000, interests=10
    ),
    "5 × 600, 3 units each": _three_of_five,
}
if SHARED.is_dir():
    MARKETS |= {
        name: partial(read_market, SHARED / name) for name in ("assign400.csv", "assignp3000.csv", "bids-50x50.json")
    }
    MARKETS["wpi-ratings.csv"] = partial(read_market, SHARED / "wpi-ratings.csv", supply=SHARED / "wpi-capacity.csv")
