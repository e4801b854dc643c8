"""An agent that breaks a rule is named with the evidence, and the others get the auction that they would have had."""

import re

import pytest

from auctioneer.audit.verification import Unfinished, verify
from auctioneer.model.replies import Lost
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from tests.enumeration import Solved
from tests.faults.stage import Stage, as_table, unit_demand, without
from walras_protocol.errors import AuctionError
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.v1 import bidder_pb2 as pb

RIVALS = {"x": {"a": 20, "b": 12}, "cheat": {"a": 30, "b": 28}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}}
CHEAT = 1


def instead(kind, reply):
    """Every query of this kind gets this reply."""
    return lambda query, answer: reply if query.HasField(kind) else answer


def saying(kind, *demands):
    demands = [pb.Demand(**{"utility": "0", **demand}) for demand in demands]
    return instead(
        kind, pb.Answer(opened={"demands": demands}) if kind == "open" else pb.Answer(demands={"demands": demands})
    )


def misstating_utility(query, answer):
    for demand in answer.demands.demands:
        demand.utility = str(int(demand.utility) + 3)
    return answer


def bidding_for_ever(query, answer):
    """It wants two of each good at any price, and keeps its story straight."""
    if query.HasField("open"):
        utility = 2 * (sum(query.open.opening_prices) - sum(query.open.prices))
        return pb.Answer(opened={"demands": [{"utility": str(utility), "goods": [0, 1], "units": [2, 2]}]})
    if query.HasField("screen"):
        return pb.Answer(interest={"interested": True})
    return pb.Answer(reach={"ticks": query.look.ticks}) if query.HasField("look") else pb.Answer(demands={})


def changing_its_mind(query, answer):
    """It said that it would hold "a" all along the step, and at the end it wants only "b"."""
    if not query.HasField("move"):
        return answer
    return pb.Answer(demands={"demands": [{"utility": str(-query.move.step.ticks), "goods": [1], "units": [1]}]})


A = {"goods": [0], "units": [1]}
BREAKERS = {
    "garbage": (instead("move", b"\xff\xff\xff"), "malformed answer in round 1"),
    "empty": (instead("open", b""), "malformed answer"),
    "wrong kind": (instead("look", pb.Answer(closed={})), "`look` needs `reach`, not `closed`"),
    "oversized": (instead("open", bytes(MAX_MESSAGE_BYTES + 1)), "16,777,217 bytes, and the limit is 16,777,216"),
    "refusal": (instead("move", pb.Answer(refusal={"reason": "no\x1b[2J"})), r"refused: no\x1b[2J"),
    "past supply": (saying("open", {"goods": [0], "units": [2]}), '2 × "a", past the supply of 1'),
    "choice past supply": (saying("open", A | {"choices": [{"units": 1, "options": [0, 1]}]}), "past the supply"),
    "unknown good": (saying("open", {"goods": [7], "units": [1]}), "unknown or repeated good"),
    "another's bidder": (saying("open", A, A | {"bidder": 1}), "a bidder that is not listed for it"),
    "twice": (saying("open", A, A), "two demands in one answer"),
    "missing": (saying("open"), "is missing from the answer"),
    "no number": (saying("open", A | {"utility": "1e9"}), "not a whole number"),
    "not relative": (saying("open", A | {"utility": "30"}), "not 0 at the opening"),
    "utility": (misstating_utility, "contradicts its own demand"),
    "change of mind": (changing_its_mind, 'by which it still demands {1 × "a"}'),
    "change of form": (saying("move", A | {"exchanges": {}}), "changed the form of its demand"),
    "no reach": (instead("look", pb.Answer(reach={"ticks": 0})), "reaches 0 of 4 ticks"),
    "overreach": (instead("look", pb.Answer(reach={"ticks": 5})), "reaches 5 of 4 ticks"),
    "crawling": (instead("look", pb.Answer(reach={"ticks": 1})), "cut the step short, and nothing changed"),
    "loss": (saying("open", A | {"network": {"arcs": [{"head": 1, "capacity": 1, "loss": 2}]}}), "outside a window"),
    "selling": (saying("open", {"sold_goods": [0], "sold_units": [1]}), "an auction that has no sellers"),
}


def cheated(stage, trick):
    def reply(agent, query):
        answer = stage.honest(agent, query)
        return trick(query, answer) if agent == CHEAT and isinstance(answer, pb.Answer) else answer

    return reply


def assert_as_if_never_there(outcome, market, record):
    solved = Solved(without(market, ["cheat"]))
    solved.check(outcome)
    assert (outcome.dropped, solved.vector(outcome.prices)) == (("cheat",), solved.lowest)
    assert verify(record).outcome == outcome


@pytest.mark.parametrize("name", BREAKERS)
def test_abort_names_the_agent_with_the_evidence_and_keeps_a_record_that_resumes_without_it(name, record):
    trick, evidence = BREAKERS[name]
    stage = Stage(market := unit_demand(RIVALS), increment="4", windows=False)
    with pytest.raises(AuctionError, match=f'^Agent "agent-2" .*{re.escape(evidence)}.*\n.*--resume.$'):
        stage.run(record, reply=cheated(stage, trick))
    with pytest.raises(Unfinished, match=f"aborted: .*{re.escape(evidence)}"):
        verify(record)
    outcome = stage.run(record, reply=cheated(stage, trick), resume=True, on_failure="drop")
    assert_as_if_never_there(outcome, market, record)


@pytest.mark.parametrize("name", BREAKERS)
def test_drop_removes_that_agent_alone_and_reaches_the_prices_without_it(name, record):
    trick, evidence = BREAKERS[name]
    stage = Stage(market := unit_demand(RIVALS), increment="4", on_failure="drop", windows=False)
    outcome = stage.run(record, reply=cheated(stage, trick))
    assert evidence in outcome.faults[0]
    assert_as_if_never_there(outcome, market, record)


