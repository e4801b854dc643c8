"""The parts of a query, checked against the protocol and its limits, and turned into plain values."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from bidder_agent.demand.arrays import Numbers
from bidder_agent.demand.statements import Direction
from bidder_agent.refusals import bad_query
from bidder_agent.session.questions import Advance, Holdings, Opening, Step
from walras_protocol.limits import MAX_SUM_DIGITS, MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

_PAYMENT = re.compile(rf"-?[0-9]{{1,{MAX_SUM_DIGITS - 1}}}")
_DIRECTIONS: dict[int, Direction] = {
    pb.DIRECTION_UP: Direction.UP,
    pb.DIRECTION_DOWN: Direction.DOWN,
    pb.DIRECTION_UNSPECIFIED: Direction.BOTH,
}


def read_opening(message: pb.Open, goods: int, bidders: int) -> Opening:
    """An Open without its terms, which name so many goods and bidders."""
    prices, opening_prices = _all_prices(message.prices, goods), _all_prices(message.opening_prices, goods)
    if len(message.absent) > bidders or max(message.absent, default=-1) >= bidders:
        raise bad_query("An absent bidder is not in the terms.")
    holdings = read_bundles(message.holdings, goods, bidders)
    return Opening(prices, opening_prices, set(message.absent), holdings, message.windows)


def read_step(step: pb.Step, goods: int) -> Step:
    """A look, or the step of a move."""
    if not (direction := _DIRECTIONS.get(step.direction)) or not step.goods:
        raise bad_query("A step needs a direction and some goods.")
    moving = _goods(step.goods, goods)
    mask = np.zeros(goods + 1, dtype=bool)
    mask[moving] = True
    return Step(direction, moving, step.ticks, mask if direction is Direction.UP else ~mask)


def read_advance(advance: pb.Advance, goods: int) -> Advance:
    """An Advance in an auction of so many goods."""
    if advance.direction not in _DIRECTIONS or not advance.ticks:
        raise bad_query("An advance needs a known direction, and a window of at least one tick.")
    moving = _goods(advance.goods, goods)
    prices = _prices(advance.prices, len(moving))
    return Advance(moving, prices, _DIRECTIONS[advance.direction], advance.ticks, advance.budget)


def read_bundles(messages: Iterable[pb.Holding | pb.Award], goods: int, bidders: int) -> Holdings:
    """By bidder."""
    bundles = {}
    for message in messages:
        if (bidder := message.bidder) >= bidders or bidder in bundles:
            raise bad_query("There is a bundle for an unknown bidder, or two for one.")
        bundles[bidder] = _bundle(message.goods[:], message.units[:], goods)
    return bundles


def check_close(close: pb.Close, goods: int, bidders: int) -> None:
    """An agent needs nothing from a Close, but refuses one that is malformed."""
    _all_prices(close.prices, goods)
    read_bundles(close.awards, goods, bidders)
    for award in close.awards:
        _bundle(award.sold_goods[:], award.sold_units[:], goods)
    if not all(_PAYMENT.fullmatch(award.payment) for award in close.awards):
        raise bad_query("A payment is not a whole number of ticks.")


def _bundle(named: list[int], units: list[int], goods: int) -> dict[int, int]:
    if len(named) != len(units) or (named and max(named) >= goods):
        raise bad_query("A bundle needs goods that are on sale, and a number of units for each.")
    return dict(zip(named, units, strict=True))


def _column(numbers: Sequence[int]) -> Numbers:
    """Those of 2⁶³ or more come out below 0. A short column is quicker to copy as a list."""
    return np.array(numbers if len(numbers) > 50 else numbers[:], dtype=np.uint64).view(np.int64)


def _goods(numbers: Sequence[int], goods: int) -> Numbers:
    column = _column(numbers)
    if column.size and (column[-1] >= goods or (column[1:] <= column[:-1]).any()):
        raise bad_query("The goods that move must be on sale, and in rising order.")
    return column


def _prices(numbers: Sequence[int], goods: int) -> Numbers:
    if len(numbers) != goods or (column := _column(numbers)).view(np.uint64).max(initial=0) > MAX_TICKS:
        raise bad_query(f"There must be a price for each good, of at most {MAX_TICKS:.0e} ticks.")
    return column


def _all_prices(numbers: Sequence[int], goods: int) -> Numbers:
    """With a last price of 0, for nothing."""
    return np.append(_prices(numbers, goods), 0)
