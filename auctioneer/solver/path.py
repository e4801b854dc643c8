"""The way that prices have come, and what the theory says about its length."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import sub

from auctioneer.model.auctions import DOWN, LARGEST, UP, Auction, Direction
from auctioneer.model.outcome import Bound


@dataclass(slots=True)
class Stretch:
    """Updates in a row that move the same goods. A large market moves much the same goods in thousands of stretches."""

    direction: Direction
    changes: Sequence[int]
    """The goods that have joined or left those of the stretch before."""
    ticks: int


def spread(start: Sequence[int], end: Sequence[int]) -> tuple[int, int]:
    """The largest rise and the largest fall. The paper's η is their sum."""
    changes = list(map(sub, end, start))
    return max(0, max(changes)), max(0, -min(changes))


class PricePath:
    """The confirmed updates of an auction. Neighbours with the same goods and direction are merged."""

    def __init__(self, start: Sequence[int]) -> None:
        self.start = self.end = list(start)
        self.updates = {UP: 0, DOWN: 0}
        self._stretches: list[Stretch] = []
        self._goods: set[int] = set()
        self._turns = {UP: self.start, DOWN: self.start}
        """Where prices stood after they last went each way."""

    def extend(self, stretches: Sequence[Stretch], end: list[int]) -> None:
        """The first stretch names all its goods. `end` is where the last one leads."""
        for place, stretch in enumerate(stretches):
            changes = stretch.changes if place else tuple(self._goods.symmetric_difference(stretch.changes))
            self._goods.symmetric_difference_update(changes)
            self.updates[stretch.direction] += stretch.ticks
            if not changes and self._stretches[-1].direction is stretch.direction:
                self._stretches[-1].ticks += stretch.ticks
            else:
                self._stretches.append(Stretch(stretch.direction, changes, stretch.ticks))
        self.end = self._turns[stretches[-1].direction] = end

    def move(self, direction: Direction, goods: Iterable[int], ticks: int) -> None:
        """Extend the path by one move."""
        goods, end = tuple(goods), self.end.copy()
        for good in goods:
            end[good] += direction * ticks
        self.extend([Stretch(direction, goods, ticks)], end)

    def moves(self) -> Iterator[tuple[Direction, list[int], int]]:
        """The direction, the goods in rising order and the ticks of each stretch."""
        goods: set[int] = set()
        for stretch in self._stretches:
            goods.symmetric_difference_update(stretch.changes)
            yield stretch.direction, sorted(goods), stretch.ticks

    def go_back(self) -> None:
        """Return to the start by a shortest way."""
        gaps = list(map(sub, self.start, self.end))
        for direction in Direction:
            levels = sorted({0, *(gap * direction for gap in gaps if gap * direction > 0)})
            for below, level in pairwise(levels):
                self.move(direction, (good for good, gap in enumerate(gaps) if gap * direction >= level), level - below)

    def bound(self, auction: Auction) -> Bound:
        """The most updates that the paper allows this auction between the start and the end."""
        rise, fall = spread(self.start, self.end)
        if len(auction.phases) == 1:
            return Bound(auction.theorem, rise, fall, exact=True)
        first = auction.phases[0].direction or UP
        exact = all(phase.size is LARGEST for phase in auction.phases)
        there, back = rise + fall, 2 * (rise + fall)
        if exact:
            # This one may go far past its end, so η says nothing. Each phase is a shortest way to where it stops.
            there, back = sum(spread(self.start, self._turns[first])), sum(spread(self._turns[first], self.end))
        return Bound(auction.theorem, *((there, back) if first is UP else (back, there)), exact=exact)

    def excess_demand(self, reserves: Sequence[int]) -> Iterator[list[int]]:
        """With unit demand, the maximal set in excess demand along each stretch, by Lemma 5.6.

        It is the set that rises. Where prices fall, the set in positive excess demand is all that could fall and stays.
        """
        prices = self.start.copy()
        for direction, goods, ticks in self.moves():
            if direction is UP:
                yield goods
            else:
                falling = set(goods)
                yield [good for good, price in enumerate(prices) if price > reserves[good] and good not in falling]
            for good in goods:
                prices[good] += direction * ticks
