"""What an auction file says: the goods, and where the bidders' agents are."""

from collections.abc import Sequence
from dataclasses import dataclass

from walras_protocol.goods import DemandCap, Good
from walras_protocol.money import Amount
from walras_protocol.rules import PLAIN, Rules


@dataclass(frozen=True)
class ListedAgent:
    """A process that answers for some bidders."""

    name: str
    """The name in its certificate. A file that gives none calls its agents agent-1, agent-2 and so on."""

    address: str
    """Where it listens. Empty for an agent that dials in."""

    bidders: Sequence[str]
    """Whom it may speak for."""


@dataclass(frozen=True)
class Listing:
    """A sale and its agents, in real money and units. It holds no valuation."""

    goods: Sequence[Good]
    agents: Sequence[ListedAgent]
    tick: Amount = 1
    demand_cap: DemandCap = "supply"
    rules: Rules = PLAIN
