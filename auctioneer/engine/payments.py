"""What the winners pay, in inner ticks. A seller's payment is below 0."""

from collections.abc import Sequence

from auctioneer.engine.agents import Talk
from auctioneer.engine.rounds import Rounds
from auctioneer.model.auctions import ASCEND_MINIMAL, DESCEND_MAXIMAL, DESCEND_MINIMAL, STEEPEST, Goal, Phase
from auctioneer.model.demand import Bundle, cost
from auctioneer.solver.descent import Descent
from auctioneer.solver.holdings import Holdings
from walras_protocol.limits import MAX_TICKS


def payments(rounds: Rounds, allocation: dict[int, Bundle]) -> Talk[dict[int, int]]:
    """By the rule of the sale. Each rule starts from the uniform payment, p·x. VCG may move the rounds' prices on."""
    prices, holdings, rule = rounds.prices, rounds.holdings, rounds.terms.rules.payments
    owed = {bidder: cost(bundle, prices) for bidder, bundle in allocation.items()}
    winners = [bidder for bidder, bundle in allocation.items() if bundle]
    if rule == "pay-as-bid":
        # V was 0 at the opening, where nobody wanted anything. So it is known exactly, and f(x) = V(p) + p·x.
        for winner in winners:
            owed[winner] += holdings.worth(winner) - cost(holdings.held(winner), prices)
    elif rule == "vcg":
        selling = any(units < 0 for bundle in allocation.values() for units in bundle.values())
        paying = [winner for winner in winners if selling or owed[winner]]
        if paying and not selling and rounds.terms.auction.goal is not Goal.LOWEST:
            # The allocation suits every equilibrium, and from the lowest there is least far to go without a buyer.
            yield from _run(rounds, [DESCEND_MINIMAL])
        for winner, fall in (yield from _falls(rounds, paying, selling)).items():
            owed[winner] = cost(allocation[winner], rounds.prices) - fall
            if owed[winner] < 0 and not selling:
                raise rounds.agents.not_substitutes()
    return owed


def _falls(rounds: Rounds, winners: list[int], selling: bool) -> Talk[dict[int, int]]:
    """How far L can fall without each winner. Its VCG payment is min L₋ⱼ − L₋ⱼ(p) + p·x_j.

    Prices only fall when a buyer leaves, and only rise when a seller does, so an auction without j finds that minimum.
    Moving the smallest sets stops at the first minimiser that it meets, and so asks the least of the other bidders.
    All these auctions start at p, so they share one window there, which is widened until it holds the longest.
    """
    phases = (ASCEND_MINIMAL, DESCEND_MAXIMAL) if selling else (DESCEND_MAXIMAL,)
    falls: dict[int, int] = {}
    increment, width, wanted = rounds.terms.increment.at(rounds.prices), 0, 1
    while winners and not rounds.holdings.exchanging:
        before, width = width, (yield from rounds.widen(wanted, STEEPEST if selling else DESCEND_MAXIMAL))
        if width <= before:
            break
        for winner in winners:
            if (fall := _fall_within(rounds.holdings, winner, phases, width)) is not None:
                falls[winner] = fall
        winners = [winner for winner in winners if winner not in falls]
        wanted = min(width + min(3 * width, increment), rounds.look_ahead, MAX_TICKS)
    if winners:
        rounds.utilities.note_bids(rounds.holdings, [*rounds.holdings.seats], rounds.prices)
    for winner in winners:
        falls[winner] = yield from _rerun(rounds, winner, phases)
    return falls


def _fall_within(holdings: Holdings, winner: int, phases: Sequence[Phase], ticks: int) -> int | None:
    """From the demand at hand. None if that would take more updates than it holds for."""
    fall = 0
    with holdings.without(winner):
        for phase in phases:
            descent = Descent(holdings, phase)
            if descent.cuts()[0].goods and ticks:
                walk = descent.walk(ticks)
                fall, ticks = fall + walk.fall, ticks - walk.ticks
            if descent.goods:
                return None
    return fall


def _rerun(rounds: Rounds, winner: int, phases: Sequence[Phase]) -> Talk[int]:
    """For agents that cannot or will not state so wide a window."""
    without = Rounds(rounds.agents, rounds.utilities, rounds.opening, rounds.prices, absent=winner)
    yield from without.open()
    before = without.lyapunov
    yield from _run(without, phases)
    return before - without.lyapunov


def _run(rounds: Rounds, phases: Sequence[Phase]) -> Talk[None]:
    for phase in phases:
        while (cut := (yield from rounds.choose(phase))).goods:
            yield from rounds.advance(cut)
    rounds.utilities.audit(rounds.holdings, rounds.prices)
