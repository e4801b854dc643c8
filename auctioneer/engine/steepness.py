"""Steepest descent never gets steeper, which bounds how often an agent can cut a step short.

A short step needs a new tie to excuse it, and with substitutes a tie lasts until prices break it. An agent that could
forget its ties would hold the auction to a tick a round. Comparing each demand set with the one before is slow, so it
is done only when the descent shows that one of them has shrunk.
"""

from collections.abc import Mapping, Sequence, Set

from auctioneer.engine.agents import Panel
from auctioneer.model.auctions import SMALLEST, UP, Phase, Size
from auctioneer.model.demand import Demand
from auctioneer.solver.demand_set import Among, DemandSet
from auctioneer.solver.tie_cut import Cut
from auctioneer.solver.ties import Seat

_FORGETS = "contradicts its earlier answers, or has complements: it has given up a tie that the last move left standing"


class Descent:
    def __init__(self, panel: Panel) -> None:
        self.restated: dict[int, tuple[Demand, Demand]] = {}
        """For each bidder that has spoken since the last cut, its demand just before and after it first did."""

        self._panel, self._nothing = panel, len(panel.terms.goods)
        self._phase: Phase | None = None
        self._cuts: Sequence[Cut] = ()
        self._move = Cut(UP, [], 0)

    def follow(self, phase: Phase, cuts: Sequence[Cut], void: Set[int], seats: Mapping[int, Seat]) -> Cut:
        """The steepest of a round's cuts, which are one for each way that the phase may go."""
        if phase is self._phase and self._move.goods:
            for cut, earlier in zip(cuts, self._cuts, strict=True):
                if cut != earlier and _rank(cut, phase.size, void) >= _rank(earlier, phase.size, void):
                    raise self._blame(cut, seats)
        self.restated.clear()
        self._phase, self._cuts, self._move = phase, cuts, max(cuts, key=lambda cut: cut.steepness)
        return self._move

    def _blame(self, cut: Cut, seats: Mapping[int, Seat]) -> Exception:
        panel, moved, dearer = self._panel, self._dearer(self._move), self._dearer(cut)
        unsure = []
        for bidder, (before, after) in sorted(self.restated.items()):
            if before.by_exchanges:
                unsure.append(bidder)
                if any(moved(i) == moved(k) and after.arcs.get((i, k), 0) < n for (i, k), n in before.arcs.items()):
                    return panel.breach(bidder, _FORGETS)
                continue
            # The right side is the least that the new goods take of any old bundle that outlasts the move.
            old, new = DemandSet(before, self._nothing).least, DemandSet(seats[bidder].demand, self._nothing).least
            if new(dearer) > old(lambda g: moved(g) or dearer(g)) + old(lambda g: moved(g) and dearer(g)) - old(moved):
                return panel.breach(bidder, _FORGETS)
        # Exchanges show a part of a demand set at a time, so these bidders can be blamed only by elimination.
        if len(agents := set(map(panel.agent_of, unsure))) == 1:
            return panel.fault(agents.pop(), f"broke the rules in round {panel.round}: one of its bidders {_FORGETS}")
        return panel.not_substitutes()

    @staticmethod
    def _dearer(cut: Cut) -> Among:
        """What gains in price on the rest. Going down, that is the goods that stay, and nothing."""
        goods = set(cut.goods)
        return lambda good: (good in goods) == (cut.direction is UP)


def _rank(cut: Cut, size: Size, void: Set[int]) -> tuple[int, int, int]:
    """This falls with each new cut of a phase: at one steepness, the smallest set grows and the largest shrinks.

    Goods in `void` are chosen by the opposite size.
    """
    others, sign = len(void & set(cut.goods)) if void else 0, -1 if size is SMALLEST else 1
    return cut.steepness, sign * (len(cut.goods) - others), -sign * others
