"""Lists of product-mix bids in which some are negative, and the check that such a list is valid.

V(p) = Σ weight × max(0, max_i value_i − p_i) whatever the signs. A list is valid if that is convex, which it is exactly
when, at all prices, the bids that are tied between any two options weigh at least 0 together (Baldwin, Goldberg,
Klemperer and Lock, "Solving strong-substitutes product-mix auctions"). The bids that can tie between i and k at the
same prices have the same value_i − value_k. Each does so on an orthant of that hyperplane, so the weight is least at a
corner where some of the negative bids' orthants meet.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidder_agent.demand.arrays import Numbers
from bidder_agent.demand.negative_placing import Placing
from bidder_agent.demand.plain_bids import Row
from bidder_agent.demand.ticks import Ticks, Unfit
from bidder_agent.valuations.kinds import Bidder, Bids, amounts_in
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_CORNERS
from walras_protocol.money import Amount, finest_place, format_amount
from walras_protocol.rules import Scale

UNWANTED = -(2**60)
"""The value of a good that a bid leaves out."""


@dataclass(frozen=True)
class SignedBids:
    """A valid list of bids, on one sale's goods and price grid."""

    goods: Numbers
    """The auction's numbers for the goods that matter, in rising order, and last of all for nothing."""

    values: Numbers
    """A row for each bid and a column for each of those. Nothing is worth 0."""

    weights: NDArray[Any]
    limit: int | None
    """The most units in all."""


class _Flaw(NamedTuple):
    """At these prices the bids that are tied between two columns weigh less than 0."""

    prices: Numbers
    good: int
    other: int
    weight: int


def netted(rows: Sequence[Row], caps: Mapping[str, int], ticks: Ticks) -> list[Row]:
    """The same bids with equal ones added up. That alone clears a valid list for one good of its negative bids."""
    totals: dict[frozenset[tuple[str, int]], tuple[int, Mapping[str, Amount]]] = {}
    for lots, values in rows:
        wanted = {good: value for good, value in values.items() if caps[good] and ticks[value]}
        key = frozenset((good, ticks[value]) for good, value in wanted.items())
        totals[key] = lots + totals.get(key, (0, wanted))[0], wanted
    return [(lots, values) for lots, values in totals.values() if lots and values]


def signed_bids(
    rows: Sequence[Row], numbers: Mapping[str, int], caps: Mapping[str, int], limit: int | None, ticks: Ticks
) -> SignedBids:
    """From `netted` rows. Raises Unfit if they are not valid, with prices at which they fail."""
    goods = sorted({good for _, values in rows for good in values}, key=numbers.__getitem__)
    columns = {good: column for column, good in enumerate(goods)}
    table = np.full((len(rows), len(goods) + 1), UNWANTED)
    table[:, -1] = 0
    for bid, (_, values) in enumerate(rows):
        table[bid, [columns[good] for good in values]] = [ticks[value] for value in values.values()]
    lots = [lots for lots, _ in rows]
    weights = np.array(lots, dtype=np.int64 if sum(map(abs, lots)) < 2**62 else object)
    if flaw := next(_flaws(table, weights), None):
        raise Unfit(" has negative bids that its other bids do not cover.", _explain(flaw, goods, ticks))
    for good, most in zip(goods, (weights @ (table > 0)).tolist(), strict=False):
        if min(most, most if limit is None else limit) > caps[good]:
            raise Unfit(
                f" has negative bids, which cannot be cut off at a cap on one good, and {quote(good)} has one.\n"
                "Set `demand_cap: none`, and use max_units for the bidder as a whole in place of the good's."
            )
    binding = limit if limit is not None and limit < sum(lots) else None
    return SignedBids(np.array([*map(numbers.__getitem__, goods), len(numbers)]), table, weights, binding)


