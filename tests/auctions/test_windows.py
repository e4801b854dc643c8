"""Windows save round trips, and change nothing else."""

from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import walras
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.enumeration import PHASES, Solved
from tests.faults.stage import Stage
from tests.strategies import anywhere, markets
from walras.generate import generate

ANY_START = [name for name in PHASES if name.startswith("two")]


@given(market=markets(), auction=st.sampled_from(ANY_START), data=st.data())
def test_agents_with_and_without_windows_mix_on_the_paper_s_path(market, auction, data):
    solved = Solved(market)
    start = data.draw(anywhere(solved))
    stage = Stage(market, auction=auction, start=solved.named(start), increment="unlimited", payments="vcg")
    rules = st.builds(Disclosure, windows=st.booleans(), look_ahead=st.sampled_from([None, None, 2]))
    stage.agents = [Agent(share, data.draw(rules)) for share in stage.shares]
    outcome = stage.run()
    solved.check(outcome)
    assert outcome.to_dict()["path"] == solved.path(auction, start)
    for bidder, bundle in outcome.allocation.items():
        assert solved.value(bidder, bundle) - outcome.payments[bidder] == solved.welfare() - solved.welfare(bidder)


@pytest.mark.parametrize("kind", ["unit-demand", "bids", "marginals", "groups"])
@pytest.mark.parametrize("auction", [*PHASES, "greedy"])
def test_windows_give_the_result_of_rays_where_enumeration_cannot_go(kind, auction):
    seed = len(kind) + len(auction)
    market = generate(kind, 5, 60 if kind == "unit-demand" else 12, seed=seed, high=10**4, supply=6)
    start = {good.name: 1700 * place for place, good in enumerate(market.goods)} if auction[0] in "tg" else None
    options = {"auction": auction, "start": start, "increment": "30%", "agents": 2, "seed": seed, "in_process": True}
    rays, windows = (walras.run(market, windows=windows, **options) for windows in (False, True))
    assert (windows.path, windows.allocation) == (rays.path, rays.allocation)


@pytest.mark.parametrize("auction", ["ascend-minimal", "descend-maximal"])
def test_round_trips_do_not_grow_with_the_bidders(auction):
    market = generate("unit-demand", 1, 4000, seed=1, high=10**6, supply=2000)
    values = sorted((bidder.valuation.values["g1"] for bidder in market.bidders), reverse=True)
    result = walras.run(market, in_process=True, agents=4, auction=auction)
    assert result.prices["g1"] == values[2000 if auction == "ascend-minimal" else 1999]
    assert result.round_trips <= 300


def test_vcg_s_reruns_share_their_windows():
    market = generate("unit-demand", 1, 300, seed=1, high=10**6, supply=100)
    values = sorted((bidder.valuation.values["g1"] for bidder in market.bidders), reverse=True)
    uniform, vcg = (
        walras.run(market, in_process=True, agents=4, auction="descend-maximal", payments=rule)
        for rule in ("uniform", "vcg")
    )
    assert set(vcg.payments.values()) == {0, values[100]}
    assert vcg.round_trips <= uniform.round_trips + 12


@pytest.mark.parametrize(("goods", "bidders", "supply"), [(1, 200, 100), (20, 20, 1), (8, 30, 3)])
def test_raising_the_values_of_winners_who_are_well_clear_changes_no_answer(goods, bidders, supply):
    def transcript(market):
        stage, messages = Stage(market, agents=4), []

        def listen(agent, query):
            answer = stage.honest(agent, query)
            answer.ClearField("seal")  # It names the run.
            messages.append((agent, answer))
            return answer

        return stage.run(reply=listen), messages

    market = generate("unit-demand", goods, bidders, seed=3, high=10**6, supply=supply)
    outcome, said = transcript(market)
    margin, raised = max(outcome.prices.values()) // 10 + 1, []
    for place, bidder in enumerate(market.bidders):
        values = bidder.valuation.values
        if max(value - outcome.prices[good] for good, value in values.items()) > margin:
            bidder = Bidder(
                bidder.name, UnitDemand({good: value + 10**5 * place + 1 for good, value in values.items()})
            )
        raised.append(bidder)
    assert sum(one is not other for one, other in zip(raised, market.bidders, strict=True)) >= 3
    assert transcript(replace(market, bidders=raised))[1] == said
