"""What a user with everyone's values in hand would run instead. Both find the lowest equilibrium prices.

The clock starts once the values are in arrays, so reading the market costs a rival nothing.
"""

import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from pylmcf.graph import Graph
from scipy.optimize import linprog
from scipy.sparse import coo_array

from bidder_agent.valuations.kinds import Bids, Marginals, UnitDemand
from walras.market import Market
from walras_protocol.money import Amount, Grid


class Solution(NamedTuple):
    """How long a solver took, and the prices that it found, in ticks."""

    seconds: float
    prices: list[int]


class Programme(NamedTuple):
    """A market as a transport problem. An entry takes up to so many units of a good for a bid, each at a value."""

    supply: np.ndarray
    quantities: np.ndarray
    owners: np.ndarray
    """By bid."""

    bids: np.ndarray
    goods: np.ndarray
    values: np.ndarray
    units: np.ndarray
    """By entry."""

    @classmethod
    def of(cls, market: Market, tick: Amount = 1) -> "Programme":
        """For unit demand, bids, and marginals with a limit."""
        numbers = {good.name: number for number, good in enumerate(market.goods)}
        bids, per_unit = list(_bids(market)), int(Grid(tick).ticks(1))
        entries = [
            (row, numbers[good], int(value * per_unit), units)
            for row, (_, _, options) in enumerate(bids)
            for good, value, units in options
            if value > 0
        ]
        supply, owners, quantities = [good.supply for good in market.goods], *list(zip(*bids, strict=True))[:2]
        return cls(np.array(supply), np.array(quantities), np.array(owners), *np.array(sorted(entries)).T.copy())


def _bids(market: Market) -> Iterator[tuple[int, Amount, list[tuple[str, Amount, Amount]]]]:
    for owner, bidder in enumerate(market.bidders):
        match bidder.valuation:
            case UnitDemand(values):
                yield owner, 1, [(good, value, 1) for good, value in values.items()]
            case Bids(bids):
                for bid in bids:
                    yield owner, bid.quantity, [(good, value, bid.quantity) for good, value in bid.values.items()]
            case Marginals(marginals, limit) if limit:
                yield owner, limit, [(good, value, 1) for good, values in marginals.items() for value in values]
            case _:
                raise TypeError("The rivals are written for unit demand, bids, and marginals with a limit.")


def highs(programme: Programme) -> Solution:
    """The lowest prices are the duals of the welfare programme once each supply is 1/(n+1) larger."""
    supply, quantities, owners, bids, goods, values, units = programme
    count, columns = len(supply), np.arange(len(values))
    # Nobody demands more of a good than its supply. That needs a row only where a bidder's entries could pass it.
    pairs, pair = np.unique(owners[bids] * count + goods, return_inverse=True)
    units = np.minimum(units, supply[goods])
    binding = np.bincount(pair, units) > supply[pairs % count]
    capped = binding[pair]
    rows = np.r_[goods, count + bids, count + len(quantities) + (np.cumsum(binding) - 1)[pair[capped]]]
    limits = np.r_[supply + 1 / (count + 1), quantities, supply[pairs[binding] % count]]
    places = rows, np.r_[columns, columns, columns[capped]]
    matrix = coo_array((np.ones(len(rows)), places), shape=(len(limits), len(values))).tocsc()
    bounds = np.c_[np.zeros(len(values)), np.where(units < quantities[bids], units, np.inf)]
    started = time.perf_counter()
    solved = linprog(-values, A_ub=matrix, b_ub=limits, bounds=bounds, method="highs")
    seconds = time.perf_counter() - started
    return Solution(seconds, [round(-dual) for dual in solved.ineqlin.marginals[:count]])


def lemon(programme: Programme) -> Solution:
    """LEMON's network simplex finds the best allocation, and prices then rise from 0 until no bid would leave it.

    It is for bids that no cap binds.
    """
    supply, quantities, _, bids, goods, values, units = programme
    count, sink = len(quantities), len(quantities) + len(supply)
    tails = np.r_[bids, np.arange(sink)]
    order = np.argsort(tails, kind="stable")
    heads, costs = np.r_[count + goods, np.full(sink, sink)], np.r_[-values, np.zeros(sink, dtype=np.int64)]
    tails, heads, costs, capacities = (
        column[order] for column in (tails, heads, costs, np.r_[units, quantities, supply])
    )
    started = time.perf_counter()
    graph = Graph(sink + 1, tails, heads)
    graph.set_node_supply(np.r_[quantities, np.zeros_like(supply), -quantities.sum()])
    graph.set_edge_capacities(capacities)
    graph.set_edge_costs(costs + values.max() * (tails < count))  # None may be below 0.
    graph.solve()
    used = np.flatnonzero(graph.result()[: len(values) + count])
    heads = heads - count
    starts = np.searchsorted(tails, np.arange(count + 1))
    prices, surpluses = np.zeros(len(supply) + 1, dtype=np.int64), np.full(count, 2**62)
    while True:
        before = surpluses.copy()
        np.minimum.at(surpluses, tails[used], -costs[used] - prices[heads[used]])
        if not (poorer := np.flatnonzero(surpluses < before)).size:
            return Solution(time.perf_counter() - started, prices[:-1].tolist())
        sizes = starts[poorer + 1] - starts[poorer]
        arcs = np.arange(sizes.sum()) + np.repeat(starts[poorer] - np.cumsum(sizes) + sizes, sizes)
        np.maximum.at(prices, heads[arcs], -costs[arcs] - surpluses[tails[arcs]])
