"""A changed record exits 4 and names the round, whether or not its hash chain was made good again."""

import json
import random
import re
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from auctioneer.audit.disclosure import disclosed
from auctioneer.audit.equilibrium import flaws
from auctioneer.audit.history import History
from auctioneer.audit.verification import Unfinished, verify
from auctioneer.records.header import header_of
from auctioneer.records.storage import read_entries
from tests.faults.mutation import mutate
from tests.faults.stage import Stage, as_table, forge, unit_demand, with_body
from walras_protocol.errors import AuctionError, InputError, VerificationError
from walras_protocol.v1 import bidder_pb2 as pb

MARKET = unit_demand({"x": {"a": 20, "b": 12}, "y": {"a": 17, "b": 19}, "z": {"a": 9, "b": 15}})
"""Its lowest prices are 13 and 15, at which x gets a and y gets b."""


@pytest.fixture(params=["format 1", "windows", "rays"])
def original(request, record):
    """The first release wrote the stored one, of the same market with the same options."""
    if request.param == "format 1":
        shutil.copy(Path(__file__).with_name("records") / "plain.format-1", record)
    else:
        Stage(MARKET, agents=2, increment="4", windows=request.param == "windows").run(record)
    return record


@pytest.fixture
def copy(original):
    """A fresh copy at each call."""
    return lambda: shutil.copy(original, original.with_name("copy.db"))


def run_sql(path, statement, *values):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(statement, values)


def round_named(path):
    with pytest.raises(VerificationError) as caught:
        verify(path)
    assert caught.value.exit_status == 4 and len(str(caught.value).splitlines()) <= 2
    return int(re.search(r"round (\d+)", str(caught.value))[1])


def test_a_true_record_passes_and_shows_its_hash(original, walras):
    last = list(read_entries(original))[-1]
    assert verify(original).outcome.prices == {"a": 13, "b": 15}
    assert f"Hash: {last.hash.hex()}" in walras("verify", original, "--hash", last.hash.hex().upper()).out


def test_only_a_hash_from_elsewhere_shows_a_record_that_was_made_up_whole(original, walras):
    published = verify(original).hash
    forge(original, lambda entries: [entry._replace(time=entry.time + 1) for entry in entries])
    walras("verify", original)
    assert "not the record with that hash" in walras("verify", original, "--hash", published, status=4).err


@pytest.mark.parametrize("original", ["windows"], indirect=True)
@pytest.mark.parametrize(
    "change",
    [
        "UPDATE entries SET body = cast(body || x'00' AS BLOB)",
        "UPDATE entries SET body = 7",
        "UPDATE entries SET time = time + 1",
        "UPDATE entries SET agent = 'agent-9'",
        "UPDATE entries SET kind = 'lost'",
        "UPDATE entries SET round = 99",
        "UPDATE entries SET hash = zeroblob(32)",
        "DELETE FROM entries",
    ],
)
def test_any_entry_that_is_changed_or_removed_is_found_in_its_round(change, original, copy):
    for entry in list(read_entries(original))[::2]:
        run_sql(path := copy(), f"{change} WHERE number = ?", entry.number)
        # An entry that has lost its round, or is gone, can only be placed after the one before it.
        assert (
            entry.round - ("round" in change or "DELETE" in change or "= 7" in change)
            <= round_named(path)
            <= entry.round
        )


@pytest.mark.parametrize("command", ["verify", "transcript", "disclosed"])
def test_each_command_exits_4_on_a_changed_record(command, original, walras):
    run_sql(original, "UPDATE entries SET body = x'00' WHERE round = 3 AND kind = 'answer'")
    assert "changed in round 3" in walras(command, original, status=4).err


def test_a_changed_record_is_not_resumed(original):
    run_sql(original, "UPDATE entries SET body = x'00' WHERE round = 3 AND kind = 'answer'")
    with pytest.raises(VerificationError, match="round 3"):
        Stage(MARKET, agents=2, **vars(header_of(original).terms.options)).run(original, resume=True)


