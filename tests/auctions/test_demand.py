"""What an agent says, read as bidder.proto defines it, against enumeration."""

import random
from itertools import combinations_with_replacement, product

from hypothesis import given
from hypothesis import strategies as st

import walras
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from tests.enumeration import Solved, below
from tests.strategies import NETWORK_KINDS, markets
from walras_protocol.v1 import bidder_pb2 as pb


def opened(market, prices, opening=None, exact=False):
    bidders = walras.read_market(market).bidders
    session = Agent(bidders, Disclosure(exact_utility=exact)).session()
    goods = [pb.Good(name=good["name"], supply=good["supply"]) for good in market["goods"]]
    terms = pb.Terms(tick="1", goods=goods, bidders=[bidder.name for bidder in bidders])
    answer = session.answer(pb.Query(open=pb.Open(terms=terms, opening_prices=opening or prices, prices=prices)))
    return session, {demand.bidder: demand for demand in answer.opened.demands}


def stated_bundle(demand, goods):
    return tuple(dict(zip(demand.goods, demand.units, strict=True)).get(good, 0) for good in range(goods))


def bundles_of(demand, goods):
    start = stated_bundle(demand, goods)
    fillings = product(*(combinations_with_replacement(choice.options, choice.units) for choice in demand.choices))
    found = {
        tuple(n + sum(picks.count(good) for picks in filling) for good, n in enumerate(start)) for filling in fillings
    }
    # Every flow of a network is a sum of single units from one good, or nothing, to another.
    arcs = demand.network.arcs
    flows = [(0,) * len(arcs)]
    for flow in flows:
        for source in range(goods + 1):
            walks = [(source, flow, {source})]
            for node, so_far, seen in walks:
                for a, arc in enumerate(arcs):
                    for here, there, change in (arc.tail, arc.head, 1), (arc.head, arc.tail, -1):
                        if here == node and there not in seen and 0 <= so_far[a] + change <= arc.capacity:
                            after = (*so_far[:a], so_far[a] + change, *so_far[a + 1 :])
                            gained = [
                                sum(f * ((c.head == g) - (c.tail == g)) for f, c in zip(after, arcs, strict=True))
                                for g in range(goods)
                            ]
                            bundle = tuple(map(int.__add__, start, gained))
                            if there > goods:
                                walks.append((there, after, seen | {there}))
                            elif bundle not in found:
                                found.add(bundle)
                                flows.append(after)
    return found


@given(market=markets(supply=(1, 3)), data=st.data())
def test_an_agent_states_the_true_demand_set_and_indirect_utility(market, data):
    solved, count = Solved(market), len(market["goods"])
    # At a price of 0 an agent may leave out worthless units.
    opening, prices = (data.draw(st.tuples(*[st.integers(1, 4)] * count)) for _ in range(2))
    (_, relative), (_, exact) = (opened(market, prices, opening, exact) for exact in (False, True))
    for number, bidder in enumerate(solved.values):
        then, now = (max(solved.surpluses(bidder, p).values()) for p in (opening, prices))
        assert (int(exact[number].utility), int(relative[number].utility)) == (now, now - then)
        demand, true = exact[number], solved.demand(bidder, prices)
        if not demand.HasField("exchanges"):
            assert bundles_of(demand, count) == true
            continue
        held = stated_bundle(demand, count)
        swaps = {
            (i, k): n
            for i, k, n in product(range(count + 1), range(count + 1), (1, 2, 3))
            if i != k and tuple(units + n * ((good == k) - (good == i)) for good, units in enumerate(held)) in true
        }
        assert held in true
        assert {(arc.tail, arc.head): arc.capacity for arc in demand.exchanges.arcs} == swaps


@given(market=markets(NETWORK_KINDS, supply=(1, 3)), seed=st.integers(0, 99))
def test_what_an_agent_says_does_not_depend_on_the_way_that_prices_came(market, seed):
    rng, count = random.Random(seed), len(market["goods"])
    prices = opening = [3] * count
    session, stated = opened(market, prices)
    for _ in range(8):
        goods = sorted(rng.sample(range(count), rng.randint(1, count)))
        sign = rng.choice([1, -1]) if all(prices[good] for good in goods) else 1
        step = pb.Step(direction=pb.DIRECTION_UP if sign > 0 else pb.DIRECTION_DOWN, goods=goods, ticks=1)
        prices = [price + sign * (good in goods) for good, price in enumerate(prices)]
        stated |= {d.bidder: d for d in session.answer(pb.Query(move=pb.Move(step=step))).demands.demands}
        _, fresh = opened(market, prices, opening)
        for demand in *stated.values(), *fresh.values():
            demand.ClearField("utility")
        assert stated == fresh


def test_bids_that_come_to_the_same_demand_are_stated_alike():
    def stated(*bids):
        valuation = {"kind": "bids", "bids": [{"quantity": units, "values": values} for units, values in bids]}
        goods = [{"name": name, "supply": 9} for name in "ab"]
        return opened({"goods": goods, "bidders": [{"name": "x", "valuation": valuation}]}, [2, 2])[1]

    one = stated((3, {"a": 7, "b": 7}), (2, {"b": 4}))
    assert one == stated(
        (1, {"b": 9, "a": 3}), (1, {"b": 5, "a": 5}), (4, {"a": 1}), (2, {"a": 6, "b": 6}), (1, {"b": 3})
    )
    assert bundles_of(one[0], 2) == {x for x in below([3, 5]) if sum(x) == 5}
