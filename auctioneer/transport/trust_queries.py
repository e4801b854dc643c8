"""The messages of trust.proto that the engine carries as bytes."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Protocol

from google.protobuf.message import DecodeError

from auctioneer.engine.agents import Fault, Talk
from walras_protocol.v1 import trust_pb2


class Agents(Protocol):
    """The engine's agents."""

    @property
    def active(self) -> Sequence[int]: ...

    @property
    def seals(self) -> Mapping[int, bytes]: ...

    def ask_trust(self, queries: Mapping[int, bytes]) -> Talk[dict[int, bytes]]: ...

    def fault(self, agent: int, reason: str) -> Fault: ...


class TrustQueries:
    """The agents that are still in the auction, spoken to in these messages."""

    def __init__(self, agents: Agents) -> None:
        self._agents = agents
        self.fault = agents.fault

    @property
    def hellos(self) -> dict[int, trust_pb2.Hello]:
        """What each said of itself when it last opened. It is empty for an agent that knows no seals."""
        return {agent: _hello(self._agents.seals.get(agent, b"")) for agent in self._agents.active}

    def ask(self, queries: Mapping[int, trust_pb2.TrustQuery]) -> Talk[dict[int, trust_pb2.TrustAnswer]]:
        """One round trip."""
        encoded = {agent: query.SerializeToString() for agent, query in queries.items()}
        answers = {}
        for agent, answer in (yield from self._agents.ask_trust(encoded)).items():
            try:
                answers[agent] = trust_pb2.TrustAnswer.FromString(answer)
            except DecodeError:
                raise self.fault(agent, "sent a malformed answer to a query of trust.proto") from None
        return answers


@lru_cache(maxsize=2048)
def _hello(seal: bytes) -> trust_pb2.Hello:
    try:
        return trust_pb2.Hello.FromString(trust_pb2.AnswerSeal.FromString(seal).hello)
    except DecodeError:
        return trust_pb2.Hello()
