"""The parts of a query, checked against the protocol and its limits."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.refusals import bad_query
from walras_protocol.limits import MAX_BIDDERS, MAX_GOODS, MAX_NAME_LENGTH, MAX_QUANTITY, MAX_SUM_DIGITS, MAX_TICKS
from walras_protocol.money import Grid, to_amount
from walras_protocol.v1 import bidder_pb2 as pb

_TICK = re.compile(r"(?=.*[1-9])[0-9]{1,24}(\.[0-9]{1,18})?")
_PAYMENT = re.compile(rf"-?[0-9]{{1,{MAX_SUM_DIGITS - 1}}}")


def read_terms(terms: pb.Terms) -> tuple[dict[str, int], Grid]:
    """The supply of each good, and the price grid."""
    if not 0 < len(terms.goods) <= MAX_GOODS or len(terms.bidders) > MAX_BIDDERS:
        raise bad_query(f"An auction has from 1 to {MAX_GOODS:,} goods, and at most {MAX_BIDDERS:,} bidders.")
    supply = {good.name: good.supply for good in terms.goods}
    if len(supply) < len(terms.goods) or len(set(terms.bidders)) < len(terms.bidders):
        raise bad_query("The terms name a good or a bidder twice.")
    if max(supply.values()) > MAX_QUANTITY or max(map(len, supply)) > MAX_NAME_LENGTH:
        raise bad_query(f"A good has a supply past {MAX_QUANTITY:.0e}, or a name past {MAX_NAME_LENGTH} characters.")
    if not _TICK.fullmatch(terms.tick):
        raise bad_query("The tick is not a plain decimal above 0.")
    return supply, Grid(to_amount(terms.tick))


def read_prices(prices: Sequence[int], goods: int) -> Numbers:
    """With a last price of 0, for nothing."""
    if len(prices) != goods or max(prices) > MAX_TICKS:
        raise bad_query(f"There must be a price for each good, of at most {MAX_TICKS:.0e} ticks.")
    return np.array([*prices, 0], dtype=np.int64)


def read_ray(step: pb.Step, goods: int) -> tuple[Numbers, Mask]:
    """The goods that move, and which of all the goods and nothing get dearer against the rest."""
    if step.direction not in (pb.DIRECTION_UP, pb.DIRECTION_DOWN) or not 0 < len(step.goods) <= goods:
        raise bad_query("A step needs a direction and some goods.")
    moving = np.fromiter(step.goods[:], np.int64, len(step.goods))
    if moving[-1] >= goods or (moving[1:] <= moving[:-1]).any():
        raise bad_query("The goods of a step must be on sale, and in rising order.")
    mask = np.zeros(goods + 1, dtype=bool)
    mask[moving] = True
    return moving, mask if step.direction == pb.DIRECTION_UP else ~mask


def read_bundles(messages: Iterable[pb.Holding | pb.Award], goods: int, bidders: int) -> dict[int, dict[int, int]]:
    bundles = {}
    for message in messages:
        if message.bidder >= bidders or message.bidder in bundles:
            raise bad_query("There is a bundle for an unknown bidder, or two for one.")
        if len(message.goods) != len(message.units) or max(message.goods, default=0) >= goods:
            raise bad_query("A bundle needs goods that are on sale, and a number of units for each.")
        bundles[message.bidder] = dict(zip(message.goods, message.units, strict=True))
    return bundles


def check_close(close: pb.Close, goods: int, bidders: int) -> None:
    read_prices(close.prices, goods)
    read_bundles(close.awards, goods, bidders)
    if not all(_PAYMENT.fullmatch(award.payment) for award in close.awards):
        raise bad_query("A payment is not a whole number of ticks.")
