"""Steepest descent for any L♮-convex function of whole numbers: Section 3 of Murota, Shioura and Yang (2016).

The function takes a tuple of ints, and returns a number, or math.inf outside its domain. Each update moves a set of
variables by one, by the rule of the matching auction, and there are exactly ‖end − start‖∞ updates.

>>> descent = greedy_up_minimal(lambda p: abs(p[0] - 5) + abs(p[0] - p[1] - 2), (0, 0))
>>> descent.point, descent.updates
((5, 3), 5)
"""

import functools
import math
import numbers
import operator
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from auctioneer.model.auctions import AUCTIONS, DOWN, LARGEST, SMALLEST, UP, Auction, Direction, Goal, Phase
from bidder_agent.valuations.oracles import without_noise
from walras.lconvex.domain import find_blocks, find_needs
from walras.lconvex.submodular import Exact, members, minimise_over_closed_sets
from walras_protocol.errors import InputError, quote

__all__ = [
    "Descent",
    "Move",
    "greedy_down_maximal",
    "greedy_down_minimal",
    "greedy_up",
    "greedy_up_maximal",
    "greedy_up_minimal",
]

Point: TypeAlias = tuple[int, ...]
Objective: TypeAlias = Callable[[Point], int | Fraction | Decimal | float]

MAX_BENDS = 10_000
LONGEST_MOVE = 10**30


@dataclass(frozen=True)
class Move:
    """So many updates in a row, each of which adds `direction` to these variables."""

    direction: Direction
    variables: tuple[int, ...]
    updates: int


@dataclass(frozen=True)
class Descent:
    start: Point
    point: Point
    """The minimiser that was reached."""

    value: int | Fraction
    path: tuple[Move, ...]

    @property
    def updates(self) -> int:
        return sum(move.updates for move in self.path)

    def points(self) -> Iterator[Point]:
        """The start, and the point after each update."""
        yield (point := self.start)
        for move in self.path:
            for _ in range(move.updates):
                yield (point := tuple(x + move.direction * (i in move.variables) for i, x in enumerate(point)))


def greedy_up(function: Objective, start: Iterable[int], *, max_bends: int = MAX_BENDS) -> Descent:
    """From at or below any minimiser to the nearest one above the start (Proposition 3.3)."""
    return _descend(replace(AUCTIONS["ascend-minimal"], goal=Goal.ANY), function, start, max_bends)


def greedy_up_minimal(function: Objective, start: Iterable[int], *, max_bends: int = MAX_BENDS) -> Descent:
    """Up to the minimal minimiser, from at or below it (Proposition 3.4)."""
    return _descend(AUCTIONS["ascend-minimal"], function, start, max_bends)


def greedy_up_maximal(function: Objective, start: Iterable[int], *, max_bends: int = MAX_BENDS) -> Descent:
    """Up to the maximal minimiser, from at or below it (Proposition 3.5)."""
    return _descend(AUCTIONS["ascend-maximal"], function, start, max_bends)


def greedy_down_maximal(function: Objective, start: Iterable[int], *, max_bends: int = MAX_BENDS) -> Descent:
    """Down to the maximal minimiser, from at or above it (Proposition 3.6)."""
    return _descend(AUCTIONS["descend-maximal"], function, start, max_bends)


def greedy_down_minimal(function: Objective, start: Iterable[int], *, max_bends: int = MAX_BENDS) -> Descent:
    """Down to the minimal minimiser, from at or above it (Proposition 3.7)."""
    return _descend(AUCTIONS["descend-minimal"], function, start, max_bends)


def _descend(rule: Auction, function: Objective, start: Iterable[int], max_bends: int) -> Descent:
    (phase,) = rule.phases
    assert phase.direction is not None
    walk = _Walk(function, start)
    origin = walk.point
    path: list[Move] = []
    bends = 0
    while variables := walk.steepest(phase):
        if (bends := bends + 1) > max_bends:
            raise InputError(f"There is no minimum within {max_bends:,} bends. If one lies further, raise `max_bends`.")
        move = Move(phase.direction, tuple(members(variables)), walk.advance(phase.direction, variables))
        if path and path[-1].variables == move.variables:
            move = replace(move, updates=path.pop().updates + move.updates)
        path.append(move)
    # A start on the wrong side shows at the end, as a step back that is better, or as good and nearer the goal.
    back = Direction(-phase.direction)
    goal_is_back = rule.goal is (Goal.LOWEST if back is DOWN else Goal.HIGHEST)
    if walk.steepest(Phase(back, LARGEST if goal_is_back else SMALLEST)):
        goal = {Goal.LOWEST: "the minimal", Goal.HIGHEST: "the maximal", Goal.ANY: "some"}[rule.goal]
        raise InputError(f"The start must be at or {'below' if back is DOWN else 'above'} {goal} minimiser.")
    return Descent(origin, walk.point, walk.value(UP, 0), tuple(path))


