"""The auctions, as rows of data. Numbers name results of Murota, Shioura and Yang (2016)."""

from dataclasses import dataclass
from enum import Enum, IntEnum, auto


class Direction(IntEnum):
    """The sign of a price change."""

    UP = 1
    DOWN = -1


class Size(Enum):
    """Which of the steepest sets of goods to move. They form a lattice, so each of these is unique."""

    SMALLEST = auto()
    LARGEST = auto()


class Goal(Enum):
    """The equilibrium prices that an auction promises."""

    LOWEST = auto()
    HIGHEST = auto()
    ANY = auto()


UP, DOWN = Direction.UP, Direction.DOWN
SMALLEST, LARGEST = Size.SMALLEST, Size.LARGEST


@dataclass(frozen=True)
class Phase:
    """Move the set of goods X that minimises L(p ± χ_X), until that set is empty."""

    direction: Direction | None
    """None takes the steeper direction in each round, and goes up when they are equally steep."""

    size: Size


ASCEND_MINIMAL = Phase(UP, SMALLEST)
ASCEND_MAXIMAL = Phase(UP, LARGEST)
DESCEND_MAXIMAL = Phase(DOWN, SMALLEST)
DESCEND_MINIMAL = Phase(DOWN, LARGEST)
STEEPEST = Phase(None, SMALLEST)


@dataclass(frozen=True)
class Auction:
    phases: tuple[Phase, ...]
    goal: Goal
    theorem: str
    """Where its number of price updates is proved."""

    unit_demand_only: bool = False

    @property
    def one_way(self) -> Direction | None:
        """The direction of an auction that has only one, and so must start on the right side of its goal."""
        return self.phases[0].direction if len(self.phases) == 1 else None


AUCTIONS = {
    "ascend-minimal": Auction((ASCEND_MINIMAL,), Goal.LOWEST, "Theorem 4.7"),
    "ascend-maximal": Auction((ASCEND_MAXIMAL,), Goal.HIGHEST, "Theorem 4.8"),
    "descend-maximal": Auction((DESCEND_MAXIMAL,), Goal.HIGHEST, "Theorem 4.10"),
    "descend-minimal": Auction((DESCEND_MINIMAL,), Goal.LOWEST, "Theorem 4.11"),
    "two-phase-min-min": Auction((ASCEND_MINIMAL, DESCEND_MINIMAL), Goal.LOWEST, "Theorem 4.12"),
    "two-phase-min-max": Auction((ASCEND_MINIMAL, DESCEND_MAXIMAL), Goal.ANY, "Theorem 4.13"),
    "two-phase-max-min": Auction((ASCEND_MAXIMAL, DESCEND_MINIMAL), Goal.LOWEST, "Theorems 4.8 and 4.11"),
    "two-phase-max-max": Auction((ASCEND_MAXIMAL, DESCEND_MAXIMAL), Goal.HIGHEST, "Remark 4.14"),
    "greedy": Auction((STEEPEST,), Goal.ANY, "the least η to an equilibrium"),
    # By Theorem 5.5, the three classic unit-demand auctions walk the same paths as three of those above.
    "vickrey-english": Auction((ASCEND_MINIMAL,), Goal.LOWEST, "Corollary 5.7", True),
    "vickrey-dutch": Auction((DESCEND_MINIMAL,), Goal.LOWEST, "Corollary 5.7", True),
    "vickrey-english-dutch": Auction((ASCEND_MINIMAL, DESCEND_MINIMAL), Goal.LOWEST, "Theorem 4.12", True),
}