def test_a_record_that_is_cut_short_anywhere_is_no_pass(original, copy):
    for entry in read_entries(original):
        run_sql(path := copy(), "DELETE FROM entries WHERE number >= ?", entry.number)
        with pytest.raises(VerificationError, match=r"unfinished|cut short"):
            verify(path)
    with pytest.raises(Unfinished, match=f"stops in round {entry.round}"):
        verify(path)


def test_a_damaged_file_is_refused_or_reads_as_before(original, copy):
    whole, truth, rng = original.read_bytes(), verify(original), random.Random(0)
    for _ in range(80):
        at = rng.choice([rng.randrange(80), rng.randrange(len(whole))])
        (path := copy()).write_bytes(whole[:at] + rng.choice([b"", rng.randbytes(1) + whole[at + 1 :]]))
        try:
            assert verify(path) == truth
        except (VerificationError, InputError) as error:
            assert str(error).startswith(str(path))


def test_a_view_cannot_stand_in_for_the_entries(original):
    run_sql(original, "ALTER TABLE entries RENAME TO real")
    run_sql(original, "CREATE VIEW entries AS SELECT * FROM real")
    assert round_named(original) == 1


def test_any_forged_query_is_found_in_its_round(original, copy):
    rng = random.Random(0)
    for entry in [entry for entry in read_entries(original) if entry.kind == "query"] * 2:
        query = pb.Query.FromString(entry.body)
        while query == pb.Query.FromString(entry.body):
            mutate(rng, query)
        forge(path := copy(), with_body(entry.number, query.SerializeToString()))
        assert round_named(path) == entry.round
        try:
            assert len(disclosed(path)) == 3
        except VerificationError as error:
            assert "round" in str(error)


def test_a_forged_window_is_found_where_the_prices_no_longer_follow(record):
    Stage(MARKET, agents=2, increment="4").run(record)
    entry = next(
        e for e in read_entries(record) if e.kind == "answer" and pb.Answer.FromString(e.body).window.option_losses
    )
    answer = pb.Answer.FromString(entry.body)
    answer.window.option_losses[0] += 1 if answer.window.option_losses[0] < 2 else -1
    forge(record, with_body(entry.number, answer.SerializeToString()))
    assert round_named(record) >= entry.round


@pytest.mark.parametrize("original", ["format 1", "rays"], indirect=True)
def test_a_forged_answer_is_found_where_the_moves_no_longer_follow(original):
    reach = next(
        e
        for e in read_entries(original)
        if e.round == 3 and e.body == pb.Answer(reach={"ticks": 4}).SerializeToString()
    )
    forge(original, with_body(reach.number, pb.Answer(reach={"ticks": 1}).SerializeToString()))
    with pytest.raises(VerificationError, match=r"round 3: the query .* is not the move that the auction's rule gives"):
        verify(original)


def test_entries_that_are_left_out_repeated_or_swapped_are_found(original, copy):
    for at in range(1, len(list(read_entries(original))) - 1, 2):
        for edit in (
            lambda e, at=at: e[:at] + e[at + 1 :],
            lambda e, at=at: e[: at + 1] + e[at:],
            lambda e, at=at: [*e[:at], e[at + 1], e[at], *e[at + 2 :]],
        ):
            forge(path := copy(), edit)
            round_named(path)
    forge(path := copy(), lambda entries: entries + entries[-1:])
    with pytest.raises(VerificationError, match="goes on after the end"):
        verify(path)


def forge_json(path, at, changes):
    entry = list(read_entries(path))[at]
    forge(path, with_body(entry.number, json.dumps(json.loads(entry.body) | changes).encode()))


@pytest.mark.parametrize(
    "changes",
    [
        {"prices": {"a": 12, "b": 15}},
        {"allocation": {"x": {"a": 1}, "y": {}, "z": {"b": 1}}},
        {"payments": {"x": 0, "y": 15, "z": 0}},
        {"revenue": 1},
        {"unsold": {"a": 1}},
        {"path": []},
        {"payment_rule": "vcg"},
        {"dropped": ["z"]},
        {"seconds": float("nan")},
    ],
    ids=min,
)
def test_a_forged_outcome_is_found(changes, original, walras):
    forge_json(original, -1, changes)
    assert re.search(rf"round \d+: .* in: {min(changes)}\.", walras("verify", original, status=4).err)


