"""A tick that is coarser than the values."""

import json
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

import walras
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder, UnitDemand
from tests.enumeration import Solved
from tests.strategies import NETWORK_KINDS, markets
from walras_protocol.v1 import bidder_pb2 as pb


@given(market=markets(NETWORK_KINDS), tick=st.sampled_from([2, 3, 5]), highest=st.booleans())
def test_the_result_is_as_near_to_an_equilibrium_as_it_says(market, tick, highest):
    solved = Solved(market)
    result = walras.run(market, tick=tick, in_process=True, auction="ascend-maximal" if highest else None)
    regret, loss, error = (getattr(result.rounding, name, 0) for name in ("regret", "welfare_loss", "price_error"))
    prices = solved.vector(result.prices)
    for bidder, bundle in result.allocation.items():
        surpluses = solved.surpluses(bidder, prices)
        assert max(surpluses.values()) - surpluses[solved.vector(bundle)] <= regret
    kept = sum(map(int.__mul__, solved.reserves, solved.vector(result.unsold)))
    assert result.welfare == kept + sum(solved.value(*won) for won in result.allocation.items())
    assert solved.welfare() - result.welfare <= loss
    for price, true, reserve in zip(prices, solved.highest if highest else solved.lowest, solved.reserves, strict=True):
        assert price % tick == 0
        assert price >= reserve
        assert abs(price - true) <= error


def test_the_command_states_the_rounding(cli, tmp_path):
    (tmp_path / "values.csv").write_text("bidder,north\nalpha,10.4\nbeta,7.25\n")
    result = json.loads(cli("run", tmp_path / "values.csv", "--tick", "1", "--json").stdout, parse_float=Decimal)
    assert (result["prices"], result["welfare"]) == ({"north": 7}, Decimal("10.4"))
    assert result["rounding"]["largest_change"] == Decimal("0.4")
    assert "rounded to the tick, by up to 0.4" in cli("run", tmp_path / "values.csv", "--tick", "1").stdout


def test_a_table_that_rounding_spoils_is_refused():
    table = [
        {"bundle": {"a": 1}, "value": 4},
        {"bundle": {"b": 1}, "value": 4},
        {"bundle": {"a": 1, "b": 1}, "value": 8},
    ]
    bidders = [{"name": "additive", "valuation": {"kind": "table", "table": table}}]
    with pytest.raises(walras.InputError, match=r"(?s)additive.*rounded to ticks of 10"):
        walras.run({"goods": [{"name": "a"}, {"name": "b"}], "bidders": bidders}, tick=10, in_process=True)


@pytest.mark.parametrize("allowed", [False, True])
def test_an_agent_rounds_only_if_its_owner_allows_it(allowed):
    agent = Agent([Bidder("alpha", UnitDemand({"a": Decimal("7.25")}))], Disclosure(None, True, None, allowed))
    terms = pb.Terms(tick="1", goods=[pb.Good(name="a", supply=1)], bidders=["alpha"])
    answer = agent.session().answer(pb.Query(open=pb.Open(terms=terms, opening_prices=[0], prices=[0])))
    if allowed:
        assert answer.opened.demands[0].utility == "7"
    else:
        assert "not a multiple of the tick" in answer.refusal.reason
        assert "7.25" not in answer.refusal.reason
