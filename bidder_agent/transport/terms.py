"""The terms of an auction, checked against the protocol, and an agent's bidders bound to them."""

import re
from collections.abc import Mapping
from itertools import pairwise

from bidder_agent.demand.binding import Binding
from bidder_agent.refusals import Cause, Refused, bad_query
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_BIDDERS, MAX_GOODS, MAX_NAME_LENGTH, MAX_QUANTITY, MAX_TICKS
from walras_protocol.money import Amount, to_amount
from walras_protocol.rules import Scale
from walras_protocol.sale import AnnouncedSale
from walras_protocol.v1 import bidder_pb2 as pb

_DECIMAL = re.compile(r"-?[0-9]{1,25}(\.[0-9]{1,18})?")


def bind(terms: pb.Terms, bidders: Mapping[str, Bidder], *, rounding: bool) -> Binding:
    """The bidders that the terms name, under all of the terms' rules. Raises Refused for what cannot be honoured."""
    sale = read_sale(terms)
    for name in terms.bidders:
        if name not in bidders:
            raise Refused(Cause.TERMS, f"This agent does not speak for a bidder {quote(name)}.")
    binding = Binding([bidders[name] for name in terms.bidders], sale, rounding=rounding)
    if terms.unit_demand_only and (bidder := binding.wanting_several()):
        reason = f"This auction is for unit-demand bidders only, and {quote(bidder.name)} is not one."
        raise Refused(Cause.TERMS, reason)
    return binding


def read_sale(terms: pb.Terms) -> AnnouncedSale:
    """The goods, the scale and the caps. Raises Refused if they break the protocol or its limits."""
    if not 0 < len(terms.goods) <= MAX_GOODS or len(terms.bidders) > MAX_BIDDERS:
        raise bad_query(f"An auction has from 1 to {MAX_GOODS:,} goods, and at most {MAX_BIDDERS:,} bidders.")
    goods, supply = [good.name for good in terms.goods], [good.supply for good in terms.goods]
    if len(set(goods)) < len(goods) or len(set(terms.bidders)) < len(terms.bidders):
        raise bad_query("The terms name a good or a bidder twice.")
    if max(supply) > MAX_QUANTITY or max(map(len, goods)) > MAX_NAME_LENGTH:
        raise bad_query(f"A good has a supply past {MAX_QUANTITY:.0e}, or a name past {MAX_NAME_LENGTH} characters.")
    rules = terms.rules
    caps = [MAX_QUANTITY] * len(goods) if terms.uncapped else supply.copy()
    capped = [*rules.capped_goods, len(goods)]
    if len(rules.capped_goods) != len(rules.capped_units) or any(one >= other for one, other in pairwise(capped)):
        raise bad_query("The goods with caps must be on sale, in rising order, and have a number of units each.")
    for good, units in zip(rules.capped_goods, rules.capped_units, strict=True):
        caps[good] = min(caps[good], units)
    if rules.HasField("max_units") and not rules.max_units:
        raise bad_query("A cap on each bidder is at least one unit.")
    sellers = terms.uncapped and (terms.may_sell or rules.sellers)
    return AnnouncedSale(_scale(terms), goods, supply, caps, rules.max_units or None, sellers)


def _scale(terms: pb.Terms) -> Scale:
    tick, origin, lot = map(_decimal, (terms.tick, terms.rules.origin or "0", terms.rules.lot or "1"))
    if tick is None or tick <= 0:
        raise bad_query("The tick is not a plain decimal above 0.")
    if lot is None or lot <= 0:
        raise bad_query("The lot is not a plain decimal above 0.")
    scale = Scale(tick, origin or 0, terms.rules.lowest_wins, lot)
    if origin is None or scale.ticks(0).denominator != 1 or abs(scale.ticks(0)) > MAX_TICKS + 1:
        raise bad_query(f"The origin is not a multiple of the tick, or is more than {MAX_TICKS:.0e} ticks from 0.")
    return scale


def _decimal(text: str) -> Amount | None:
    try:
        return to_amount(text) if _DECIMAL.fullmatch(text) else None
    except InputError:
        return None
