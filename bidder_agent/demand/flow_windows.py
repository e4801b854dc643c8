"""The windows of bidders whose bids get in each other's way.

A change of bundle is a sum of paths in the residual network, each from one good or nothing to another, and each price
update changes what such a path loses by a tick at most. So within t updates only the arcs on a path that loses less
than t can matter. A bidder states those arcs. The auctioneer then moves flow on them by itself, so the bidder states
them again only when it needs an arc that its last network did not have.
"""

from collections.abc import Mapping
from itertools import groupby
from operator import itemgetter

import numpy as np

from bidder_agent.demand.arrays import Mask, Numbers
from bidder_agent.demand.budget import NO_DROP_OUTS, DropOuts, fitting
from bidder_agent.demand.flow import SOURCE, FlowProblem
from bidder_agent.demand.flow_bidders import FlowBidders
from bidder_agent.demand.folding import folded
from bidder_agent.demand.residual import Arcs
from bidder_agent.demand.statements import Demand, DemandSet, Direction
from bidder_agent.demand.ties import Tie, least_flow


class FlowWindows(FlowBidders):
    """What is stated of each bidder's network. For each window the session calls `survey`, `narrow`, `state`."""

    _near: Arcs
    """The arcs that the last survey found could matter."""

    def __init__(self, problems: Mapping[int, FlowProblem], prices: Numbers, baseline: Numbers | None) -> None:
        super().__init__(problems, prices, baseline)
        self._break_ties()
        self._goods, self._worths = self._ceilings()
        self._known = np.zeros(len(self._residual.costs), dtype=bool)
        """By arc: whether the bidder's last network lets flow go all the way along it."""

        self._due = np.ones(len(problems), dtype=bool)
        """By bidder: whether its next window must have its network."""

        self._bend = prices.copy()
        """The prices at the end of the last reach."""

    def look(self, direction: Direction, dearer: Mask, limit: int) -> int:
        """How far the goods in `dearer` can gain in price on the others before a bidder has a new tie."""
        reach = self.reach(dearer, limit)
        self._bend = self._prices + direction * reach * (dearer if direction is Direction.UP else ~dearer)
        if reach == limit:
            self._bending = set()
        return reach

    def jump(self) -> None:
        """Prices have changed."""
        if self._bending and np.array_equal(self._bend, self._prices):
            self._due[list(self._bending)] = True
        self._bending = set()
        self._residual.settle(self._prices)

    def survey(self, direction: Direction, ticks: int) -> DropOuts:
        """The drop-outs in a window this wide: the units whose value lies on a path to nothing, or from it."""
        residual = self._residual
        near = residual.near(ticks)
        if direction is Direction.UP:
            near = near.where(self._worths.take(near.numbers) >= self._prices.take(self._goods.take(near.numbers)))
        self._near, drop_outs = near, NO_DROP_OUTS
        if direction is not Direction.DOWN:
            drop_outs = self._drop_outs(near, residual.costs.take(near.numbers) > 0, ticks)
        if direction is not Direction.UP:
            drop_outs = drop_outs.joined(self._drop_outs(near.reversed(), residual.costs.take(near.numbers) < 0, ticks))
        return drop_outs

    def narrow(self, direction: Direction, ticks: int) -> int:
        """Keep the surveyed arcs that lead somewhere within a window. Returns its width, less if they would not fit."""
        residual, arcs, (first, last) = self._residual, self._near, self._handicaps(direction, ticks)
        to, onward = residual.shortest(arcs, first), residual.shortest(arcs.reversed(), last)
        losses = to.take(arcs.tails) + arcs.losses + onward.take(arcs.heads)
        self._near = arcs.where(losses < ticks)
        return fitting(ticks, losses[losses < ticks])

    def state(self, direction: Direction, ticks: int) -> list[Demand]:
        """The networks that are due in a window no wider than `narrow` allowed."""
        residual, due, arcs = self._residual, self._due, self._near
        due[residual.owners[residual.used > self._known]] = True
        residual.used[:] = False
        doubtful = due.copy()
        doubtful[residual.owners.take(arcs.numbers[~self._known.take(arcs.numbers)])] = True
        if not doubtful.any():
            return []
        arcs = arcs.where(doubtful.take(residual.owners.take(arcs.numbers)))
        arcs = arcs.where(self._between_two(arcs, *self._handicaps(direction, ticks)) < ticks)
        due[residual.owners.take(arcs.numbers[~self._known.take(arcs.numbers)])] = True
        return self._networks(arcs.where(due.take(residual.owners.take(arcs.numbers)))) if due.any() else []

    def _handicaps(self, direction: Direction, ticks: int) -> tuple[Numbers, Numbers]:
        """What is added to a path's loss for where it begins, and for where it ends.

        Going up, a path from nothing matters only while it is a tie. Going down, the same holds for a path to nothing.
        """
        first, last = self._residual.starting(0), self._residual.starting(0)
        if direction is not Direction.BOTH:
            (first if direction is Direction.UP else last)[self._residual.ends - 1] = ticks - 1
        return first, last

    def _drop_outs(self, arcs: Arcs, valued: Mask, ticks: int) -> DropOuts:
        """The `valued` arcs on a path from a good to nothing."""
        residual = self._residual
        nothing = residual.ends - 1
        if not (arcs.heads == nothing).any():
            return NO_DROP_OUTS
        first, last = residual.starting(0), residual.starting(residual.far)
        first[nothing], last[nothing] = residual.far, 0
        to, onward = residual.shortest(arcs, first), residual.shortest(arcs.reversed(), last)
        losses = to.take(arcs.tails) + arcs.losses + onward.take(arcs.heads)
        ahead = (valued & (losses > 0) & (losses < ticks)).nonzero()[0]
        units = [residual.room[arc] for arc in arcs.numbers.take(ahead).tolist()]
        return DropOuts(losses.take(ahead), np.array(units, dtype=object))

    def _between_two(self, arcs: Arcs, first: Numbers, last: Numbers) -> Numbers:
        """For each arc, the least that a way along it loses if it does not end where it began."""
        start, to, to_other = (column.take(arcs.tails) for column in self._nearest_two(arcs, first))
        end, onward, onward_other = (column.take(arcs.heads) for column in self._nearest_two(arcs.reversed(), last))
        return arcs.losses + np.where(start != end, to + onward, np.minimum(to + onward_other, to_other + onward))

    def _nearest_two(self, arcs: Arcs, lengths: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """For each node: the nearest good or nothing behind it, how near that is, and how near any other is."""
        residual = self._residual
        nearest = residual.shortest(arcs, lengths.copy())
        further = nearest.take(arcs.tails) + arcs.losses
        free = np.where(further == nearest.take(arcs.heads), 0, residual.far)
        origins = residual.shortest(arcs._replace(losses=free), residual.starting(np.arange(residual.ends)))
        crossing = (origins.take(arcs.tails) != origins.take(arcs.heads)) & (arcs.heads >= residual.ends)
        second = residual.starting(residual.far)
        np.minimum.at(second, arcs.heads[crossing], further[crossing])
        return origins, nearest, residual.shortest(arcs, second)

    def _networks(self, arcs: Arcs) -> list[Demand]:
        """State these arcs, and make every bidder that is due say so, even if it has none."""
        residual, prices = self._residual, self._prices.tolist()
        restated = self._due.take(residual.owners)
        self._known[restated] = ~residual.has_room[restated]
        self._known[arcs.numbers] = True
        # How a path's loss is spread over its arcs must not tell of arcs that are left out.
        lengths = residual.shortest(arcs, residual.starting(0))
        losses = lengths.take(arcs.tails) + arcs.losses - lengths.take(arcs.heads)
        rooms = [residual.room[arc] for arc in arcs.numbers.tolist()]
        rows = zip(arcs.tails.tolist(), arcs.heads.tolist(), rooms, losses.tolist(), strict=True)
        owned = zip(residual.owners.take(arcs.numbers).tolist(), rows, strict=True)
        networks = {
            place: folded(map(itemgetter(1), own), residual.ends - 1) for place, own in groupby(owned, itemgetter(0))
        }
        demands = []
        for place in self._due.nonzero()[0].tolist():
            bundle = residual.bundle(place)
            demands.append(self._demand(place, DemandSet(bundle, network=networks.get(place, ())), prices, bundle))
        self._due[:] = False
        return demands

    def _break_ties(self) -> None:
        """Go to the least of the best flows. Which one the search came to first may tell of values far away."""
        residual = self._residual
        tied = 2 * (residual.losses[::2] == 0).nonzero()[0]
        columns = residual.owners, np.arange(len(residual.owners)), residual.tails, residual.heads
        for _, own in groupby(zip(*(column[tied].tolist() for column in columns), strict=True), itemgetter(0)):
            ties = {
                arc: Tie(*(node if node >= residual.ends else SOURCE for node in ends), *residual.room[arc : arc + 2])
                for _, arc, *ends in own
            }
            least_flow([tie for tie in ties.values() if tie.tail != tie.head])
            for arc, tie in ties.items():
                change = (0 if tie.tail == tie.head else tie.less) - residual.room[arc + 1]
                if change:
                    residual.push(arc + (change < 0), abs(change))

    def _ceilings(self) -> tuple[Numbers, Numbers]:
        """For each arc a good, and a price of it above which no unit takes that arc. That is nothing if none is known.

        It is known for a buyer's link that leads to one good only: the most that a unit on it can be worth.
        """
        residual = self._residual
        nothing, links = residual.ends - 1, residual.arcs(np.arange(0, len(residual.costs), 2), residual.costs)
        buyers = np.array([not any(problem.floors) for problem in residual.problems])
        links = links.where(buyers.take(residual.owners.take(links.numbers)))
        first = residual.starting(residual.far)
        first[nothing] = 0
        to = residual.shortest(links, first).take(links.tails)
        onward = residual.shortest(links.reversed(), residual.starting(0)).take(links.heads)
        back, goods = links.reversed()._replace(losses=0 * links.losses), np.arange(residual.ends)
        lowest, highest = (sign * residual.shortest(back, residual.starting(sign * goods)) for sign in (1, -1))
        single = (lowest == highest).take(links.heads)
        led_to, worths = np.full(len(residual.costs), nothing), np.zeros(len(residual.costs), dtype=np.int64)
        led_to[links.numbers[single]] = lowest.take(links.heads[single])
        worths[links.numbers[single]] = -(to + links.losses + onward)[single]
        return led_to, worths
