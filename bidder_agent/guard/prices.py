"""The guard proper: it lets a query through only if that stays within a look-ahead of prices that are proved.

Prices are proved to be at or below the lowest equilibrium when the agents' signed totals at them exceed the published
supply of every good that is above its reserve. All prices here are inner ones, which rise in a procurement too.
"""

from collections.abc import Callable, Sequence
from operator import gt, lt

from bidder_agent.guard.published import Published
from bidder_agent.refusals import Cause, Refused, bad_query
from walras_protocol.errors import quote
from walras_protocol.money import format_amount
from walras_protocol.security.signatures import signed_by
from walras_protocol.trust.sale import Sale, scale_in, unprovable
from walras_protocol.trust.totals import DIGIT_BYTES, add_up, allowance, curves_digest, to_exceed, total_digest
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2


class Guard:
    """One auction's guard. What it decides depends on nothing private, so a refusal gives nothing away."""

    def __init__(
        self,
        published: Published,
        sale: Sale,
        terms: pb.Terms,
        agent: str,
        look_ahead: trust_pb2.LookAhead,
        owns: Callable[[str, bytes], bool],
    ) -> None:
        """Refuses any sale but the published one. `owns` says whether a party has a right to a certificate."""
        if difference := next(published.differences(sale, terms, agent), None):
            raise _stopped(f"This is not the published sale: {difference}.")
        if reason := unprovable(sale.auction, sale.payments, lowest_wins=terms.rules.lowest_wins):
            raise _stopped(reason)
        self.look_ahead = look_ahead
        self._published, self._sale, self._owns, self._scale = published, sale, owns, scale_in(terms)
        self._curves = published.curves(self._scale)
        self._curves_digest = curves_digest(self._curves)
        self._reserves = self._proved = self._floor = self._latest = [curve[0][0] for curve in self._curves]

    def admit(self, query: pb.Query, seal: trust_pb2.QuerySeal, prices: Sequence[int]) -> Sequence[int]:
        """Raises Refused unless a stream that stands at these prices may answer. Returns where it then stands."""
        kind = query.WhichOneof("kind")
        if seal.HasField("proof"):
            self._proved = list(map(max, self._proved, self._proved_by(seal.proof)))
        if kind == "open":
            self._require(
                query.open.opening_prices, self._reserves, self._reserves, "opens at", "the published reserve"
            )
            if query.open.absent:
                raise _stopped("The auctioneer asks about an auction with a bidder left out.")
            return self._go_to(query.open.prices, self._floor)
        if seal.curves != self._curves_digest:
            raise _stopped("This is not the published sale: its reserves or supply curves differ.")
        if kind == "advance":
            step = query.advance
            if step.direction != pb.DIRECTION_UP and step.ticks > 1:
                raise _stopped("The auctioneer asks about prices that have been passed.")
            moved = _replaced(prices, step.goods, step.prices)
            self._within([price + step.ticks for price in moved], self._floor)
            return self._go_to(moved, prices)
        if kind in ("look", "move"):
            ray = query.look if kind == "look" else query.move.step
            ticks = ray.ticks if ray.direction == pb.DIRECTION_UP else -ray.ticks
            moved = _replaced(prices, ray.goods, [prices[good] + ticks for good in ray.goods if good < len(prices)])
            self._within(moved, prices)
            return prices if kind == "look" else self._go_to(moved, prices)
        if kind == "trust":
            if (asked := trust_pb2.TrustQuery.FromString(query.trust)).HasField("mixes"):
                self._within(trust_pb2.Claim.FromString(asked.mixes.claim).prices, self._floor)
        elif kind == "close":
            self._require(query.close.prices, self._floor, self._proved, "closes at", "what was proved")
        elif kind != "exchange":
            raise _stopped(f"An auction from the reserves has no need of a query of the kind `{kind}`.")
        return prices

    def _proved_by(self, proof: trust_pb2.Proof) -> Sequence[int]:
        """The masks cancel because every agent signed the same claim, with its own key in its own place there."""
        claim, roster = trust_pb2.Claim.FromString(proof.claim), sorted(self._published.roster.items())
        if not len(roster) == len(claim.mask_keys) == len(proof.totals) == len(proof.certificates):
            raise _stopped("The proof does not have one total from each agent on the published roster.")
        for place, (agent, bidders) in enumerate(roster):
            total, certificate = proof.totals[place], proof.certificates[place]
            if not self._owns(agent, certificate):
                raise _stopped(f"The proof has no certificate that this agent trusts for {quote(agent)}.")
            signed = total_digest(self._sale.digest, proof.claim, place, bidders, total.masked)
            if not signed_by(certificate, total.signature, signed) or len(total.masked) != DIGIT_BYTES * len(
                claim.goods
            ):
                raise _stopped(f"The proof has a total that {quote(agent)} did not sign at these prices in this sale.")
        if len(claim.prices) != len(self._curves):
            raise bad_query("A proof needs a price for each good.")
        totals = add_up((total.masked for total in proof.totals), len(claim.goods))
        demand = dict(zip(claim.goods, totals, strict=True))
        for good, supply in to_exceed(self._curves, claim.prices).items():
            if demand.get(good, 0) <= supply * claim.parts:
                at = self._at(good, claim.prices[good])
                raise _stopped(f"The proof fails: the signed demand does not call for a price of {at}.")
        return claim.prices

    def _go_to(self, prices: Sequence[int], floor: Sequence[int]) -> Sequence[int]:
        """An answer can be lost, so an auction may open again at the prices before the latest, and no further back."""
        self._within(prices := list(prices), floor)
        if any(map(gt, prices, self._latest)):
            self._floor = list(map(max, self._floor, map(min, self._latest, prices)))
        self._latest = prices
        return prices

    def _within(self, prices: Sequence[int], floor: Sequence[int]) -> None:
        ticks = allowance(self.look_ahead, self._proved, self._curves, self._scale)
        furthest = [price + ticks for price in self._proved]
        self._require(
            prices, list(map(max, floor, self._floor)), furthest, "asks about", "the furthest that the proofs allow"
        )

    def _require(self, prices: Sequence[int], least: Sequence[int], most: Sequence[int], does: str, limit: str) -> None:
        if len(prices) != len(most):
            raise bad_query("There must be a price for each good.")
        for beyond, bounds, why in (gt, most, f"{limit} is"), (lt, least, "the auction had come to"):
            if any(map(beyond, prices, bounds)):
                good = list(map(beyond, prices, bounds)).index(True)
                why, bound = f"{limit} is" if least is most else why, format_amount(self._scale.price(bounds[good]))
                raise _stopped(f"The auctioneer {does} {self._at(good, prices[good])}, and {why} {bound}.")

    def _at(self, good: int, price: int) -> str:
        return f"{format_amount(self._scale.price(price))} for {quote(self._published.goods[good].name)}"


def _replaced(prices: Sequence[int], goods: Sequence[int], new: Sequence[int]) -> list[int]:
    if len(goods) != len(new) or max(goods, default=0) >= len(prices):
        raise bad_query("The goods that move must be on sale, each with a price.")
    changes = dict(zip(goods, new, strict=True))
    return [changes.get(good, price) for good, price in enumerate(prices)]


def _stopped(reason: str) -> Refused:
    return Refused(Cause.DISCLOSURE, f"The guard stopped the auction. {reason}")
