"""What each bidder's answers have said that its bundles are worth, to hold its later answers against.

A bundle x that is demanded at p is worth V(p) + p·x, up to a constant that the agent keeps to itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from auctioneer.engine.agents import Agents, Fault
from auctioneer.model.demand import Bundle, cost
from auctioneer.solver.holdings import Holdings

REMEMBERED = 64
"""How many of a bidder's latest bundles are kept."""


@dataclass(slots=True)
class Account:
    """One bidder's V at the prices at which it last spoke, and the bundles that it has demanded, with their worths."""

    prices: Sequence[int]
    utility: int
    bundles: list[tuple[Bundle, int]]


class Utilities:
    """It outlasts any one opening. A bidder whose bids come in windows needs no account: the holdings have its bids."""

    def __init__(self, agents: Agents) -> None:
        self.accounts: dict[int, Account] = {}
        self._agents = agents
        self._first: dict[int, int] = {}

    def since_opening(self, bidder: int, exact_utility: int) -> int:
        """How far V has moved from what the bidder first stated."""
        return exact_utility - self._first.setdefault(bidder, exact_utility)

    def open(self, bidder: int, bundle: Bundle, utility: int, prices: Sequence[int]) -> None:
        """The bidder starts, or starts again, with this bundle."""
        worth = utility + cost(bundle, prices)
        earlier: list[tuple[Bundle, int]] = []
        if account := self.accounts.get(bidder):
            earlier = account.bundles[1 - REMEMBERED :]
            if (gain := worth - cost(bundle, account.prices) - account.utility) > 0:
                raise self._contradiction(bidder, bundle, gain, "what it demanded before")
            self._compare(bidder, earlier, utility, prices)
        self.accounts[bidder] = Account(prices, utility, [*earlier, (bundle, worth)])

    def carry(self, bidder: int, held: Bundle, worth: int, utility: int, prices: Sequence[int]) -> None:
        """The bidder's earlier answers say that it demands `held` at these prices, which fixes its V."""
        if utility != (implied := worth - cost(held, prices)):
            terms = self._agents.terms
            raise self._agents.breach(
                bidder,
                f"states an indirect utility of {terms.money(utility)}, which contradicts its own demand: "
                f"that for {terms.describe(held)} makes it {terms.money(implied)}",
            )
        account = self.accounts.setdefault(bidder, Account(prices, utility, []))
        account.prices, account.utility = prices, utility
        if not account.bundles or held != account.bundles[-1][0]:
            account.bundles.append((held, worth))
            del account.bundles[:-REMEMBERED]

    def note_bids(self, holdings: Holdings, bidders: Sequence[int], prices: Sequence[int]) -> None:
        """These holdings are about to be given up. Keep what the windows in them say of V at these prices."""
        for bidder in bidders:
            if (seat := holdings.seats.get(bidder)) and seat.stated is None:
                bundle, worth = holdings.best(bidder, prices)
                self.carry(bidder, bundle, worth, worth - cost(bundle, prices), prices)

    def audit(self, holdings: Holdings, prices: Sequence[int]) -> None:
        """No bidder may now pass over a bundle that its own answers make a better buy."""
        for bidder in sorted(self.accounts.keys() & holdings.seats.keys()):
            utility = holdings.worth(bidder) - cost(holdings.held(bidder), prices)
            self._compare(bidder, self.accounts[bidder].bundles, utility, prices)

    def _compare(self, bidder: int, bundles: list[tuple[Bundle, int]], utility: int, prices: Sequence[int]) -> None:
        for bundle, worth in bundles:
            if (gain := worth - cost(bundle, prices) - utility) > 0:
                raise self._contradiction(bidder, bundle, gain, "what it demands now")

    def _contradiction(self, bidder: int, bundle: Bundle, gain: int, other: str) -> Fault:
        terms = self._agents.terms
        return self._agents.breach(
            bidder,
            f"contradicts its earlier answers, or has complements: by them {terms.describe(bundle)} "
            f"is better by {terms.money(gain)} than {other}",
        )
