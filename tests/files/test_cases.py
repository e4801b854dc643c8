"""Files as people export and type them, from the command line to the result."""

import io
import json
import shlex

import pytest
import yaml

from tests.conftest import ROOT
from tests.files.samples import lines, workbook
from walras.cli import main

FILE = ROOT.parent / "shared" / "cases" / "files.yaml"
CASES = yaml.safe_load(FILE.read_text()) if FILE.is_file() else []
BOOK = lines("Firm,Volume,Price / ash,60,12.5 / birch,70,11 / cedar,50,9")


@pytest.fixture
def run(capsys):
    def run(*arguments):
        status = main(["run", *map(str, arguments), "--in-process", "--json"])
        out, err = capsys.readouterr()
        return json.loads(out) if status == 0 else status, err

    return run


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case_gives_its_result_or_its_refusal(case, run, save, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in case["files"].items():
        save(text, name)
    result, said = run(*shlex.split(case["run"]))
    if result == 2 or "refused" in case:
        assert result == 2
        assert (case.get("refused") or case["or_refused"]) in said
        return
    awards = {bidder: bundle for bidder, bundle in result["allocation"].items() if bundle}
    result |= {
        "allocation": awards,
        "payments": {bidder: paid for bidder, paid in result["payments"].items() if paid},
        "price": min(result["prices"].values()),
        "units": {bidder: sum(bundle.values()) for bidder, bundle in awards.items()},
    }
    assert {field: result[field] for field in case["expect"]} == case["expect"]


@pytest.mark.parametrize(
    "content", [BOOK.encode("utf-16"), workbook(Bids=[row.split(",") for row in BOOK.split()])], ids=["csv", "xlsx"]
)
def test_standard_input_is_read_and_one_line_says_how(run, monkeypatch, content):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(content)))
    result, said = run("-", "--supply", 100)
    assert result["prices"] == {"Price": 11}
    assert said == "standard input is a bid book: 3 bids from 3 bidders for 1 good; the highest win.\n"


def test_an_error_stands_alone(run, save):
    status, said = run(save(BOOK), "--lot", 7)
    assert status == 2
    assert "bid book" not in said


def test_a_unit_may_be_worth_exactly_the_limit(run, save):
    assert run(save(lines(f"bidder,a / x,{10**15} / y,{10**15 - 1}")))[0]["prices"] == {"a": 10**15 - 1}
    assert run(save(lines(f"bidder,a / x,{10**15 + 1}")))[0] == 2


def test_no_escape_character_reaches_an_export(run, save, tmp_path):
    run(save(lines("bidder,\x1b[2JLoft\x1b / a\x07sh\x9b,5")), "--out", tmp_path / "out.csv")
    assert "allocation,ash,Loft,1," in (tmp_path / "out.csv").read_text()


@pytest.mark.parametrize(
    "option", ["--supply 2", "--reserve 1", "--limit 2", "--transpose", "--ignore a", "--scale a=1"]
)
def test_an_option_for_tables_is_refused_beside_a_market_file(run, examples, option):
    status, said = run(examples / "spectrum.yaml", *option.split())
    assert (status, said.split(" goes with a table")[0]) == (2, option.split()[0])
