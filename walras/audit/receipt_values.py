"""A receipt against its owner's values: were these my answers, is that my best bundle, and is that its price?"""

from collections.abc import Iterator, Mapping, Sequence

from auctioneer.model.demand import Bundle, cost
from bidder_agent.guard.mixes import NotDemanded, total_of
from bidder_agent.refusals import Refused
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent, Session
from bidder_agent.transport.queries import check_close
from bidder_agent.transport.terms import read_sale
from bidder_agent.valuations.kinds import Bidder
from walras.audit.receipt_file import Closing, Receipt
from walras_protocol.errors import VerificationError, quote
from walras_protocol.limits import MAX_QUANTITY
from walras_protocol.money import Amount, format_amount
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2


class Awards:
    """What one agent's bidders won and owe, by their positions in its terms."""

    def __init__(self, closing: Closing) -> None:
        """Raises ValueError or InputError if the outcome is malformed."""
        self.terms, close = closing.opening.terms, closing.turn.query.close
        self.scale, self.prices = read_sale(self.terms).scale, close.prices[:]
        check_close(close, len(self.terms.goods), len(self.terms.bidders))
        self.bundles = {award.bidder: _bundle(award) for award in close.awards}
        self.payments = {award.bidder: int(award.payment) for award in close.awards}

    def sentences(self) -> Iterator[str]:
        """In real prices and units."""
        for bidder, bundle in self.bundles.items():
            parts = [
                f"{format_amount(self.scale.quantity(lots))} of {quote(self.terms.goods[good].name)} at "
                f"{format_amount(self.scale.price(self.prices[good]))}"
                for good, lots in bundle.items()
            ]
            pays = "is paid" if self.scale.lowest_wins else "pays"
            yield f"{self.who(bidder)} gets {', '.join(parts) or 'nothing'}, and {pays} {self.money(bidder)}."

    def who(self, bidder: int) -> str:
        """To begin a sentence."""
        return f"Bidder {quote(self.terms.bidders[bidder])}"

    def money(self, bidder: int, ticks: int | None = None) -> str:
        """The bidder's payment, or another inner amount for its bundle, as a real one."""
        ticks = self.payments[bidder] if ticks is None else ticks
        return format_amount(self.scale.amount(ticks, sum(self.bundles[bidder].values())))

    def false_payment(self, rule: str, utilities: Mapping[int, int] | None) -> str | None:
        """Pay-as-bid takes the true utilities. VCG takes rivals' answers, so only its bound is checked."""
        for bidder, bundle in self.bundles.items():
            due, paid = cost(bundle, self.prices), self.payments[bidder]
            if rule == "pay-as-bid" and utilities is not None:
                if paid != (due := due + utilities[bidder]):
                    return (
                        f"{self.who(bidder)} has a payment of {self.money(bidder)}, and bid {self.money(bidder, due)}"
                    )
            elif (paid > due and rule != "pay-as-bid") or (paid < due and rule in ("uniform", "pay-as-bid")):
                return (
                    f"{self.who(bidder)} has a payment of {self.money(bidder)} for a bundle that comes to "
                    f"{self.money(bidder, due)} at the final prices"
                )
        return None


def _bundle(award: pb.Award) -> Bundle:
    sold = {good: -units for good, units in zip(award.sold_goods, award.sold_units, strict=True)}
    if max([*award.units, *award.sold_units], default=0) > MAX_QUANTITY:
        raise ValueError("too many units")
    return dict(zip(award.goods, award.units, strict=True)) | sold


class Twin:
    """A second agent with the same values, which is put the receipt's queries."""

    def __init__(self, receipt: Receipt, bidders: Sequence[Bidder], terms: pb.Terms) -> None:
        """A receipt does not say whether values were rounded. They must have been, if nothing else fits its tick."""
        self._receipt, self._terms = receipt, terms
        self._agent, self.rounded = Agent(bidders, Disclosure()), False
        try:
            self._agent.bind(terms)
        except Refused:
            self._agent.disclosure, self.rounded = Disclosure(allow_rounding=True), True
            self._agent.bind(terms)

    def check_answers(self) -> int:
        """How many there are. The owner's rules are read off each opening."""
        sessions: dict[bytes, Session] = {}
        answers = 0
        for line, stream, query, answer in self._receipt.turns:
            if answer.WhichOneof("kind") in ("refusal", "trust", "closed"):
                continue
            if query.WhichOneof("kind") in ("screen", "open"):
                opened = answer.opened
                ahead = read_sale(self._terms).grid.amount(opened.look_ahead) or None
                sessions[stream] = self._session(ahead, exact=opened.exact, windows=opened.HasField("window"))
            if stream not in sessions or sessions[stream].answer(query) != answer:
                raise self._unfit(f"the answer in line {line} is not the one that they give")
            answers += 1
        return answers

    def check_bundles(self, awards: Awards) -> None:
        """An award is a mix of one part, so the checker of proofs serves here too."""
        claim = trust_pb2.Claim(prices=awards.prices, parts=1)
        bundles = ((bidder, awards.bundles.get(bidder, {})) for bidder in range(len(self._terms.bidders)))
        mixes = [trust_pb2.Mix(bidder=bidder, goods=won.keys(), units=won.values()) for bidder, won in bundles]
        try:
            total_of(mixes, claim, self._terms, self._session().answer)
        except NotDemanded as wrong:
            raise self._unfit(f"at the final prices another bundle is better for {quote(wrong.bidder)}") from None

    def utilities(self, prices: Sequence[int]) -> dict[int, int]:
        """V itself, by bidder."""
        opening = pb.Open(terms=self._terms, opening_prices=prices, prices=prices)
        opened = self._session(exact=True).answer(pb.Query(open=opening)).opened
        return {demand.bidder: int(demand.utility) for demand in opened.demands}

    def _session(self, look_ahead: Amount | None = None, *, exact: bool = False, windows: bool = False) -> Session:
        self._agent.disclosure = Disclosure(look_ahead, exact, allow_rounding=self.rounded, windows=windows)
        return self._agent.session()

    def _unfit(self, what: str) -> VerificationError:
        return VerificationError(f"{self._receipt.path} does not fit the values: {what}.")
