"""Whatever a record holds, each of its readers gives its result or a plain error."""

import json
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from auctioneer.audit.disclosure import disclosed
from auctioneer.audit.transcript import transcript
from auctioneer.audit.verification import verify
from auctioneer.records.storage import read_entries
from bidder_agent.refusals import Refused
from tests.faults.mutation import mutate
from tests.faults.settings import Setting
from tests.faults.stage import Stage, forge
from tests.faults.store_records import FOLDER, market_file
from walras.audit.own_answers import check_own_answers
from walras_protocol.errors import WalrasError
from walras_protocol.money import to_json
from walras_protocol.v1 import bidder_pb2 as pb

KINDS = ("terms", "query", "answer", "lost", "failed", "drop", "abort", "resumed", "outcome", "error", "signature", "")
SCALARS = st.sampled_from([None, True, 0, -1, 1, 2, 10**16, 1.5, "", "1", "-3", "0.5", "50%", "joint", "lowest", "a"])
JSON = st.recursive(
    SCALARS, lambda some: st.lists(some, max_size=3) | st.dictionaries(st.just("a"), some), max_leaves=5
)


@pytest.fixture(scope="module")
def originals():
    """Records of both formats, each with its bidders."""
    with tempfile.TemporaryDirectory() as folder:
        found = []
        for name in ("1-faults.record", "1-descend-maximal.record"):
            found.append((Path(shutil.copy(FOLDER / name, folder)), Stage(market_file(name)).market.bidders))
        for number in (0, 1, 5, 6, 13, 16, 17):
            (stage := Setting(number).stage).run(path := Path(folder) / f"{number}.record")
            found.append((path, stage.market.bidders))
        yield found


def changed_json(data, node):
    """With one value somewhere replaced."""
    if isinstance(node, dict | list) and node and data.draw(st.integers(0, 4)):
        key = data.draw(st.sampled_from(sorted(node) if isinstance(node, dict) else range(len(node))))
        node[key] = changed_json(data, node[key])
        return node
    return data.draw(JSON)


def changed(data, entries):
    at = data.draw(st.sampled_from([0, len(entries) - 1]) | st.integers(0, len(entries) - 1) | st.integers(1, 12))
    entry, how = entries[at % len(entries)], data.draw(st.sampled_from(["inside"] * 6 + ["bytes", "column", "order"]))
    if how == "order":
        return entries[:at] + entries[data.draw(st.integers(max(0, at - 4), at + 4)) :]
    if how == "column":
        columns = {
            "kind": st.sampled_from(KINDS),
            "agent": st.sampled_from(["", "agent-1", "x"]),
            "round": st.integers(0, 9),
        }
        name = data.draw(st.sampled_from(sorted(columns)))
        entry = entry._replace(**{name: data.draw(columns[name])})
    elif how == "inside" and entry.kind in ("query", "answer"):
        message, rng = (
            (pb.Query if entry.kind == "query" else pb.Answer).FromString(entry.body),
            data.draw(st.randoms(use_true_random=True)),
        )
        for _ in range(rng.randint(1, 3)):
            mutate(rng, message)
        entry = entry._replace(body=message.SerializeToString())
    elif how == "inside" and entry.kind in ("terms", "outcome"):
        entry = entry._replace(body=json.dumps(changed_json(data, json.loads(entry.body))).encode())
    else:
        entry = entry._replace(body=data.draw(st.binary(max_size=24)))
    return [entry if each.number == entry.number else each for each in entries]


@pytest.mark.parametrize("examples", [150, pytest.param(10_000, marks=pytest.mark.soak)])
def test_a_forged_record_never_gives_a_traceback(examples, originals, record):
    @settings(max_examples=examples)
    @given(st.data())
    def read_a_forgery(data):
        original, bidders = originals[data.draw(st.integers(0, len(originals) - 1))]
        shutil.copy(original, record)
        forge(record, lambda entries: changed(data, entries))
        readers = (
            verify,
            disclosed,
            lambda path: to_json([*transcript(path)]),
            lambda path: check_own_answers(path, bidders),
        )
        for read in readers:
            try:
                read(record)
            except WalrasError as error:
                assert len(str(error).splitlines()) <= 2 and (isinstance(error, Refused) or str(record) in str(error))

    read_a_forgery()


def test_a_file_with_any_bytes_changed_reads_as_before_or_is_refused(originals, record):
    original = originals[2][0]
    whole, entries = original.read_bytes(), list(read_entries(original))

    @given(st.integers(0, 200) | st.integers(0, len(whole)), st.binary(max_size=8), st.booleans())
    def read_a_damaged_file(at, junk, cut):
        record.write_bytes(whole[:at] + junk + (b"" if cut else whole[at + len(junk) :]))
        with suppress(WalrasError):
            found = list(read_entries(record))
            assert found == entries[: len(found)]

    read_a_damaged_file()
