"""The agents that are still in the auction, and the way that the core talks to them.

The core does no I/O. Its steps are generators that yield an `Ask` and are sent the replies.
"""

from collections import Counter
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias, TypeVar

from google.protobuf.message import DecodeError

from auctioneer.model.progress import AgentState, Watcher
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.model.terms import Terms
from walras_protocol.errors import AuctionError, printable, quote
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.money import format_amount
from walras_protocol.v1 import bidder_pb2 as pb

MAX_BREAKS = 50
"""How often an agent's stream may break while the prices stand still."""

ANSWER_TO = {
    "screen": "interest",
    "open": "opened",
    "look": "reach",
    "move": "demands",
    "exchange": "demands",
    "close": "closed",
}


@dataclass(frozen=True, slots=True)
class Ask:
    """Queries of one kind, by agent, to be put at once."""

    kind: str
    queries: Mapping[int, pb.Query]
    round: int

    @property
    def opening(self) -> bool:
        """Whether the queries can start a stream."""
        return self.kind in ("screen", "open")

    def encoded(self) -> dict[int, bytes]:
        """Most queries go to every agent, and are encoded once."""
        distinct = {id(query): query for query in self.queries.values()}
        encoded = {key: query.SerializeToString() for key, query in distinct.items()}
        return {agent: encoded[id(query)] for agent, query in self.queries.items()}


T = TypeVar("T")
Replies: TypeAlias = Mapping[int, Reply | pb.Answer]
Talk: TypeAlias = Generator[Ask, Any, T]
"""A step of the auction that ends with a T. It is sent Replies."""


class Fault(Exception):
    """Agents have failed or broken the rules. Each has a sentence with the evidence."""

    def __init__(self, reasons: dict[int, str]) -> None:
        first, *others = reasons.values()
        super().__init__(first + (f" {len(others)} more failed with it." if others else ""))
        self.reasons = reasons


class Panel:
    def __init__(self, terms: Terms, watcher: Watcher | None) -> None:
        self.terms = terms
        self.agents = list(range(len(terms.rosters)))
        self.round = 1
        self.round_trips = 0
        self.breaks: Counter[int] = Counter()
        self._watcher = watcher
        self._states: dict[int, str] = {}
        self._agent_of = [agent for agent, roster in enumerate(terms.rosters) for _ in roster]

    def agent_of(self, bidder: int) -> int:
        return self._agent_of[bidder]

    def terms_for(self, agent: int) -> pb.Terms:
        listing = self.terms.listing
        message = pb.Terms(
            tick=format_amount(listing.tick),
            bidders=listing.agents[agent].bidders,
            uncapped=listing.demand_cap == "none",
            unit_demand_only=self.terms.auction.unit_demand_only,
        )
        for good in listing.goods:
            message.goods.add(name=good.name, supply=good.supply)
        return message

    def report(self, state: AgentState, agent: int) -> None:
        if self._watcher and self._states.get(agent) != state.state:
            self._states[agent] = state.state
            self._watcher(state)

    def name(self, agent: int) -> str:
        return self.terms.listing.agents[agent].name

    def fault(self, agent: int, reason: str) -> Fault:
        return Fault({agent: f"Agent {quote(self.name(agent))} {reason.rstrip('.')}."})

    def breach(self, bidder: int, evidence: str) -> Fault:
        who = quote(self.terms.bidders[bidder])
        return self.fault(self.agent_of(bidder), f"broke the rules in round {self.round}: bidder {who} {evidence}")

    def not_substitutes(self) -> AuctionError:
        """For answers that cannot all be true, when no one agent's can be shown to be false."""
        return AuctionError(
            f"The market does not clear in round {self.round}: some bidder has complements, or has changed its "
            "values. These auctions need substitutes."
        )

    def ask(
        self,
        kind: str,
        queries: Mapping[int, pb.Query],
        rejoin: Callable[[list[int]], Talk[None]] | None = None,
        *,
        counted: bool = True,
    ) -> Talk[dict[int, pb.Answer]]:
        """Every agent's answer, of the right kind. One whose stream breaks is made to `rejoin`, and asked again."""
        answers: dict[int, pb.Answer] = {}
        waiting = queries
        self.round_trips += counted and bool(queries)
        while waiting:
            replies: Replies = yield Ask(kind, waiting, self.round)
            lost: list[int] = []
            reasons: dict[int, str] = {}
            for agent in waiting:
                try:
                    if (answer := self._read(agent, replies[agent], kind)) is None:
                        lost.append(agent)
                    else:
                        answers[agent] = answer
                except Fault as fault:
                    reasons |= fault.reasons
            if reasons:
                raise Fault(reasons)
            if lost and rejoin:
                yield from rejoin(lost)
            waiting = {agent: queries[agent] for agent in lost}
        return answers if len(answers) < 2 else dict(sorted(answers.items()))

    def _read(self, agent: int, reply: Reply | pb.Answer, kind: str) -> pb.Answer | None:
        if isinstance(reply, bytes):
            if len(reply) > MAX_MESSAGE_BYTES:
                raise self.fault(agent, f"sent {len(reply):,} bytes, and the limit is {MAX_MESSAGE_BYTES:,}")
            try:
                reply = pb.Answer.FromString(reply)
            except DecodeError:
                raise self.fault(agent, f"sent a malformed answer in round {self.round}") from None
        elif isinstance(reply, Failed):
            raise self.fault(agent, reply.reason)
        elif isinstance(reply, Lost):
            self.breaks[agent] += 1
            if self.breaks[agent] > MAX_BREAKS:
                raise self.fault(agent, f"is stalling: its stream broke {MAX_BREAKS} times in round {self.round}")
            self.report(AgentState(self.name(agent), "rejoining", reply.reason), agent)
            return None
        given = reply.WhichOneof("kind")
        if given == "refusal":
            raise self.fault(agent, f"refused: {printable(reply.refusal.reason[:400]) or 'it gave no reason'}")
        if given != ANSWER_TO[kind]:
            raise self.fault(
                agent,
                f"sent a malformed answer in round {self.round}: `{kind}` needs `{ANSWER_TO[kind]}`, not `{given}`",
            )
        if given == "opened":
            self.report(AgentState(self.name(agent), "bidding"), agent)
        return reply
