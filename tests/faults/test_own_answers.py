"""With --valuations, a bidder's true values pass, and others fail wherever they would have answered otherwise."""

import json
import random
import re

import pytest

from auctioneer.model.auctions import AUCTIONS
from auctioneer.records.storage import read_entries
from auctioneer.solver.demand_set import DemandSet
from auctioneer.transport.demands import read_demand
from auctioneer.transport.terms import terms_message
from bidder_agent.session.disclosure import Disclosure
from tests.enumeration import Solved, below, subsets
from tests.faults.settings import Setting
from tests.faults.stage import (
    ALL_KINDS,
    Stage,
    any_stage,
    as_table,
    forge,
    random_market,
    random_valuation,
    unit_demand,
)
from walras.audit.own_answers import check_own_answers
from walras_protocol.errors import VerificationError
from walras_protocol.v1 import bidder_pb2 as pb

VALUES = {"x": {"a": 20, "b": 12}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}}


def agent_file(record, values):
    path = record.with_name("mine.json")
    path.write_text(json.dumps({"bidders": unit_demand(values)["bidders"]}))
    return path


def test_true_values_pass_for_all_bidders_or_one_and_in_whatever_form_they_are_written(record):
    for seed in range(24):
        market, stage = any_stage(seed, disclosure=Disclosure(exact_utility=seed % 5 == 0))
        record.unlink(missing_ok=True)
        stage.run(record)
        tables = [
            bidder | {"valuation": as_table(bidder["valuation"], market["goods"])} for bidder in market["bidders"]
        ]
        assert check_own_answers(record, stage.market.bidders).answers
        assert check_own_answers(record, [random.Random(seed).choice(stage.market.bidders)]).answers
        if "vickrey" not in stage.options.auction:
            as_tables = Stage(market | {"bidders": tables}, auction=stage.options.auction, start=stage.options.start)
            assert check_own_answers(record, as_tables.market.bidders).answers
            record.unlink()
            as_tables.run(record)
            assert check_own_answers(record, stage.market.bidders).answers


@pytest.mark.parametrize("numbers", [range(1, 72, 2), pytest.param(range(72, 3000), marks=pytest.mark.soak)])
def test_true_values_pass_under_the_rules_of_a_sale(numbers, record):
    for number in numbers:
        record.unlink(missing_ok=True)
        (stage := Setting(number).stage).run(record)
        print("setting", number)
        assert check_own_answers(record, stage.market.bidders).answers
        assert check_own_answers(record, stage.market.bidders[::2]).answers


def test_a_value_that_a_window_stated_ahead_is_checked_though_prices_never_came_to_it(record):
    values = {"x": {"a": 100, "b": 70}, "y": {"a": 45}, "z": {"b": 45}, "w": {"b": 90}}
    Stage(unit_demand(values), agents=1, increment="40").run(record)
    assert check_own_answers(record, Stage(unit_demand(values)).market.bidders[:1]).answers
    with pytest.raises(VerificationError, match='bidder "x"'):
        check_own_answers(record, Stage(unit_demand(values | {"x": {"a": 100, "b": 71}})).market.bidders[:1])


@pytest.mark.parametrize("finished", [True, False])
def test_resuming_with_other_values_says_that_the_market_differs_and_changes_nothing(finished, record, walras):
    def run(values, *flags, status=0):
        (market := record.with_name("market.json")).write_text(json.dumps(unit_demand(values)))
        return walras("run", market, "--in-process", "--json", "--record", record, *flags, status=status)

    result = json.loads(run(VALUES, "--increment", "1").out)
    if not finished:
        forge(record, lambda entries: [entry for entry in entries if entry.round < 15])
    before = list(read_entries(record))
    refused = run(VALUES | {"y": {"a": 17, "b": 18}}, "--resume", status=2)
    assert "The market differs" in refused.err and not refused.out
    assert list(read_entries(record)) == before
    assert json.loads(run(VALUES, "--resume").out)["prices"] == result["prices"]


def test_nothing_in_a_record_depends_on_a_value_that_no_answer_shows(record):
    def entries(more):
        record.unlink(missing_ok=True)
        Stage(unit_demand(VALUES | {"x": {"a": 2000 + more}})).run(record)
        unfixed = rb'"id": "[^"]*"|"seconds": [^,]*'
        return [(entry.kind, re.sub(unfixed, b"", entry.body)) for entry in read_entries(record)]

    assert entries(0) == entries(1)


def test_other_values_fail_if_by_enumeration_they_demand_otherwise_at_any_price_that_was_named(record):
    failed = 0
    for seed in range(60):
        market, rng, heard = random_market(seed), random.Random(-seed), []
        auction = list(AUCTIONS)[seed % 4]
        record.unlink(missing_ok=True)
        Stage(market, agents=2, auction=auction, increment="3").run(record, watcher=heard.append)
        other = json.loads(json.dumps(market))
        valuation = other["bidders"][0]["valuation"]
        if values := valuation.get("values") or valuation.get("bids", [{}])[0].get("values"):
            values[rng.choice(sorted(values))] += rng.choice([-1, 1])
        else:
            other["bidders"][0]["valuation"] = random_valuation(rng, market["goods"], rng.choice(ALL_KINDS), 9)
        true, claimed = Solved(market), Solved(other)
        named = [tuple(event.prices) for event in heard if hasattr(event, "prices")]
        if any(true.demand("b0", prices) != claimed.demand("b0", prices) for prices in named if all(prices)):
            failed += 1
            with pytest.raises(VerificationError, match=r"in round \d+: "):
                check_own_answers(record, Stage(other).market.bidders[:1])
    assert failed > 15


