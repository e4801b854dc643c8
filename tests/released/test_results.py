"""The same command lines give the same results as in the first release."""

import json
import random
import shutil

import pytest

from auctioneer.model.auctions import AUCTIONS
from tests.faults.stage import ALL_KINDS, random_market
from tests.released.commands import run_all
from tests.released.release import HERE, ROOT, lost, settled

RECORDS = ROOT / "tests" / "faults" / "records"


def both(first, lines):
    """For each line: itself, and the status and output then and now."""
    lines = [list(map(str, line)) for line in lines]
    then = json.loads(first.python(HERE / "commands.py", input=json.dumps(lines)).stdout)
    return zip(lines, then, run_all(lines), strict=True)


def assert_same_results(first, lines):
    for line, (status, then), (status_now, now) in both(first, lines):
        assert (status, status_now) == (0, 0), line
        assert lost(settled(json.loads(then)), json.loads(now)) == [], line
        assert json.loads(then).keys() <= json.loads(now).keys()
        assert json.loads(then)["allocation"] == json.loads(now)["allocation"], line
        yield json.loads(now)


def tied_market(seed):
    """Values of at most 3 leave most bidders torn. Every other market has each bidder twice."""
    auction = list(AUCTIONS)[seed % len(AUCTIONS)]
    market = random_market(seed, ("unit-demand",) if "vickrey" in auction else ALL_KINDS, top=3)
    if seed // len(AUCTIONS) % 2:
        market["bidders"] += [bidder | {"name": bidder["name"] + "'"} for bidder in market["bidders"]]
    return market, auction


@pytest.mark.parametrize("markets", [range(48), pytest.param(range(48, 3000), marks=pytest.mark.soak)])
def test_the_same_seed_gives_the_same_allocation_path_and_payments(markets, first, tmp_path):
    lines = []
    for number in markets:
        (market, auction), rng = tied_market(number), random.Random(number)
        (path := tmp_path / f"{number}.json").write_text(json.dumps(market))
        flags = ["--auction", auction, "--payments", rng.choice(["uniform", "vcg"]), "--agents", rng.randint(1, 3)]
        lines += [["run", path, "--in-process", "--json", *flags, "--seed", seed] for seed in (0, number + 1)]
    results = list(assert_same_results(first, lines))
    drawn = sum(
        one["allocation"] != other["allocation"] for one, other in zip(results[::2], results[1::2], strict=True)
    )
    assert drawn > len(markets) / 8, "the lottery hardly mattered"


def test_the_examples_give_the_same_fields_and_values(first, examples):
    flags = ["--in-process", "--json", "--on-failure", "drop"]
    lines = [["run", examples / name, *flags] for name in ("spectrum.yaml", "loans.yaml", "rooms.csv")]
    lines.append(["run", examples / "rooms.csv", *flags, "--auction", "vickrey-english-dutch", "--tick", "7"])
    assert len(list(assert_same_results(first, lines))) == 4


def test_a_seed_generates_the_same_market(first):
    kinds = ("unit-demand", "bids", "marginals", "groups", "table", "mixed")
    for line, then, now in both(first, [["generate", "--kind", kind, "--goods", 3, "--seed", 5] for kind in kinds]):
        assert then == now and not then[0], line


def test_its_records_list_and_disclose_as_they_did(first, tmp_path):
    records = [shutil.copy(path, tmp_path) for path in sorted(RECORDS.glob("1-*.record"))]
    lines = [line for record in records for line in (["transcript", record], ["disclosed", record, "--json"])]
    for line, then, now in both(first, lines):
        assert then == now and not then[0], line


def test_it_says_that_it_cannot_read_todays_records(first, examples, record, walras):
    walras("run", examples / "spectrum.yaml", "--in-process", "--record", record)
    assert "has record format 2" in first.python("-m", "walras", "verify", record, status=2).stderr
