"""A record as its agents lived it: each query with its answer, and the prices and demand that they add up to.

This goes by the messages alone, and knows nothing of the auction's rules.
"""

from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from google.protobuf.message import DecodeError

from auctioneer.model.demand import Breach, read_demand, read_utility
from auctioneer.records.header import header_of
from auctioneer.records.replay import ANSWER_TO
from auctioneer.records.storage import Entry, read_entries
from auctioneer.solver.demand_set import DemandSet
from walras_protocol.errors import VerificationError
from walras_protocol.limits import MAX_QUANTITY, MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb


@dataclass
class Position:
    """Where one agent stands. Bidders go by their numbers in the whole auction."""

    roster: Sequence[int]
    prices: list[int] = field(default_factory=list)
    demands: dict[int, DemandSet] = field(default_factory=dict)
    """Of the bidders that are not absent."""

    exact: bool = False


class Turn(NamedTuple):
    round: int
    agent: int
    kind: str
    query: pb.Query
    answer: pb.Answer | None
    """None if there was none of the right kind."""

    position: Position
    """After the answer. It changes with the agent's next turn."""

    utilities: dict[int, int]
    """For each bidder whose demand the answer states."""


class History:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.terms = header_of(path).terms
        uncapped = self.terms.listing.demand_cap == "none"
        self.caps = [MAX_QUANTITY if uncapped else units for units in self.terms.supply]
        """The most that a bidder may demand of each good."""

        self.dropped: set[int] = set()
        """The agents that were dropped before the latest turn."""

        self._limits = [*self.caps, MAX_QUANTITY**2]

    def __iter__(self) -> Iterator[Turn]:
        """Queries that the record ends on come last, without answers."""
        numbers = {agent.name: number for number, agent in enumerate(self.terms.listing.agents)}
        positions = [Position(roster) for roster in self.terms.rosters]
        waiting: dict[int, Entry] = {}
        with closing(read_entries(self.path)) as entries:
            for entry in entries:
                if entry.kind in ("terms", "resumed", "outcome", "error", "signature"):
                    continue
                if (agent := numbers.get(entry.agent)) is None:
                    raise self._wrong(entry, "is about an agent that is not listed")
                if entry.kind == "query":
                    waiting[agent] = entry
                elif entry.kind == "drop":
                    self.dropped.add(agent)
                elif agent in waiting:
                    yield self._turn(agent, positions[agent], waiting.pop(agent), entry)
        for agent, entry in waiting.items():
            yield self._turn(agent, positions[agent], entry, None)

    def _wrong(self, entry: Entry, what: str) -> VerificationError:
        return VerificationError(f"{self.path} is wrong in round {entry.round}: entry {entry.number} {what}.")

    def _turn(self, agent: int, position: Position, asked: Entry, reply: Entry | None) -> Turn:
        query = pb.Query()
        with suppress(DecodeError):
            query = pb.Query.FromString(asked.body)
        kind = query.WhichOneof("kind")
        if kind is None or not self._fits(query, kind, position):
            raise self._wrong(asked, "is not a query that an auctioneer can send")
        answer = None
        if reply and reply.kind == "answer":
            with suppress(DecodeError):
                answer = pb.Answer.FromString(reply.body)
        if answer is None or answer.WhichOneof("kind") != ANSWER_TO[kind]:
            return Turn(asked.round, agent, kind, query, None, position, {})
        if kind == "open":
            position.prices, position.exact = list(query.open.prices), answer.opened.exact
            position.demands.clear()
        elif kind == "move":
            prices, change = position.prices, signed(query.move.step, query.move.step.ticks)
            for good in query.move.step.goods:
                prices[good] += change
        stated = answer.opened.demands if kind == "open" else answer.demands.demands
        return Turn(asked.round, agent, kind, query, answer, position, self.take_in(stated, position))

    def _fits(self, query: pb.Query, kind: str, position: Position) -> bool:
        goods = len(self.caps)
        if kind == "open":
            return len(query.open.prices) == goods
        if kind in ("look", "move"):
            step = query.look if kind == "look" else query.move.step
            return max(step.goods, default=goods) < len(position.prices) and step.ticks <= MAX_TICKS
        if kind == "close":
            return len(query.close.prices) == goods and all(
                award.bidder < len(position.roster)
                and len(award.goods) == len(award.units)
                and max(award.goods, default=0) < goods
                for award in query.close.awards
            )
        return kind == "screen" or bool(position.prices)

    def take_in(self, messages: Sequence[pb.Demand], position: Position) -> dict[int, int]:
        """Put these demands in the position, and return their utilities. A malformed one says nothing."""
        utilities = {}
        for message in messages:
            if message.bidder < len(position.roster):
                with suppress(Breach):
                    demand, bidder = read_demand(message, self._limits), position.roster[message.bidder]
                    utilities[bidder] = read_utility(message)
                    position.demands[bidder] = DemandSet(demand, len(self.caps))
        return utilities


def signed(step: pb.Step, ticks: int) -> int:
    """The change of price that so many ticks along the step make."""
    return ticks if step.direction == pb.DIRECTION_UP else -ticks
