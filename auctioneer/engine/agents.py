"""The agents that are still in the auction, and how the engine puts questions to them.

The engine does no I/O. Its steps are generators that yield a `Question` and are sent the replies.
"""

from collections.abc import Callable, Generator, Mapping
from typing import Any, NamedTuple, TypeAlias, TypeVar

from auctioneer.model.demand import Breach, PastCap
from auctioneer.model.progress import AgentState, Watcher
from auctioneer.model.queries import Answer, Opened, Query, Trust
from auctioneer.model.replies import Failed, Lost
from auctioneer.model.terms import Terms
from walras_protocol.errors import AuctionError, quote


class Question(NamedTuple):
    """Queries, by agent, to be put at once."""

    kind: str
    queries: Mapping[int, Query]


T = TypeVar("T")
Heard: TypeAlias = Mapping[int, Answer | Lost | Failed | Breach]
Talk: TypeAlias = Generator[Question, Any, T]
"""A step of the auction that ends with a T. It is sent what was Heard."""


class Fault(Exception):
    """Agents have failed or broken the rules. Each has a sentence with the evidence."""

    def __init__(self, reasons: dict[int, str]) -> None:
        first, *others = reasons.values()
        super().__init__(first + (f" {len(others)} more failed with it." if others else ""))
        self.reasons = reasons


class Agents:
    """Counts the rounds and the round trips, and puts each fault to its agent's name."""

    def __init__(self, terms: Terms, watcher: Watcher | None) -> None:
        self.terms = terms
        self.active = list(range(len(terms.rosters)))
        """Those that have not been dropped."""
        self.round = 1
        self.round_trips = 0
        self.seals: dict[int, bytes] = {}
        """What came with each agent's latest opening."""
        self.reopen: Callable[[list[int]], Talk[None]] | None = None
        """Gives agents that lost their streams new ones, where the auction stands, without heeding what they say."""
        self._watcher = watcher
        self._states: dict[int, str] = {}
        self._agent_of = [agent for agent, roster in enumerate(terms.rosters) for _ in roster]

    def agent_of(self, bidder: int) -> int:
        """The agent that speaks for this bidder."""
        return self._agent_of[bidder]

    def name(self, agent: int) -> str:
        """As the auction file has it."""
        return self.terms.listing.agents[agent].name

    def report(self, agent: int, state: Any, detail: str = "") -> None:
        """Tell the watcher of an agent's state, if that has changed."""
        if self._watcher and self._states.get(agent) != state:
            self._states[agent] = state
            self._watcher(AgentState(self.name(agent), state, detail))

    def fault(self, agent: int, reason: str) -> Fault:
        """The reason goes on from the agent's name."""
        return Fault({agent: f"Agent {quote(self.name(agent))} {reason.rstrip('.')}."})

    def blame(self, breach: Breach, agent: int | None = None) -> Fault:
        """The fault of the agent whose answer this was, or whose bidder the breach names."""
        evidence = self._past_cap(breach) if isinstance(breach, PastCap) else str(breach)
        if breach.bidder is not None:
            agent, evidence = (
                self.agent_of(breach.bidder),
                f"bidder {quote(self.terms.bidders[breach.bidder])} {evidence}",
            )
        assert agent is not None
        return self.fault(agent, f"broke the rules in round {self.round}: {evidence}")

    def breach(self, bidder: int, evidence: str) -> Fault:
        """The evidence goes on from the bidder's name."""
        return self.blame(Breach(evidence, bidder))

    def not_substitutes(self) -> AuctionError:
        """For answers that cannot all be true, when no one agent's can be shown to be false."""
        return AuctionError(
            f"The market does not clear in round {self.round}: some bidder has complements, or has changed its "
            "values. These auctions need substitutes."
        )

    def put(self, kind: str, queries: Mapping[int, Query], *, counted: bool = True) -> Talk[dict[int, Any]]:
        """The answers, by agent. An agent whose stream broke has none."""
        if not queries:
            return {}
        self.round_trips += counted
        heard: Heard = yield Question(kind, queries)
        answers, reasons = {}, dict[int, str]()
        for agent in sorted(queries):
            if isinstance(reply := heard[agent], Lost):
                self.report(agent, "rejoining", reply.reason)
            elif isinstance(reply, Failed):
                reasons |= self.fault(agent, reply.reason).reasons
            elif isinstance(reply, Breach):
                reasons |= self.blame(reply, agent).reasons
            else:
                answers[agent] = reply
                if isinstance(reply, Opened):
                    self.seals[agent] = reply.seal
                    self.report(agent, "bidding")
        if reasons:
            raise Fault(reasons)
        return answers

    def ask(self, kind: str, queries: Mapping[int, Query], *, counted: bool = True) -> Talk[dict[int, Any]]:
        """Every agent's answer. One whose stream breaks is asked again, for as long as its connection has patience."""
        answers = yield from self.put(kind, queries, counted=counted)
        while lost := {agent: query for agent, query in queries.items() if agent not in answers}:
            if self.reopen and kind not in ("screen", "open"):
                yield from self.reopen([*lost])
            answers |= yield from self.put(kind, lost, counted=False)
        return dict(sorted(answers.items()))

    def ask_trust(self, bodies: Mapping[int, bytes]) -> Talk[dict[int, bytes]]:
        """`ask`, for questions that the engine only carries."""
        answers = yield from self.ask("trust", {agent: Trust(body) for agent, body in bodies.items()})
        return {agent: answer.body for agent, answer in answers.items()}

    def _past_cap(self, breach: PastCap) -> str:
        terms, good = self.terms, breach.good
        if good is not None:
            limit = "the supply" if terms.caps[good] == terms.supply[good] else "its cap"
            units, cap = terms.units(breach.units), terms.units(terms.caps[good])
            return f"demands up to {units} × {quote(terms.goods[good])}, past {limit} of {cap}"
        if terms.max_units is not None and breach.units > terms.max_units:
            return f"demands up to {terms.units(breach.units)} units, past its cap of {terms.units(terms.max_units)}"
        return "demands more than one unit in a unit-demand auction"
