"""Someone who hears an agent's windows, and works out what they mean from bidder.proto's words alone."""

from itertools import combinations_with_replacement, product

import walras
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.v1 import bidder_pb2 as pb

DIRECTIONS = {1: pb.DIRECTION_UP, -1: pb.DIRECTION_DOWN, 0: pb.DIRECTION_UNSPECIFIED}


def opening(market, prices, opening_prices=None, **fields):
    goods = [pb.Good(name=good["name"], supply=good["supply"]) for good in market["goods"]]
    terms = pb.Terms(tick="1", goods=goods, bidders=[bidder["name"] for bidder in market["bidders"]])
    terms.uncapped = terms.may_sell = market.get("demand_cap") == "none"
    if "max_units" in market:
        terms.rules.max_units = market["max_units"]
    return pb.Query(open=pb.Open(terms=terms, opening_prices=opening_prices or prices, prices=prices, **fields))


def session_of(market, **disclosure):
    """Valuations are as in a file, or else all of the agent's own kinds."""
    written = isinstance(market["bidders"][0]["valuation"], dict)
    bidders = walras.read_market(market).bidders if written else [Bidder(**bidder) for bidder in market["bidders"]]
    return Agent(bidders, Disclosure(**disclosure)).session()


def box(prices, sign, ticks):
    """The prices that so many updates can come to."""
    low, high = -ticks * (sign <= 0), ticks * (sign >= 0)
    for change in product(range(low, high + 1), repeat=len(prices)):
        there = tuple(map(int.__add__, prices, change))
        if max(0, *change) - min(0, *change) <= ticks and min(there) >= 0:
            yield there


def cost(bundle, prices):
    return sum(map(int.__mul__, bundle, prices))


def changes_of(arcs, goods):
    """The least loss of each change of bundle, by trying every flow, one arc after another."""
    nodes = 1 + max([goods, *(max(arc.tail, arc.head) for arc in arcs)])
    arcs = sorted(arcs, key=lambda arc: -max(arc.tail, arc.head))
    losses = {(0,) * nodes: 0}
    for place, arc in enumerate(arcs):
        later = {node for other in arcs[place + 1 :] for node in (other.tail, other.head)}
        done = [node for node in (arc.tail, arc.head) if node > goods and node not in later]
        after = {}
        for (net, loss), units in product(losses.items(), range(min(arc.capacity, 9) + 1)):
            moved = tuple(n + units * ((node == arc.head) - (node == arc.tail)) for node, n in enumerate(net))
            if not any(moved[node] for node in done):
                after[moved] = min(loss + units * arc.loss, after.get(moved, 10**30))
        losses = after
    return {net[:goods]: loss for net, loss in losses.items()}


class Listener:
    def __init__(self, market, prices, opening_prices=None, **disclosure):
        self.session, self.prices, self.goods = session_of(market, **disclosure), tuple(prices), len(prices)
        self.answers = []
        opened = self.ask(opening(market, prices, opening_prices, windows=True)).opened
        assert opened.HasField("window")
        assert not opened.demands
        self.bids, self.networks, self.opened_at = [], {}, self.prices
        self.bundles = [[0] * self.goods for _ in market["bidders"]]
        rows = list(zip(opened.bundles.bidders, opened.bundles.goods, opened.bundles.units, strict=True))
        assert rows == sorted(rows)
        for bidder, good, units in rows:
            self.bundles[bidder][good] = units
        self.utilities = list(map(int, opened.bundles.utilities)) or [0] * len(self.bundles)
        self._hear(opened.window)

    def ask(self, query):
        answer = self.session.answer(query)
        self.answers.append(answer)
        return answer

    def look(self, sign, goods, ticks):
        return self.ask(pb.Query(look=pb.Step(direction=DIRECTIONS[sign], goods=goods, ticks=ticks))).reach.ticks

    def advance(self, prices, sign, ticks, budget=10**9):
        goods = [good for good, price in enumerate(prices) if price != self.prices[good]]
        moved = [prices[good] for good in goods]
        advance = pb.Advance(goods=goods, prices=moved, direction=DIRECTIONS[sign], ticks=ticks, budget=budget)
        answer = self.ask(pb.Query(advance=advance))
        if answer.HasField("window"):
            self.prices = tuple(prices)
            self._hear(answer.window)
            assert 1 <= answer.window.ticks <= ticks
        return answer

    def _hear(self, window):
        prices = (*self.prices, 0)
        assert list(window.bid_bidders) == sorted(window.bid_bidders)
        assert set(window.option_bids) >= set(range(len(self.bids), len(self.bids) + len(window.bid_bidders)))
        for bidder, units, good in zip(window.bid_bidders, window.bid_units, window.bid_goods, strict=True):
            self.bids.append((bidder, units, good, {good: 0}))
        options = list(zip(window.option_bids, window.option_goods, window.option_losses, strict=True))
        assert options == sorted(options)
        best = {bid: max(v - prices[g] for g, v in self.bids[bid][3].items()) for bid in window.option_bids}
        for bid, good, loss in options:
            assert loss < window.ticks
            assert good not in self.bids[bid][3]
            self.bids[bid][3][good] = best[bid] - loss + prices[good]
        for demand in window.networks:
            assert demand.HasField("network")
            self.networks[demand.bidder] = demand, self.prices

    def valuation(self, bidder):
        """The value of each bundle that has been heard of, such that V is as the agent states it."""
        if bidder in self.networks:
            demand, prices = self.networks[bidder]
            units = dict(zip(demand.goods, demand.units, strict=True))
            units |= {good: -sold for good, sold in zip(demand.sold_goods, demand.sold_units, strict=True)}
            bundles = {
                tuple(units.get(good, 0) + n for good, n in enumerate(change)): loss
                for change, loss in changes_of(demand.network.arcs, self.goods).items()
            }
            return {x: int(demand.utility) - loss + cost(x, prices) for x, loss in bundles.items()}
        start = tuple(self.bundles[bidder])
        values = {start: self.utilities[bidder] + cost(start, self.opened_at)}
        for _, units, held, options in (bid for bid in self.bids if bid[0] == bidder):
            after = {}
            for (x, value), picks in product(values.items(), combinations_with_replacement(options, units)):
                y = tuple(n + picks.count(good) - units * (good == held) for good, n in enumerate(x))
                after[y] = max(value + sum(map(options.get, picks)), after.get(y, -(10**30)))
            values = after
        return values


