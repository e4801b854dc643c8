"""The demand sets that the allocation is drawn from, in a form that does not depend on the way to the final prices."""

from collections.abc import Generator

from auctioneer.engine.agents import Talk
from auctioneer.engine.rounds import Rounds
from auctioneer.model.demand import Bundle, Demand
from auctioneer.model.queries import Exchange, Statement


def final_demands(rounds: Rounds) -> Talk[dict[int, Demand]]:
    """Exchanges and the networks of windows depend on what was held before, so their agents are asked afresh."""
    holdings, statements, prices, agent_of = rounds.holdings, rounds.statements, rounds.prices, rounds.agents.agent_of
    demands, afresh = {}, set()
    for bidder, seat in holdings.seats.items():
        if seat.stated is None:
            demands[bidder] = holdings.demand(bidder)
        elif seat.stated.by_exchanges or rounds.has_windows(agent_of(bidder)):
            afresh.add(agent_of(bidder))
        else:
            demands[bidder] = statements.still_stated(bidder, prices)
    for agent, opened in (yield from rounds.ask_afresh(sorted(afresh))).items():
        statements.check_speakers(agent, opened.statements, statements.roster(agent))
        for statement in opened.statements:
            demands[statement.bidder] = _confirmed(rounds, statement)
    return dict(sorted(demands.items()))


def with_exchanges(
    rounds: Rounds, drawing: Generator[dict[int, Bundle], dict[int, Demand], dict[int, Bundle] | None]
) -> Talk[dict[int, Bundle] | None]:
    """Run an allocation to its end. Whenever it gives bidders other bundles, ask for their exchanges there."""
    agents = rounds.agents
    try:
        held = next(drawing)
        while True:
            rounds.count_follow_ups(held)
            queries = dict.fromkeys(sorted(map(agents.agent_of, held)), Exchange(held))
            demands: dict[int, Demand] = {}
            for agent, answer in (yield from agents.ask("exchange", queries)).items():
                rounds.statements.check_speakers(agent, answer, held)
                demands |= {each.bidder: _confirmed(rounds, each) for each in answer if each.bidder in held}
            for bidder, bundle in held.items():
                if demands[bidder].bundle != bundle:
                    described = rounds.terms.describe(bundle)
                    raise agents.breach(
                        bidder, f"contradicts its earlier answers, by which it still demands {described}"
                    )
            held = drawing.send(demands)
    except StopIteration as end:
        allocation: dict[int, Bundle] | None = end.value
        return allocation


def _confirmed(rounds: Rounds, statement: Statement) -> Demand:
    holdings, utilities, prices = rounds.holdings, rounds.utilities, rounds.prices
    bidder, demand, utility, _, _ = statement
    if demand.by_exchanges != (bidder in holdings.exchanging):
        raise rounds.agents.breach(bidder, "has changed the form of its demand")
    if demand.by_exchanges:
        utilities.carry(bidder, holdings.held(bidder), holdings.worth(bidder), utility, prices)
        utilities.open(bidder, demand.bundle, utility, prices)
    else:
        rounds.statements.confirm(statement, prices)
    return demand
