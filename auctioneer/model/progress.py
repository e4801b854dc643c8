"""What can be seen of an auction while it runs. Goods are positions in the listing, and money is in ticks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

FEW_GOODS = 12
"""Up to so many, a watcher can follow each good by itself."""


@dataclass(frozen=True, slots=True)
class Round:
    """Demand at these prices is in, and the auctioneer has chosen what to do. All of it is public."""

    number: int
    """From 1."""

    prices: Sequence[int]
    direction: int
    """1 if `goods` are about to rise, -1 if they are about to fall, and 0 in the last round."""

    goods: Sequence[int]
    """The goods in excess demand if they rise, and in excess supply if they fall. A round may hold further moves."""

    lyapunov: int
    """L at these prices less L at the opening prices, for the bidders that are still in."""
    wanted: Sequence[int] = ()
    """For each good, the units that buyers hold at these prices. Ties are settled to come as near to the supply as
    they can."""
    offered: Sequence[int] = ()
    """Likewise, the units that private sellers give. Empty without sellers."""
    passed: Sequence["Round"] = ()
    """With few goods: `prices`, `wanted` and `offered` at the bends since the round before, or at a sample of many."""


@dataclass(frozen=True, slots=True)
class AgentState:
    """An agent's connection or standing has changed."""

    agent: str
    state: Literal["connecting", "bidding", "rejoining", "dropped", "failed", "done"]
    detail: str = ""


Event: TypeAlias = Round | AgentState
Watcher: TypeAlias = Callable[[Event], None]
"""Called in the auction's own thread, so it must be quick."""
