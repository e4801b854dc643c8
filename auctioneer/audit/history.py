"""A record as its agents lived it: each query with its answer, and the prices and demand that they add up to.

This goes by the messages alone, and knows nothing of the auction's rules.
"""

from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import NamedTuple

from google.protobuf.message import DecodeError

from auctioneer.audit.position import DIRECTIONS, News, Position
from auctioneer.model.demand import Bundle
from auctioneer.records.header import header_of
from auctioneer.records.storage import Entry, read_entries
from walras_protocol.errors import VerificationError
from walras_protocol.limits import MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb

_ABOUT_ALL = ("terms", "resumed", "outcome", "error", "signature")


class Turn(NamedTuple):
    """One query to one agent, and what came of it."""

    round: int
    agent: int
    kind: str
    query: pb.Query
    reply: bytes
    news: News | None
    """None if there was no well-formed answer."""

    position: Position
    """After the answer. It changes with the agent's next turn."""

    @property
    def answer(self) -> pb.Answer:
        """For a turn that has news."""
        return pb.Answer.FromString(self.reply)


class History:
    """The turns of a record, which may be unfinished or unverified. Questions of trust are passed over."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.terms = header_of(path).terms
        self.dropped: set[int] = set()
        """The agents that were dropped before the latest turn."""

    def __iter__(self) -> Iterator[Turn]:
        """Queries that were never replied to come without news."""
        positions = [Position(self.terms, roster) for roster in self.terms.rosters]
        for agent, asked, reply in self._pairs():
            query, position = _query(asked), positions[agent]
            if (kind := query.WhichOneof("kind")) == "trust":
                continue
            if kind is None or not self._fits(query, kind, position):
                raise self._wrong(asked, "is not a query that an auctioneer can send")
            news = position.hear(query, reply) if reply else None
            yield Turn(asked.round, agent, kind, query, reply, news, position)

    def final_prices(self) -> list[int] | None:
        """Those that the agents were told at the close, if it came to that."""
        closes = (_query(asked).close.prices for _, asked, _ in self._pairs())
        return next((list(prices) for prices in closes if len(prices) == len(self.terms.goods)), None)

    def _pairs(self) -> Iterator[tuple[int, Entry, bytes]]:
        numbers = {agent.name: number for number, agent in enumerate(self.terms.listing.agents)}
        waiting: dict[int, Entry] = {}
        self.dropped = set()
        with closing(read_entries(self.path)) as entries:
            for entry in entries:
                if entry.kind in _ABOUT_ALL:
                    continue
                if (agent := numbers.get(entry.agent)) is None:
                    raise self._wrong(entry, "is about an agent that is not listed")
                if entry.kind == "query":
                    waiting[agent] = entry
                    self.dropped.discard(agent)
                elif entry.kind == "drop":
                    self.dropped.add(agent)
                elif agent in waiting:
                    yield agent, waiting.pop(agent), entry.body if entry.kind == "answer" else b""
        for agent, entry in waiting.items():
            yield agent, entry, b""

    def _wrong(self, entry: Entry, what: str) -> VerificationError:
        return VerificationError(f"{self.path} is wrong in round {entry.round}: entry {entry.number} {what}.")

    def _fits(self, query: pb.Query, kind: str, position: Position) -> bool:
        goods = len(self.terms.goods)
        if kind == "screen":
            return True
        if kind == "open":
            return len(query.open.prices) == goods and all(place < len(position.roster) for place in query.open.absent)
        if kind == "close":
            return len(query.close.prices) == goods and all(
                award.bidder < len(position.roster)
                and len(award.goods) == len(award.units)
                and len(award.sold_goods) == len(award.sold_units)
                and max(*award.goods, *award.sold_goods, 0, 0) < goods
                for award in query.close.awards
            )
        if not position.prices:
            return False
        if kind == "advance":
            advance = query.advance
            return (
                position.windows and len(advance.goods) == len(advance.prices) and max(advance.goods, default=0) < goods
            )
        if kind != "look" and position.windows:
            return False
        step = query.look if kind == "look" else query.move.step
        formed = step.direction in DIRECTIONS and max(step.goods, default=goods) < goods and step.ticks <= MAX_TICKS
        return kind == "exchange" or formed


def awards_in(turn: Turn) -> dict[int, Bundle]:
    """What a `close` gives each of the agent's winners."""
    return {
        turn.position.roster[award.bidder]: dict(zip(award.goods, award.units, strict=True))
        | {good: -units for good, units in zip(award.sold_goods, award.sold_units, strict=True)}
        for award in turn.query.close.awards
    }


def _query(entry: Entry) -> pb.Query:
    with suppress(DecodeError):
        return pb.Query.FromString(entry.body)
    return pb.Query()