def demand_of(values, prices):
    """V and the demand set. At a price of 0 a worthless unit may be left out, so only the least bundles count there."""
    best = max(value - cost(x, prices) for x, value in values.items())
    found = {x for x, value in values.items() if value - cost(x, prices) == best}
    free = [good for good, price in enumerate(prices) if not price]
    return best, {x for x in found if not any((*x[:good], x[good] - 1, *x[good + 1 :]) in found for good in free)}


def along(prices, sign, goods, ticks):
    return tuple(price + sign * ticks * (good in goods) for good, price in enumerate(prices))


def wander(listener, rng, steps, widest):
    """Advance and look at random. Yields a direction, the goods of a look, the ticks told and whether it was cut."""
    sign, ticks = 0, 1
    for _ in range(steps):
        prices, way = listener.prices, sign or rng.choice([1, -1])
        goods = sorted(rng.sample(range(len(prices)), rng.randint(1, len(prices))))
        if rng.random() < 0.3 and (limit := widest if way > 0 else min(widest, *(prices[good] for good in goods))):
            reach = listener.look(way, goods, limit)
            yield way, goods, reach, reach < limit
            prices = along(prices, way, goods, rng.choice([reach, rng.randint(1, reach)]))
        else:
            prices = tuple(max(0, p + way * rng.choice([0, ticks, rng.randint(0, ticks)])) for p in prices)
        sign = sign if rng.random() < 0.7 else rng.choice([1, -1, 0])
        answer = listener.advance(prices, sign, rng.randint(1, widest), rng.choice([0, 1, 3, 10**9, 10**9]))
        assert answer.HasField("window"), answer
        ticks = answer.window.ticks
        yield sign, None, ticks, False


def check_windows(market, valuations, rng, exact):
    """What is heard has the V of the true `valuations` all over each box or ray, and their demand sets within it."""
    start, prices = ([rng.randint(0, 5) for _ in market["goods"]] for _ in range(2))
    listener = Listener(market, prices, start, exact_utility=exact)
    for sign, goods, ticks, cut_short in wander(listener, rng, 6, 4):
        here = listener.prices
        if goods is None:
            known, edge = set(box(here, sign, ticks - 1)), set(box(here, sign, ticks))
        else:
            known, edge = {along(here, sign, goods, t) for t in range(ticks)}, {along(here, sign, goods, ticks)}
        bends = False
        for bidder, values in enumerate(valuations):
            base, heard = 0 if exact else demand_of(values, start)[0], listener.valuation(bidder)
            assert heard.keys() <= values.keys()
            for there in known | edge:
                (utility, true), (stated_utility, stated) = demand_of(values, there), demand_of(heard, there)
                assert stated_utility == utility - base
                assert stated == true or there not in known
                bends |= stated != true or not all(there) or bidder in listener.networks
        assert bends or not cut_short
