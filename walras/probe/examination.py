"""All the checks, in an order in which each can rely on those before."""

from collections.abc import AsyncIterator

from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.terms import Terms
from auctioneer.transport.terms import terms_message
from walras.probe.refusals import check_refusals, opening, read, require_willing
from walras.probe.rehearsals import check_auctions
from walras.probe.services import check_health, check_reflection, check_strangers
from walras.probe.target import Finding, Target
from walras_protocol.errors import AuctionError, InputError, printable
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import bidder_pb2 as pb


async def examine(target: Target, listing: Listing, rival: Credentials | None) -> AsyncIterator[Finding]:
    """`listing` has the target as its only agent. If that has no bidders, the checks that need them are left out."""
    terms = terms_message(Terms.of(listing, Options()), 0)
    first = opening(terms, windows=True).SerializeToString()
    async with target.auction() as connection:
        answer = read(await connection.ask(first, opening=True))
    if isinstance(answer, str):
        if (
            answer.startswith(("could not be reached", "did not dial in"))
            or "certificate" in answer
            or "turned us away" in answer
        ):
            raise AuctionError(f"The agent {answer}.")
        yield Finding("FAULT", f"Given a first `open`, the agent {answer}.")
        return
    refusal = answer.refusal
    require_willing(answer)
    if refusal.cause == pb.Refusal.CAUSE_TERMS and terms.bidders:
        raise InputError(
            f"The agent refused the terms: {printable(refusal.reason[:400])}\nCheck its bidders, goods and tick."
        )
    if (kind := answer.WhichOneof("kind")) not in ("opened", "refusal"):
        yield Finding("FAULT", f"It answers `open` with `{kind}`, and should with `opened`.")
        return
    yield Finding("ok", "It serves the protocol's stream.")
    if answer.opened.exact:
        yield Finding("note", "It states exact utilities, which give away what its bidders' bundles are worth.")

    windows = answer.opened.HasField("window")
    if terms.bidders and not windows:
        yield Finding("note", "It does not answer with windows, so its auctions take more round trips.")

    if not target.calls:
        yield await check_health(target)
        yield await check_reflection(target)
        for finding in await check_strangers(target, first, rival):
            yield finding
    async for finding in check_refusals(target, terms, answer):
        yield finding
    if terms.bidders:
        async for finding in check_auctions(target, listing, windows=windows):
            yield finding
    else:
        yield Finding("note", "Its bidding was not tested. Give --auction FILE, or --bidders and --goods.")
