"""An auction goes the same way over every kind of connection."""

from collections import Counter

import pytest

from auctioneer.audit.verification import verify
from auctioneer.records.storage import read_entries
from tests.connections.kinds import KINDS, Break, in_process
from tests.enumeration import Solved
from tests.faults.stage import Stage, any_stage, as_table, unit_demand, without
from walras_protocol.errors import AuctionError
from walras_protocol.v1 import bidder_pb2 as pb

MARKET = unit_demand({"x": {"a": 20, "b": 12}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}})
MARKET["bidders"].append({"name": "t", "valuation": as_table(MARKET["bidders"][1]["valuation"], MARKET["goods"])})


@pytest.fixture(params=KINDS)
def run(request):
    return KINDS[request.param]


def lowest(outcome, market=MARKET):
    solved = Solved(without(market, outcome.dropped or ()))
    solved.check(outcome)
    return solved.vector(outcome.prices) == solved.lowest


def messages(record):
    return [(e.round, e.agent, e.kind, e.body) for e in read_entries(record) if e.kind in ("query", "answer")]


def from_query(number, agent, instead):
    """From the agent's query with this number on, it does this instead."""
    asked = Counter()

    def meddle(who, query, respond):
        asked[who] += 1
        return instead() if who == agent and asked[who] >= number else respond(query)

    return meddle


def test_auctions_reach_an_equilibrium_by_the_same_messages(run, record):
    for seed in (0, 2, 8, 10):
        market, stage = any_stage(seed)
        stage.run(played := record.with_name(f"{seed}.played"))
        Solved(market).check(run(stage, carried := record.with_name(f"{seed}.carried")))
        assert messages(carried) == messages(played)


@pytest.mark.parametrize("heard", [False, True])
def test_streams_that_break_before_or_after_an_answer_change_nothing(heard, run, record):
    stage, asked = Stage(MARKET, increment="4", payments="vcg"), Counter()

    def meddle(agent, query, respond):
        asked[agent] += 1
        if asked[agent] in (1 + agent, 7 + 2 * agent):
            heard and respond(query)
            raise Break
        return respond(query)

    outcome, unbroken = run(stage, record, meddle), stage.run()
    assert lowest(outcome)
    assert (outcome.path, outcome.allocation, outcome.payments) == (
        unbroken.path,
        unbroken.allocation,
        unbroken.payments,
    )
    assert sum(entry.kind == "lost" for entry in read_entries(record)) == 8


def test_an_agent_that_refuses_is_dropped_with_its_reason(run, record):
    refusal = pb.Answer(refusal={"reason": "Not today."}).SerializeToString
    outcome = run(Stage(MARKET, increment="4", on_failure="drop"), record, from_query(3, 1, refusal))
    assert (outcome.dropped, outcome.faults) == (("y",), ('Agent "agent-2" refused: Not today.',))
    assert lowest(outcome)


def test_an_answer_of_the_wrong_kind_aborts_and_the_record_resumes_over_any_other_kind(run, record):
    stage, wrong = Stage(MARKET, increment="4"), pb.Answer(reach={"ticks": 1}).SerializeToString
    with pytest.raises(AuctionError, match=r'Agent "agent-3" sent a malformed answer in round 1'):
        run(stage, record, from_query(1, 2, wrong))
    assert lowest(in_process(stage, record, resume=True))


def test_an_auction_whose_auctioneer_died_goes_on_where_it_stopped(run, record):
    def die():
        raise KeyboardInterrupt

    stage = Stage(MARKET, increment="2")
    with pytest.raises(KeyboardInterrupt):
        in_process(stage, record, from_query(6, 0, die))
    before = messages(record)
    assert lowest(outcome := run(stage, record, resume=True))
    assert messages(record)[: len(before)] == before
    assert verify(record).outcome == outcome
    assert outcome.path == stage.run().path


def test_messages_past_the_usual_limit_of_grpc_get_through(run, record):
    padding = b"\xfa\x06\x80\x80\xc0\x02" + bytes(5 << 20)  # An unknown field of 5 MiB.

    def meddle(agent, query, respond):
        return respond(query) + (padding if not agent and pb.Query.FromString(query).HasField("open") else b"")

    assert lowest(run(Stage(MARKET, increment="unlimited"), record, meddle))
