"""Telling a watcher how prices and demand move."""

from collections.abc import Sequence

from auctioneer.engine.rounds import Rounds
from auctioneer.model.progress import FEW_GOODS, Round, Watcher
from auctioneer.solver.descent import Cut


class Announcer:
    """Announces each round once, and with few goods the bends that the round before it passed."""

    def __init__(self, rounds: Rounds, watcher: Watcher | None) -> None:
        self._rounds, self._watcher = rounds, watcher
        self._announced = 0
        self._passed: list[Round] = []
        self._bends = 0
        if watcher and len(rounds.prices) <= FEW_GOODS:
            rounds.at_bend = self._note_bend

    def announce(self, cut: Cut) -> None:
        """These goods are about to move."""
        if self._announced < self._rounds.agents.round:
            self._tell(int(cut.direction), cut.goods)

    def finish(self) -> None:
        """Prices are final."""
        self._rounds.at_bend = None
        self._tell(0, [])

    def _tell(self, direction: int, goods: Sequence[int]) -> None:
        rounds = self._rounds
        self._announced = number = rounds.agents.round
        if self._watcher:
            wanted, offered = self._totals()
            self._watcher(
                Round(number, rounds.prices, direction, goods, rounds.lyapunov, wanted, offered, self._passed)
            )
            self._passed, self._bends = [], 0

    def _note_bend(self) -> None:
        """Keep a round's first 32 bends, and then 16 each time that their number doubles."""
        self._bends += 1
        if self._bends % (1 << max(0, self._bends.bit_length() - 5)) == 0:
            holdings = self._rounds.holdings
            prices = holdings.swaps.prices[: holdings.root]
            self._passed.append(Round(self._rounds.agents.round, prices, 0, (), 0, *self._totals()))

    def _totals(self) -> tuple[list[int], list[int]]:
        terms = self._rounds.terms
        wanted, offered = self._rounds.holdings.totals(sellers=terms.sellers)
        return wanted, offered if terms.rules.sellers or any(offered) else []
