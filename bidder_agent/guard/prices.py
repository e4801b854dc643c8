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
from walras_protocol.trust.announcement import Announcement, unprovable
from walras_protocol.trust.totals import DIGIT_BYTES, add_up, allowance, reserves_digest, to_exceed, total_digest
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2


class Guard:
    """One auction's guard. What it decides depends on nothing private, so a refusal gives nothing away."""

    def __init__(
        self,
        published: Published,
        signed: Announcement,
        look_ahead: trust_pb2.LookAhead,
        owns: Callable[[str, bytes], bool],
    ) -> None:
        """For a sale in which `published` found no difference. `owns` says whether a certificate is a party's."""
        if reason := unprovable(signed.auction, signed.payments, lowest_wins=published.sale.scale.lowest_wins):
            raise stopped(reason)
        self.look_ahead = look_ahead
        self._sale, self._roster, self._signed, self._owns = published.sale, published.roster, signed, owns
        self._reserves_digest = reserves_digest(self._sale)
        self._proved = self._sale.reserves
        self._floor = self._proved
        """What was proved before. A round can be lost, so an auction may open again that far back, and no further."""

    def admit(self, query: pb.Query, seal: trust_pb2.QuerySeal, prices: Sequence[int]) -> Sequence[int]:
        """Raises Refused unless a stream that stands at these prices may answer. Returns where it then stands."""
        kind = query.WhichOneof("kind")
        if seal.HasField("proof") and any(map(gt, proved := self._proved_by(seal.proof), self._proved)):
            self._floor, self._proved = self._proved, list(map(max, self._proved, proved))
        if kind == "open":
            for beyond in gt, lt:
                self._refuse(
                    query.open.opening_prices, beyond, self._sale.reserves, "opens at", "the published reserve is"
                )
            if query.open.absent:
                raise stopped("The auctioneer asks about an auction with a bidder left out.")
            return self._allowed(query.open.prices, self._floor)
        if kind not in ("advance", "look", "move", "exchange", "trust", "close"):
            raise stopped(f"An auction from the reserves has no need of a query of the kind `{kind}`.")
        if seal.reserves != self._reserves_digest:
            raise stopped("This is not the published sale: its reserves or supply curves differ.")
        if kind == "advance":
            if query.advance.direction != pb.DIRECTION_UP and query.advance.ticks > 1:
                raise stopped("The auctioneer asks about prices that have been passed.")
            prices = self._allowed(_replaced(prices, query.advance.goods, query.advance.prices), prices)
            self._allowed([price + query.advance.ticks for price in prices], prices)
        elif kind in ("look", "move"):
            step = query.look if kind == "look" else query.move.step
            ticks = step.ticks if step.direction == pb.DIRECTION_UP else -step.ticks
            moved = [prices[good] + ticks for good in step.goods if good < len(prices)]
            reached = self._allowed(_replaced(prices, step.goods, moved), prices)
            prices = reached if kind == "move" else prices
        elif kind == "trust" and (asked := trust_pb2.TrustQuery.FromString(query.trust)).HasField("mixes"):
            self._allowed(trust_pb2.Claim.FromString(asked.mixes.claim).prices, prices)
        elif kind == "close":
            self._refuse(self._allowed(query.close.prices, prices), gt, self._proved, "closes at", "what was proved is")
        return prices

    def _proved_by(self, proof: trust_pb2.Proof) -> Sequence[int]:
        """The masks cancel because every agent signed the same claim, with its own key in its own place there."""
        claim, roster = trust_pb2.Claim.FromString(proof.claim), sorted(self._roster.items())
        if not len(roster) == len(claim.mask_keys) == len(proof.totals) == len(proof.certificates):
            raise stopped("The proof does not have one total from each agent on the published roster.")
        for place, (agent, bidders) in enumerate(roster):
            total, certificate = proof.totals[place], proof.certificates[place]
            if not self._owns(agent, certificate):
                raise stopped(f"The proof has no certificate that this agent trusts for {quote(agent)}.")
            signed = total_digest(self._signed.digest, proof.claim, place, bidders, total.masked)
            if not signed_by(certificate, total.signature, signed) or len(total.masked) != DIGIT_BYTES * len(
                claim.goods
            ):
                raise stopped(f"The proof has a total that {quote(agent)} did not sign at these prices in this sale.")
        if len(claim.prices) != len(self._proved):
            raise bad_query("A proof needs a price for each good.")
        totals = add_up((total.masked for total in proof.totals), len(claim.goods))
        demand = dict(zip(claim.goods, totals, strict=True))
        for good, supply in to_exceed(self._sale, claim.prices).items():
            if demand.get(good, 0) <= supply * claim.parts:
                at = self._at(good, claim.prices[good])
                raise stopped(f"The proof fails: the signed demand does not call for a price of {at}.")
        return claim.prices

    def _allowed(self, prices: Sequence[int], so_far: Sequence[int]) -> Sequence[int]:
        """The same prices, unless they go back or reach too far."""
        ticks = allowance(self.look_ahead, self._sale, self._proved)
        furthest = [price + ticks for price in self._proved]
        self._refuse(prices, gt, furthest, "asks about", "the furthest that the proofs allow is")
        self._refuse(prices, lt, list(map(max, so_far, self._floor)), "asks about", "the auction had come to")
        return prices

    def _refuse(
        self, prices: Sequence[int], beyond: Callable[[int, int], bool], bounds: Sequence[int], does: str, why: str
    ) -> None:
        if len(prices) != len(bounds):
            raise bad_query("There must be a price for each good.")
        if any(past := list(map(beyond, prices, bounds))):
            good = past.index(True)
            bound = format_amount(self._sale.scale.price(bounds[good]))
            raise stopped(f"The auctioneer {does} {self._at(good, prices[good])}, and {why} {bound}.")

    def _at(self, good: int, price: int) -> str:
        return f"{format_amount(self._sale.scale.price(price))} for {quote(self._sale.goods[good])}"


def _replaced(prices: Sequence[int], goods: Sequence[int], new: Sequence[int]) -> list[int]:
    if len(goods) != len(new) or max(goods, default=0) >= len(prices):
        raise bad_query("The goods that move must be on sale, each with a price.")
    changes = dict(zip(goods, new, strict=True))
    return [changes.get(good, price) for good, price in enumerate(prices)]


def stopped(reason: str) -> Refused:
    """The refusal that the auctioneer is sent, and the owner is shown."""
    return Refused(Cause.DISCLOSURE, f"The guard stopped the auction. {reason}")