class _Walk:
    """The function, as seen from a point that moves."""

    def __init__(self, function: Objective, start: Iterable[int]) -> None:
        try:
            self.point = tuple(map(operator.index, start))
        except TypeError:
            raise InputError("The start must be a sequence of whole numbers.") from None
        self.noise = 0.0
        """How far floats among the values may be off."""

        self.at = functools.lru_cache(maxsize=4096)(lambda point: self._exact(function(point)))
        if self.at(self.point) is None:
            raise InputError("The function is infinite at the start.")
        up, down = (functools.partial(self.allowed, direction) for direction in (UP, DOWN))
        self.blocks = find_blocks(len(self.point), up, down)

    def moved(self, step: int, variables: int) -> Point:
        return tuple([x + step if variables >> i & 1 else x for i, x in enumerate(self.point)])

    def allowed(self, step: int, variables: int) -> bool:
        return self.at(self.moved(step, variables)) is not None

    def value(self, step: int, variables: int) -> Exact:
        """The value after a move that convexity says is in the domain."""
        value = self.at(self.moved(step, variables))
        if value is None:
            raise self._not_convex()
        return value

    def steepest(self, phase: Phase) -> int:
        """The variables that the phase moves next."""
        step = phase.direction
        assert step is not None
        blocks, needs = find_needs(self.blocks, functools.partial(self.allowed, step))

        def variables(positions: int) -> int:
            return sum([block for position, block in enumerate(blocks) if positions >> position & 1])

        minimum = minimise_over_closed_sets(lambda positions: self.value(step, variables(positions)), needs)
        if minimum.error > self.noise:
            raise self._not_convex()
        return variables(minimum.smallest if phase.size is SMALLEST else minimum.largest)

    def advance(self, step: int, variables: int) -> int:
        """Go on to the next bend, and say how far that is. Up to there, every update would pick the same variables."""
        here = self.value(step, 0)
        slope = self.value(step, variables) - here

        def straight(length: int) -> bool:
            value = self.at(self.moved(step * length, variables))
            if value is not None and here + slope * length - value > self.noise * length:
                raise self._not_convex()
            return value == here + slope * length

        length = 1
        while straight(2 * length):
            if (length := 2 * length) > LONGEST_MOVE:
                raise InputError(
                    f"The function {'falls' if slope else 'stays level'} without end from {self._place()}."
                )
        for bit in reversed(range(length.bit_length() - 1)):
            length += 2**bit * straight(length + 2**bit)
        self.point = self.moved(step * length, variables)
        return length

    def _exact(self, value: object) -> Exact | None:
        """None stands for infinity."""
        if isinstance(value, numbers.Integral):
            return int(value)
        if isinstance(value, Fraction):
            return value
        if value == math.inf:
            return None
        if not isinstance(value, numbers.Real | Decimal) or not math.isfinite(value):
            raise InputError(f"The function must return a number or math.inf, not {quote(repr(value))}.")
        if isinstance(value, Decimal):
            return Fraction(value)
        number = float(value)
        if abs(number) >= 2**53:
            raise InputError(f"The function reaches {number:.3g}, too far for exact floats. Is it bounded below?")
        if number.is_integer():
            return int(number)
        self.noise = max(self.noise, 1e-11 * abs(number))
        return Fraction(repr(without_noise(number)))

    def _place(self) -> str:
        return f"({', '.join(map(str, self.point[:12]))}{', …' * (len(self.point) > 12)})"

    def _not_convex(self) -> InputError:
        return InputError(f"The function is not L♮-convex: that shows on the way from {self._place()}.")
