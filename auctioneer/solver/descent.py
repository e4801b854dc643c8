"""Steepest descent on L: one phase of an auction, walked from bend to bend as far as the demand is known.

Between two bends the paper's auction would choose the same goods at every tick, so this is its path, tick for tick.
"""

from collections.abc import Callable, Set
from typing import NamedTuple

from auctioneer.model.auctions import UP, Direction, Phase
from auctioneer.solver.cut import Forest
from auctioneer.solver.holdings import Holdings
from auctioneer.solver.path import Stretch


class Cut(NamedTuple):
    """A steepest set of goods. The phase is over if there are none."""

    direction: Direction
    goods: list[int]
    """In rising order."""
    steepness: int
    """How far L falls with each tick."""


class Walk(NamedTuple):
    """Some price updates."""

    stretches: list[Stretch]
    ticks: int
    fall: int
    """Of L."""
    last: Cut
    """The cut of the last update."""


class Descent:
    """Only the descent that was made last may be used, and only while nothing else moves the prices.

    Goods of no supply have no highest price. Those in `void` are kept as low as the other prices allow.
    """

    def __init__(
        self, holdings: Holdings, phase: Phase, void: Set[int] = frozenset(), *, on_ties: Direction = UP
    ) -> None:
        """A phase that may go either way goes `on_ties` where both are equally steep."""
        self.phase, self.void = phase, void
        self.direction = phase.direction or on_ties
        self._on_ties = on_ties
        self.goods: set[int] = set()
        """Those that move next."""
        self._holdings, self._swaps = holdings, holdings.swaps
        self._forest: Forest | None = None
        self._other_steepness = 0
        """For a phase that takes the steeper direction: the most that the other one can have. It never grows."""

    @property
    def steepness(self) -> int:
        """How far L falls with each of the next ticks."""
        return self._swaps.excess_demand if self.direction is UP else self._swaps.excess_supply

    def cuts(self, *, afresh: bool = False) -> list[Cut]:
        """The cut that the phase takes next. With `afresh`, one that may go either way has the other after it.

        They stand only if no bidder is stale afterwards.
        """
        others = []
        if self.phase.direction is None and (afresh or not self._forest):
            self._grow(Direction(-self.direction))
            others = [self._cut()]
            self._other_steepness = self.steepness
            self._grow(Direction(-self.direction))
            this = self._cut()
            self._choose()
            return [this, *others] if this.direction is self.direction else [*others, this]
        self._choose()
        return [self._cut()]

    def walk(self, most: int, *, straight: bool = False, at_bend: Callable[[], None] | None = None) -> Walk:
        """Make up to `most` updates, from a cut that stands. With `straight`, stop once other goods would move."""
        stretches = [Stretch(self.direction, tuple(self.goods), 0)]
        walked = fall = 0
        while True:
            assert self._forest
            direction, steepness = self.direction, self.steepness
            ticks = self._forest.advance(most - walked)
            stretches[-1].ticks += ticks
            walked += ticks
            fall += ticks * steepness
            changes = set() if straight and walked == most else self._choose()
            turns = bool(changes) or direction is not self.direction
            if walked == most or not self.goods or (straight and turns) or self._holdings.stale:
                self._forest.publish()
                return Walk(stretches, walked, fall, Cut(direction, sorted(self.goods ^ changes), steepness))
            if at_bend and ticks:
                self._forest.publish()
                at_bend()
            if turns:
                stretches.append(Stretch(self.direction, tuple(changes), 0))

    def _cut(self) -> Cut:
        return Cut(self.direction, sorted(self.goods), self.steepness)

    def _choose(self) -> set[int]:
        """Find the goods that move next. Returns those that have joined or left them."""
        forest = self._forest
        if self.void or not forest:
            return self._grow(self.direction)
        forest.settle()
        changes = set(filter(self._holdings.root.__gt__, forest.changes))
        forest.changes.clear()
        self.goods ^= changes
        if self.phase.direction is None and self._is_beaten():
            for _ in range(2):
                self._other_steepness = self.steepness
                changes ^= self._grow(Direction(-self.direction))
                if not self._is_beaten():
                    break
        return changes

    def _is_beaten(self) -> bool:
        return self.steepness < self._other_steepness + (self.direction is not self._on_ties)

    def _grow(self, direction: Direction) -> set[int]:
        """Start a forest for this direction. Returns the goods that have joined or left those that move."""
        holdings, root = self._holdings, self._holdings.root
        if self._forest:
            self._forest.publish()
        forest = Forest.of(holdings, direction, self.phase.size)
        forest.settle()
        if self.void:
            goods = forest.moving()
            rising = goods - self.void if direction is UP else set(range(root)) - goods - self.void | {root}
            forest = Forest(holdings, forward=True, roots=rising, trading=False)
            forest.settle()
        forest.changes.clear()
        before, self.goods = self.goods, forest.moving()
        self._forest, self.direction = forest, direction
        return before ^ self.goods
