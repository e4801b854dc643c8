"""From the model's queries to the protocol's."""

from collections.abc import Mapping
from functools import cache, partial

from auctioneer.model.auctions import DOWN, UP
from auctioneer.model.demand import Bundle
from auctioneer.model.queries import Advance, Close, Exchange, Look, Move, Open, Query, Screen, Trust
from auctioneer.model.terms import Terms
from auctioneer.transport.terms import terms_message
from walras_protocol.v1 import bidder_pb2 as pb

_DIRECTIONS = {UP: pb.DIRECTION_UP, DOWN: pb.DIRECTION_DOWN, None: pb.DIRECTION_UNSPECIFIED}


class QueryWriter:
    """Writes the queries of one auction. An agent knows its bidders by their places in its own roster."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._terms_for = cache(partial(terms_message, terms))

    def encode(self, queries: Mapping[int, Query]) -> dict[int, bytes]:
        """By agent. A query that says the same to every agent is encoded once."""
        shared: dict[int, bytes] = {}
        encoded = {}
        for agent, query in queries.items():
            if id(query) not in shared or not _is_public(query):
                shared[id(query)] = self._message(agent, query).SerializeToString()
            encoded[agent] = shared[id(query)]
        return encoded

    def _message(self, agent: int, query: Query) -> pb.Query:
        roster, message = self._terms.rosters[agent], pb.Query()
        match query:
            case Advance(prices, direction, ticks, budget):
                advance = message.advance
                advance.direction, advance.ticks, advance.budget = _DIRECTIONS[direction], ticks, budget
                advance.goods.extend([*prices])
                advance.prices.extend([*prices.values()])
            case Look():
                _fill(message.look, query)
            case Move(step, holdings):
                _fill(message.move.step, step)
                message.move.holdings.extend(_holdings(holdings, roster))
            case Exchange(holdings):
                message.exchange.holdings.extend(_holdings(holdings, roster))
            case Screen(price):
                return pb.Query(screen=pb.Screen(terms=self._terms_for(agent), price=price))
            case Open(opening, prices, absent, holdings, windows):
                opened = pb.Open(terms=self._terms_for(agent), opening_prices=opening, prices=prices, windows=windows)
                opened.absent.extend([absent - roster.start] if absent is not None and absent in roster else [])
                opened.holdings.extend(_holdings(holdings, roster))
                return pb.Query(open=opened)
            case Close(prices, awards):
                message.close.prices.extend(prices)
                message.close.pro_rata = self._terms.rules.ties == "pro-rata"
                for bidder, (bundle, payment) in awards.items():
                    award = message.close.awards.add(bidder=bidder - roster.start, payment=str(payment))
                    for good, units in sorted(bundle.items()):
                        (award.goods if units > 0 else award.sold_goods).append(good)
                        (award.units if units > 0 else award.sold_units).append(abs(units))
            case Trust(body):
                message.trust = body
        return message


def _is_public(query: Query) -> bool:
    return isinstance(query, Advance | Look) or (isinstance(query, Move) and not query.holdings)


def _fill(message: pb.Step, step: Look) -> None:
    message.direction, message.ticks = _DIRECTIONS[step.direction], step.ticks
    message.goods.extend(step.goods)


def _holdings(holdings: Mapping[int, Bundle], roster: range) -> list[pb.Holding]:
    held = {bidder: dict(sorted(bundle.items())) for bidder, bundle in sorted(holdings.items()) if bidder in roster}
    return [pb.Holding(bidder=b - roster.start, goods=x.keys(), units=x.values()) for b, x in held.items()]
