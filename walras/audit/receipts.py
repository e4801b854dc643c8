"""Checking receipts: each by itself, against its owner's values, and against the others of the same auction."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from bidder_agent.refusals import Refused
from bidder_agent.valuations.kinds import Bidder
from bidder_agent.valuations.substitutes import check_bidder
from walras.audit.receipt_file import Closing, Receipt
from walras.audit.receipt_values import Awards, Twin
from walras_protocol.errors import InputError, VerificationError, printable, quote
from walras_protocol.security.tls import AUCTIONEER, Trusted, trusted_in
from walras_protocol.wording import count

_LISTED = 20
"""The most awards that are spelt out."""


def check_receipts(
    paths: Sequence[Path], bidders: Sequence[Bidder], certs: Path | None, *, allow_code: bool = False
) -> list[str]:
    """Sentences on what holds, and on what was not checked. Raises VerificationError for what does not hold."""
    trusted = None if certs is None else trusted_in(certs)
    receipts = [Receipt(path) for path in paths]
    if trusted:
        for receipt in receipts:
            _check_signers(receipt, trusted)
    if conflict := next(_conflicts(receipts, identified=trusted is not None), None):
        raise VerificationError(conflict)
    closings = [_closing(receipt) for receipt in receipts]
    by_name, listed = {bidder.name: bidder for bidder in bidders}, [end.opening.terms.bidders for end in closings]
    if bidders and not any(by_name.keys() >= set(names) for names in listed):
        missing = next(name for name in listed[0] if name not in by_name)
        raise InputError(f"The valuations do not have bidder {quote(missing)}, for whom {paths[0]} was written.")
    found: list[str] = []
    for receipt, closing, names in zip(receipts, closings, listed, strict=True):
        ours = [by_name[name] for name in names] if by_name.keys() >= set(names) else []
        try:
            found += _findings(receipt, closing, ours, certs, allow_code)
        except Refused as refused:
            raise InputError(f"The valuations do not fit the auction in {receipt.path}.\n{refused}") from None
    if len(receipts) > 1:
        auctions = {closing.sale.id if closing.sale else None for closing in closings}
        same = len(auctions) == 1 and None not in auctions
        found.append(
            f"The {len(receipts)} receipts are of one auction, and agree on its terms and its final prices."
            if same
            else "The receipts do not all name the same auction. Those that do, agree on its terms and final prices."
        )
    return found


def _check_signers(receipt: Receipt, trusted: Trusted) -> None:
    for party, certificate in sorted(receipt.signers):
        name = trusted.identify(certificate, receipt.time, among=[party])
        if name is None or name != (party or name):
            who = "the auctioneer" if party == AUCTIONEER else "the agent"
            raise VerificationError(f"{receipt.path}: {who} signs with a certificate that --certs does not vouch for.")


def _conflicts(receipts: Sequence[Receipt], *, identified: bool) -> Iterator[str]:
    """Two things that one auctioneer said of one auction, and that cannot both be so."""
    said: dict[tuple[str, str], tuple[object, Receipt, bytes]] = {}
    for receipt in receipts:
        claims = [(sale.id, "terms", sale, certificate) for sale, certificate in receipt.sales]
        ends = [
            (closing.sale.id, what, prices[:], closing.certificate)
            for closing in receipt.closings
            if closing.sale
            for what, prices in (
                ("final prices", closing.turn.query.close.prices),
                ("opening prices", closing.opening.opening_prices),
            )
        ]
        for auction, what, claim, certificate in (*claims, *ends):
            first, other, signer = said.setdefault((auction, what), (claim, receipt, certificate))
            if claim == first:
                continue
            where = f"{receipt.path} shows" if other is receipt else f"{other.path} and {receipt.path} show"
            if not (signer and certificate):
                verdict = "The auctioneer did not sign both, so they prove nothing to anyone else."
            elif identified:
                verdict = "The auctioneer signed both: this is proof against the auctioneer."
            elif signer == certificate:
                verdict = (
                    "One key signed both: this is proof against the auctioneer, once --certs DIR vouches for the key."
                )
            else:
                verdict = "Two different keys signed them. Give --certs DIR to learn whether both are the auctioneer's."
            yield f"{where} different {what} for auction {quote(auction)}.\n{verdict}"


def _closing(receipt: Receipt) -> Closing:
    """The outcome that the agent took. Without one, the receipt is sound but there is nothing to verify."""
    taken = [closing for closing in receipt.closings if closing.turn.answer.HasField("closed")]
    if taken and receipt.ended:
        return taken[-1]
    refusals = [turn.answer.refusal.reason for turn in receipt.turns if turn.answer.HasField("refusal")]
    why = (
        f"The agent refused: {printable(refusals[-1])}" if refusals else "It is running, was stopped, or was cut short."
    )
    if receipt.revealed:
        why += " The agent had revealed its share of the lottery, so to hold the auction again is a second draw."
    raise VerificationError(f"{receipt.path} is unfinished: it has no outcome to verify.\n{why}")


def _findings(
    receipt: Receipt, closing: Closing, bidders: Sequence[Bidder], certs: Path | None, allow_code: bool
) -> Iterator[str]:
    terms, sale = closing.opening.terms, closing.sale
    try:
        awards = Awards(closing)
    except (InputError, ValueError):
        raise VerificationError(f"{receipt.path} has an outcome that breaks the protocol.") from None
    rule, utilities, own = sale.payments if sale else "", None, []
    if bidders:
        caps = {good.name: good.supply + terms.uncapped for good in terms.goods}
        for bidder in bidders:
            check_bidder(bidder, caps, allow_code=allow_code)
        twin = Twin(receipt, bidders, terms)
        answers = twin.check_answers()
        twin.check_bundles(awards)
        utilities = twin.utilities(awards.prices) if rule == "pay-as-bid" else None
        rounded = ", as rounded to the auction's tick" * twin.rounded
        own.append(f"The {count(answers, 'answer')} follow from the values{rounded}.")
        own.append("At the final prices no other bundle is better for any of these bidders.")
    if false := awards.false_payment(rule, utilities):
        signed = "\nThe auctioneer signed this outcome." * bool(closing.certificate)
        raise VerificationError(f"{receipt.path} shows a payment against the rule. {false}.{signed}")

    yield f"{receipt.path} is verified{'' if closing.certificate else ', but the auctioneer did not sign it'}."
    which = f"Auction {quote(sale.id)}, {printable(sale.auction)}" if sale else "An auction"
    yield f"{which}: {count(len(terms.goods), 'good')}, and {count(len(terms.bidders), 'bidder')} here."
    sentences = list(awards.sentences()) or ["No bidder here won anything."]
    yield from sentences[:_LISTED]
    if len(sentences) > _LISTED:
        yield f"{count(len(sentences) - _LISTED, 'more bidder')} won something."
    yield from own
    if rule == "uniform" or utilities is not None:
        yield f"Each payment follows the rule: {'the bundle at the final prices' if rule == 'uniform' else 'as bid'}."
    elif rule != "pay-as-bid":
        yield "No payment is worse for its bidder than the bundle at the final prices."
    yield from _signatures(receipt, closing, certs)
    if not bidders:
        yield "Not checked: the answers and the bundles, which takes --valuations FILE with these bidders."
    if receipt.has_gaps:
        yield "Not checked: some earlier answers, which the agent gave while it was not writing this receipt."
    payments = {"vcg": ", the exact VCG payments", "": ", which payment rule held"}.get(rule, "")
    yield (
        f"A receipt alone cannot check the rivals' demand, that the market clears at these prices{payments}, or how "
        "ties fell. That takes the auction's record."
    )


def _signatures(receipt: Receipt, closing: Closing, certs: Path | None) -> Iterator[str]:
    if not closing.certificate:
        yield "Not checked: that the auctioneer said any of this. It had no certificate, or is of an earlier release."
        return
    agent = any(party != AUCTIONEER for party, _ in receipt.signers)
    yield "The auctioneer signed the terms and the outcome" + (", and the agent each answer." if agent else ".")
    if certs:
        yield f"The certificates in {certs} vouch for every signer."
    else:
        yield "Not checked: who the signers are. Anyone can make keys, so give --certs DIR with ones you trust."
