"""Taking in whole statements of demand, each held against what its bidder said before.

The checks rest on one fact: a bundle that is held when a step begins is demanded all along it.
"""

from collections.abc import Collection, Iterable, Sequence

from auctioneer.engine.agents import Agents
from auctioneer.engine.steepness import Steepness, dearer_in
from auctioneer.engine.utilities import Utilities
from auctioneer.model.auctions import UP
from auctioneer.model.demand import Breach, Demand
from auctioneer.model.queries import Opened, Statement
from auctioneer.solver.arrangement import Arrangement, arrange, some_bundle, would_swap
from auctioneer.solver.demand_set import DemandSet
from auctioneer.solver.descent import Cut
from auctioneer.solver.holdings import Holdings


class Statements:
    """Seats the bidders of one opening, and restates them as they speak again."""

    def __init__(self, agents: Agents, utilities: Utilities, holdings: Holdings, absent: int | None) -> None:
        self.steepness = Steepness(agents)
        self._agents, self._utilities, self._holdings, self._absent = agents, utilities, holdings, absent

    def roster(self, agent: int) -> Sequence[int]:
        """The agent's bidders that are not absent."""
        roster = self._agents.terms.rosters[agent]
        return roster if self._absent is None else [bidder for bidder in roster if bidder != self._absent]

    def check_speakers(self, agent: int, statements: Sequence[Statement], due: Collection[int]) -> None:
        """Each of the agent's bidders that is `due` has to speak, and an absent one may not."""
        speakers, roster = {each.bidder for each in statements}, self._agents.terms.rosters[agent]
        if self._absent in speakers:
            raise self._agents.blame(Breach("it spoke for a bidder that is not listed for it"), agent)
        if not speakers.issuperset(due) and (silent := [b for b in due if b in roster and b not in speakers]):
            raise self._agents.breach(silent[0], "is missing from the answer")

    def seat(self, agent: int, opened: Opened, prices: Sequence[int], *, at_opening: bool) -> int:
        """Returns the sum of these bidders' V, less that at the opening prices."""
        holdings, utilities, root, total = self._holdings, self._utilities, self._holdings.root, 0
        self.check_speakers(agent, opened.statements, self.roster(agent))
        for bidder, demand, utility, _, as_bids in opened.statements:
            if at_opening and utility and not opened.exact:
                raise self._agents.breach(bidder, "states a relative indirect utility that is not 0 at the opening")
            bundle = some_bundle(demand, root, holdings.swaps.undersold) if demand.choices else demand.bundle
            if not as_bids or bidder in utilities.accounts:
                utilities.open(bidder, bundle, utility, prices)
            holdings.admit(bidder, bundle.copy(), utility)
            if demand.choices or not as_bids:
                holdings.restate(bidder, None if as_bids else demand, arrange(demand, bundle, root) or ())
            total += utilities.since_opening(bidder, utility) if opened.exact else utility
        return total

    def restate(self, statements: Iterable[Statement], prices: Sequence[int], ray: Cut | None = None) -> bool:
        """After a move along a `ray`, returns whether some bidder has a tie that would bend its V there."""
        holdings, root, bends = self._holdings, self._holdings.root, False
        dearer = ray and dearer_in(ray)
        for statement in statements:
            bidder, demand, _, losses, as_bids = statement
            before = holdings.seats[bidder].stated
            if demand.by_exchanges != (bidder in holdings.exchanging):
                raise self._agents.breach(bidder, "has changed the form of its demand")
            ties = self.confirm(statement, prices)
            if ray and dearer and ties:
                if would_swap(ties, root, lambda good: not dearer(good)):
                    terms = self._agents.terms
                    how = "more" if ray.direction is UP else "less"
                    moved = terms.word("risen" if ray.direction is UP else "fallen")
                    evidence = f"it would as soon hold {how} of the goods that have just {moved}"
                    raise self._agents.breach(bidder, f"contradicts its earlier answers: {evidence}")
                bends = bends or would_swap(ties, root, dearer)
            self.steepness.restated.setdefault(bidder, (before, demand))
            holdings.restate(bidder, None if as_bids else demand, ties, losses)
        return bends

    def confirm(self, statement: Statement, prices: Sequence[int]) -> Arrangement:
        """The statement must go on demanding what its bidder holds, at the same worth. Returns it as bids."""
        holdings, bidder = self._holdings, statement.bidder
        held = holdings.held(bidder)
        if (ties := arrange(statement.demand, held, holdings.root)) is None:
            bundle = self._agents.terms.describe(held)
            raise self._agents.breach(bidder, f"contradicts its earlier answers, by which it still demands {bundle}")
        self._utilities.carry(bidder, held, holdings.worth(bidder), statement.utility, prices)
        return ties

    def still_stated(self, bidder: int, prices: Sequence[int]) -> Demand:
        """What a bidder without windows last said. It has to have spoken again if prices have broken a tie since."""
        stated, root = self._holdings.seats[bidder].stated, self._holdings.root
        assert stated
        if (stated.choices or stated.arcs) and (then := self._utilities.accounts[bidder].prices) is not prices:
            for ends in DemandSet(stated, root).swaps():
                if len({0 if good == root else prices[good] - then[good] for good in ends}) > 1:
                    raise self._agents.breach(
                        bidder, "contradicts its earlier answers: it keeps a tie that prices broke"
                    )
        return stated
