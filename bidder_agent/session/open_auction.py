"""An auction that has been opened: its prices, the steps that they may take, and the bidders' demand there.

It is held in one of two ways. `BendByBend` states demand sets, and so stops at every bend of a bidder's V. `ByWindows`
states the bends of a box of prices at once.
"""

import numpy as np

from bidder_agent.demand.arrays import Numbers
from bidder_agent.demand.binding import Binding
from bidder_agent.demand.book import Book
from bidder_agent.demand.book_windows import BookWindows
from bidder_agent.demand.budget import NO_DROP_OUTS, DropOuts, affordable
from bidder_agent.demand.flow_bidders import FlowDemands
from bidder_agent.demand.flow_windows import FlowWindows
from bidder_agent.demand.statements import Bundles, Demand, Direction, NewOptions, Window
from bidder_agent.demand.swaps import Searchers
from bidder_agent.refusals import Cause, Refused, bad_query
from bidder_agent.session.questions import Advance, Holdings, Opening, Step
from walras_protocol.limits import MAX_TICKS

_STRAY_HOLDING = "There is a holding for a bidder that does not answer with exchanges."


class OpenAuction:
    """What both ways share: the prices, and the owner's limit on how far beyond them a question may go, or 0."""

    def __init__(self, binding: Binding, opening: Opening, look_ahead: int, *, exact: bool) -> None:
        self.goods, self.bidders = binding.nothing, len(binding.bidders)
        self._prices, self._look_ahead = opening.prices, look_ahead or MAX_TICKS
        self._baseline = None if exact else opening.opening_prices
        self._arrays = binding.arrays.without(opening.absent) if opening.absent else binding.arrays
        self._problems = {bidder: flow for bidder, flow in binding.flows.items() if bidder not in opening.absent}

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
        self._flows = FlowDemands(self._problems, self._prices, self._baseline) if self._problems else None
        searchers = binding.searchers(opening.absent)
        self._searchers, self._searching = Searchers(searchers, self._prices, self._baseline), set(searchers)
        self._negative = binding.negative(opening.absent)
        self._bases = {
            bidder: 0 if self._baseline is None else bids.utility(self._baseline)
            for bidder, bids in self._negative.items()
        }
        for bids in self._negative.values():
            bids.start(self._prices)
        self._hold(opening.holdings)
        self._looked: Step | None = None
        """The last look, cut down to its reach, until prices move."""

    def open(self) -> list[Demand]:
        """Every bidder's demand."""
        others = self._exchanges({*self._searching, *self._negative}) + (self._flows.open() if self._flows else [])
        return (self._book.open() if self._book else []) + sorted(others)

    def look(self, step: Step) -> Step:
        """The step, cut short where some bidder's V first bends."""
        self._check_step(step)
        reach = step.ticks
        if self._book and reach > 1:
            reach = self._book.reach(step.dearer, reach)
        if self._flows:
            reach = self._flows.reach(step.dearer, reach)
        if self._searching:
            reach = self._searchers.reach(step.dearer, reach)
        for bids in self._negative.values():
            reach = bids.reach(step.dearer, self._prices, reach)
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
        changed = self._searchers.prepare(looked.dearer, ticks) if self._searching else set()
        if self._book:
            self._book.prepare(looked.dearer, ticks)
        self._prices[step.goods] += step.direction * ticks
        others = self._flows.move(looked.dearer, ticks) if self._flows else []
        if changed or holdings or self._negative:
            self._hold(holdings)
            others = sorted(others + self._exchanges({*changed, *holdings, *self._negative}))
        return (self._book.move(ticks) if self._book else []) + others

    def exchange(self, holdings: Holdings) -> list[Demand]:
        """State these bidders' demands again, from the bundles that they now hold."""
        self._looked = None
        self._hold(holdings)
        return sorted(self._exchanges(set(holdings)))

    def _hold(self, holdings: Holdings) -> None:
        for bidder, bundle in holdings.items():
            if bidder in self._searching:
                self._searchers.hold(bidder, bundle)
            elif bidder in self._negative:
                self._negative[bidder].hold(bundle, self._prices)
            else:
                raise bad_query(_STRAY_HOLDING)

    def _exchanges(self, bidders: set[int]) -> list[Demand]:
        demands, prices = self._searchers.demands(bidders & self._searching), self._prices
        for bidder in bidders - self._searching:
            bids = self._negative[bidder]
            demands.append(Demand(bidder, bids.utility(prices) - self._bases[bidder], bids.demand_set(prices)))
        return demands


class ByWindows(OpenAuction):
    """The conversation of `advance` and `look`, which serves all but the bidders that answer with exchanges."""

    def __init__(self, binding: Binding, opening: Opening, look_ahead: int, *, exact: bool) -> None:
        super().__init__(binding, opening, look_ahead, exact=exact)
        if opening.holdings:
            raise bad_query(_STRAY_HOLDING)
        self._book = BookWindows(self._arrays, self._prices) if self._arrays.owners else None
        self._flows = FlowWindows(self._problems, self._prices, self._baseline) if self._problems else None
        self._direction, self._ticks, self._reach = Direction.BOTH, 1, 0

    @staticmethod
    def serves(binding: Binding, absent: set[int]) -> bool:
        """Whether all the bidders that are present have windows."""
        return not (binding.searchers(absent) or binding.negative(absent))

    def open(self) -> tuple[Bundles, Window]:
        """The bundles of the book, and a window that is the demand sets and no more."""
        none = np.zeros(0, dtype=np.int64)
        bundles = self._book.bundles(self._baseline) if self._book else Bundles(none, none, none, {})
        return bundles, self._window(Direction.BOTH, 1, 0)

    def look(self, step: Step) -> Step:
        """The step, cut short where an option that has not been stated ties, or a flow bidder's V bends."""
        self._check_step(step)
        reach = self._flows.look(step.direction, step.dearer, step.ticks) if self._flows else step.ticks
        self._reach = self._book.reach(step.direction, step.dearer, reach) if self._book else reach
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
        if self._flows:
            self._flows.jump()

    def _window(self, direction: Direction, wanted: int, budget: int) -> Window:
        # The budget often ends a window early, and then the rest of the book need not be looked at.
        width = min(wanted, max(self._book.room(direction), 1)) if self._book else wanted
        if (ticks := affordable(width, budget, self._survey(direction, width))) == width < wanted:
            ticks = affordable(wanted, budget, self._survey(direction, wanted))
        if self._flows:
            ticks = self._flows.narrow(direction, ticks)
        ticks, options = self._book.state(direction, ticks) if self._book else (ticks, NewOptions())
        self._direction, self._ticks, self._reach = direction, ticks, 0
        return Window(ticks, options, self._flows.state(direction, ticks) if self._flows else ())

    def _survey(self, direction: Direction, ticks: int) -> DropOuts:
        drop_outs = self._book.survey(direction, ticks) if self._book else NO_DROP_OUTS
        return drop_outs.joined(self._flows.survey(direction, ticks)) if self._flows else drop_outs
