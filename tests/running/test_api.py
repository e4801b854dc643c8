"""`walras.run`."""

import argparse
import doctest
import inspect
import json
import sqlite3
import subprocess
import sys
from contextlib import closing
from decimal import Decimal, localcontext

import numpy as np
import pytest
import yaml

import walras
from bidder_agent.demand.binding import Binding
from tests.enumeration import Solved
from walras.commands import run as run_command
from walras.files.hints import TableOptions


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


def test_every_option_of_the_command_is_a_keyword():
    parser = argparse.ArgumentParser()
    run_command.configure(parser)
    options = {flag[2:].replace("-", "_") for action in parser._actions for flag in action.option_strings}
    keywords = {*inspect.signature(walras.run).parameters, *TableOptions.__annotations__}
    assert options - keywords == {"", "help", "json", "watch", "page"}


def test_a_run_in_process_binds_each_value_once(monkeypatch):
    bound, original = [], Binding.__init__

    def counted(self, bidders, *arguments, **options):
        bound.extend(bidder.name for bidder in bidders)
        original(self, bidders, *arguments, **options)

    monkeypatch.setattr(Binding, "__init__", counted)
    assert walras.run([[10, 4], [7, 6], [5, 5]], in_process=True, agents=2).welfare == 16
    assert bound == ["bidder-1", "bidder-2", "bidder-3"]


def test_where_the_lowest_win_the_cost_stands_in_place_of_the_welfare():
    fields = walras.run([[9, 2], [6, 4]], wins="lowest", in_process=True).to_dict()
    assert (fields["cost"], "welfare" in fields) == (8, False)


def test_a_function_needs_no_module_in_process_and_cannot_leave_it():
    def bidder(name, value):
        return {"name": name, "valuation": {"kind": "python", "function": lambda bundle: value * bundle.get("a", 0)}}

    market = {"goods": [{"name": "a"}], "bidders": [bidder("x", 3), bidder("y", 5)]}
    assert walras.run(market, in_process=True).payments == {"x": 0, "y": 3}
    with pytest.raises(walras.InputError, match="in_process=True"):
        walras.run(market)


def test_a_record_verifies_and_resumes_only_with_its_own_values(tmp_path):
    record = tmp_path / "record"
    result = walras.run([[10], [7]], record=record, in_process=True, guard=True, seed="joint", explain="bidder-2")
    assert "7" in result.to_dict()["explanation"]
    assert walras.verify(record).outcome.prices == {"good-1": 7}
    assert walras.run([[10], [7]], record=record, resume=True, in_process=True).prices == {"good-1": 7}
    with pytest.raises(walras.InputError, match="market differs"):
        walras.run([[10], [8]], record=record, resume=True, in_process=True)
    with pytest.raises(walras.InputError, match=r"market differs.*some values have changed"):
        walras.run([[50], [7]], record=record, resume=True, in_process=True)
    with closing(sqlite3.connect(record)) as database, database:
        [table] = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'").fetchone()
        database.execute(f"DELETE FROM {table} WHERE rowid = 3")
    with pytest.raises(walras.VerificationError):
        walras.verify(record)


def test_importing_walras_loads_little_and_reaches_everything():
    code = "import sys, walras\nprint({'numpy', 'auctioneer', 'bidder_agent', 'yaml'} & set(sys.modules))\n"
    code += "print(walras.generate.generate.__name__, walras.lconvex.__name__, "
    code += "all(getattr(walras, name) for name in dir(walras)))"
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed == "set()\ngenerate walras.lconvex True\n"
