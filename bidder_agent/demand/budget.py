"""The budget of a window: how far it may reach, given the drop-outs that it would give away and its size."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bidder_agent.demand.arrays import Numbers

MOST_ROWS = 300_000
"""So many options of a book, and as many arcs of networks, are sure to fit in one message."""


class DropOuts(NamedTuple):
    """Units that drop out or, going down, come in, each with how far ahead that is: at least a tick."""

    losses: Numbers
    units: NDArray[Any]

    def joined(self, other: "DropOuts") -> "DropOuts":
        """These and the others."""
        return DropOuts(np.concatenate((self.losses, other.losses)), np.concatenate((self.units, other.units)))


NO_DROP_OUTS = DropOuts(np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64))


def fitting(ticks: int, losses: Numbers) -> int:
    """The widest window, up to `ticks`, for which the rows with these losses fit in a message."""
    return ticks if len(losses) <= MOST_ROWS else max(1, int(np.partition(losses, MOST_ROWS)[MOST_ROWS]))


def affordable(ticks: int, budget: int, drop_outs: DropOuts) -> int:
    """The widest window, up to `ticks`, whose drop-outs fit the budget.

    It ends at the first that does not fit. That tells one value, though not whose it is, so it is done only in return
    for passing some other drop-out. Otherwise the window is one tick.
    """
    if not drop_outs.losses.size or drop_outs.units.sum() <= budget:
        return ticks
    order = drop_outs.losses.argsort()
    losses = drop_outs.losses[order]
    end = int(losses[np.count_nonzero(drop_outs.units[order].cumsum() <= budget)])
    return end if end > losses[0] else 1
