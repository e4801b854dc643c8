"""What a bidder's recorded answers make its bundles worth: V(p) + p·x for an x demanded at p, up to a constant."""

from collections import deque
from collections.abc import Sequence

from auctioneer.model.demand import Bundle, cost

_REMEMBERED = 64
"""The first release held a bidder to this many of its latest bundles, so a sound record may contradict earlier ones."""


class Worths:
    """Each method takes in a statement, and says whether it agrees with those before it."""

    def __init__(self, utility: int, prices: Sequence[int]) -> None:
        self.first = utility
        self._utility, self._prices = utility, prices
        self._bundles: deque[tuple[Bundle, int]] = deque(maxlen=_REMEMBERED)

    def opens(self, bundle: Bundle, utility: int, prices: Sequence[int]) -> bool:
        """The bidder starts again at any prices. Its new bundle was no better a buy before, nor is an old one now."""
        worth = utility + cost(bundle, prices)
        if len(self._bundles) == _REMEMBERED:
            self._bundles.popleft()
        if worth - cost(bundle, self._prices) > self._utility or not self._none_better(utility, prices):
            return False
        self._bundles.append((bundle, worth))
        self._utility, self._prices = utility, prices
        return True

    def carries(self, held: Bundle, utility: int, prices: Sequence[int]) -> bool:
        """The bidder has demanded `held` all the way from its last statement, which fixes its V."""
        last, worth = self._bundles[-1]
        if held != last:
            worth = self._utility + cost(held, self._prices)
        if utility != worth - cost(held, prices):
            return False
        if held != last:
            self._bundles.append((held, worth))
        self._utility, self._prices = utility, prices
        return True

    def stays(self, prices: Sequence[int]) -> bool:
        """The bidder still demands its latest bundle at these prices."""
        bundle, worth = self._bundles[-1]
        return self._none_better(worth - cost(bundle, prices), prices)

    def _none_better(self, utility: int, prices: Sequence[int]) -> bool:
        return all(worth - cost(bundle, prices) <= utility for bundle, worth in self._bundles)
