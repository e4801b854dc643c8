"""Where an auction stands between two rounds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from auctioneer.model.auctions import Direction


@dataclass(frozen=True, kw_only=True)
class Checkpoint:
    """All that the engine needs to go on without the answers so far: it opens again at the last confirmed prices."""

    start: Sequence[int]
    """The opening prices."""
    moves: Sequence[tuple[Direction, Sequence[int], int]] = ()
    """The direction, goods and ticks of each confirmed move, any way back after a drop included."""
    phases_done: int = 0
    """Since the last drop, if there was one."""
    dropped: Mapping[int, str] = field(default_factory=dict)
    """Why, by agent."""
    moves_before_drop: int = 0
    """How many of the moves came before the auction began anew after its last drop."""
    round: int = 1
    round_trips: int = 0
    """Up to the last confirmed move. Opening again does not count."""
