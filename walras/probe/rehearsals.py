"""Whole auctions with the agent as the only one. The auctioneer's own core judges each answer."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, replace

from auctioneer.engine.agents import Ask
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.outcome import Outcome
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.model.terms import Terms
from auctioneer.transport.conversation import Conversation
from walras.probe.manners import read
from walras.probe.target import Finding, Target
from walras_protocol.errors import AuctionError, quote
from walras_protocol.money import EXACT, Amount, format_amount, tidy

_MOST_QUERIES = 3000
_MOST_BREAKS = 12


@dataclass(frozen=True)
class Rehearsal:
    title: str
    options: Options
    ends_at: str
    """Auctions that aim at the same equilibrium must agree."""

    breaks: bool = False
    from_the_middle: bool = False


REHEARSALS = (
    Rehearsal("an ascending auction", Options(), "lowest"),
    Rehearsal(
        "an ascending auction in long steps", Options(auction="ascend-maximal", increment="unlimited"), "highest"
    ),
    Rehearsal("a descending auction", Options(auction="descend-maximal"), "highest"),
    Rehearsal(
        "a descending auction in long steps", Options(auction="descend-minimal", increment="unlimited"), "lowest"
    ),
    Rehearsal("an auction whose stream keeps breaking", Options(auction="ascend-maximal"), "highest", breaks=True),
    Rehearsal(
        "a two-phase auction with VCG payments",
        Options(auction="two-phase-min-min", increment="unlimited", payments="vcg"),
        "lowest",
        from_the_middle=True,
    ),
)


async def check_auctions(target: Target, listing: Listing) -> AsyncIterator[Finding]:
    """Stop at the first fault: the later ones would mostly repeat it."""
    ends: dict[str, tuple[str, dict[str, Amount]]] = {}
    for rehearsal in REHEARSALS:
        options, title = rehearsal.options, rehearsal.title
        if rehearsal.from_the_middle and "highest" in ends:
            options = replace(options, start=_both_sides(listing, ends["highest"][1]))
        core = Conversation(Terms.of(listing, options))
        queries = await _drive(core, target, rehearsal.breaks)
        if isinstance(core.pending, Ask):
            yield Finding("note", f"It kept the rules for {queries:,} queries of {title}, which was then cut short.")
            continue
        if not isinstance(core.pending, Outcome):
            yield Finding("FAULT", f"In {title}: {core.pending}")
            return
        prices = core.pending.prices
        earlier, expected = ends.setdefault(rehearsal.ends_at, (title, prices))
        if good := next((good for good in prices if prices[good] != expected[good]), None):
            yield Finding(
                "FAULT",
                f"Its answers fit no one valuation: the {rehearsal.ends_at} price of {quote(good)} is "
                f"{format_amount(expected[good])} in {earlier}, and {format_amount(prices[good])} in {title}.",
            )
            return
        yield Finding("ok", f"It keeps the rules in {title} ({queries:,} queries).")


def _both_sides(listing: Listing, highest: dict[str, Amount]) -> dict[str, Amount]:
    """Opening prices with every other good too dear, and the rest at their reserves."""
    return {good.name: tidy(EXACT.fma(listing.tick, 3, highest[good.name])) for good in listing.goods[::2]}


async def _drive(core: Conversation, target: Target, breaks: bool) -> int:
    """Run the auction until it ends or has gone on long enough, and return the number of queries."""
    queries = broken = 0
    async with target.link() as link:
        while isinstance(ask := core.pending, Ask) and queries < _MOST_QUERIES:
            queries += 1
            reply = await link.ask(ask.queries[0].SerializeToString(), opening=ask.opening)
            # The agent has acted on this query, but its answer goes astray. The gaps grow, to spread the breaks out.
            if breaks and not ask.opening and broken < _MOST_BREAKS and queries > 2 * broken**2:
                broken += 1
                await link.close()
                reply = Lost("the probe broke the stream") if isinstance(reply, bytes) else reply
            elif isinstance(reply, Lost):
                # A real auction would rejoin, but an agent that drops its stream on a good day has a bug.
                reply = Failed(f"{reply.reason}, when asked `{ask.kind}`")
            # The core overlooks this one, because the outcome stands whether or not the agent listens.
            if ask.kind == "close" and not isinstance(reply, Lost) and not _is_closed(reply):
                core.pending = AuctionError("it did not answer `close` with `closed`.")
                break
            core.send({0: reply})
    return queries


def _is_closed(reply: Reply) -> bool:
    answer = read(reply)
    return not isinstance(answer, str) and answer.HasField("closed")