@pytest.mark.parametrize(
    ("auction", "ceiling"), [("ascend-minimal", 100), ("ascend-minimal", None), ("descend-minimal", 100)]
)
def test_bidding_for_ever_meets_the_ceiling(auction, ceiling, record):
    market, evidence = unit_demand(RIVALS), f"past the ceiling of {ceiling or 10**15}."
    stage = Stage(market | {"demand_cap": "none"}, auction=auction, ceiling=ceiling)
    with pytest.raises(AuctionError, match=f'^Agent "agent-2" .*{evidence}'):
        stage.run(record, reply=cheated(stage, bidding_for_ever))
    outcome = stage.run(record, reply=cheated(stage, bidding_for_ever), resume=True, on_failure="drop")
    assert evidence in outcome.faults[0]
    assert outcome.rounds < 1000
    assert_as_if_never_there(outcome, market, record)


def test_an_agent_cannot_hold_the_auction_to_a_tick_a_round_with_ties_that_come_and_go():
    """Two of its bidders take turns to find a tie, which excuses a short step, and to forget it again."""
    ring = dict(zip("uvwxyz", "bbcdde", strict=True))
    values = {name: {good: 10**9} for name, good in ring.items()} | {f"h{n}": {"a": 10**6 + n} for n in range(6)}
    stage, prices, moves = Stage(unit_demand(values), agents=2, increment="unlimited", windows=False), [0] * 5, []

    def reply(agent, query):
        if agent or query.HasField("open"):
            return stage.honest(agent, query)
        if query.HasField("look"):
            return pb.Answer(reach={"ticks": 1})
        moves.append(query)
        assert len(moves) < 500
        for good in query.move.step.goods:
            prices[good] += 1
        answer = pb.Answer()
        for turn, (bidder, good) in enumerate([(0, 0), (3, 2)]):
            tie, plain = {"choices": [{"units": 1, "options": [good, good + 1]}]}, {"goods": [good], "units": [1]}
            answer.demands.demands.add(
                bidder=bidder, utility=str(-prices[good]), **[tie, plain][(len(moves) + turn) % 2]
            )
        return answer

    outcome = stage.run(reply=reply, on_failure="drop")
    assert (outcome.dropped, outcome.prices["a"]) == (tuple(ring), 10**6 + 4)
    assert "has given up a tie that the last move left standing" in outcome.faults[0]


@pytest.mark.parametrize("form", ["choices", "windows", "table"])
@pytest.mark.parametrize("values", [{"a": 3, "b": 2}, {"a": 30, "b": 40}, {"a": 5}])
def test_an_agent_that_comes_back_with_other_values_is_caught(values, form, record):
    def market(values):
        market = unit_demand(RIVALS | {"cheat": values})
        if form == "table":
            market["bidders"][CHEAT]["valuation"] = as_table(market["bidders"][CHEAT]["valuation"], market["goods"])
        return market

    stage, changed, moves = Stage(market(RIVALS["cheat"]), increment="4", on_failure="drop"), Stage(market(values)), []

    def restarting(query, answer):
        moves.append(query.HasField("move") or bool(query.advance.goods))
        if moves[-1] and sum(moves) == 4:
            stage.agents[CHEAT] = Agent(changed.shares[CHEAT], Disclosure())
            del stage.sessions[CHEAT]
            return Lost("restarted")
        return answer

    outcome = stage.run(record, reply=cheated(stage, restarting), windows=form != "choices")
    assert re.search("contradicts|refused", outcome.faults[0])
    assert_as_if_never_there(outcome, market(values), record)


def test_a_tie_that_prices_broke_cannot_be_kept_for_the_lottery():
    """The cheat opens torn between a and b, and never says that it has given up a, which rises."""
    market = unit_demand({"x": {"a": 20, "b": 1}, "cheat": {"a": 30, "b": 30}, "y": {"a": 17, "b": 1}})
    stage = Stage(market, increment="4", windows=False, on_failure="drop")
    outcome = stage.run(reply=cheated(stage, instead("move", pb.Answer(demands={}))))
    assert "keeps a tie that prices broke" in outcome.faults[0]


@pytest.mark.parametrize("windows", [False, True])
@pytest.mark.parametrize(
    ("cap", "evidence"), [("all", "3 units, past its cap of 2"), ("a", '3 × "a", past its cap of 2')]
)
def test_an_agent_that_demands_more_than_its_cap_is_named(cap, evidence, windows):
    bidders = [
        {"name": name, "valuation": {"kind": "bids", "bids": [{"quantity": 3, "values": {"a": value}}]}}
        for name, value in (("x", 5), ("cheat", 9))
    ]
    market = {"goods": [{"name": "a", "supply": 4} | ({"max_units": 2} if cap == "a" else {})], "bidders": bidders}
    stage = Stage(market, windows=windows, max_units=2 if cap == "all" else None)

    def reply(agent, query):
        if agent == CHEAT and query.HasField("open"):
            query.open.terms.ClearField("rules")
            answer = stage.honest(agent, query)
            answer.opened.honours_rules = True
            return answer
        return stage.honest(agent, query)

    with pytest.raises(AuctionError, match=f'^Agent "agent-2" .*"cheat" demands up to {evidence}'):
        stage.run(reply=reply)


def test_an_agent_that_ignores_its_award_changes_nothing(record):
    stage = Stage(market := unit_demand(RIVALS), on_failure="drop")
    outcome = stage.run(record, reply=cheated(stage, instead("close", b"\xff")))
    Solved(market).check(outcome)
    assert (outcome.dropped, outcome.allocation["cheat"]) == ((), {"a": 1})
    assert verify(record).outcome.payments == outcome.payments
