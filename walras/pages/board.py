"""What a page remembers of an auction: enough to draw it, in bounded memory however long or wide it is."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from auctioneer.model.progress import AgentState, Event, Round
from walras_protocol.goods import Good
from walras_protocol.money import Amount

FEW_GOODS = 12
"""Up to so many, each good has a clock and a line of its own."""

MAX_DRAWN_GOODS = 5_000
MAX_FRAMES = 256


@dataclass(frozen=True)
class Frame:
    """One round, as far as it can be drawn. Money is in ticks."""

    number: int
    direction: int
    lyapunov: int
    prices: NDArray[np.int64]
    """Of the goods in `Board.drawn`, as is `moves`."""

    moves: NDArray[np.bool_]
    moving: int
    """How many goods move, drawn or not."""

    first_moving: Sequence[int]
    quartiles: Sequence[int]
    """Of all prices: the lowest, the three quartiles and the highest."""

    agents: Mapping[str, AgentState]


class Board:
    """Keeps every `stride`th round and the latest. Whenever it is full, the stride doubles."""

    def __init__(self, goods: Sequence[Good], tick: Amount, auction: str) -> None:
        self.goods = goods
        self.tick = tick
        self.auction = auction
        self.few = len(goods) <= FEW_GOODS
        self.drawn = np.arange(0, len(goods), max(1, -(-len(goods) // MAX_DRAWN_GOODS)))
        self.stride = 1
        self.agents: Mapping[str, AgentState] = {}
        self._frames: list[Frame] = []

    def keeps(self, number: int) -> bool:
        """Whether that round still shows once a later one has come."""
        return (number - 1) % self.stride == 0

    def hear(self, event: Event) -> None:
        # Another thread may be drawing, so what it can see is replaced and never changed.
        if isinstance(event, AgentState):
            self.agents = {**self.agents, event.agent: event}
            return
        frames = self._frames
        if frames and (frames[-1].number == event.number or not self.keeps(frames[-1].number)):
            frames = frames[:-1]
        if len(frames) >= MAX_FRAMES:
            self.stride *= 2
            frames = [frame for frame in frames if self.keeps(frame.number)]
        self._frames = [*frames, self._frame(event)]

    @property
    def frames(self) -> Sequence[Frame]:
        return self._frames

    def _frame(self, event: Round) -> Frame:
        prices = np.array(event.prices, dtype=np.int64)
        goods = np.array(event.goods, dtype=np.int64)
        moves = np.zeros(len(prices), dtype=np.bool_)
        moves[goods] = True
        ranks = [(len(prices) - 1) * quarter // 4 for quarter in range(5)]
        return Frame(
            number=event.number,
            direction=int(event.direction),
            lyapunov=int(event.lyapunov),
            prices=prices[self.drawn],
            moves=moves[self.drawn],
            moving=len(goods),
            first_moving=np.sort(goods)[:FEW_GOODS].tolist(),
            quartiles=() if self.few else np.sort(prices)[ranks].tolist(),
            agents=self.agents,
        )
