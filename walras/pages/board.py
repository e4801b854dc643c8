"""What a page remembers of an auction: enough to draw it, in bounded memory however long or wide it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from auctioneer.model.progress import FEW_GOODS, AgentState, Event, Round
from auctioneer.model.terms import Terms
from walras.pages.text import BUYING, SELLING

MAX_DRAWN_GOODS = 5_000
MAX_FRAMES = 256


@dataclass(frozen=True)
class Frame:
    """One round, as far as it can be drawn. Prices are real ones, counted in ticks from 0. Quantities are in lots."""

    number: int
    direction: int
    """1 if the real prices that move are rising, and -1 if they are falling."""

    lyapunov: int
    prices: NDArray[np.int64]
    """Of the goods in `Board.drawn`, as are `moves`, `wanted` and `offered`."""

    moves: NDArray[np.bool_]
    wanted: Sequence[int]
    """What the bidders ask for. Empty if the auction did not say."""

    offered: Sequence[int]
    """What the auctioneer and any private sellers would give at these prices."""

    gaps: tuple[int, int]
    """Over all the goods: what is wanted beyond what is offered, and the other way round."""

    moving: int
    """How many goods move, drawn or not."""

    first_moving: Sequence[int]
    excess: int
    """Over the goods that move: what is wanted less what is offered."""

    quartiles: Sequence[int]
    """Of all prices: the lowest, the three quartiles and the highest."""

    passed: Sequence["Frame"]
    """The bends that prices went past on their way here."""


class Board:
    """Keeps every `stride`th round and the latest. Whenever it is full, the stride doubles."""

    def __init__(self, terms: Terms) -> None:
        self.terms = terms
        self.goods, self.scale, self.tick = terms.goods, terms.scale, terms.scale.tick
        self.words = BUYING if terms.scale.lowest_wins else SELLING
        self.few = len(self.goods) <= FEW_GOODS
        self._sample = slice(None, None, -(-len(self.goods) // MAX_DRAWN_GOODS))
        self.drawn = range(len(self.goods))[self._sample]
        self.sellers = terms.rules.sellers
        """Whether there are private sellers. The terms need not say, and then it shows once one sells."""

        self.stride = 1
        self.agents: Mapping[str, AgentState] = {}
        self._frames: list[Frame] = []

    def keeps(self, number: int) -> bool:
        """Whether that round still shows once a later one has come."""
        return (number - 1) % self.stride == 0

    def hear(self, event: Event) -> None:
        """A watcher. Another thread may be drawing, so what it can see is replaced and never changed."""
        if isinstance(event, AgentState):
            self.agents = {**self.agents, event.agent: event}
            return
        self.sellers |= bool(event.offered)
        frames = self._frames
        if frames and (frames[-1].number == event.number or not self.keeps(frames[-1].number)):
            frames = frames[:-1]
        if len(frames) >= MAX_FRAMES:
            self.stride *= 2
            frames = [frame for frame in frames if self.keeps(frame.number)]
        self._frames = [*frames, self._frame(event)]

    @property
    def frames(self) -> Sequence[Frame]:
        """The rounds that are kept, from the first."""
        return self._frames

    def _frame(self, event: Round) -> Frame:
        scale = self.scale
        prices = int(self.terms.grid.ticks(scale.origin)) + scale.sign * np.array(event.prices, dtype=np.int64)
        goods = np.array(event.goods, dtype=np.int64)
        moves = np.zeros(len(prices), dtype=np.bool_)
        moves[goods] = True
        wanted, offered = [*map(int, event.wanted)], self._offered(event)
        excess = [one - other for one, other in zip(wanted, offered, strict=False)]
        return Frame(
            number=event.number,
            direction=scale.sign * int(event.direction),
            lyapunov=int(event.lyapunov),
            prices=prices[self._sample].copy(),
            moves=moves[self._sample].copy(),
            wanted=wanted[self._sample],
            offered=offered[self._sample],
            gaps=(sum(units for units in excess if units > 0), -sum(units for units in excess if units < 0)),
            moving=len(goods),
            excess=sum(excess[good] for good in event.goods) if excess else 0,
            first_moving=np.sort(goods)[:FEW_GOODS].tolist(),
            quartiles=() if self.few else quartiles(prices),
            passed=[*map(self._frame, event.passed)],
        )

    def _offered(self, event: Round) -> list[int]:
        offered = list(self.terms.supply)
        for good, units, reserve in self.terms.steps:
            if event.prices[good] < reserve:
                offered[good] -= units
        for good, units in enumerate(event.offered):
            offered[good] += int(units)
        return offered


def quartiles(prices: NDArray[np.int64]) -> list[int]:
    """The lowest, the three quartiles and the highest. Each is the price of some good."""
    return [int(price) for price in np.sort(prices)[[(len(prices) - 1) * quarter // 4 for quarter in range(5)]]]
