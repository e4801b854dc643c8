"""Section 4 of the paper, against enumeration."""

from itertools import pairwise

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import walras
from tests.enumeration import PHASES, Solved, below, eta
from tests.strategies import INCREMENTS, NETWORK_KINDS, anywhere, markets, prices_between
from walras.simulation.grid import on_grid

ONE_WAY = [name for name in PHASES if not name.startswith("two")]


def run(market, solved, data, auction, start, **options):
    result = walras.run(
        market,
        in_process=True,
        auction=auction,
        start=solved.named(start),
        increment=data.draw(INCREMENTS),
        agents=data.draw(st.integers(1, 3)),
        windows=data.draw(st.sampled_from([True, True, False])),
        **options,
    )
    solved.check(result)
    assert result.welfare == solved.welfare()
    return result


def goal(solved, auction):
    return solved.lowest if auction.endswith(("minimal", "-min")) else solved.highest


def right_side(solved, auction):
    end = goal(solved, auction)
    return prices_between(solved.reserves, end) if "ascend" in auction else prices_between(end, [9] * len(end))


@pytest.mark.parametrize("auction", ONE_WAY)
@given(market=markets(), data=st.data())
def test_a_one_way_auction_takes_as_many_updates_as_the_largest_price_gap(auction, market, data):
    """Theorems 4.7, 4.8, 4.10 and 4.11."""
    solved = Solved(market)
    start, end = data.draw(right_side(solved, auction)), goal(solved, auction)
    result = run(market, solved, data, auction, start)
    assert solved.vector(result.prices) == end
    assert result.to_dict()["path"] == solved.path(auction, start)
    assert sum(result.updates.values()) == result.bound.up + result.bound.down == eta(start, end)
    assert result.bound.exact


@pytest.mark.parametrize("auction", ONE_WAY)
@given(market=markets(), data=st.data())
def test_a_one_way_auction_on_the_wrong_side_says_so(auction, market, data):
    solved = Solved(market)
    start, end = data.draw(anywhere(solved)), goal(solved, auction)
    assume(any(map(int.__gt__ if "ascend" in auction else int.__lt__, start, end)))
    with pytest.raises(walras.AuctionError, match=r"(?s)wrong side.*two-phase"):
        run(market, solved, data, auction, start)


@pytest.mark.parametrize("auction", ["two-phase-min-min", "two-phase-min-max", "two-phase-max-max"])
@given(market=markets(), data=st.data())
def test_a_two_phase_auction_stays_within_eta_up_and_twice_eta_down(auction, market, data):
    """Theorems 4.12 and 4.13, and Remark 4.14."""
    solved = Solved(market)
    start = data.draw(anywhere(solved))
    result = run(market, solved, data, auction, start)
    end = solved.vector(result.prices)
    assert end in (solved.equilibria if auction == "two-phase-min-max" else [goal(solved, auction)])
    assert result.to_dict()["path"] == solved.path(auction, start)
    assert result.updates["up"] <= result.bound.up == eta(start, end)
    assert result.updates["down"] <= result.bound.down == 2 * eta(start, end)


@given(market=markets(), data=st.data())
def test_two_phase_max_min_ends_at_the_lowest_prices(market, data):
    """Remark 4.14."""
    solved = Solved(market)
    start = data.draw(anywhere(solved))
    result = run(market, solved, data, "two-phase-max-min", start)
    assert solved.vector(result.prices) == solved.lowest
    assert result.to_dict()["path"] == solved.path("two-phase-max-min", start)
    assert result.updates == {"up": result.bound.up, "down": result.bound.down}


@given(market=markets(), data=st.data())
def test_greedy_takes_the_least_eta_to_any_equilibrium(market, data):
    solved = Solved(market)
    start = data.draw(anywhere(solved))
    result = run(market, solved, data, "greedy", start)
    assert sum(result.updates.values()) == min(eta(start, end) for end in solved.equilibria)
    assert result.path == run(market, solved, data, "greedy", start).path


