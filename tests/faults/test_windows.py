"""A window that is malformed, too large or at odds with an earlier one names its agent, and nothing is lost."""

import re

import pytest

from auctioneer.audit.verification import Unfinished, verify
from auctioneer.engine import windows
from tests.faults.stage import Stage, unit_demand
from tests.faults.test_rule_breakers import RIVALS, assert_as_if_never_there, cheated, instead
from walras_protocol.errors import AuctionError
from walras_protocol.v1 import bidder_pb2 as pb

A, B, NOTHING = 0, 1, 2
"""The cheat opens on a, and b loses it 2 there. Only a rises at first."""


def window(ticks=4, bids=(), options=(), **more):
    columns = [*zip(*bids, strict=True)] or [()] * 3, [*zip(*options, strict=True)] or [()] * 3
    names = ("bid_bidders", "bid_units", "bid_goods", "option_bids", "option_goods", "option_losses")
    return pb.Answer(window=dict(zip(names, [*columns[0], *columns[1]], strict=True)) | {"ticks": ticks} | more)


def stating(*answers):
    """These answers to its advances, in turn, and the last one ever after."""

    def trick():
        turns = iter(answers)
        return lambda query, answer: next(turns, answers[-1]) if query.HasField("advance") else answer

    return trick


def opening(**fields):
    return lambda: instead("open", pb.Answer(opened={"window": {"ticks": 1}} | fields))


def crawling():
    """It cuts every window short, and every step too."""
    return lambda query, answer: (
        window(min(2, query.advance.ticks))
        if query.HasField("advance")
        else pb.Answer(reach={"ticks": 1})
        if query.HasField("look")
        else answer
    )


ITS_BID = [(0, 1, A)]
BREAKERS = {
    "no width": (stating(window(0)), "0 ticks wide"),
    "too wide": (stating(window(5)), "5 ticks wide, and must be from 1 to 4"),
    "ragged": (stating(window(option_bids=[0])), "columns of unequal length"),
    "another's bidder": (stating(window(4, [(1, 1, A)], [(0, B, 2)])), "not listed for it"),
    "no units": (stating(window(4, [(0, 0, A)], [(0, B, 2)])), "a bid with no units"),
    "unknown good": (stating(window(4, ITS_BID, [(0, 3, 2)])), "of an unknown good"),
    "beyond": (stating(window(4, ITS_BID, [(0, B, 4)])), "beyond its width"),
    "unknown bid": (stating(window(4, [], [(0, B, 2)])), "a bid that it never stated"),
    "no option": (stating(window(4, ITS_BID)), "no second option"),
    "twice": (stating(window(4, ITS_BID, [(0, B, 2), (0, B, 3)])), "one option twice"),
    "more than it has": (stating(window(4, [(0, 2, A)], [(0, B, 2)])), "more units than its bundle"),
    "past supply": (stating(window(4, [(0, 1, NOTHING)], [(0, A, 2)])), '2 × "a", past the supply of 1'),
    "a tie that it hid": (stating(window(4, ITS_BID, [(0, B, 0)])), "left out an option"),
    "change of form": (stating(window(networks=[{"utility": "0", "goods": [A], "units": [1]}])), "changed the form"),
    "wrong kind": (stating(pb.Answer(demands={})), "`advance` needs `window`"),
    "crawling": (crawling, "cut the step short, and nothing changed"),
    "ragged bundles": (opening(bundles={"bidders": [0]}), "columns of unequal length"),
    "bundle past supply": (opening(bundles={"bidders": [0], "goods": [A], "units": [2]}), "past the supply"),
    "selling": (opening(bundles={"bidders": [0], "goods": [A], "units": [-1]}), "units that it may not sell"),
    "not relative": (opening(bundles={"utilities": ["30"]}), "not 0 at the opening"),
}


@pytest.mark.parametrize("name", BREAKERS)
def test_a_bad_window_names_its_agent_and_the_auction_resumes_without_it(name, record):
    trick, evidence = BREAKERS[name]
    stage = Stage(market := unit_demand(RIVALS), increment="4")
    with pytest.raises(AuctionError, match=f'^Agent "agent-2" .*{re.escape(evidence)}.*\n.*--resume.$'):
        stage.run(record, reply=cheated(stage, trick()))
    with pytest.raises(Unfinished, match=f"aborted: .*{re.escape(evidence)}"):
        verify(record)
    outcome = stage.run(record, reply=cheated(stage, trick()), resume=True, on_failure="drop")
    assert_as_if_never_there(outcome, market, record)


@pytest.mark.parametrize("name", BREAKERS)
def test_an_agent_that_mends_its_ways_gets_the_auction_that_it_would_have_had(name, record):
    stage = Stage(unit_demand(RIVALS), increment="4")
    with pytest.raises(AuctionError):
        stage.run(record, reply=cheated(stage, BREAKERS[name][0]()))
    resumed, unbroken = stage.run(record, resume=True), stage.run()
    assert (resumed.path, resumed.allocation) == (unbroken.path, unbroken.allocation)


@pytest.mark.parametrize(("loss", "caught"), [(3, True), (4, False)])
def test_an_option_that_the_window_before_should_have_had_is_a_contradiction(loss, caught):
    """The cheat's good does not move, so its option loses the same in both windows. The first was 4 ticks wide."""
    market = unit_demand({"x": {"a": 90}, "cheat": {"b": 30}, "y": {"a": 80}})
    stage, advances = Stage(market, increment="5", on_failure="drop"), []

    def trick(query, answer):
        if not query.HasField("advance"):
            return answer
        advances.append(query)
        options = ([(0, 1, B)], [(0, NOTHING, loss)]) if len(advances) == 2 else ()
        return window(min(query.advance.ticks, 4 if len(advances) == 1 else 5), *options)

    outcome = stage.run(reply=cheated(stage, trick))
    assert ["left out an option, nothing" in fault for fault in outcome.faults] == [True] * caught


def test_windows_cannot_fill_the_auctioneer_s_memory(monkeypatch):
    monkeypatch.setattr(windows, "MAX_OPTIONS", 1)
    stage = Stage(unit_demand({"x": {"a": 9, "b": 8, "c": 7}, "y": {"a": 9}}), increment="4")
    with pytest.raises(AuctionError, match=r'^Agent "agent-1" .*more than the limit of 1 options'):
        stage.run()
