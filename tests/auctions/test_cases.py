"""Small markets that were solved by listing every bundle and every set of goods."""

import json

import pytest

import walras
from tests.enumeration import Solved


def cases(shared, name):
    return [json.loads(line) for line in (shared / "cases" / name).read_text().splitlines()]


@pytest.mark.parametrize(("increment", "windows"), [("1", True), ("unlimited", True), ("50%", False)])
@pytest.mark.parametrize("name", ["network.jsonl", "tables.jsonl"])
def test_every_run_takes_its_exact_path(shared, name, increment, windows):
    for number, case in enumerate(cases(shared, name), 1):
        for run in case["runs"]:
            options = {"auction": run["auction"], "start": run["start"], "increment": increment, "windows": windows}
            result = walras.run(case["market"], in_process=True, agents=1 + number % 3, **options)
            found = result.prices, result.to_dict()["path"], result.welfare
            assert found == (run["prices"], run["path"], case["welfare"]), (number, options)


@pytest.mark.parametrize("auction", ["ascend-minimal", "descend-maximal", "greedy"])
@pytest.mark.parametrize("name", ["network.jsonl", "tables.jsonl"])
def test_vcg_leaves_each_bidder_its_contribution(shared, name, auction):
    for number, case in enumerate(cases(shared, name), 1):
        result = walras.run(case["market"], in_process=True, auction=auction, payments="vcg", increment="unlimited")
        solved = Solved(case["market"])
        kept = {name: solved.value(name, bundle) - result.payments[name] for name, bundle in result.allocation.items()}
        assert kept == case["vcg_utility"], number
