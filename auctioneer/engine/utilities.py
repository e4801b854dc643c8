"""What each bidder's answers have said that its bundles are worth, to hold its later answers against.

A bundle x that is demanded at p is worth V(p) + p·x, up to a constant that the agent keeps to itself.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from auctioneer.engine.agents import Fault, Panel
from auctioneer.model.demand import Bundle, cost

REMEMBERED = 64
"""How many of a bidder's latest bundles are kept."""


@dataclass(slots=True)
class Account:
    prices: Sequence[int]
    utility: int
    """V at those prices, as last stated."""

    bundles: list[tuple[Bundle, int]]
    """With their worths. The last one is demanded until the bidder says otherwise."""


class Ledger:
    def __init__(self, panel: Panel) -> None:
        self._panel = panel
        self._accounts: dict[int, Account] = {}
        self._first: dict[int, int] = {}

    def since_opening(self, bidder: int, utility: int) -> int:
        """How far V has moved from what the bidder first stated, whether it states V exactly or not."""
        return utility - self._first.setdefault(bidder, utility)

    def open(self, bidder: int, bundle: Bundle, utility: int, prices: Sequence[int]) -> None:
        """The bidder starts, or starts again, with this bundle."""
        worth = utility + cost(bundle, prices)
        earlier: list[tuple[Bundle, int]] = []
        if account := self._accounts.get(bidder):
            earlier = account.bundles[1 - REMEMBERED :]
            if (gain := worth - cost(bundle, account.prices) - account.utility) > 0:
                raise self._contradiction(bidder, bundle, gain, "what it demanded before")
            self._compare(bidder, earlier, utility, prices)
        self._accounts[bidder] = Account(prices, utility, [*earlier, (bundle, worth)])

    def carry(self, bidder: int, held: Bundle, utility: int, prices: Sequence[int]) -> None:
        """The bidder has demanded `held` all the way from its last answer to these prices, which fixes its V."""
        account = self._accounts[bidder]
        last, worth = account.bundles[-1]
        if traded := held != last:
            worth = account.utility + cost(held, account.prices)
        if utility != (implied := worth - cost(held, prices)):
            terms = self._panel.terms
            raise self._panel.breach(
                bidder,
                f"states an indirect utility of {terms.money(utility)}, which contradicts its own demand: "
                f"that for {terms.describe(held)} makes it {terms.money(implied)}",
            )
        account.prices, account.utility = prices, utility
        if traded:
            account.bundles.append((held, worth))
            del account.bundles[:-REMEMBERED]

    def audit(self, bidders: Iterable[int], prices: Sequence[int]) -> None:
        """No bidder may now pass over a bundle that its own answers make a better buy."""
        for bidder in bidders:
            bundles = self._accounts[bidder].bundles
            if len(bundles) > 1:
                bundle, worth = bundles[-1]
                self._compare(bidder, bundles[:-1], worth - cost(bundle, prices), prices)

    def _compare(self, bidder: int, bundles: list[tuple[Bundle, int]], utility: int, prices: Sequence[int]) -> None:
        for bundle, worth in bundles:
            if (gain := worth - cost(bundle, prices) - utility) > 0:
                raise self._contradiction(bidder, bundle, gain, "what it demands now")

    def _contradiction(self, bidder: int, bundle: Bundle, gain: int, other: str) -> Fault:
        terms = self._panel.terms
        return self._panel.breach(
            bidder,
            f"contradicts its earlier answers, or has complements: by them {terms.describe(bundle)} "
            f"is better by {terms.money(gain)} than {other}",
        )
