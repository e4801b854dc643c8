"""This agent's part in a proof: it holds the auctioneer's mixes against its bidders' true demand, and adds them up.

Every agent with a certificate does this, guarded or not. It shows no more than an Open at the same prices would.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence

from bidder_agent.refusals import Cause, Refused, bad_query
from walras_protocol.errors import quote
from walras_protocol.trust.totals import MAX_PARTS
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2

_EMPTY = trust_pb2.Mix()


class NotDemanded(Refused):
    """A mix is not one of this bidder's best bundles."""

    def __init__(self, bidder: str) -> None:
        super().__init__(Cause.DISCLOSURE, f"The auctioneer claims a demand for {quote(bidder)} that is not its own.")
        self.bidder = bidder


def total_of(
    mixes: Sequence[trust_pb2.Mix], claim: trust_pb2.Claim, terms: pb.Terms, ask: Callable[[pb.Query], pb.Answer]
) -> list[int]:
    """The parts of each of the claim's goods, if every mix is one of demanded bundles. `ask` is a private session.

    A buyer with no mix needs no check: it demands at least nothing. Where demand is uncapped there may be sellers.
    """
    by_bidder, nothing = {mix.bidder: mix for mix in mixes}, len(terms.goods)
    if not 0 < claim.parts <= MAX_PARTS or any(len(mix.goods) != len(mix.units) for mix in mixes):
        raise bad_query("A claim needs a number of parts within the limit, and a mix needs units for each good.")
    absent = [] if terms.uncapped else [n for n in range(len(terms.bidders)) if n not in by_bidder]
    opening = pb.Open(terms=terms, opening_prices=claim.prices, prices=claim.prices, absent=absent)
    if (answer := ask(pb.Query(open=opening))).HasField("refusal"):
        raise Refused(Cause(answer.refusal.cause), answer.refusal.reason)
    total: dict[int, int] = defaultdict(int)
    for demand in answer.opened.demands:
        mix, parts = by_bidder.get(demand.bidder, _EMPTY), defaultdict[int, int](int)
        for good, units in zip(mix.goods, mix.units, strict=True):
            parts[good] += units * claim.parts
        for swap in mix.swaps:
            parts[swap.give] -= swap.parts
            parts[swap.take] += swap.parts
        parts.pop(nothing, None)
        if demand.HasField("exchanges"):
            demanded = _next_to_demanded(mix, demand.bidder, claim.parts, ask)
        else:
            demanded = _within(demand, parts, claim.parts, nothing)
        if not demanded or max(parts, default=0) > nothing:
            raise NotDemanded(terms.bidders[demand.bidder])
        for good, count in parts.items():
            total[good] += count
    return [total[good] for good in claim.goods]


def _next_to_demanded(mix: trust_pb2.Mix, bidder: int, parts: int, ask: Callable[[pb.Query], pb.Answer]) -> bool:
    """For a bidder that states exchanges: it demands the bundle and each swap of it, and their parts fit in one."""
    if min(mix.units, default=0) < 0 or len(set(mix.goods)) < len(mix.goods):
        return False
    holding = pb.Holding(bidder=bidder, goods=mix.goods, units=mix.units)
    for demand in ask(pb.Query(exchange=pb.Exchange(holdings=[holding]))).demands.demands:
        swaps = {(arc.tail, arc.head) for arc in demand.exchanges.arcs}
        return all((s.give, s.take) in swaps for s in mix.swaps) and sum(s.parts for s in mix.swaps) <= parts
    return False


def _within(demand: pb.Demand, mix: Mapping[int, int], parts: int, nothing: int) -> bool:
    """For a demand set that is a flow: scaled by `parts`, the flow can deliver just this mix."""
    spare = defaultdict(int, {good: -count for good, count in mix.items()})
    for goods, units, sign in (demand.goods, demand.units, 1), (demand.sold_goods, demand.sold_units, -1):
        for good, count in zip(goods[:], units[:], strict=True):
            spare[good] += sign * count * parts
    room: dict[int, Counter[int]] = defaultdict(Counter)
    for number, choice in enumerate(demand.choices):
        spare[~number] = choice.units * parts
        room[~number].update(dict.fromkeys(choice.options, choice.units * parts))
    for arc in demand.network.arcs:
        room[arc.tail][arc.head] += arc.capacity * parts
    spare[nothing] = -sum(spare.values())
    for source in [node for node, count in spare.items() if count > 0]:
        while spare[source]:
            if not (path := _path_to_want(source, room, spare)):
                return False
            sink = path[0][1]
            count = min(spare[source], -spare[sink], *(room[tail][head] for tail, head in path))
            for tail, head in path:
                room[tail][head] -= count
                room[head][tail] += count
            spare[source] -= count
            spare[sink] += count
    return True


def _path_to_want(source: int, room: dict[int, Counter[int]], spare: dict[int, int]) -> list[tuple[int, int]]:
    """The arcs of a shortest way to a node that is still short, last arc first. None at all if there is no way."""
    came_by: dict[int, list[tuple[int, int]]] = {source: []}
    for node in (queue := [source]):
        if spare[node] < 0:
            return came_by[node]
        for head, count in room[node].items():
            if count and head not in came_by:
                came_by[head] = [(node, head), *came_by[node]]
                queue.append(head)
    return []
