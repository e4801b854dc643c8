"""Sales as their organisers run them, from the file to the verified record."""

import json
import shlex
from decimal import Decimal

import pytest
import yaml

from tests.conftest import ROOT
from walras.cli import main

FILE = ROOT.parent / "shared" / "cases" / "sales.yaml"
CASES = yaml.safe_load(FILE.read_text()) if FILE.is_file() else []


def without_empty(node):
    return {key: value for key, value in node.items() if value} if isinstance(node, dict) else node


@pytest.mark.parametrize("where", [["--in-process"], ["--agents", "1"]], ids=["in process", "over gRPC"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case_gives_its_result_and_its_record_verifies(case, where, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in case["files"].items():
        (tmp_path / name).write_text(text)
    status = main(["run", *shlex.split(case["run"]), *where, "--json", "--record", "sale.record"])
    printed = capsys.readouterr()
    if "refused" in case:
        assert status == 2
        assert case["refused"] in printed.err
        return
    assert status == 0, printed.err
    result = json.loads(printed.out, parse_float=Decimal)
    if len(result["prices"]) == 1:
        [(good, result["price"])] = result["prices"].items()
        result["units"] = {bidder: bundle.get(good) for bidder, bundle in result["allocation"].items()}
    expected = json.loads(json.dumps(case["expect"]), parse_float=Decimal)
    assert {field: without_empty(result[field]) for field in expected} == expected
    assert main(["verify", "sale.record"]) == 0, capsys.readouterr().err
