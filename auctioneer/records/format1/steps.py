"""A format 1 record as a series of steps: queries of one kind with their replies, or the verdict on a fault."""

from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress

from google.protobuf.message import DecodeError

from auctioneer.model.replies import Lost
from auctioneer.model.terms import Terms
from auctioneer.records.replay import EndOfRecord, Replay
from auctioneer.transport.answers import ANSWER_TO
from walras_protocol.errors import printable, quote
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.money import format_amount
from walras_protocol.v1 import bidder_pb2 as pb

_MOST_BREAKS = 50
_VERDICTS = ("drop", "abort")


class AtFault(Exception):
    """The answers show a fault, so a verdict must come next: on just these agents, or on any if there are none."""

    def __init__(self, evidence: str, *agents: int) -> None:
        super().__init__(evidence)
        self.agents = list(agents)


class Steps:
    """Reads on only when it is told what must come next. Raises EndOfRecord where the record stops."""

    def __init__(self, terms: Terms, replay: Replay) -> None:
        self.terms, self.replay = terms, replay
        self.agents = list(range(len(terms.rosters)))
        """Those that have not been dropped."""

        self.round_trips = 0
        self.agent_of = [agent for agent, roster in enumerate(terms.rosters) for _ in roster]
        self._numbers = {agent.name: number for number, agent in enumerate(terms.listing.agents)}
        self._breaks: Counter[tuple[int, int]] = Counter()

    def terms_for(self, agent: int) -> pb.Terms:
        """The terms as the first release stated them."""
        listing = self.terms.listing
        return pb.Terms(
            tick=format_amount(listing.tick),
            goods=[pb.Good(name=name, supply=n) for name, n in zip(self.terms.goods, self.terms.supply, strict=True)],
            bidders=listing.agents[agent].bidders,
            uncapped=listing.demand_cap == "none",
            unit_demand_only=self.terms.auction.unit_demand_only,
        )

    def upcoming(self) -> str:
        """The kind of the next query, or else of the next entry."""
        if (entry := self.replay.peek()) is None:
            raise EndOfRecord
        if entry.kind == "query":
            with suppress(DecodeError):
                return pb.Query.FromString(entry.body).WhichOneof("kind") or entry.kind
        return entry.kind

    def recorded_queries(self) -> dict[int, pb.Query]:
        """The next queries, whatever they are, without reading past them."""
        queries: dict[int, pb.Query] = {}
        while (entry := self.replay.peek(len(queries))) and entry.kind == "query":
            if (agent := self._numbers.get(entry.agent)) not in self.agents or agent in queries:
                break
            try:
                queries[agent] = pb.Query.FromString(entry.body)
            except DecodeError:
                break
        if not queries:
            raise self.replay.wrong("it has a query to an agent that is not in the auction")
        return dict(sorted(queries.items()))

    def verdict_comes(self, *phrases: str) -> bool:
        """Whether the next entry is a verdict of this round that has one of these phrases."""
        entry = self.replay.peek()
        if entry is None or entry.kind not in _VERDICTS or entry.round != self.replay.round:
            return False
        return any(phrase.encode() in entry.body for phrase in phrases)

    def ask(
        self,
        kind: str,
        queries: Mapping[int, pb.Query],
        rejoin: Callable[[list[int]], None] | None = None,
        *,
        counted: bool = True,
    ) -> dict[int, pb.Answer]:
        """The answers to these queries. An agent whose stream broke must `rejoin`, and be asked again."""
        answers: dict[int, pb.Answer] = {}
        waiting = list(queries)
        while waiting:
            self.replay.asking(self.replay.round, kind, {n: queries[n].SerializeToString() for n in waiting})
            self.round_trips += counted
            counted, failed = False, []
            for agent in waiting:
                if isinstance(reply := self.replay.reply_of(agent), Lost):
                    self._breaks[agent, self.replay.round] += 1
                elif isinstance(reply, bytes) and (answer := _answer(reply, kind)) is not None:
                    answers[agent] = answer
                else:
                    failed.append(agent)
            waiting = [agent for agent in waiting if agent not in answers]
            if any(map(self._keeps_breaking, waiting)) and self.upcoming() not in ("open", "screen"):
                failed = [agent for agent in waiting if agent in failed or self._keeps_breaking(agent)]
            if failed:
                raise AtFault(f"Agent {self._name(failed[0])} gave no answer to `{kind}`", *failed)
            if waiting and rejoin:
                rejoin(waiting)
        return dict(sorted(answers.items()))

    def breach(self, bidder: int, evidence: str) -> AtFault:
        """One bidder's answer cannot stand."""
        return self.fault(self.agent_of[bidder], f"bidder {quote(self.terms.bidders[bidder])} {evidence}")

    def fault(self, agent: int, evidence: str) -> AtFault:
        """One agent's answer cannot stand."""
        return AtFault(f"Agent {self._name(agent)} broke the rules: {evidence}", agent)

    def verdict(self, fault: AtFault) -> dict[int, str]:
        """The agents that were dropped for this fault, with the reasons. None were if the auction was aborted."""
        replay, kind = self.replay, self.upcoming()
        reasons: dict[int, str] = {}
        while kind in _VERDICTS and (entry := replay.peek()) and (entry.kind, entry.round) == (kind, replay.round):
            if (agent := self._numbers.get(entry.agent)) not in self.agents or agent in reasons:
                break
            reasons[agent] = printable(replay.take(agent, (kind,)).body.decode(errors="replace"))
        if not reasons or list(reasons) != (fault.agents or [min(reasons)]):
            raise replay.wrong(f"it passes over a fault.\n{fault}")
        if kind == "abort":
            replay.aborted = reasons[min(reasons)]
            return {}
        self.agents = [agent for agent in self.agents if agent not in reasons]
        return reasons

    def _keeps_breaking(self, agent: int) -> bool:
        return self._breaks[agent, self.replay.round] > _MOST_BREAKS

    def _name(self, agent: int) -> str:
        return quote(self.terms.listing.agents[agent].name)


def _answer(body: bytes, kind: str) -> pb.Answer | None:
    with suppress(DecodeError):
        answer = pb.Answer.FromString(body)
        if len(body) <= MAX_MESSAGE_BYTES and answer.WhichOneof("kind") == ANSWER_TO[kind]:
            return answer
    return None
