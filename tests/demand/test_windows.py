"""Windows, read as bidder.proto defines them, against enumeration."""

import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidder_agent.demand import book_windows
from bidder_agent.demand import budget as budget_module
from tests.demand.listener import Listener, check_windows, opening, session_of, wander
from tests.enumeration import Solved
from tests.strategies import NETWORK_KINDS, markets
from walras_protocol.v1 import bidder_pb2 as pb


def unit_demand(*rows, supply=1):
    goods = [{"name": f"g{good}", "supply": supply} for good in range(len(rows[0]))]
    valuations = [{"kind": "unit-demand", "values": {f"g{g}": v for g, v in enumerate(row)}} for row in rows]
    return {"goods": goods, "bidders": [{"name": f"b{n}", "valuation": v} for n, v in enumerate(valuations)]}


@given(market=markets(NETWORK_KINDS, supply=(1, 3)), seed=st.integers(0, 999), exact=st.booleans())
def test_windows_tell_the_true_v_and_demand_sets_all_over_their_box(market, seed, exact):
    check_windows(market, Solved(market).values.values(), random.Random(seed), exact)


def test_answers_do_not_depend_on_which_options_are_kept_at_hand(monkeypatch):
    rng = random.Random(1)
    market = unit_demand(*([rng.randint(-200, 1000) for _ in range(8)] for _ in range(60)))

    def answers(few, seed):
        monkeypatch.setattr(book_windows, "_FEW_ENTRIES", few)
        listener = Listener(market, [seed * 130] * 8)
        list(wander(listener, random.Random(seed), 60, 40))
        return listener.answers

    for seed in range(8):
        assert answers(5, seed) == answers(10**9, seed)


@pytest.mark.parametrize(("budget", "ticks"), [(0, 1), (1, 7), (2, 7), (3, 12), (4, 20)])
@pytest.mark.parametrize("sign", [1, -1, 0])
def test_a_window_ends_at_the_first_drop_out_that_the_budget_has_no_room_for(budget, ticks, sign):
    market = unit_demand(*([50 + (sign or 1) * ahead] for ahead in (12, 7, 3, 0, 7, 30)))
    window = Listener(market, [50]).advance([50], sign, 20, budget).window
    assert window.ticks == ticks
    assert sorted(window.option_losses) == [loss for loss in (3, 7, 7, 12) if loss < ticks]


@pytest.mark.parametrize("limit", [1, 2], ids=["book", "flow"])
def test_a_window_that_would_not_fit_in_a_message_is_narrowed(monkeypatch, limit):
    monkeypatch.setattr(budget_module, "MOST_ROWS", 4)
    values = [90, 90, *range(89, 70, -2)]
    market = unit_demand(values)
    marginals = {f"g{good}": [value] for good, value in enumerate(values)}
    market["bidders"][0]["valuation"] = {"kind": "marginals", "marginals": marginals, "limit": limit}
    window = Listener(market, [0] * 12).advance([0] * 12, 1, 50).window
    assert 1 < window.ticks < 10
    assert 0 < len(window.option_bids) + sum(len(demand.network.arcs) for demand in window.networks) <= 4


def test_what_cannot_matter_in_the_direction_is_left_out():
    market = unit_demand([11, 9], [9, 8])
    up, down = (Listener(market, [10, 10]).advance([10, 10], sign, 5).window for sign in (1, -1))
    assert (up.bid_bidders, up.option_goods, up.option_losses) == ([0], [2], [1])
    assert (down.bid_bidders, down.option_goods, down.option_losses) == ([0, 1], [1, 0, 1], [2, 1, 2])


def test_an_owner_can_refuse_windows():
    market = unit_demand([5, 3])
    opened = session_of(market, windows=False).answer(opening(market, [0, 0], windows=True)).opened
    assert opened == session_of(market).answer(opening(market, [0, 0])).opened
    assert len(opened.demands) == 1


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"ticks": 11}, "DISCLOSURE"),
        ({"goods": [0], "prices": [31]}, "DISCLOSURE"),
        ({"goods": [0], "prices": [26]}, "BAD_QUERY"),
        ({"goods": [0], "prices": [18]}, "BAD_QUERY"),
        ({"goods": [0, 1], "prices": [21, 19]}, "BAD_QUERY"),
        ({"goods": [1, 0], "prices": [21, 21]}, "BAD_QUERY"),
        ({"goods": [2], "prices": [1]}, "BAD_QUERY"),
        ({"goods": [0], "prices": []}, "BAD_QUERY"),
        ({"goods": [0], "prices": [2**64 - 1]}, "BAD_QUERY"),
        ({"ticks": 0}, "BAD_QUERY"),
        ({"ticks": 2**64 - 1}, "BAD_QUERY"),
        ({"direction": 7}, "BAD_QUERY"),
    ],
)
def test_an_advance_past_the_last_window_or_the_look_ahead_is_refused(fields, cause):
    listener = Listener(unit_demand([90, 50]), [20, 20], look_ahead=10)
    assert listener.advance([20, 20], 1, 5).window.ticks == 5
    answer = listener.ask(pb.Query(advance=pb.Advance(**{"ticks": 1} | fields)))
    assert pb.Refusal.Cause.Name(answer.refusal.cause) == f"CAUSE_{cause}"


def test_a_reach_does_not_let_prices_pass_a_bend_of_another_ray():
    listener = Listener(unit_demand([90, 87]), [20, 20])
    assert listener.look(1, [0, 1], 10) == 10
    assert listener.advance([30, 20], 1, 1).refusal.cause == pb.Refusal.CAUSE_BAD_QUERY


def test_each_conversation_refuses_the_queries_of_the_other():
    market, step = unit_demand([5, 3]), pb.Step(direction=pb.DIRECTION_UP, goods=[0], ticks=1)
    for windows, query in (True, pb.Query(move=pb.Move(step=step))), (False, pb.Query(advance=pb.Advance(ticks=1))):
        session = session_of(market)
        session.answer(opening(market, [0, 0], windows=windows))
        assert session.answer(query).refusal.cause == pb.Refusal.CAUSE_BAD_QUERY
