"""What the winners pay."""

from auctioneer.engine.agents import Talk
from auctioneer.engine.rounds import Clock
from auctioneer.model.auctions import DESCEND_MAXIMAL, DOWN
from auctioneer.model.demand import Bundle, cost


def uniform(prices: list[int], allocation: dict[int, Bundle]) -> dict[int, int]:
    return {bidder: cost(bundle, prices) for bidder, bundle in allocation.items()}


def vcg(clock: Clock, allocation: dict[int, Bundle]) -> Talk[dict[int, int]]:
    """Each winner j pays min L₋ⱼ − L₋ⱼ(p) + p·x_j: its uniform payment, less how far L can fall without it.

    Prices only fall when a bidder leaves, so a descending auction without j finds that minimum. Moving the smallest
    sets stops at the first minimiser that it meets, and so asks the least of the other bidders.
    """
    payments = uniform(clock.prices, allocation)
    for winner in [bidder for bidder, payment in payments.items() if payment and _is_missed(clock, bidder)]:
        without = Clock(clock.panel, clock.ledger, clock.opening, clock.prices, absent=winner)
        yield from without.open()
        before = without.lyapunov
        while (cut := (yield from without.choose(DESCEND_MAXIMAL))).goods:
            yield from without.advance(cut)
            clock.panel.breaks.clear()
        clock.ledger.audit(without.holdings.seats, without.prices)
        payments[winner] -= before - without.lyapunov
    return payments


def _is_missed(clock: Clock, bidder: int) -> bool:
    """Whether anything might go unsold at these prices without the bidder. Often the demand at hand says no."""
    holdings = clock.holdings
    if holdings.exchanging:
        return True
    demand = holdings.seats[bidder].demand
    holdings.dismiss(bidder)
    holdings.relieve(DOWN)
    missed = bool(holdings.undersold)
    holdings.admit(bidder, demand)
    return missed
