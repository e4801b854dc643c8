"""A whole market in one place, as only a simulation has it."""

from collections.abc import Sequence
from dataclasses import dataclass

from bidder_agent.valuations.kinds import Bidder
from walras_protocol.goods import DemandCap, Good
from walras_protocol.money import Amount


@dataclass(frozen=True)
class Market:
    goods: Sequence[Good]
    bidders: Sequence[Bidder]
    tick: Amount | None = None
    demand_cap: DemandCap = "supply"
