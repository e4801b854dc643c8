"""What the engine asks at three points of an auction, so that nobody need trust the auctioneer."""

from collections.abc import Mapping, Sequence
from typing import Protocol

from auctioneer.engine.agents import Talk
from auctioneer.model.demand import Demand
from auctioneer.model.terms import Terms
from auctioneer.transport.joint import JointLottery
from auctioneer.transport.proofs import Proofs
from auctioneer.transport.trust_queries import Agents, TrustQueries


class Rounds(Protocol):
    """Where the auction stands."""

    @property
    def prices(self) -> Sequence[int]: ...

    def demands(self) -> Mapping[int, Demand]: ...


class Trust:
    """With no guarded agent and a given seed, none of these asks anything."""

    def __init__(self, terms: Terms, share: bytes) -> None:
        self._seed = terms.options.seed
        self._proofs = Proofs(terms)
        self.lottery = JointLottery(terms, share)

    def opened(self, agents: Agents) -> Talk[None]:
        """Before prices move: name any agent that cannot do its part, and bind all to their shares."""
        self._proofs.check_agents(TrustQueries(agents))
        if self._seed == "joint":
            yield from self.lottery.commit(TrustQueries(agents))

    def look_ahead(self, agents: Agents, rounds: Rounds, ticks: int) -> Talk[int]:
        """How many of these ticks beyond the current prices the next queries may reach."""
        if not any(agents.seals.values()):
            return ticks
        return (yield from self._proofs.clear(TrustQueries(agents), rounds.prices, rounds.demands, ticks))

    def seed(self, agents: Agents, rounds: Rounds) -> Talk[int]:
        """At the final prices: prove them, and then draw."""
        yield from self._proofs.prove(TrustQueries(agents), rounds.prices, rounds.demands)
        if isinstance(self._seed, int):
            return self._seed
        return (yield from self.lottery.reveal(TrustQueries(agents)))
