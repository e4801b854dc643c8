import json
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bidder_agent.valuations.files import bidders_to_document, read_agent_file
from bidder_agent.valuations.kinds import (
    Bid,
    Bidder,
    Bids,
    Entry,
    Function,
    Group,
    Groups,
    Marginals,
    Table,
    UnitDemand,
)
from tests.files.samples import EVERY_KIND, PRODUCT_MIX, values_of
from walras.files import read_market, write_market
from walras.market import Market
from walras_protocol.errors import InputError
from walras_protocol.files.documents import write_document
from walras_protocol.goods import Good


def test_every_kind_is_read_as_written(save, tmp_path):
    assert read_market(save(EVERY_KIND, "market.yaml")) == Market(
        [Good("no", 2, Decimal("1.5")), Good("007"), Good("1.0", 0)],
        [
            Bidder("yes", UnitDemand({"no": Decimal("7.25"), "007": -1})),
            Bidder("null", Bids([Bid({"no": 1000}, 2), Bid({"1.0": 3})])),
            Bidder("1.50", Marginals({"no": [5, 5, -2]}, 2)),
            Bidder("d", Groups([Group(["no", "007"], [4], 1), Group(["no"], [])])),
            Bidder("e", Table([Entry({"no": 2}, 9)])),
            Bidder("f", Function("absent.module:value", tmp_path, {"no": 2})),
        ],
        Decimal("0.25"),
        "none",
    )


@pytest.mark.parametrize("name", ["copy.yaml", "copy.json", "elsewhere/copy.yaml"])
def test_a_written_market_reads_back_the_same(save, tmp_path, name):
    market = read_market(save(EVERY_KIND, "market.yaml"))
    (tmp_path / "elsewhere").mkdir()
    write_market(market, tmp_path / name)
    assert read_market(tmp_path / name) == market
    assert str(tmp_path) not in (tmp_path / name).read_text()
    write_document({"bidders": bidders_to_document(market.bidders)}, tmp_path / name)
    assert read_agent_file(tmp_path / name) == market.bidders


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize("kind", [UnitDemand, lambda values: Bids([Bid(values, 1200), Bid(values, 0)])])
def test_a_market_written_as_a_table_reads_back_the_same(tmp_path, name, kind):
    values = {"=a": Decimal("1.125"), "007": -3, "é; b": 12345678901234567891}
    market = Market(list(map(Good, values)), [Bidder(name, kind(values)) for name in ("@x", "'-y", 'z, "z"')])
    write_market(replace(market, tick=Decimal("0.001")), tmp_path / name)
    assert read_market(tmp_path / name) == market


@pytest.mark.parametrize(
    "change",
    [{"goods": [Good("a", 2)]}, {"tick": 5}, {"demand_cap": "none"}, {"bidders": [Bidder("x", Marginals({}))]}],
)
def test_a_market_that_would_lose_something_in_a_table_is_not_written(tmp_path, change):
    with pytest.raises(InputError, match="cannot hold"):
        write_market(replace(Market([Good("a")], [Bidder("x", UnitDemand({"a": 5}))]), **change), tmp_path / "a.csv")
    assert not list(tmp_path.iterdir())


def with_valuation(valuation):
    goods = "goods: [{name: north}, {name: south}, {name: east}]"
    return f"{goods}\nbidders:\n  - name: x\n    valuation: {{{valuation}}}\n"


@pytest.mark.parametrize(
    ("valuation", "expected"),
    [
        ("kind: unit-demand, values: {nroth: 1}", 'there is no good "nroth". Did you mean "north"?'),
        ("kind: unit-demand, valeus: {north: 1}", 'there is no field "valeus". Did you mean "values"?'),
        ("kind: unit_demand, values: {}", 'Did you mean "unit-demand"?'),
        ("knid: bids, bids: []", 'Did you mean "kind"?'),
        ("kind: bids", 'the field "bids" is missing'),
        ("kind: unit-demand, values: [1]", "expected a map, but found a list"),
        ("kind: unit-demand, values: {north: .nan}", '".nan" is not an amount'),
        ("kind: unit-demand, values: {north: true}", '"true" is not an amount'),
        ("kind: unit-demand, values: {north: }", "expected an amount, but found nothing"),
        ("kind: unit-demand, values: {north: 1e25}", "too large to stay exact"),
        (f"kind: unit-demand, values: {{north: {10**25}}}", "too large to stay exact"),
        ("kind: unit-demand, values: {north: 1e-19}", "more than 18 decimal places"),
        ("kind: unit-demand, values: {north: 1,200}", "a comma has split an amount"),
        ("kind: unit-demand, values: {north: '1,200'}", "Write plain digits"),
        ("kind: marginals, marginals: {north: [2,000]}", "a comma has split an amount"),
        ("kind: marginals, marginals: {north: [3, 1, 2]}", "the marginals rise from 1 to 2"),
        ("kind: marginals, marginals: {}, limit: -1", "cannot be negative"),
        ("kind: bids, bids: [{quantity: 1e16, values: {}}]", "more than the limit"),
        ("kind: groups, groups: [{goods: [north, south]}, {goods: [south, east]}]", 'group 1: both have "south"'),
        ("kind: groups, groups: [{goods: [north, north]}]", "in this group twice"),
        ("kind: groups, groups: [{goods: [north, south], marginals: [1, -1]}, {goods: [north]}]", "is ambiguous"),
        ("kind: groups, groups: [{goods: [north, south]}, {goods: [north], marginals: [-1]}]", "is ambiguous"),
        ("kind: table, table: [{bundle: {east: 1}, value: 1}, {bundle: {east: 1, north: 0}, value: 2}]", "twice"),
        ("kind: python, function: value.py", '"module:name"'),
    ],
)
def test_a_bad_valuation_is_refused_with_its_line_and_bidder(refusal, valuation, expected):
    message = refusal(with_valuation(valuation), "market.yaml")
    assert message.startswith('market.yaml, line 4, bidder "x", valuation')
    assert expected in message


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("tick: 0.25", "tick: 0", "line 1, tick: the tick must be above 0"),
        ("tick:", "tikc:", 'Did you mean "tick"?'),
        ("cap: none", "cap: never", "not one of supply, none"),
        ("name: 007", "name: no", 'line 5, goods item 2, name: there are two goods named "no"'),
        ("name: d", "name: e", 'two bidders named "e"'),
        ("name: d", "name: ''", "the name is empty"),
    ],
)
def test_a_bad_market_is_refused(refusal, old, new, expected):
    assert expected in refusal(EVERY_KIND.replace(old, new), "market.yaml")


