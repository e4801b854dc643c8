"""Records that a release wrote must open for good. Add files for a new format, and never write these again."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from auctioneer.audit.disclosure import disclosed
from auctioneer.audit.verification import verify
from auctioneer.model.auctions import AUCTIONS
from auctioneer.records.header import header_of
from tests.enumeration import Solved
from tests.faults.stage import Stage, without

FOLDER = Path(__file__).with_name("records")
STORED = sorted(path.name for path in FOLDER.glob("*.record"))


def market_file(name):
    return FOLDER / ("unit.json" if "vickrey" in name else "mixed.json")


def test_every_auction_has_a_stored_record():
    assert {f"1-{name}.record" for name in [*AUCTIONS, "faults"]} <= set(STORED)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_record_opens_whole(name, record, walras):
    shutil.copy(FOLDER / name, record)
    outcome = verify(record).outcome
    solved = Solved(without(json.loads(market_file(name).read_text()), outcome.dropped or ()))
    solved.check(outcome)
    assert bool(outcome.dropped) == ("faults" in name)
    assert {each.bidder: each.won.bundle for each in disclosed(record) if each.won} == {
        bidder: bundle for bidder, bundle in outcome.allocation.items() if bundle
    }
    assert "fit the values" in walras("verify", record, "--valuations", market_file(name)).out
    with closing(sqlite3.connect(record)) as database:
        (messages,) = database.execute("SELECT count(*) FROM entries WHERE kind IN ('query', 'answer')").fetchone()
    assert len(walras("transcript", record).out.splitlines()) == messages


@pytest.mark.parametrize("name", [name for name in STORED if "faults" not in name])
def test_a_stored_record_resumes_from_its_middle(name, record):
    shutil.copy(FOLDER / name, record)
    whole, terms = verify(record).outcome, header_of(record).terms
    with closing(sqlite3.connect(record)) as database, database:
        first = "SELECT min(number) FROM entries WHERE kind = 'answer' AND round > ?"
        assert database.execute(f"DELETE FROM entries WHERE number >= ({first})", [whole.rounds // 2]).rowcount
    resumed = Stage(market_file(name), len(terms.rosters), **vars(terms.options)).run(record, resume=True)
    assert (resumed.path, resumed.allocation, resumed.payments) == (whole.path, whole.allocation, whole.payments)
    assert verify(record).outcome.prices == whole.prices
