"""A standing agent in a sale of only some of the goods that it values."""

import random
from pathlib import Path

import pytest

from bidder_agent.demand.binding import Binding
from bidder_agent.refusals import Refused
from bidder_agent.valuations.files import parse_bidders
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.sales.definitions import Sale
from tests.sales.markets import random_sale
from walras_protocol.files.fields import Field
from walras_protocol.goods import Good
from walras_protocol.rules import PLAIN
from walras_protocol.sale import sale_on_grids


def bound(bidders, goods):
    return Binding(bidders, sale_on_grids([Good(good, 20) for good in goods], 1, "none", PLAIN), rounding=False)


@pytest.mark.parametrize("families", [("tables",), ("sellers", "negative")])
def test_a_good_that_is_not_on_sale_is_one_that_nobody_can_have(families):
    tried = 0
    for seed in range(20):
        market = random_sale(random.Random(seed), *families)
        goods = [{"name": good["name"], "supply": 4} for good in market["goods"]]
        if len(goods) < 2:
            continue
        sale = Sale({"goods": goods, "bidders": market["bidders"], "demand_cap": "none"})
        binding = bound(parse_bidders(Field(market["bidders"], "bidders"), None, Path()), sale.goods[1:])
        prices = (0, *[2] * (len(goods) - 1))
        best = [max(gain for x, gain in sale.gains(bidder, prices).items() if not x[0]) for bidder in sale.values]
        assert binding.utilities(prices[1:]) == best
        tried += binding.not_on_sale == ["a"]
    assert tried > 8


def test_what_looks_like_a_mistake_is_refused():
    def valuing(*goods):
        return [Bidder("ash", UnitDemand(dict.fromkeys(goods, 5)))]

    with pytest.raises(Refused, match=r'"ash" values "norht", which is not on sale. Did you mean "north"\?'):
        bound(valuing("norht", "east"), ["north", "east"])
    with pytest.raises(Refused, match='The one good is "bond"'):
        bound(valuing("price"), ["bond"])
    assert bound(valuing("lot 17", "lot 18"), ["lot 18", "lot 19"]).not_on_sale == ["lot 17"]
    assert bound(valuing("north", "east"), ["south", "east"]).not_on_sale == ["north"]
