"""Writing and resuming a record."""

import sqlite3
from contextlib import closing
from dataclasses import replace

import pytest

from auctioneer.audit.verification import verify
from auctioneer.model.replies import Failed
from auctioneer.records.storage import read_entries, writing
from tests.faults.stage import Stage, as_table, unit_demand
from walras_protocol.errors import AuctionError, InputError, VerificationError

MARKET = unit_demand({"x": {"a": 20, "b": 12}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}})


def stopped(stage, record, after):
    """Leave the auction aborted after so many messages."""
    heard = []

    def reply(agent, query):
        heard.append(query)
        return Failed("is gone") if len(heard) > after else stage.honest(agent, query)

    with pytest.raises(AuctionError, match="is gone"):
        stage.run(record, reply=reply)


@pytest.mark.parametrize("auction", ["ascend-minimal", "descend-maximal"])
def test_every_query_is_in_the_file_before_an_agent_hears_it_and_every_price_is_synced(auction, record, monkeypatch):
    table = {"name": "t", "valuation": as_table({"kind": "unit-demand", "values": {"a": 17, "b": 15}}, MARKET["goods"])}
    stage = Stage(MARKET | {"bidders": [*MARKET["bidders"], table]}, auction=auction, increment="4", payments="vcg")
    connect, connections, kinds = sqlite3.connect, [], set()

    def connecting(path, **options):
        connections.extend([opened := connect(path, **options)] * (path == record))
        return opened

    def reply(agent, query):
        last = [entry for entry in read_entries(record) if entry.agent == f"agent-{agent + 1}"][-1]
        assert last.kind == "query" and query.SerializeToString().startswith(last.body), "only a seal is added"
        kinds.add(kind := query.WhichOneof("kind"))
        if kind not in ("look", "exchange"):
            assert connections[0].execute("PRAGMA synchronous").fetchone() == (2,)
        return stage.honest(agent, query)

    monkeypatch.setattr(sqlite3, "connect", connecting)
    stage.run(record, reply=reply)
    assert kinds >= {"open", "look", "move", "advance", "exchange", "close"}


def test_a_record_is_one_private_file_whether_its_auction_ends_or_is_aborted(record):
    stopped(stage := Stage(MARKET), record, 10)
    assert list(record.parent.iterdir()) == [record]
    stage.run(record, resume=True)
    verify(record)
    assert list(record.parent.iterdir()) == [record]
    assert record.stat().st_mode & 0o077 == 0


def test_a_reader_that_lingers_holds_up_no_resumed_auction(record):
    stopped(stage := Stage(MARKET), record, 10)
    with closing(read_entries(record)) as entries:
        next(entries)
        assert stage.run(record, resume=True).prices == {"a": 13, "b": 15}
        assert list(entries)[-1].kind == "outcome"


def test_resuming_a_finished_auction_gives_its_outcome_and_asks_and_writes_nothing(record):
    outcome = (stage := Stage(MARKET)).run(record)
    entries = list(read_entries(record))
    assert stage.run(record, resume=True, reply=pytest.fail) == outcome
    assert list(read_entries(record)) == entries


def test_a_record_that_died_empty_starts_from_the_beginning(record):
    record.touch()
    with pytest.raises(VerificationError, match="unfinished"):
        verify(record)
    assert Stage(MARKET).run(record, resume=True) == verify(record).outcome


@pytest.mark.parametrize(
    "change", [{"auction": "greedy"}, {"seed": 1}, {"increment": "2"}, {"payments": "vcg"}, {"start": {"a": 1}}]
)
def test_a_record_resumes_only_on_its_own_terms(change, record):
    stopped(stage := Stage(MARKET), record, 10)
    with pytest.raises(InputError, match=f"another auction. This one differs in: {min(change)}."):
        stage.run(record, resume=True, **change)
    stage.listing = replace(stage.listing, agents=[replace(agent, address="new:1") for agent in stage.listing.agents])
    assert stage.run(record, resume=True, patience=1, on_failure="drop").prices == {"a": 13, "b": 15}


@pytest.mark.parametrize("resume", [False, True])
@pytest.mark.parametrize("content", ["text", "database", "later format"])
def test_another_file_is_never_touched(content, resume, record, walras):
    if content == "text":
        record.write_text("my notes " * 100)
    else:
        if content == "later format":
            Stage(MARKET).run(record)
        with closing(sqlite3.connect(record)) as database:
            database.executescript("CREATE TABLE mine (x); PRAGMA user_version = 3")
    before = record.read_bytes()
    wording = "has record format 3" if content == "later format" else "not a Walras record"
    with pytest.raises(InputError, match=wording if resume else "never overwritten"):
        Stage(MARKET).run(record, resume=resume)
    for command in ("verify", "transcript", "disclosed"):
        assert wording in walras(command, record, status=2).err
    assert (list(record.parent.iterdir()), record.read_bytes()) == ([record], before)


def test_a_missing_record_or_folder_is_named(record, walras):
    with pytest.raises(InputError, match="no record to resume"):
        Stage(MARKET).run(record, resume=True)
    with pytest.raises(InputError, match="cannot be made"):
        Stage(MARKET).run(record / "below.db")
    for command in ("verify", "transcript", "disclosed"):
        assert "no such record" in walras(command, record, status=2).err
    assert not list(record.parent.iterdir())


def test_a_second_auctioneer_is_shut_out_by_whatever_name_it_comes(record):
    stage, link = Stage(MARKET), record.with_name("link.db")
    link.symlink_to(record)
    with writing(record, resume=False):
        for name in (record, link):
            with pytest.raises(InputError, match="in use by another auctioneer"):
                stage.run(name, resume=True)
    assert stage.run(link, resume=True) == verify(record).outcome
