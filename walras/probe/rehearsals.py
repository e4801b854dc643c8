"""Whole auctions with the agent as the only one. The auctioneer's own engine judges each answer."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, replace

from auctioneer.driver import drive
from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.model.terms import Terms
from auctioneer.transport.connection import Connection
from walras.probe.refusals import Unwilling, read, require_willing
from walras.probe.target import Finding, Target, new_auction_id
from walras_protocol.errors import AuctionError, InputError, quote
from walras_protocol.money import EXACT, Amount, format_amount, tidy
from walras_protocol.v1 import bidder_pb2 as pb

_MOST_QUERIES = 3000
_MOST_BREAKS = 12


@dataclass(frozen=True)
class Rehearsal:
    """One kind of auction to put the agent through."""

    title: str
    options: Options
    ends_at: str
    """Auctions that aim at the same equilibrium must agree."""

    breaks: bool = False
    from_the_middle: bool = False


REHEARSALS = (
    Rehearsal("an ascending auction", Options(auction="ascend-minimal"), "lowest"),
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


WITHOUT_WINDOWS = (
    Rehearsal("an ascending auction without windows", Options(auction="ascend-minimal", windows=False), "lowest"),
    Rehearsal("a descending auction without windows", Options(auction="descend-maximal", windows=False), "highest"),
)
"""For an agent that has windows: they must tell the same story as its answers one bend at a time."""


async def check_auctions(target: Target, listing: Listing, *, windows: bool) -> AsyncIterator[Finding]:
    """Stop at the first fault: the later ones would mostly repeat it."""
    ends: dict[str, tuple[str, dict[str, Amount]]] = {}
    for rehearsal in (*REHEARSALS, *(WITHOUT_WINDOWS if windows else ())):
        options, title = rehearsal.options, rehearsal.title
        if rehearsal.from_the_middle and "highest" in ends:
            options = replace(options, start=_both_sides(listing, ends["highest"][1]))
        try:
            prices, queries = await _rehearse(Terms.of(listing, options), target, rehearsal.breaks)
        except _LongEnough:
            kept = f"It kept the rules for {_MOST_QUERIES:,} queries of {title}, which was then cut short."
            yield Finding("note", kept)
            continue
        except InputError as error:
            yield Finding("note", f"The rules of this sale do not allow {title}: {error}")
            continue
        except Unwilling:
            raise
        except AuctionError as error:
            yield Finding("FAULT", f"In {title}: {error}")
            return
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


async def _rehearse(terms: Terms, target: Target, breaks: bool) -> tuple[dict[str, Amount], int]:
    """The final prices, and the number of queries."""
    async with target.auction(auction_id := new_auction_id()) as connection:
        strict = _Strict(connection, breaks)
        outcome = await drive(terms, lambda _: [strict], auction_id=auction_id, credentials=target.credentials)
        return outcome.prices, strict.queries


class _LongEnough(Exception):
    """The rehearsal has gone on for long enough to tell."""


class _Strict:
    """A connection that forgives the agent less than a real auction does, and may break its stream on purpose."""

    def __init__(self, connection: Connection, breaks: bool) -> None:
        self.queries = 0
        self._connection = connection
        self._breaks = breaks
        self._broken = 0

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        if self.queries == _MOST_QUERIES:
            raise _LongEnough
        self.queries += 1
        kind = pb.Query.FromString(query).WhichOneof("kind")
        reply = await self._connection.ask(query, opening=opening)
        require_willing(read(reply))
        if isinstance(reply, Lost):
            # A real auction would rejoin, but an agent that drops its stream on a good day has a bug.
            reply = Failed(f"{reply.reason}, when asked `{kind}`")
        # The engine overlooks this one, because the outcome stands whether or not the agent listens.
        if kind == "close" and not _is_closed(reply):
            raise AuctionError("it did not answer `close` with `closed`.")
        # The agent has acted on this query, but its answer goes astray. The gaps grow, to spread the breaks out.
        due = self._breaks and self._broken < _MOST_BREAKS and self.queries > 2 * self._broken**2
        if due and not opening and isinstance(reply, bytes):
            self._broken += 1
            await self._connection.close()
            return Lost("the probe broke the stream")
        return reply

    async def close(self) -> None:
        await self._connection.close()


def _is_closed(reply: Reply) -> bool:
    answer = read(reply)
    return not isinstance(answer, str) and answer.HasField("closed")
