"""Public and large markets over gRPC, against their answers from linear programming."""

import json
from decimal import Decimal

import pytest

FILES = [
    "ariel-courses.json",
    "assign100.csv",
    "assign400.csv",
    "assignp3000.csv",
    "bids-50x50.json",
    "bids-large-amounts.json",
    "wpi-ratings.csv",
]


@pytest.mark.parametrize(("auction", "prices"), [("ascend-minimal", "minimal"), ("descend-maximal", "maximal")])
@pytest.mark.parametrize("name", FILES)
def test_prices_and_welfare_match(shared, cli, name, auction, prices):
    folder = shared / "markets"
    expected = json.loads((folder / "expected.json").read_text(), parse_float=Decimal)[name]
    supply = ["--supply", folder / expected["supply_file"]] if "supply_file" in expected else []
    done = cli("run", folder / name, *supply, "--auction", auction, "--json")
    assert done.returncode == 0, done.stderr
    assert len(done.stderr.splitlines()) == name.endswith(".csv"), "only how a table was read"
    result = json.loads(done.stdout, parse_float=Decimal)
    assert (result["prices"], result["welfare"]) == (expected[f"{prices}_prices"], expected["welfare"])
