"""Where an agent's bidders stand in an open auction, and the steps that take them further."""

from collections.abc import Iterable

from bidder_agent.demand.binding import Binding
from bidder_agent.demand.book import Book, Demands
from bidder_agent.demand.swaps import Walkers
from bidder_agent.refusals import Refused, bad_query
from bidder_agent.transport.queries import check_close, read_bundles, read_prices, read_ray
from walras_protocol.limits import MAX_TICKS
from walras_protocol.v1 import bidder_pb2 as pb


class Standing:
    def __init__(self, binding: Binding, message: pb.Open, opened: pb.Opened) -> None:
        """Fills in the demands of `opened`, by the disclosure rules that it states."""
        self._goods, self._bidders = binding.nothing, len(binding.bidders)
        self._look_ahead = opened.look_ahead or MAX_TICKS
        self._prices = read_prices(message.prices, self._goods)
        opening = read_prices(message.opening_prices, self._goods)
        if len(message.absent) > self._bidders or max(message.absent, default=-1) >= self._bidders:
            raise bad_query("An absent bidder is not in the terms.")
        baseline, absent = None if opened.exact else opening, set(message.absent)
        arrays = binding.arrays.without(absent) if absent else binding.arrays
        self._book = Book(arrays, self._prices, baseline, opened.demands) if arrays.owners else None
        walkers = binding.walkers(absent)
        self._walkers = Walkers(walkers, self._prices, baseline)
        self._walking = bool(walkers)
        self._looked: pb.Step | None = None
        """The last look, cut down to its reach, until prices move."""

        self._walkers.state_all(self._holdings(message.holdings), opened.demands)

    def look(self, step: pb.Step) -> int:
        self._moving, self._dearer = read_ray(step, self._goods)
        prices = self._prices[self._moving]
        reach, room = step.ticks, MAX_TICKS - prices.max() if step.direction == pb.DIRECTION_UP else prices.min()
        if not 0 < reach <= room:
            raise bad_query(f"A step is at least one tick, and keeps prices from 0 to {MAX_TICKS:.0e} ticks.")
        if reach > self._look_ahead:
            raise Refused(pb.Refusal.CAUSE_DISCLOSURE, f"This agent looks at most {self._look_ahead} ticks ahead.")
        if self._book and reach > 1:
            reach = self._book.reach(self._dearer, reach)
        if self._walking:
            reach = self._walkers.reach(self._dearer, reach)
        self._looked = pb.Step()
        self._looked.CopyFrom(step)
        self._looked.ticks = self._reach = reach
        return reach

    def move(self, move: pb.Move, demands: Demands) -> None:
        step, ticks, holdings = move.step, move.step.ticks, self._holdings(move.holdings)
        if self._looked is not None:
            self._looked.ticks = ticks
        # Mostly the move is along the ray of the last look, and all is worked out already.
        if not (self._looked == step and 0 < ticks <= self._reach) and self.look(step) < ticks:
            raise bad_query("The move goes past the agent's reach.")
        self._looked = None
        changed = self._walkers.changed_by(self._dearer, ticks) if self._walking else set()
        if self._book:
            self._book.prepare(self._dearer, ticks)
        self._prices[self._moving] += ticks if step.direction == pb.DIRECTION_UP else -ticks
        if self._book:
            self._book.move(ticks, demands)
        if changed or holdings:
            self._walkers.hold(holdings)
            self._walkers.state(changed | holdings.keys(), demands)

    def exchange(self, exchange: pb.Exchange, demands: Demands) -> None:
        holdings, self._looked = self._holdings(exchange.holdings), None
        self._walkers.hold(holdings)
        self._walkers.state(set(holdings), demands)

    def close(self, close: pb.Close) -> None:
        check_close(close, self._goods, self._bidders)

    def _holdings(self, messages: Iterable[pb.Holding]) -> dict[int, dict[int, int]]:
        return read_bundles(messages, self._goods, self._bidders)
