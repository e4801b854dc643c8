"""A whole market in one place, as only a simulation has it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from bidder_agent.valuations.kinds import Bidder
from walras_protocol.goods import DemandCap, Good
from walras_protocol.money import Amount
from walras_protocol.rules import PLAIN, Rules


@dataclass(frozen=True)
class Market:
    """What is on sale, under which rules, and every bidder's valuation, all in the user's own money and units."""

    goods: Sequence[Good]
    bidders: Sequence[Bidder]
    tick: Amount | None = None
    demand_cap: DemandCap = "supply"
    rules: Rules = PLAIN
    zeros_left_out: bool = field(default=False, compare=False, repr=False)
    """Whether it came from a table with values of 0, which were no bids under its rules. As costs they would be."""
