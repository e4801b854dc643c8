"""An auction that has been opened: its prices, the steps that they may take, and the bidders' demand there.

It is held in one of two ways. `BendByBend` states demand sets, and so stops at every bend of a bidder's V. `ByWindows`
states the bends of a box of prices at once.
"""

import numpy as np

from bidder_agent.demand.arrays import Numbers
from bidder_agent.demand.binding import Binding
from bidder_agent.demand.book import Book
from bidder_agent.demand.book_windows import BookWindows
from bidder_agent.demand.budget import affordable
from bidder_agent.demand.statements import Bundles, Demand, Direction, NewOptions, Window
from bidder_agent.demand.swaps import Walkers
from bidder_agent.refusals import Cause, Refused, bad_query
from bidder_agent.session.questions import Advance, Holdings, Opening, Step
from walras_protocol.limits import MAX_TICKS


class OpenAuction:
    """What both ways share: the prices, and the owner's limit on how far beyond them a question may go, or 0."""

    def __init__(self, binding: Binding, opening: Opening, look_ahead: int, *, exact: bool) -> None:
        self.goods, self.bidders = binding.nothing, len(binding.bidders)
        self._prices, self._look_ahead = opening.prices, look_ahead or MAX_TICKS
        self._baseline = None if exact else opening.opening_prices
        self._arrays = binding.arrays.without(opening.absent) if opening.absent else binding.arrays

    def _check_step(self, step: Step) -> None:
        prices = self._prices[step.goods]
        if not 0 < step.ticks <= (MAX_TICKS - prices.max() if step.direction is Direction.UP else prices.min()):
            raise bad_query(f"A step is at least one tick, and keeps prices from 0 to {MAX_TICKS:.0e} ticks.")
        self._check_look_ahead(step.ticks)

    def _check_look_ahead(self, ticks: int) -> None:
        if ticks > self._look_ahead:
            raise Refused(Cause.DISCLOSURE, f"This agent looks at most {self._look_ahead} ticks ahead.")


class BendByBend(OpenAuction):
    """The conversation of `look`, `move` and `exchange`, which serves every kind of valuation."""

    def __init__(self, binding: Binding, opening: Opening, look_ahead: int, *, exact: bool) -> None:
        super().__init__(binding, opening, look_ahead, exact=exact)
        self._book = Book(self._arrays, self._prices, self._baseline) if self._arrays.owners else None
        walkers = binding.walkers(opening.absent)
        self._walkers = Walkers(walkers, self._prices, self._baseline)
        self._walking = set(walkers)
        self._walkers.hold(opening.holdings)
        self._looked: Step | None = None
        """The last look, cut down to its reach, until prices move."""

    def open(self) -> list[Demand]:
        """Every bidder's demand."""
        return (self._book.open() if self._book else []) + self._walkers.demands(self._walking)

    def look(self, step: Step) -> Step:
        """The step, cut short where some bidder's V first bends."""
        self._check_step(step)
        reach = step.ticks
        if self._book and reach > 1:
            reach = self._book.reach(step.dearer, reach)
        if self._walking:
            reach = self._walkers.reach(step.dearer, reach)
        self._looked = Step(step.direction, step.goods, reach, step.dearer)
        return self._looked

    def move(self, step: Step, holdings: Holdings) -> list[Demand]:
        """Change the prices, and state the demands that this changes."""
        looked, ticks = self._looked, step.ticks
        # Mostly the move is along the ray of the last look, and all is worked out already.
        if not (looked and 0 < ticks <= looked.ticks and looked.dearer.tobytes() == step.dearer.tobytes()):
            looked = self.look(step)
            if looked.ticks < ticks:
                raise bad_query("The move goes past the agent's reach.")
        self._looked = None
        changed = self._walkers.changed_by(looked.dearer, ticks) if self._walking else set()
        if self._book:
            self._book.prepare(looked.dearer, ticks)
        self._prices[step.goods] += step.direction * ticks
        demands = self._book.move(ticks) if self._book else []
        if changed or holdings:
            self._walkers.hold(holdings)
            demands += self._walkers.demands(changed | holdings.keys())
        return demands

    def exchange(self, holdings: Holdings) -> list[Demand]:
        """State these bidders' demands again, from the bundles that they now hold."""
        self._looked = None
        self._walkers.hold(holdings)
        return self._walkers.demands(set(holdings))


class ByWindows(OpenAuction):
    """The conversation of `advance` and `look`, which serves all but the bidders that answer with exchanges."""

    def __init__(self, binding: Binding, opening: Opening, look_ahead: int, *, exact: bool) -> None:
        super().__init__(binding, opening, look_ahead, exact=exact)
        if opening.holdings:
            raise bad_query("There is a holding for a bidder that does not answer with exchanges.")
        self._book = BookWindows(self._arrays, self._prices) if self._arrays.owners else None
        self._direction, self._ticks, self._reach = Direction.BOTH, 1, 0

    @staticmethod
    def serves(binding: Binding, absent: set[int]) -> bool:
        """Whether all the bidders that are present have windows."""
        return not binding.walkers(absent)

    def open(self) -> tuple[Bundles, Window]:
        """The bundles of the book, and a window that is the demand sets and no more."""
        none = np.zeros(0, dtype=np.int64)
        bundles = self._book.bundles(self._baseline) if self._book else Bundles(none, none, none, {})
        return bundles, self._window(Direction.BOTH, 1, 0)

    def look(self, step: Step) -> Step:
        """The step, cut short where an option that has not been stated first ties."""
        self._check_step(step)
        self._reach = self._book.reach(step.direction, step.dearer, step.ticks) if self._book else step.ticks
        return step._replace(ticks=self._reach)

    def advance(self, advance: Advance) -> Window:
        """Change the prices, and state a window there."""
        if advance.ticks > MAX_TICKS:
            raise bad_query(f"A window is at most {MAX_TICKS:.0e} ticks wide.")
        self._check_look_ahead(advance.ticks)
        if advance.goods.size:
            self._jump(advance.goods, advance.prices)
        return self._window(advance.direction, advance.ticks, advance.budget)

    def _jump(self, goods: Numbers, prices: Numbers) -> None:
        moved = prices - self._prices[goods]
        rise, fall = max(int(moved.max()), 0), max(-int(moved.min()), 0)
        self._check_look_ahead(rise + fall)
        turned = fall if self._direction is Direction.UP else rise if self._direction is Direction.DOWN else 0
        self._prices[goods] = prices
        if rise + fall > (1 if turned else self._ticks) and (
            rise + fall > self._reach or (self._book and self._book.is_overtaken())
        ):
            raise bad_query("Prices go further than the agent's last window or reach allows.")

    def _window(self, direction: Direction, wanted: int, budget: int) -> Window:
        ticks, options = wanted, NewOptions()
        if book := self._book:
            # The budget often ends a window early, and then the rest of the book need not be looked at.
            for width in sorted({min(wanted, max(book.room(direction), 1)), wanted}):
                if (ticks := affordable(width, budget, book.survey(direction, width))) < width:
                    break
            ticks, options = book.state(direction, ticks)
        self._direction, self._ticks, self._reach = direction, ticks, 0
        return Window(ticks, options, ())
