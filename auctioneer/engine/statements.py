"""The demands in one agent's answer, each checked on its own and put to its bidder's name."""

from collections.abc import Iterable
from typing import TypeAlias

from auctioneer.engine.agents import Panel
from auctioneer.model.demand import Breach, Demand, PastSupply, read_demand, read_utility
from auctioneer.solver.max_flow import UNBOUNDED
from walras_protocol.errors import quote
from walras_protocol.limits import MAX_QUANTITY
from walras_protocol.v1 import bidder_pb2 as pb

Statements: TypeAlias = dict[int, tuple[Demand, int]]
"""By bidder, its demand and its indirect utility."""


class StatementReader:
    def __init__(self, panel: Panel, absent: int | None) -> None:
        self._panel, self._absent = panel, absent
        uncapped = panel.terms.listing.demand_cap == "none"
        self._caps = [*(MAX_QUANTITY if uncapped else units for units in panel.terms.supply), UNBOUNDED]
        self._least_cap = min(self._caps)

    def read(self, agent: int, messages: Iterable[pb.Demand], due: Iterable[int]) -> Statements:
        """There must be one for each of the agent's bidders that is `due`."""
        panel, terms = self._panel, self._panel.terms
        roster, one_unit = terms.rosters[agent], terms.auction.unit_demand_only
        statements: Statements = {}
        for message in messages:
            bidder = roster.start + message.bidder
            if bidder >= roster.stop or bidder == self._absent:
                raise panel.fault(agent, f"spoke in round {panel.round} for a bidder that is not listed for it")
            if bidder in statements:
                raise panel.breach(bidder, "has two demands in one answer")
            try:
                demand = read_demand(message, self._caps, self._least_cap)
                statements[bidder] = demand, read_utility(message)
            except PastSupply as excess:
                good, cap = quote(terms.goods[excess.good]), self._caps[excess.good]
                raise panel.breach(bidder, f"demands up to {excess.units} × {good}, past the supply of {cap}") from None
            except Breach as breach:
                raise panel.breach(bidder, str(breach)) from None
            if one_unit and sum(demand.bundle.values()) + sum(units for units, _ in demand.choices) > 1:
                raise panel.breach(bidder, "demands more than one unit in a unit-demand auction")
        for bidder in due:
            if bidder in roster and bidder not in statements:
                raise panel.breach(bidder, "is missing from the answer")
        return statements
