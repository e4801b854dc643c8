"""Records that a release wrote must open for good. Add files for a new format, and never write these again."""

import json
import random
import shutil
import sqlite3
from contextlib import closing
from itertools import pairwise
from pathlib import Path

import pytest

from auctioneer.audit.disclosure import disclosed
from auctioneer.audit.verification import verify
from auctioneer.model.auctions import AUCTIONS
from auctioneer.model.progress import Round
from auctioneer.records.header import header_of
from auctioneer.records.storage import FORMAT_VERSION, read_entries
from tests.enumeration import Solved
from tests.faults.mutation import mutate
from tests.faults.settings import check_outcome
from tests.faults.stage import Stage, forge, with_body, without
from tests.faults.store_records import FOLDER, NAMES, OWN_MARKETS, market_file
from tests.sales.definitions import Sale
from walras_protocol.errors import VerificationError
from walras_protocol.v1 import bidder_pb2 as pb

STORED = sorted(path.name for path in FOLDER.glob("*.record"))


def test_every_auction_has_a_stored_record_in_each_format():
    assert {f"{FORMAT_VERSION}-{name}.record" for name in NAMES} <= set(STORED)
    assert {f"1-{name}.record" for name in [*AUCTIONS, "faults"]} <= set(STORED)


@pytest.mark.parametrize("name", STORED)
def test_a_stored_record_opens_whole(name, record, walras):
    shutil.copy(FOLDER / name, record)
    outcome = verify(record).outcome
    market = without(json.loads(market_file(name).read_text()), outcome.dropped or ())
    if market_file(name).stem in OWN_MARKETS:
        check_outcome(outcome, Sale(market))
    else:
        Solved(market).check(outcome)
    assert bool(outcome.dropped) == ("faults" in name)
    assert {each.bidder: each.won.bundle for each in disclosed(record) if each.won} == {
        bidder: bundle for bidder, bundle in outcome.allocation.items() if bundle
    }
    assert "fit the values" in walras("verify", record, "--valuations", market_file(name)).out
    with closing(sqlite3.connect(record)) as database:
        (messages,) = database.execute("SELECT count(*) FROM entries WHERE kind IN ('query', 'answer')").fetchone()
    assert len(walras("transcript", record).out.splitlines()) == messages


def stopping_points(entries):
    """How many entries a record may have when its auctioneer dies: it writes up to queries or a verdict at once."""
    return [
        count
        for count, (last, following) in enumerate(pairwise(entries), 1)
        if last.kind != following.kind and last.kind in ("terms", "query", "drop", "abort")
    ]


@pytest.mark.parametrize("every", [8, pytest.param(1, marks=pytest.mark.soak)])
@pytest.mark.parametrize("name", [name for name in STORED if "signed" not in name])
def test_a_stored_record_resumes_from_wherever_it_stopped_and_then_verifies_whole(name, every, record):
    shutil.copy(FOLDER / name, record)
    whole, terms, entries = verify(record).outcome, header_of(record).terms, list(read_entries(record))
    stage = Stage(market_file(name), len(terms.rosters), **vars(terms.options))
    dropping = max((entry.number for entry in entries if entry.kind == "drop"), default=0)
    for count in [count for count in stopping_points(entries) if count >= dropping][::-every]:
        shutil.copy(FOLDER / name, record)
        with closing(sqlite3.connect(record)) as database, database:
            database.execute("DELETE FROM entries WHERE number > ?", [count])
        heard = []
        resumed = stage.run(record, resume=True, watcher=heard.append)
        assert resumed.but(seconds=whole.seconds, rounds=whole.rounds, round_trips=whole.round_trips) == whole, count
        assert list(read_entries(record))[:count] == entries[:count]
        assert verify(record).outcome == resumed
        assert {event.number for event in heard if isinstance(event, Round)} == set(range(1, resumed.rounds + 1))
    assert disclosed(record)


@pytest.mark.parametrize("name", [name for name in STORED if name.startswith("1-")])
def test_a_forged_query_in_a_record_of_format_1_is_found_by_its_round(name, record):
    rng = random.Random(name)
    queries = [entry for entry in read_entries(Path(shutil.copy(FOLDER / name, record))) if entry.kind == "query"]
    for entry in rng.sample(queries, 6):
        query = pb.Query.FromString(entry.body)
        while query == pb.Query.FromString(entry.body):
            mutate(rng, query)
        shutil.copy(FOLDER / name, record)
        forge(record, with_body(entry.number, query.SerializeToString()))
        with pytest.raises(VerificationError, match=f"is wrong in round {entry.round}:"):
            verify(record)


def test_a_record_of_format_1_cannot_drop_an_agent_that_did_no_wrong(record):
    shutil.copy(FOLDER / "plain.format-1", record)

    def drop(entries):
        kept = [entry for entry in entries if entry.round == 1 and entry.number < 6]
        return [*kept, kept[-1]._replace(kind="drop", body=b'Agent "agent-2" contradicts its earlier answers.')]

    forge(record, drop)
    with pytest.raises(VerificationError, match="is wrong in round 1"):
        verify(record)
