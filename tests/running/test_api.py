"""`walras.run`."""

import doctest
import json
from decimal import Decimal, localcontext

import numpy as np
import pytest
import yaml

import walras
from tests.enumeration import Solved


def test_the_packages_own_example_holds():
    assert doctest.testmod(walras) == (0, 2)


def test_a_file_a_dictionary_and_the_command_agree(examples, cli):
    path = examples / "loans.yaml"
    from_file = walras.run(path, agents=3)
    from_dictionary = walras.run(yaml.safe_load(path.read_text()), in_process=True)
    printed = json.loads(cli("run", path, "--json").stdout)
    for result in from_file, from_dictionary:
        assert json.loads(result.to_json()) | {"seconds": 0} == printed | {"seconds": 0}


def test_a_matrix_of_floats_gives_exact_prices():
    # The loser's 0.3 sets the price of the first good, and its 0.1 that of the second.
    result = walras.run(np.array([[1.1, 0.2], [0.4, 0.7], [0.3, 0.1]]), in_process=True)
    assert list(result.prices.values()) == [Decimal("0.3"), Decimal("0.1")]
    assert result.welfare == Decimal("1.8")


async def test_it_works_inside_a_running_event_loop():
    assert walras.run([[10], [7]]).revenue == 7
    assert walras.run([[10], [8]]).revenue == 8


def test_an_earlier_result_is_a_start(examples):
    first = walras.run(examples / "rooms.csv", in_process=True)
    again = walras.run(examples / "rooms.csv", in_process=True, auction="two-phase-min-min", start=first)
    assert (again.prices, again.path) == (first.prices, ())


def test_the_callers_decimal_precision_does_not_round_money():
    value = Decimal("1234567890.12345")
    bids = {"kind": "bids", "bids": [{"quantity": 10**15 - 1, "values": {"a": value}}]}
    bidders = [{"name": name, "valuation": bids} for name in "xy"]
    with localcontext(prec=5):
        result = walras.run({"goods": [{"name": "a", "supply": 10**15 - 1}], "bidders": bidders}, in_process=True)
    assert result.prices == {"a": value}
    assert result.revenue == result.welfare == Decimal(f"{123456789012345 * (10**15 - 1)}e-5")
    assert '"revenue": 1234567890123448765432109.87655' in result.to_json()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"auction": "ascend-minimum"}, 'Did you mean "ascend-minimal"'),
        ({"increment": "-3"}, "not an amount above 0"),
        ({"increment": "lots"}, "not an amount above 0"),
        ({"tick": 0}, "tick must be above 0"),
        ({"tick": float("nan")}, "tick: .* not an amount"),
        ({"tick": "1e-15"}, "too large to stay exact"),
        ({"agents": 0}, "number of agents"),
        ({"patience": float("nan")}, "patience"),
        ({"payments": "second-price"}, "uniform, vcg"),
        ({"seed": 1.5}, "whole number"),
        ({"start": {"nort": 12}}, 'Did you mean "north"'),
        ({"start": {"north": 1}}, "below its reserve"),
        ({"start": {"north": "12.3"}}, "not a multiple of the tick"),
        ({"ceiling": 5}, "ceiling is below"),
        ({"resume": True}, "--record"),
    ],
)
def test_a_bad_option_says_what_is_wrong(examples, options, message):
    with pytest.raises(walras.InputError, match=message):
        walras.run(examples / "spectrum.yaml", in_process=True, **options)


@pytest.mark.parametrize(("payments", "truthful", "holding_back"), [("uniform", 3, 10), ("vcg", 11, 10)])
def test_holding_demand_back_pays_under_uniform_prices_and_not_under_vcg(examples, payments, truthful, holding_back):
    market = yaml.safe_load((examples / "holding-back.yaml").read_text())
    solved = Solved(market)

    def gain(marginals):
        market["bidders"][0]["valuation"]["marginals"]["slot"] = marginals
        result = walras.run(market, payments=payments, in_process=True)
        return solved.value("airline", result.allocation["airline"]) - result.payments["airline"]

    assert (gain([10, 9]), gain([10])) == (truthful, holding_back)
