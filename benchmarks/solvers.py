"""What a user with everyone's values in hand would run instead. Only the solver's own time counts."""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment, linprog
from scipy.sparse import coo_array

from bidder_agent.valuations.kinds import Bid, Bids, UnitDemand
from walras.market import Market
from walras_protocol.money import Amount, Grid


class Solution(NamedTuple):
    seconds: float
    prices: list[int]
    """In ticks."""


def _bids(market: Market) -> Iterator[Bid]:
    for bidder in market.bidders:
        match bidder.valuation:
            case UnitDemand(values):
                yield Bid(values)
            case Bids(bids):
                yield from bids
            case _:
                raise TypeError("The linear programme is written for unit demand and bids.")


def _entries(market: Market, tick: Amount) -> tuple[list[int], np.ndarray, np.ndarray, np.ndarray]:
    """Each bid's quantity, and the bid, good and ticks of each value above 0."""
    numbers = {good.name: number for number, good in enumerate(market.goods)}
    bids, per_unit = list(_bids(market)), int(Grid(tick).ticks(1))
    entries = [
        (row, numbers[good], int(value * per_unit))
        for row, bid in enumerate(bids)
        for good, value in bid.values.items()
        if value > 0
    ]
    rows, goods, values = np.array(entries).T
    return [bid.quantity for bid in bids], rows, goods, values


def highs(market: Market, tick: Amount) -> Solution:
    """The lowest prices are the duals of the welfare programme once each supply is 1/(n+1) larger."""
    quantities, rows, goods, values = _entries(market, tick)
    count, columns = len(market.goods), np.arange(len(values))
    matrix = coo_array((np.ones(2 * len(values)), (np.r_[goods, count + rows], np.r_[columns, columns]))).tocsc()
    matrix.resize(count + len(quantities), len(values))
    limits = [good.supply + 1 / (count + 1) for good in market.goods] + quantities
    started = time.perf_counter()
    solved = linprog(-values, A_ub=matrix, b_ub=limits, method="highs")
    seconds = time.perf_counter() - started
    return Solution(seconds, [round(-dual) for dual in solved.ineqlin.marginals[:count]])


def assignment(market: Market, tick: Amount) -> tuple[float, int] | None:
    """Seconds and the welfare in ticks, for unit demand. It finds no prices, so it is a limit and not a rival."""
    if not all(isinstance(bidder.valuation, UnitDemand) for bidder in market.bidders):
        return None
    _, rows, goods, values = _entries(market, tick)
    matrix = np.zeros((len(market.bidders), len(market.goods)))
    matrix[rows, goods] = values
    matrix = np.repeat(matrix, [good.supply for good in market.goods], axis=1)
    started = time.perf_counter()
    chosen = linear_sum_assignment(matrix, maximize=True)
    return time.perf_counter() - started, int(matrix[chosen].sum())
