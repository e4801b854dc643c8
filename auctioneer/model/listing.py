"""What an auction file says: the goods, and where the bidders' agents are."""

from collections.abc import Sequence
from dataclasses import dataclass

from walras_protocol.goods import DemandCap, Good
from walras_protocol.money import Amount


@dataclass(frozen=True)
class ListedAgent:
    name: str
    """The name in its certificate. A file that gives none calls its agents agent-1, agent-2 and so on."""

    address: str
    bidders: Sequence[str]
    """Whom it may speak for."""


@dataclass(frozen=True)
class Listing:
    goods: Sequence[Good]
    agents: Sequence[ListedAgent]
    tick: Amount = 1
    demand_cap: DemandCap = "supply"
