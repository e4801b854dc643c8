"""What `disclosed` calls exact is the true value, a bound is never above it, and what a look gives away is counted."""

import json
import random
from operator import le

import pytest

from auctioneer.audit.disclosure import Revealed, disclosed
from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.replies import Failed
from bidder_agent.session.disclosure import Disclosure
from bidder_agent.transport.conversation import Agent
from tests.enumeration import Solved
from tests.faults.settings import Setting
from tests.faults.stage import ALL_KINDS, Stage, as_table, random_market, unit_demand
from walras_protocol.errors import AuctionError

PAINTING = unit_demand({"museum": {"painting": 100}, "dealer": {"painting": 70}})


def by_bidder(record):
    return {each.bidder: each for each in disclosed(record)}


def worth(sale, bidder, bundle):
    """Over and above nothing, which is worth something to a bidder whose own bids meet its own offers."""
    values, units = sale.values[bidder], sale.vector(bundle)
    usable = [units] if units in values else [x for x in values if all(map(le, x, units))]
    return max(values[x] for x in usable) - values[sale.vector({})]


def painting(value, *, exact):
    return Revealed({"painting": 1}, value, exact)


@pytest.mark.parametrize("seeds", [range(96), pytest.param(range(96, 4000), marks=pytest.mark.soak)])
def test_exact_values_are_true_and_bounds_are_never_above_the_truth(seeds, record):
    seen = set()
    for seed in seeds:
        rng, auction = random.Random(seed), list(AUCTIONS)[seed % len(AUCTIONS)]
        market = random_market(seed, ("unit-demand",) if "vickrey" in auction else ALL_KINDS, rng.choice([6, 40]))
        start = {good["name"]: rng.randint(2, 12) for good in market["goods"]}
        stage = Stage(
            market,
            agents=rng.choice([1, 2, None, None]),
            auction=auction,
            start=None if AUCTIONS[auction].one_way else start,
            increment=rng.choice(["1", "5", "unlimited", "unlimited"]),
            payments=rng.choice(["uniform", "vcg"]),
            windows=rng.random() < 0.7,
        )
        record.unlink(missing_ok=True)
        outcome, solved = stage.run(record), Solved(market)
        for each in disclosed(record):
            assert (each.won.bundle if each.won else {}) == outcome.allocation[each.bidder]
            for revealed in each.bundles:
                true = solved.value(each.bidder, revealed.bundle)
                assert revealed.value == true if revealed.exact else revealed.value <= true, (seed, each)
                seen.add((revealed.exact, revealed.value == true))
            if each.won:
                assert each.won.value >= sum(outcome.prices[good] * units for good, units in each.won.bundle.items())
            if not each.won or auction.startswith("descend"):
                assert all(r.exact for r in each.bundles) or len(solved.goods) == 1, (seed, each)
    assert seen == {(True, True), (False, True), (False, False)}


@pytest.mark.parametrize("numbers", [range(1, 144, 2), pytest.param(range(145, 6000, 2), marks=pytest.mark.soak)])
def test_under_the_rules_of_a_sale_values_and_bounds_are_true_in_real_terms(numbers, record):
    seen = set()
    for number in numbers:
        record.unlink(missing_ok=True)
        outcome, sale = (setting := Setting(number)).stage.run(record), setting.sale()
        for each in disclosed(record):
            assert (each.won.bundle if each.won else {}) == outcome.allocation[each.bidder]
            for revealed in each.bundles:
                gap = sale.sign * (worth(sale, each.bidder, revealed.bundle) - revealed.value)
                assert gap == 0 if revealed.exact else gap >= 0, (number, each)
                assert revealed.at_most == (sale.sign < 0 and not revealed.exact)
                seen.add((revealed.exact, revealed.at_most, min(revealed.bundle.values()) < 0))
    assert seen >= {(True, False, False), (False, False, False), (False, True, False), (True, False, True)}


@pytest.mark.parametrize("seed", range(3))
def test_in_a_crowd_just_those_values_are_exact_that_cannot_be_changed_without_changing_an_answer(seed, record):
    def run(values):
        stage, answers = Stage(unit_demand(values, a=12), agents=2, increment="50%"), []
        record.unlink(missing_ok=True)
        stage.run(record, reply=lambda agent, query: answers.append(stage.honest(agent, query)) or answers[-1])
        return answers

    rng = random.Random(seed)
    values = {f"b{number}": {"a": value} for number, value in enumerate(rng.sample(range(1, 2000), 80))}
    answers, found = run(values), by_bidder(record)
    assert any(len(answer.window.option_losses) > 3 for answer in answers), "no window stated drop-outs ahead"
    for name in sorted(values, key=lambda name: -values[name]["a"])[:14:2]:
        (revealed,) = found[name].bundles
        if revealed.exact:
            assert revealed.value == values[name]["a"] and run(values | {name: {"a": 9999}}) != answers
        elif run(values | {name: {"a": 9999}}) == answers:
            assert run(values | {name: {"a": revealed.value - 1}}) != answers
        else:
            # Its drop-out ended a window, which names nobody. A rival's could have done the same.
            assert revealed.value <= values[name]["a"]


