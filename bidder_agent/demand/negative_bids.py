"""The demand of a valid list of bids in which some are negative.

Bids with the same ties add up to one choice. A choice whose units come out below 0 is taken away from the others: a
bundle is demanded if the positive choices can be filled with it plus any corner of the negative ones. That set is no
network, so it is stated as exchanges. A limit on the units in all is a value for nothing, just high enough to keep it.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cache, reduce
from itertools import groupby
from operator import itemgetter, or_
from typing import TypeAlias

import numpy as np

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.demand.negative_lists import UNWANTED, SignedBids
from bidder_agent.demand.negative_placing import Placing
from bidder_agent.demand.statements import Change, DemandSet
from bidder_agent.refusals import bad_query
from walras_protocol.limits import MAX_QUANTITY

Choices: TypeAlias = Mapping[tuple[int, ...], int]
"""Units by their options, which are columns of the list."""


class NegativeBids:
    """It stands at one demanded bundle. Prices have a last element of 0, for nothing."""

    def __init__(self, name: str, bids: SignedBids) -> None:
        self.name, self._bids = name, bids
        self._goods: list[int] = bids.goods.tolist()
        self._weights: list[int] = bids.weights.tolist()
        self._total = sum(self._weights)
        self._held = [0] * len(self._goods)
        """By column. Nothing has the rest of the units."""

        self._prices = b""
        self._worked_out: tuple[object, list[Change]] | None = None

    def start(self, prices: Numbers) -> None:
        """Go to a demanded bundle that depends on the prices alone."""
        self._survey(prices)
        self._held = self._sure.copy()
        for options, units in self._choices.items():
            self._held[options[-1]] += units
        while self._outside and (short := self._room()):
            give, take, units = next(change[:3] for change in self._swaps() if change.tail == len(self._goods) - 1)
            self._held[give] -= min(units, short)
            self._held[take] += min(units, short)

    def utility(self, prices: Numbers) -> int:
        """V at these prices."""
        self._survey(prices)
        return self._utility

    def hold(self, bundle: Mapping[int, int], prices: Numbers) -> None:
        """Go to the demanded bundle that the auctioneer names."""
        self._survey(prices)
        held = [bundle.get(good, 0) for good in self._goods[:-1]]
        self._held = [*held, self._total - sum(held)]
        if sum(held) != sum(bundle.values()) or self._room() < 0 or (self._outside and self._room()):
            raise bad_query("A holding has units that the bidder never demanded.")
        self._swaps()

    def reach(self, dearer: Mask, prices: Numbers, limit: int) -> int:
        """How far the goods in `dearer` can gain in price on the others before V bends."""
        self._survey(prices)
        dear = dearer[self._bids.goods]
        if self._bids.limit is not None:
            return self._reach_by_halving(dear.astype(np.int64) - dear[-1], prices[self._bids.goods], limit)
        if not self._tied[:, dear].any():
            return limit
        leads = self._surplus[:, dear].max(axis=1) - self._surplus[:, ~dear].max(axis=1, initial=UNWANTED)
        near = np.flatnonzero((leads > 0) & (leads < limit))
        for lead, bids in groupby(sorted(zip(leads[near].tolist(), near.tolist(), strict=True)), itemgetter(0)):
            if sum(self._weights[bid] for _, bid in bids):
                return int(lead)
        return limit

    def demand_set(self, prices: Numbers) -> DemandSet:
        """The bundle, and its exchanges."""
        self._survey(prices)
        goods, nothing, room = self._goods, len(self._goods) - 1, self._room()
        exchanges = []
        for give, take, units, _ in self._swaps():
            if nothing in (give, take) and (self._outside or (give == nothing and not room)):
                continue
            exchanges.append(Change(goods[give], goods[take], min(units, room) if give == nothing else units))
        return DemandSet(
            {g: units for g, units in zip(goods, self._held[:-1], strict=False) if units}, exchanges=exchanges
        )

    def _room(self) -> int:
        limit = self._bids.limit
        return (self._total if limit is None else limit) - sum(self._held[:-1])

    def _evaluate(self, prices: Numbers) -> tuple[Numbers, Numbers, int]:
        """Each option's surplus, each bid's best, and V. `prices` are by column."""
        surplus, limit = self._bids.values - prices, self._bids.limit
        best, outside = surplus.max(axis=1), 0
        if limit is not None:
            order = np.argsort(-best)
            levels, taken = best[order], np.cumsum(self._bids.weights[order])
            # Only the last of the bids with the same surplus shows what they demand together.
            over = (taken > limit) & (levels != np.append(levels[1:], -1))
            surplus[:, -1] = outside = int(levels[over.argmax()])
            best = np.maximum(best, outside)
        gained = sum(map(int.__mul__, self._weights, (best - outside).tolist()))
        return surplus, best, gained + outside * (limit or 0)

    def _survey(self, prices: Numbers) -> None:
        own = prices[self._bids.goods]
        if own.tobytes() == self._prices:
            return
        self._prices = own.tobytes()
        self._surplus, best, self._utility = self._evaluate(own)
        self._outside = int(self._surplus[0, -1])
        self._tied = tied = self._surplus == best[:, None]
        torn = tied.sum(axis=1) > 1
        self._sure: list[int] = (self._bids.weights[~torn] @ tied[~torn]).tolist()
        choices: Counter[tuple[int, ...]] = Counter()
        for bid in np.flatnonzero(torn).tolist():
            choices[tuple(np.flatnonzero(tied[bid]).tolist())] += self._weights[bid]
        self._choices = {options: units for options, units in sorted(choices.items()) if units}

    def _reach_by_halving(self, step: Numbers, prices: Numbers, limit: int) -> int:
        slope = self._evaluate(prices + step)[2] - self._utility
        low, high, middle = 1, limit, limit
        while low < high:
            straight = self._evaluate(prices + middle * step)[2] == self._utility + middle * slope
            low, high = (middle, high) if straight else (low, middle - 1)
            middle = (low + high + 1) // 2
        return low

    def _swaps(self) -> list[Change]:
        """Between columns, and with no regard to the limit."""
        shares = [held - sure for held, sure in zip(self._held, self._sure, strict=True)]
        if not self._worked_out or self._worked_out[0] != (shares, self._choices):
            self._worked_out = (shares, self._choices), _exchanges(self._choices, shares)
        return self._worked_out[1]


def _exchanges(choices: Choices, shares: list[int]) -> list[Change]:
    """A swap keeps `shares` demanded if the positive choices allow it at every corner of the negative ones.

    Its capacity is that of the widest single chain of choices. Where chains run side by side, more is stated next time.
    """
    positive = [(units, options) for options, units in choices.items() if units > 0]
    placing, size = Placing(positive), len(shares)
    allowed = np.zeros((len(positive), size), dtype=np.int64)
    for choice, (_, options) in enumerate(positive):
        allowed[choice, options] = 1
    # Blocks have no say in each other's swaps, so their corners need not be tried in all combinations.
    blocks = [_corners({options: -choices[options] for options in block}) for block in _negative_blocks(choices)]
    widths = np.full((size, size), MAX_QUANTITY)
    for turn in range(max(map(len, blocks), default=1)):
        room = dict(enumerate(shares))
        for corners in blocks:
            for column, units in corners[turn % len(corners)]:
                room[column] += units
        if not placing.fits(room):
            raise bad_query("A holding has units that the bidder never demanded.")
        widest = np.zeros_like(widths)
        held = [column for column, tenants in placing.placed.items() if tenants]
        for column in held:
            tenants = placing.placed[column]
            # Capping each term keeps the sum within 64 bits.
            widest[column] = np.minimum([*tenants.values()], 2**62 // len(tenants)) @ allowed[[*tenants]]
        for by in held:
            widest = np.maximum(widest, np.minimum(widest[:, by, None], widest[by]))
        widths = np.minimum(widths, widest)
    np.fill_diagonal(widths, 0)
    gives, takes = widths.nonzero()
    return list(map(Change, gives.tolist(), takes.tolist(), widths[gives, takes].tolist()))


def _negative_blocks(choices: Choices) -> list[list[tuple[int, ...]]]:
    """The negative choices, grouped by the parts of the graph of all choices that no single option cuts in two."""
    negative = [options for options, units in choices.items() if units < 0]
    if len(negative) < 2:
        return [negative] if negative else []
    masks = {options: sum(1 << column for column in options) for options in choices}
    sides: dict[tuple[int, ...], list[int]] = {options: [] for options in negative}
    for cut in {column for options in choices for column in options}:
        parts: list[int] = []
        for mask in masks.values():
            mask &= ~(1 << cut)
            if not any(mask & part == mask for part in parts):
                parts = [part for part in parts if not part & mask] + [
                    reduce(or_, (p for p in parts if p & mask), mask)
                ]
        for options, side in sides.items():
            side.append(next(part for part in parts if part & masks[options]))
    return [list(block) for _, block in groupby(sorted(negative, key=sides.__getitem__), sides.__getitem__)]


def _corners(choices: Choices) -> Sequence[frozenset[tuple[int, int]]]:
    """The units by option that come of serving the options in some order, each with all the choices that are left."""

    @cache
    def corners(left: frozenset[tuple[int, ...]]) -> set[frozenset[tuple[int, int]]]:
        found = set() if left else {frozenset[tuple[int, int]]()}
        for first in {option for options in left for option in options}:
            served = {options for options in left if first in options}
            units = sum(choices[options] for options in served)
            found |= {rest | {(first, units)} for rest in corners(left - served)}
        return found

    return sorted(corners(frozenset(choices)), key=sorted)
