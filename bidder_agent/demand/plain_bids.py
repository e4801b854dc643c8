"""Valuations as bids that do not get in each other's way, wherever they can be written so. Those are the fastest."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import TypeAlias

from bidder_agent.demand.ticks import Ticks
from bidder_agent.valuations.kinds import Marginals
from walras_protocol.money import Amount

Row: TypeAlias = tuple[int, Mapping[str, Amount]]
"""A bid or an offer: so many lots, and the real value or cost of each of its goods."""


def marginals_as_bids(valuation: Marginals, caps: Mapping[str, int], ticks: Ticks) -> list[Row]:
    """A bid for each run of equal marginals, leaving out those that are past a cap or can meet no price."""
    unit = ticks.lots(1)
    rows: list[Row] = []
    for good, values in valuation.marginals.items():
        for value, run in groupby(values[: -(-caps[good] // unit)]):
            if ticks.counts(value):
                rows.append((unit * len(list(run)), {good: value}))
    return rows


def independent(rows: Sequence[Row], caps: Mapping[str, int], limit: int | None, ticks: Ticks) -> Sequence[Row] | None:
    """Bids with the same demand that can never pass `caps` or `limit` between them, or None if there are none such."""
    bids = [
        (lots, values, goods)
        for lots, values in rows
        if lots and (goods := [good for good in ticks.wanted(values) if caps[good]])
    ]
    if limit is not None and sum(lots for lots, _, _ in bids) > limit:
        named = {good for _, _, goods in bids for good in goods}
        if len(named) == 1:
            caps = {good: min(caps[good], limit) for good in named}
        elif all(lots >= limit for lots, _, _ in bids):
            # Any one of the bids could take all that is allowed, so each good goes to the bid that values it most.
            best = _best_values(bids, ticks)
            bids = [(limit, best, list(best))] if limit else []
        elif sum(min(caps[good], units) for good, units in _asked(bids).items()) > limit:
            return None
    left = {good: caps[good] for good, lots in _asked(bids).items() if lots > caps[good]}
    # A demand curve for one good can be cut off at the cap. A bid that has other goods to turn to cannot.
    kept: list[Row] = []
    curves = []
    for lots, values, goods in bids:
        if left.keys().isdisjoint(goods):
            kept.append((lots, values))
        elif len(goods) > 1:
            return None
        else:
            curves.append((values[goods[0]], goods[0], lots))
    for value, good, lots in sorted(curves, reverse=not ticks.scale.lowest_wins):
        if units := min(lots, left[good]):
            kept.append((units, {good: value}))
            left[good] -= units
    return kept


_Wanting: TypeAlias = Sequence[tuple[int, Mapping[str, Amount], list[str]]]


def _asked(bids: _Wanting) -> dict[str, int]:
    asked: dict[str, int] = defaultdict(int)
    for lots, _, goods in bids:
        for good in goods:
            asked[good] += lots
    return asked


def _best_values(bids: _Wanting, ticks: Ticks) -> dict[str, Amount]:
    better = min if ticks.scale.lowest_wins else max
    best: dict[str, Amount] = {}
    for _, values, goods in bids:
        for good in goods:
            best[good] = better(values[good], best.get(good, values[good]))
    return best
