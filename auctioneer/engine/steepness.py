"""Steepest descent never gets steeper, which bounds how often an agent can cut a step short.

A short step needs a new tie to excuse it, and with substitutes a tie lasts until prices break it. An agent that could
forget its ties would hold the auction to a tick a round. Comparing each demand set with the one before is slow, so it
is done only when the descent shows that one of them has shrunk.
"""

from collections.abc import Mapping, Sequence, Set

from auctioneer.engine.agents import Agents
from auctioneer.model.auctions import SMALLEST, UP, Direction, Size
from auctioneer.model.demand import Breach, Demand
from auctioneer.solver.demand_set import Among, DemandSet
from auctioneer.solver.descent import Cut, Descent
from auctioneer.solver.holdings import Seat

_FORGETS = "contradicts its earlier answers, or has complements: it has given up a tie that the last move left standing"


def dearer_in(cut: Cut) -> Among:
    """What gains in price on the rest. Going down, that is the goods that stay, and nothing."""
    goods = set(cut.goods)
    return lambda good: (good in goods) == (cut.direction is UP)


class Steepness:
    """Holds each round's cuts against those of the round before."""

    def __init__(self, agents: Agents) -> None:
        self.restated: dict[int, tuple[Demand | None, Demand]] = {}
        """For each bidder that has spoken since the last cut, its demand just before and after it first did."""
        self._agents, self._nothing = agents, len(agents.terms.goods)
        self._descent: Descent | None = None
        self._cuts: dict[Direction, Cut] = {}
        self._move = Cut(UP, [], 0)

    def follow(self, descent: Descent, cuts: Sequence[Cut], seats: Mapping[int, Seat], windows: Set[int]) -> None:
        """`windows` has the agents that answer with them."""
        for cut in cuts if descent is self._descent else ():
            earlier, size, void = self._cuts.get(cut.direction, cut), descent.phase.size, descent.void
            if cut != earlier and _rank(cut, size, void) >= _rank(earlier, size, void):
                raise self._blame(cut, seats, windows)
        self.restated.clear()
        self._descent, self._cuts = descent, {cut.direction: cut for cut in cuts}

    def moved(self, last: Cut, *, straight: bool) -> None:
        """Prices have moved, and this was the cut of the last update."""
        self._move, self._cuts = last, (self._cuts if straight else {}) | {last.direction: last}

    def _blame(self, cut: Cut, seats: Mapping[int, Seat], windows: Set[int]) -> Exception:
        agents, moved, dearer = self._agents, dearer_in(self._move), dearer_in(cut)
        unsure = set()
        for bidder, (before, after) in sorted(self.restated.items()):
            now = seats[bidder].stated
            if before is None or now is None or agents.agent_of(bidder) in windows:
                unsure.add(agents.agent_of(bidder))
            elif before.by_exchanges:
                unsure.add(agents.agent_of(bidder))
                lasting = [(ends, units) for ends, units in before.arcs.items() if moved(ends[0]) == moved(ends[1])]
                if before.bundle == after.bundle and any(after.arcs.get(ends, 0) < units for ends, units in lasting):
                    return agents.breach(bidder, _FORGETS)
            else:
                # The right side is the least that the new goods take of any old bundle that outlasts the move.
                old, new = DemandSet(before, self._nothing).least, DemandSet(now, self._nothing).least
                either, both = old(lambda g: moved(g) or dearer(g)), old(lambda g: moved(g) and dearer(g))
                if new(dearer) > either + both - old(moved):
                    return agents.breach(bidder, _FORGETS)
        # Exchanges and windows show no whole demand set before the move, so these can be blamed only by elimination.
        if len(unsure) == 1:
            return agents.blame(Breach(f"one of its bidders {_FORGETS}"), unsure.pop())
        return agents.not_substitutes()


def _rank(cut: Cut, size: Size, void: Set[int]) -> tuple[int, int, int]:
    """This falls with each new cut of a phase: at one steepness, the smallest set grows and the largest shrinks.

    Goods in `void` are chosen by the opposite size.
    """
    others, sign = len(void & set(cut.goods)) if void else 0, -1 if size is SMALLEST else 1
    return cut.steepness, sign * (len(cut.goods) - others), -sign * others
