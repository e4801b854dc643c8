"""What a caller is shown. An agent's copy is built from what it may see, so a new field starts out hidden."""

from dataclasses import dataclass

from walras_protocol.v1 import auctioneer_pb2 as pb


@dataclass(frozen=True)
class Viewer:
    agent: str | None
    """None is the operator."""

    def auction(self, full: pb.Auction) -> pb.Auction:
        if self.agent is None:
            return full
        return pb.Auction(id=full.id, auction=full.auction, state=full.state, started=full.started, ended=full.ended)

    def setting(self, full: pb.Setting) -> pb.Setting:
        if self.agent is None:
            return full
        return pb.Setting(
            tick=full.tick,
            goods=[pb.Setting.Good(name=good.name, supply=good.supply) for good in full.goods],
            agents=[agent for agent in full.agents if agent.name == self.agent],
            uncapped=full.uncapped,
        )

    def outcome(self, full: pb.Outcome | None, setting: pb.Setting) -> pb.Outcome | None:
        if self.agent is None or full is None:
            return full
        own = {bidder for agent in setting.agents if agent.name == self.agent for bidder in agent.bidders}
        return pb.Outcome(
            prices=full.prices,
            awards=[award for award in full.awards if award.bidder in own],
            dropped=[bidder for bidder in full.dropped if bidder in own],
        )

    def event(self, full: pb.WatchResponse) -> pb.WatchResponse | None:
        """A round or an agent's state. Which goods move is no secret: the next round's prices tell."""
        if self.agent is None:
            return full
        if full.HasField("round"):
            now = full.round
            public = pb.Round(number=now.number, prices=now.prices, direction=now.direction, goods=now.goods)
            return pb.WatchResponse(round=public)
        if full.agent.agent == self.agent:
            return pb.WatchResponse(agent=pb.AgentState(agent=self.agent, state=full.agent.state))
        return None