def check_before_any_sale(bidder: Bidder) -> None:
    """Raises InputError, with prices, for a list of bids that is not valid whether it holds values or costs."""
    valuation = bidder.valuation
    if not isinstance(valuation, Bids) or all(bid.quantity >= 0 for bid in valuation.bids):
        return
    amounts = [0, *amounts_in(valuation)]
    tick, lot = finest_place(amounts), finest_place(bid.quantity for bid in valuation.bids)
    numbers = {good: n for n, good in enumerate(dict.fromkeys(good for bid in valuation.bids for good in bid.values))}
    caps, flaws = dict.fromkeys(numbers, UNWANTED**2), []
    for origin, lowest_wins in (0, False), (math.floor(min(amounts)) - 1, False), (math.ceil(max(amounts)) + 1, True):
        ticks = Ticks(Scale(tick, origin, lowest_wins, lot), rounding=False)
        try:
            rows = netted([(ticks.lots(bid.quantity), bid.values) for bid in valuation.bids], caps, ticks)
        except Unfit:
            return  # Only a sale's coarser grid can hold it.
        try:
            signed_bids(rows, numbers, caps, None, ticks)
        except Unfit as unfit:
            flaws.append(unfit.private)
        else:
            return
    raise InputError(f"Bidder {quote(bidder.name)}{flaws[0]}")


def _flaws(table: Numbers, weights: NDArray[Any]) -> Iterator[_Flaw]:
    named, negative = table > UNWANTED, weights < 0
    for good in np.flatnonzero(named[negative, :-1].any(axis=0)).tolist():
        # A bid's best includes the good wherever each price, less the good's, is at least its entry here.
        orthants, signs = table[named[:, good]] - table[named[:, good], good, None], weights[named[:, good]]
        for other in range(good + 1, table.shape[1]):
            planes = orthants[:, other]
            for plane in set(planes[signs < 0].tolist()):
                if plane > UNWANTED // 2 and (flaw := _flaw(orthants[planes == plane], signs[planes == plane])):
                    corner, weight = flaw
                    yield _Flaw(corner - corner[-1], good, other, weight)


def _flaw(orthants: Numbers, weights: NDArray[Any]) -> tuple[Numbers, int] | None:
    """A corner at which these orthants of one hyperplane weigh less than 0, and their weight there."""
    # No price is below that of nothing.
    corners = np.maximum(orthants, orthants[:, -1:])
    negative = np.flatnonzero(weights < 0).tolist()
    # Mostly each negative bid has positive ones to itself that are tied wherever it is.
    covers = [
        (-int(weights[bid]), np.flatnonzero((orthants <= corners[bid]).all(axis=1) & (weights > 0)).tolist())
        for bid in negative
    ]
    if Placing(covers).fits(dict(enumerate(np.maximum(weights, 0).tolist()))):
        return None
    total, seen = sum(weights[negative].tolist()), set[tuple[int, ...]]()
    layer = set(map(tuple, corners[negative].tolist()))
    while layer:
        seen |= layer
        unsettled = []
        for corner in map(np.array, sorted(layer)):
            tied = (orthants <= corner).all(axis=1)
            if (weight := int(weights[tied].sum())) < 0:
                return corner, weight
            if weights[tied & (weights > 0)].sum() + total < 0:
                unsettled.append(corner)
        layer = set()
        for corner in unsettled:
            layer |= set(map(tuple, np.maximum(corner, corners[negative]).tolist())) - seen
            if len(seen) + len(layer) > MAX_CORNERS:
                raise Unfit(
                    f" has negative bids that meet at more than {MAX_CORNERS:,} price vectors on one hyperplane, "
                    "which is the limit of their check. Share them out among several bidders."
                )
    return None


def _explain(flaw: _Flaw, goods: Sequence[str], ticks: Ticks) -> str:
    scale = ticks.scale
    at = ", ".join(
        f"{quote(g)} {format_amount(scale.price(p))}" for g, p in zip(goods, flaw.prices.tolist(), strict=False)
    )
    good, other = quote(goods[flaw.good]), quote(goods[flaw.other]) if flaw.other < len(goods) else "nothing"
    return (
        f" has negative bids that its other bids do not cover. At the prices {at}, the bids that are tied between "
        f"{good} and {other} add up to {format_amount(scale.quantity(flaw.weight))}.\n"
        f"So it would want more of {good} once that price {'fell' if scale.lowest_wins else 'rose'}. "
        "A negative bid may only cancel demand that other bids have."
    )