@given(market=markets(), auction=st.sampled_from(ONE_WAY))
def test_the_default_start_is_on_the_right_side(market, auction):
    solved = Solved(market)
    result = walras.run(market, in_process=True, auction=auction)
    solved.check(result)
    assert solved.vector(result.prices) == goal(solved, auction)
    start = solved.vector(result.start)
    if "ascend" in auction:
        assert start == solved.reserves
    else:
        assert len(set(start)) == 1
        assert all(solved.demand(bidder, start) == {(0,) * len(start)} for bidder in solved.values)


@given(market=markets())
def test_no_equilibrium_price_passes_the_best_value_of_one_unit(market):
    """Proposition 4.5."""
    solved = Solved(market)
    best = {good: max(solved.value(bidder, {good: 1}) for bidder in solved.values) for good in solved.goods}
    assert on_grid(walras.read_market(market)).bind().unit_values == [*best.values()]
    ceiling = tuple(map(max, solved.vector(best), solved.reserves))
    least = solved.lyapunov(solved.lowest)
    beyond = [p for p in below([top + 2 for top in ceiling]) if any(map(int.__gt__, p, ceiling))]
    assert all(solved.lyapunov(prices) > least for prices in beyond)


@given(market=markets(), auction=st.sampled_from([*PHASES, "greedy"]))
def test_vcg_leaves_each_bidder_what_it_adds_to_welfare(market, auction):
    solved = Solved(market)
    result = walras.run(market, in_process=True, auction=auction, payments="vcg", agents=2)
    for bidder, bundle in result.allocation.items():
        assert solved.value(bidder, bundle) - result.payments[bidder] == solved.welfare() - solved.welfare(bidder)


@given(market=markets(NETWORK_KINDS), data=st.data())
def test_one_tick_gives_the_papers_auction_round_for_round(market, data):
    solved = Solved(market)
    start = data.draw(anywhere(solved))
    result = walras.run(market, in_process=True, auction="two-phase-min-min", start=solved.named(start), increment=1)
    updates = sum(move["ticks"] for move in solved.path("two-phase-min-min", start))
    assert result.rounds == updates + 1
    assert result.round_trips == updates + 2, "one to open, one for each update and one to close"


@given(market=markets(NETWORK_KINDS))
def test_unlimited_steps_stop_only_where_some_indirect_utility_bends(market):
    solved = Solved(market)
    points = [solved.reserves]
    for move in solved.path("ascend-minimal", solved.reserves):
        for _ in range(move["ticks"]):
            points.append(tuple(p + (good in move["goods"]) for good, p in zip(solved.goods, points[-1], strict=True)))
    steps = [
        (tuple(map(int.__sub__, after, before)), solved.lyapunov(after) - solved.lyapunov(before))
        for before, after in pairwise(points)
    ]
    straight_stretches = sum(step != before for before, step in zip([None, *steps], steps, strict=False))
    result = walras.run(market, in_process=True, increment="unlimited", agents=2, windows=False)
    assert result.rounds == straight_stretches + 1
    assert result.round_trips == 2 * straight_stretches + 2


@given(market=markets(NETWORK_KINDS, supply=(0, 2), most_goods=2), auction=st.sampled_from(list(PHASES)))
def test_without_a_cap_bidders_may_ask_for_more_than_there_is(market, auction):
    # Prices depend on bundles only up to one unit past the supply.
    solved = Solved(market, caps=[good["supply"] + 1 for good in market["goods"]])
    result = walras.run(market, in_process=True, auction=auction, demand_cap="none")
    solved.check(result)
    prices = solved.vector(result.prices)
    if auction.endswith(("minimal", "-min")):
        assert prices == solved.lowest
    elif auction != "two-phase-min-max":
        # A good with no supply has no highest price. It gets the lowest that suits the others' highest.
        on_sale = [i for i, units in enumerate(solved.supply) if units]
        assert prices == min(p for p in solved.equilibria if all(p[i] == solved.highest[i] for i in on_sale))


@given(market=markets(supply=(0, 2)), auction=st.sampled_from(["ascend-maximal", "descend-maximal"]))
def test_a_good_with_no_supply_stays_at_its_reserve(market, auction):
    solved = Solved(market)
    assert solved.vector(walras.run(market, in_process=True, auction=auction).prices) == solved.highest