def test_a_winner_whose_drop_out_was_stated_ahead_has_shown_its_value(record):
    """Nine units too many allow two drop-outs ahead, and the nearest two are those of the bidders for b."""
    values = {"top": {"a": 900}, "near": {"a": 104}} | {f"b{n}": {"a": 100} for n in range(8)}
    values["early"] = {"b": 50}
    values["other"] = {"b": 3}
    Stage(unit_demand(values, a=2), agents=1, increment="60").run(record)
    found = by_bidder(record)
    assert found["early"].won == Revealed({"b": 1}, 50, True)
    assert not found["top"].won.exact


def test_costs_and_lots_are_shown_as_they_are(record, walras):
    bids = {"cheap": 4.5, "dear": 7.25}
    bidders = [
        {"name": name, "valuation": {"kind": "bids", "bids": [{"quantity": 2.5, "values": {"coal": cost}}]}}
        for name, cost in bids.items()
    ]
    goods = [{"name": "coal", "supply": 2.5, "reserve": 10}]
    Stage({"wins": "lowest", "tick": 0.25, "lot": 0.5, "goods": goods, "bidders": bidders}, increment="0.25").run(
        record
    )
    rows = [" ".join(line.split()) for line in walras("disclosed", record).out.splitlines()]
    assert rows[0] == "Bidder Bundle Won Cost Revealed as"
    assert rows[2:4] == ["cheap 2.5 × coal yes 17.500 upper bound", "dear 2.5 × coal 18.125 exact"]
    *_, last = (
        line
        for line in map(json.loads, walras("transcript", record).out.splitlines())
        if line["agent"] == "agent-1" and line["direction"] == "query"
    )
    assert last["real"] == {
        "prices": {"coal": 7.25},
        "allocation": {"cheap": {"coal": 2.5}},
        "payments": {"cheap": 18.125},
    }


@pytest.mark.parametrize("increment", ["1", "7", "10%", "unlimited"])
@pytest.mark.parametrize("table", [False, True])
def test_a_winners_bound_is_the_least_value_that_gives_the_same_answers(increment, table, record):
    def run(value):
        market = unit_demand({"winner": {"a": value, "b": value - 20}, "x": {"a": 30}, "y": {"a": 25, "b": 24}})
        if table:
            market["bidders"][0]["valuation"] = as_table(market["bidders"][0]["valuation"], market["goods"])
        stage, answers = Stage(market, increment=increment), []
        record.unlink(missing_ok=True)
        stage.run(record, reply=lambda agent, query: answers.append(stage.honest(agent, query)) or answers[-1])
        return answers

    answers = run(100)
    won = by_bidder(record)["winner"].won
    assert run(won.value) == answers != run(won.value - 1)
    assert won.exact == (run(won.value + 1) != answers)


def test_an_english_auction_gives_the_losers_value_and_a_floor_under_the_winners(record):
    Stage(PAINTING, increment="1").run(record)
    found = by_bidder(record)
    assert found["museum"].won == painting(71, exact=False)
    assert (found["dealer"].won, found["dealer"].bundles) == (None, (painting(70, exact=True),))


def test_a_look_raises_the_floor_to_its_reach(record):
    Stage(PAINTING, increment="30", windows=False).run(record)
    assert by_bidder(record)["museum"].won == painting(90, exact=False)


def test_an_unlimited_look_gives_away_the_value_of_a_winner_with_an_agent_of_its_own(record):
    Stage(PAINTING, increment="unlimited").run(record)
    assert by_bidder(record)["museum"].won == painting(100, exact=True)


@pytest.mark.parametrize(("options", "floor"), [({"agents": 1}, 71), ({"disclosure": Disclosure(look_ahead=8)}, 72)])
def test_a_shared_agent_or_a_limit_on_looking_ahead_prevents_that(options, floor, record):
    Stage(PAINTING, increment="unlimited", windows=False, **options).run(record)
    assert by_bidder(record)["museum"].won == painting(floor, exact=False)


def test_an_exact_agent_gives_away_the_value_of_all_that_it_demands(record):
    Stage(PAINTING, increment="1", disclosure=Disclosure(exact_utility=True)).run(record)
    assert by_bidder(record)["museum"].won == painting(100, exact=True)


def test_a_dutch_auction_gives_the_winners_value_and_the_losers_yes_to_the_doubling_price(record):
    Stage(PAINTING, auction="descend-maximal", increment="1").run(record)
    found = by_bidder(record)
    assert found["museum"].won == painting(100, exact=True)
    assert found["dealer"].bundles == (painting(64, exact=False),)


