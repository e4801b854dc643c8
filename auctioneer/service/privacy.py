"""What a caller is shown. An agent's copy is built from what it may see, so a new field starts out hidden."""

from dataclasses import dataclass
from decimal import Decimal, localcontext
from typing import Any

from walras_protocol.money import EXACT, format_amount
from walras_protocol.v1 import auctioneer_pb2 as pb

_PUBLIC_RULES = ("tick", "demand_cap", "wins", "ties", "payments", "max_units", "lot", "sellers")


@dataclass(frozen=True)
class Viewer:
    """A caller, whose methods cut a message down to what that caller may see."""

    agent: str | None
    """None is the operator."""

    def auction(self, full: pb.Auction) -> pb.Auction:
        """A request id is the operator's own text, and an error may name any agent."""
        if self.agent is None:
            return full
        return pb.Auction(id=full.id, auction=full.auction, state=full.state, started=full.started, ended=full.ended)

    def setting(self, full: pb.Setting) -> pb.Setting:
        """The goods and the rules, with no reserve and no rival."""
        if self.agent is None:
            return full
        return pb.Setting(
            tick=full.tick,
            goods=[pb.Setting.Good(name=good.name, supply=good.supply) for good in full.goods],
            agents=[agent for agent in full.agents if agent.name == self.agent],
            uncapped=full.uncapped,
            sale=_without_reserves(full.sale) if full.HasField("sale") else None,
        )

    def outcome(self, full: pb.Outcome | None, setting: pb.Setting) -> pb.Outcome | None:
        """The prices, and the awards of the agent's own bidders."""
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
            public = pb.Round(
                number=now.number,
                prices=now.prices,
                signed_prices=now.signed_prices,
                direction=now.direction,
                goods=now.goods,
            )
            return pb.WatchResponse(round=public)
        if full.agent.agent == self.agent:
            return pb.WatchResponse(agent=pb.AgentState(agent=self.agent, state=full.agent.state))
        return None


def _without_reserves(full: pb.Sale) -> pb.Sale:
    goods = []
    for good in full.goods:
        with localcontext(EXACT):
            supply = good.supply or format_amount(sum(Decimal(step.units) for step in good.supply_curve))
        goods.append(pb.Sale.Good(name=good.name, supply=supply, max_units=good.max_units or None))
    rules: dict[str, Any] = {field.name: value for field, value in full.ListFields() if field.name in _PUBLIC_RULES}
    return pb.Sale(goods=goods, **rules)