@pytest.mark.parametrize(
    ("agents", "values", "evidence"),
    [
        (1, {"z": {"a": 9, "b": 14}}, 'agent "agent-1" says that it can go'),
        (1, {"x": {"a": 12, "b": 20}}, 'round 1: bidder "x" does not demand {1 × "a"}'),
        (1, {"x": {"a": 20, "b": 20}}, 'round 1: bidder "x" demands {1 × "b"}, and the record leaves that out'),
        (1, {"z": {"a": 9, "b": 16}}, 'bidder "z" does not demand'),
        (3, {"x": {"a": 21, "b": 13}}, "says that it can go 20 ticks, and by the values it is 21"),
    ],
)
def test_the_command_names_the_round_and_the_answer_that_is_not_the_bidders(agents, values, evidence, record, walras):
    market = unit_demand(VALUES)
    Stage(market, agents=agents, increment="unlimited", windows=False).run(record)
    assert (
        "fit the values"
        in walras("verify", record, "--valuations", agent_file(record, {n: VALUES[n] for n in values})).out
    )
    assert evidence in walras("verify", record, "--valuations", agent_file(record, values), status=4).err


def test_a_forgery_that_keeps_to_all_the_rules_is_caught_by_the_bidder_whose_answers_it_changed(record, walras):
    Stage(unit_demand(VALUES | {"y": {"a": 11, "b": 13}})).run(record)
    walras("verify", record, "--valuations", agent_file(record, {"x": VALUES["x"]}))
    refusal = walras("verify", record, "--valuations", agent_file(record, {"y": VALUES["y"]}), status=4).err
    assert 'bidder "y" does not demand' in refusal


def test_a_false_no_to_the_doubling_price_is_caught(record, walras):
    Stage(unit_demand(VALUES), auction="descend-maximal").run(record)
    mine = agent_file(record, {"z": {"a": 9, "b": 16}})
    assert "says that it wants nothing at 16" in walras("verify", record, "--valuations", mine, status=4).err


def test_an_agent_may_state_worthless_free_units_that_ours_leaves_out(record, walras):
    values = {"x": {"a": 0, "b": 0}, "y": {"a": 5}, "z": {"a": 3}}
    stage = Stage(unit_demand(values), increment="unlimited")

    def reply(agent, query):
        if agent or query.WhichOneof("kind") not in ("open", "move"):
            return stage.honest(agent, query)
        stage.honest(agent, query)
        demand = {"utility": "0", "choices": [{"units": 1, "options": [0, 1, 2] if query.HasField("open") else [1, 2]}]}
        return pb.Answer(**{"opened" if query.HasField("open") else "demands": {"demands": [demand]}})

    stage.run(record, reply=reply)
    walras("verify", record, "--valuations", agent_file(record, values))


def test_a_record_of_rounded_values_passes_with_the_market_file_and_says_so(record, walras):
    market = record.with_name("values.csv")
    market.write_text("bidder,a,b\nx,20.4,12.5\ny,17.2,19.9\nz,9.1,15.3\n")
    walras("run", market, "--tick", "1", "--in-process", "--record", record)
    assert "as rounded to ticks of 1" in walras("verify", record, "--valuations", market).out


def test_a_function_is_run_only_with_leave(record, walras):
    record.with_name("own_values.py").write_text("def value(bundle):\n    return 20 * bundle.get('a', 0)\n")
    mine = record.with_name("mine.yaml")
    mine.write_text("bidders: [{name: x, valuation: {kind: python, function: 'own_values:value'}}]")
    Stage(unit_demand(VALUES | {"x": {"a": 20}})).run(record)
    assert "--allow-code" in walras("verify", record, "--valuations", mine, status=2).err
    walras("verify", record, "--valuations", mine, "--allow-code")


def test_a_file_of_other_bidders_or_goods_is_bad_input(record, walras):
    Stage(unit_demand(VALUES)).run(record)
    for values, cause in (({"w": {"a": 1}}, "none of the bidders"), ({"x": {"c": 1}}, '"c", which is not on sale')):
        assert cause in walras("verify", record, "--valuations", agent_file(record, values), status=2).err
    mine = agent_file(record, VALUES | {"w": {"a": 99}})
    assert 'The auction did not list "w".' in walras("verify", record, "--valuations", mine).out


def test_a_stated_network_holds_just_the_bundles_that_enumeration_finds():
    for seed in range(60):
        market = random_market(seed, ("bids", "marginals", "groups"), top=4)
        stage, solved, rng = Stage(market, agents=1), Solved(market), random.Random(seed)
        prices, goods = tuple(rng.randint(1, 3) for _ in solved.goods), len(solved.goods)
        opening = pb.Open(terms=terms_message(stage.terms(), 0), opening_prices=prices, prices=prices)
        for message in stage.honest(0, pb.Query(open=opening)).opened.demands:
            stated = DemandSet(read_demand(message, [9] * goods + [99]), goods)
            true = solved.demand(f"b{message.bidder}", prices)
            assert {x for x in below(solved.supply) if dict(enumerate(x)) in stated} == true
            assert {tuple(corner.get(i, 0) for i in range(goods)) for corner in stated.corners()} <= true
            for some in subsets(range(goods)):
                assert stated.fewest(some.__contains__) == min(sum(x[i] for i in some) for x in true)