def test_an_error_in_json_has_its_line_too(refusal):
    content = json.dumps({"goods": [{"name": "a"}, {"name": "b", "supply": float("nan")}], "bidders": []}, indent=1)
    assert refusal(content, "m.json") == 'm.json, line 8, good "b", supply: "NaN" is not an amount.'


def test_each_kind_of_file_is_told_from_the_others(refusal):
    assert "this is an auction file" in refusal("goods: []\nagents: []", "a.yaml")
    assert "an agent file has `bidders` alone" in refusal(EVERY_KIND, "a.yaml", read_agent_file)


@given(st.lists(st.sets(st.sampled_from("abcde"), min_size=1), max_size=5))
def test_groups_are_accepted_just_when_any_two_are_nested_or_disjoint(sets):
    valuation = {"kind": "groups", "groups": [{"goods": sorted(goods)} for goods in sets]}
    market = {"goods": [{"name": name} for name in "abcde"], "bidders": [{"name": "x", "valuation": valuation}]}
    if all(a <= b or b <= a or not a & b for a in sets for b in sets):
        assert len(read_market(market).bidders[0].valuation.groups) == len(sets)
    else:
        with pytest.raises(InputError, match="overlaps"):
            read_market(market)


def test_product_mix_json_has_no_demand_cap_unless_asked(save):
    path = save(json.dumps(PRODUCT_MIX), "mix.json")
    assert read_market(path) == Market(
        [Good("good-1", 1), Good("good-2", 0)],
        [Bidder("bidder-1", Bids([Bid({"good-1": 10}, 3)])), Bidder("bidder-2", Bids([Bid({"good-1": 4}, 1)]))],
        demand_cap="none",
    )
    assert read_market(path, demand_cap="supply").demand_cap == "supply"


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"goods": 3}, "this says 3, but supply has 2"),
        ({"bidders": 1}, "this says 1, but bidlists has 2"),
        ({"bidlists": [[], [{"weight": 1, "vector": [1]}]]}, "there are 2 goods, and 1 values"),
    ],
)
def test_bad_product_mix_json_is_refused(refusal, change, expected):
    assert expected in refusal(json.dumps(PRODUCT_MIX | change), "mix.json")


@pytest.mark.parametrize("matrix", [np.array([[0.1, 0], [2, -1]], dtype=t) for t in (np.float64, np.float32, object)])
def test_floats_in_a_matrix_count_as_the_decimals_they_print_as(matrix):
    assert values_of(read_market(matrix)) == {
        "bidder-1": {"good-1": Decimal("0.1")},
        "bidder-2": {"good-1": 2, "good-2": -1},
    }


def test_large_whole_numbers_in_a_matrix_stay_exact():
    assert values_of(read_market([[2**60 + 1, 0.5]])) == {"bidder-1": {"good-1": 2**60 + 1, "good-2": Decimal("0.5")}}


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [(np.array([[1, np.inf]]), r"matrix\[0, 1\]"), (np.ones(3), "a row per bidder"), ([[1, 2], [3]], "a row per")],
)
def test_a_bad_matrix_is_refused(matrix, expected):
    with pytest.raises(InputError, match=expected):
        read_market(matrix)


def test_the_public_markets_have_their_published_sizes(shared):
    folder = shared / "markets"
    sparse = read_market(folder / "assignp3000.csv")
    assert (len(sparse.goods), sum(map(len, values_of(sparse).values()))) == (3000, 99_629)
    wpi = read_market(folder / "wpi-ratings.csv", supply=folder / "wpi-capacity.csv")
    assert (len(wpi.bidders), wpi.bidders[0].name, len(wpi.goods), wpi.goods[0]) == (928, "1.0", 46, Good("1", 24))
