"""Where a descending auction opens, if nobody has said."""

from auctioneer.engine.agents import Agents, Talk
from auctioneer.model.queries import Screen
from walras_protocol.limits import MAX_TICKS


def find_start(agents: Agents) -> Talk[list[int]]:
    """One price for all goods, doubled until nobody demands anything. Agents say only yes or no."""
    terms, interested = agents.terms, agents.active
    price = max(1, *terms.reserves, *(reserve for _, _, reserve in terms.steps))
    top = min(terms.ceiling + 1, MAX_TICKS)
    while True:
        answers = yield from agents.ask("screen", dict.fromkeys(interested, Screen(price)))
        interested = [agent for agent, yes in answers.items() if yes]
        # No unit is worth more than the highest price that there can be, so no equilibrium lies above that.
        if not interested or price == MAX_TICKS == terms.ceiling:
            break
        if price >= top:
            raise agents.fault(
                interested[0], f"bids on past the {terms.word('ceiling')} of {terms.price(terms.ceiling)}"
            )
        price = min(2 * price, top)
    if terms.rules.sellers and len(terms.goods) > 1:
        # An offer of several goods can keep one of them dearer than any value, by the spread of its costs.
        price = min(2 * price, MAX_TICKS)
    return [price] * len(terms.goods)