@pytest.mark.parametrize(
    "changes",
    [
        {"auction": "ascend-maximal"},
        {"auction": ["greedy"]},
        {"increment": "3"},
        {"tick": "0"},
        {"id": "\n"},
        {"start": {"a": "1"}},
        {"ceiling": "5"},
        {"goods": [["a", 1, "14"], ["b", 1, "0"]]},
        {"goods": [["a", 2**64, "0"], ["b", 1, "0"]]},
        {"goods": [["a", float("inf"), "0"]]},
        {"goods": [["\ud800", 1, "0"], ["b", 1, "0"]]},
        {"goods": [["a", 1, "0"], ["a", 1, "0"]]},
        {"agents": [["agent-1", ["x"]], ["agent-2", ["y", 7]]]},
        {"agents": []},
    ],
)
def test_forged_terms_are_found(changes, original):
    forge_json(original, 0, changes)
    round_named(original)


def test_a_record_that_rightly_ends_in_an_error_says_so(record, walras):
    with pytest.raises(AuctionError, match="wrong side"):
        Stage(MARKET, start={"a": 30}).run(record)
    assert re.search("is sound, .* no outcome.\n.*started on the wrong side", walras("verify", record, status=3).err)
    forge(record, lambda entries: [*entries[:-1], entries[-1]._replace(kind="outcome")])
    assert "should have ended there with its error" in walras("verify", record, status=4).err


@pytest.mark.parametrize("table", [False, True])
@pytest.mark.parametrize(
    ("changes", "flaw"),
    [
        ({"allocation": {"x": {"b": 1}, "y": {"a": 1}, "z": {}}}, '"x" gets {1 × "b"}, which it did not demand'),
        ({"allocation": {"x": {"a": 1}, "y": {"b": 1}, "z": {"b": 1}}}, "do not make up its supply"),
        ({"allocation": {"x": {"a": 1}, "y": {}, "z": {}}, "unsold": {"b": 1}}, "left unsold above it"),
        ({"prices": {"a": 14, "b": 15}}, "did not demand at the final prices"),
        ({"payments": {"x": 12, "y": 16, "z": 0}}, '"x" pays 12 for a bundle that costs 13'),
        ({"payments": {"x": 12, "y": 16, "z": 0}, "payment_rule": "vcg"}, '"y" pays 16 for a bundle that costs 15'),
        ({"revenue": 27}, "not the sum of the payments"),
    ],
)
def test_the_second_check_would_catch_an_engine_that_went_wrong(changes, flaw, table, record):
    tables = [bidder | {"valuation": as_table(bidder["valuation"], MARKET["goods"])} for bidder in MARKET["bidders"]]
    outcome = Stage(MARKET | {"bidders": tables} if table else MARKET).run(record)
    assert not list(flaws(History(record), outcome))
    assert flaw in "\n".join(flaws(History(record), outcome.but(**changes)))


@pytest.mark.parametrize("original", ["format 1", "rays"], indirect=True)
def test_a_transcript_has_each_message_and_keeps_times_and_identifiers_outside_it(original, walras):
    def transcript(path):
        return [json.loads(line) for line in walras("transcript", path).out.splitlines()]

    Stage(MARKET, agents=2, increment="4", windows=False).run(again := original.with_name("again.db"))
    lines = transcript(original)
    assert [line["message"] for line in lines] == [line["message"] for line in transcript(again)]
    assert len(lines) == 2 * 2 * verify(original).outcome.round_trips
    assert (lines[2]["agent"], lines[2]["direction"], lines[2]["round"]) == ("agent-1", "answer", 1)
    assert lines[2]["message"]["opened"]["demands"] == [
        {"bidder": 0, "utility": "0", "goods": [0], "units": ["1"], "choices": []}
    ]
    forge(original, with_body(4, b"\xff"))
    assert transcript(original)[2]["message"] == {"malformed": "/w=="}