def test_an_unlimited_look_down_gives_away_a_loser_that_never_demanded_anything(record):
    Stage(PAINTING, auction="descend-maximal", increment="unlimited").run(record)
    assert by_bidder(record)["dealer"].bundles == (painting(70, exact=True),)


@pytest.mark.parametrize(("payments", "bundles"), [("uniform", ()), ("vcg", (painting(70, exact=True),))])
def test_a_vcg_rerun_draws_out_a_value_that_the_auction_left_alone(payments, bundles, record):
    Stage(PAINTING, auction="descend-maximal", start={"painting": 110}, increment="1", payments=payments).run(record)
    assert by_bidder(record)["dealer"].bundles == bundles


def _fails_at(stage, price):
    def reply(agent, query):
        moves.append(agent == 0 and query.WhichOneof("kind") in ("move", "advance"))
        return Failed("is gone") if agent == 0 and sum(moves) > price else stage.honest(agent, query)

    moves = []
    return reply


@pytest.mark.parametrize("on_failure", ["drop", "abort"])
def test_what_a_failed_agent_said_still_counts(on_failure, record):
    stage = Stage(PAINTING, increment="1", on_failure=on_failure)
    if on_failure == "abort":
        with pytest.raises(AuctionError):
            stage.run(record, reply=_fails_at(stage, 40))
    else:
        stage.run(record, reply=_fails_at(stage, 40))
    museum = by_bidder(record)["museum"]
    assert (museum.dropped, museum.won, museum.bundles) == (on_failure == "drop", None, (painting(41, exact=False),))


def test_an_agent_that_comes_back_exact_has_given_its_value_away_though_it_is_turned_out(record):
    stage = Stage(PAINTING, increment="1")
    with pytest.raises(AuctionError):
        stage.run(record, reply=_fails_at(stage, 40))
    stage.agents[0] = Agent(stage.shares[0], Disclosure(exact_utility=True))
    stage.run(record, resume=True, on_failure="drop")
    assert by_bidder(record)["museum"].bundles == (painting(100, exact=True),)


def _raised(valuation, goods, by):
    """Each unit that the clear winner takes is worth more by the same amount."""
    names = [good["name"] for good in goods]
    return {
        "unit-demand": {"kind": "unit-demand", "values": {"a": 50 + by, "b": 47 + by}},
        "bids": {"kind": "bids", "bids": [{"values": {"a": 50 + by, "b": 47 + by}}, {"values": {"b": 44 + 2 * by}}]},
        "marginals": {"kind": "marginals", "marginals": {"a": [50 + by, 45 + by], "b": [47 + by]}, "limit": 2},
        "groups": {
            "kind": "groups",
            "groups": [{"goods": names, "marginals": [50 + 2 * by, 40 + by]}, {"goods": ["a"], "marginals": [3]}],
        },
    }[valuation]


@pytest.mark.parametrize("kind", ALL_KINDS)
@pytest.mark.parametrize("increment", ["1", "10%", "5"])
def test_raising_a_clear_winners_values_leaves_every_message_of_an_ascending_auction_unchanged(
    kind, increment, record, walras
):
    def transcript(by):
        rivals = {"x": {"a": 20, "b": 12}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}, "w": {"a": 14}}
        market = unit_demand(rivals, a=2, b=2)
        valuation = _raised("groups" if kind == "table" else kind, market["goods"], by)
        valuation = as_table(valuation, market["goods"]) if kind == "table" else valuation
        market["bidders"].append({"name": "winner", "valuation": valuation})
        record.unlink(missing_ok=True)
        assert Stage(market, increment=increment).run(record).allocation["winner"]
        lines = map(json.loads, walras("transcript", record).out.splitlines())
        return [(line["agent"], line["direction"], line["message"]) for line in lines]

    assert transcript(0) == transcript(1) == transcript(10**9)
    assert len(transcript(0)) > 40


def test_the_command_shows_a_table_and_json(record, walras):
    Stage(unit_demand({"[red]": {"x": 9}, "b": {"x": 4}, "c": {"x": 0}}), increment="1").run(record)
    rows = [" ".join(line.split()) for line in walras("disclosed", record).out.splitlines()]
    assert rows[2:5] == ["[red] x yes 5 lower bound", "b x 4 exact", "c demanded nothing"]
    assert json.loads(walras("disclosed", record, "--json", "--bidder", "b").out) == {
        "b": {
            "exact": True,
            "agent": "agent-2",
            "won": None,
            "bundles": [{"bundle": {"x": 1}, "value": 4, "exact": True}],
            "dropped": False,
        }
    }
    assert 'no bidder "d"' in walras("disclosed", record, "--bidder", "d", status=2).err
