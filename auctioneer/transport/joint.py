"""The auctioneer's side of a joint lottery."""

from auctioneer.engine.agents import Fault, Talk
from auctioneer.model.terms import Terms
from auctioneer.transport.trust_queries import TrustQueries
from walras_protocol.security.signatures import digest
from walras_protocol.security.tls import AUCTIONEER
from walras_protocol.trust.lottery import commitment, joint_seed
from walras_protocol.v1 import trust_pb2


class JointLottery:
    """Commitments are taken once and the seed is drawn once, however often the auction opens again."""

    def __init__(self, terms: Terms, share: bytes) -> None:
        self._names = [agent.name for agent in terms.listing.agents]
        self._share = share
        self._commitments: dict[int, bytes] = {}
        self._announced = False
        self.seed: int | None = None
        self.withheld: list[str] = []
        """The agents that committed to a share, and were dropped before the draw."""

    def commit(self, agents: TrustQueries) -> Talk[None]:
        """Each agent has sent its commitment with its first answer. Now each signs for all of them together."""
        if not self._commitments:
            for agent, hello in agents.hellos.items():
                if not hello.commitment:
                    raise agents.fault(
                        agent, "cannot take part in a joint lottery. Upgrade it, or give --seed a number"
                    )
            self._commitments = {agent: hello.commitment for agent, hello in agents.hellos.items()}
        if not self._announced:
            yield from agents.ask(dict.fromkeys(agents.hellos, trust_pb2.TrustQuery(commitments=self._digest())))
            self._announced = True

    def reveal(self, agents: TrustQueries) -> Talk[int]:
        """The seed. To ask again after a fault can only bring the same shares."""
        if self.seed is not None:
            return self.seed
        try:
            answers = yield from agents.ask(dict.fromkeys(agents.hellos, trust_pb2.TrustQuery(reveal=self._digest())))
        except Fault as fault:
            raise Fault(
                {n: f"{why} It withheld its share of the lottery." for n, why in fault.reasons.items()}
            ) from None
        for agent, answer in answers.items():
            if commitment(self._names[agent], answer.share) != self._commitments[agent]:
                raise agents.fault(
                    agent, "withheld its share of the lottery: it revealed one that it did not commit to"
                )
        self.seed = joint_seed({AUCTIONEER: self._share} | {self._names[n]: said.share for n, said in answers.items()})
        self.withheld = [self._names[agent] for agent in self._commitments if agent not in answers]
        return self.seed

    def _digest(self) -> bytes:
        return digest("commitments", *self._commitments.values())
