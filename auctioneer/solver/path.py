"""The way that prices have come, and what the theory says about its length."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from operator import sub

from auctioneer.model.auctions import ASCEND_MAXIMAL, DESCEND_MINIMAL, DOWN, UP, Auction, Direction
from auctioneer.model.outcome import Bound


@dataclass(slots=True)
class Stretch:
    direction: Direction
    goods: list[int]
    ticks: int


def spread(start: Sequence[int], end: Sequence[int]) -> tuple[int, int]:
    """The largest rise and the largest fall. The paper's η is their sum."""
    changes = list(map(sub, end, start))
    return max(0, max(changes)), max(0, -min(changes))


class PricePath:
    def __init__(self, start: list[int]) -> None:
        self.start = self.end = start
        self.stretches: list[Stretch] = []
        self.updates = {UP: 0, DOWN: 0}

    def extend(self, stretch: Stretch, end: list[int]) -> None:
        last = self.stretches[-1] if self.stretches else None
        self.updates[stretch.direction] += stretch.ticks
        self.end = end
        if last and last.direction is stretch.direction and last.goods == stretch.goods:
            last.ticks += stretch.ticks
        else:
            self.stretches.append(stretch)

    def go_back(self) -> None:
        """Return to the start by a shortest way."""
        gaps = list(map(sub, self.start, self.end))
        for direction in Direction:
            levels = sorted({0, *(gap * direction for gap in gaps if gap * direction > 0)})
            for below, level in pairwise(levels):
                goods = [good for good, gap in enumerate(gaps) if gap * direction >= level]
                self.extend(Stretch(direction, goods, level - below), self.start)

    def bound(self, auction: Auction) -> Bound:
        rise, fall = spread(self.start, self.end)
        if len(auction.phases) == 1:
            return Bound(auction.theorem, rise, fall, exact=True)
        if auction.phases != (ASCEND_MAXIMAL, DESCEND_MINIMAL):
            return Bound(auction.theorem, rise + fall, 2 * (rise + fall), exact=False)
        # This one may climb far past its end, so η says nothing. Each phase is a shortest way to where it stops.
        turn = self.start.copy()
        for stretch in self.stretches:
            if stretch.direction is UP:
                for good in stretch.goods:
                    turn[good] += stretch.ticks
        return Bound(auction.theorem, spread(self.start, turn)[0], spread(turn, self.end)[1], exact=True)

    def excess_demand(self, reserves: Sequence[int]) -> Iterator[list[int]]:
        """With unit demand, the maximal set in excess demand along each stretch, by Lemma 5.6.

        It is the set that rises. Where prices fall, the set in positive excess demand is all that could fall and stays.
        """
        prices = self.start.copy()
        for stretch in self.stretches:
            if stretch.direction is UP:
                yield stretch.goods
            else:
                falling = set(stretch.goods)
                yield [good for good, price in enumerate(prices) if price > reserves[good] and good not in falling]
            for good in stretch.goods:
                prices[good] += stretch.direction * stretch.ticks
