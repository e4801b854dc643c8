"""A seed that the auctioneer and the agents draw together."""

import re

import pytest

import walras
from auctioneer.model.replies import Failed
from auctioneer.records.storage import read_entries
from bidder_agent.transport.trust import Trust
from tests.trust.parties import Parties, Rogue, keys, kind_of, unit
from tests.trust.test_signatures import rewrite
from walras.cli import main
from walras_protocol.errors import AuctionError
from walras_protocol.security.signatures import digest
from walras_protocol.trust.lottery import commitment
from walras_protocol.v1 import bidder_pb2 as pb
from walras_protocol.v1 import trust_pb2

TIED = {"goods": [{"name": "seat"}], "bidders": [unit(name, seat=3) for name in ("alice", "bruno", "carol")]}
ID = "0e5b9a52-6a0c-4c57-9a49-3c1f0d7be001"


def winner(outcome):
    (name,) = (name for name, bundle in outcome.allocation.items() if bundle)
    return name


def asked(query):
    """The kind of a query, or of the trust query in it."""
    return trust_pb2.TrustQuery.FromString(pb.Query.FromString(query).trust).WhichOneof("kind") or kind_of(query)


def withholding(agent, stream, query):
    return Failed("gave no answer in 30 s") if agent == 1 and asked(query) == "reveal" else stream(query)


def verified(capsys, record):
    assert main(["verify", str(record)]) == 0
    return capsys.readouterr().out


def seed_in(capsys, record):
    return int(re.search(r"seed is (\d+)", verified(capsys, record))[1])


@pytest.mark.parametrize("signed", [True, False])
def test_all_commit_before_prices_move_and_reveal_after_the_last(tmp_path, capsys, signed):
    parties, kinds = Parties(TIED, tmp_path, signed=signed), []

    def listen(agent, stream, query):
        kinds.extend([asked(query)] * (agent == 0))
        return stream(query)

    outcome = parties.run(seed="joint", between=listen, record=tmp_path / "record")
    moves = [place for place, kind in enumerate(kinds) if kind in ("advance", "move", "look")]
    assert kinds.index("commitments") < moves[0] <= moves[-1] < kinds.index("reveal")
    assert outcome.allocation == parties.run(seed=seed_in(capsys, tmp_path / "record")).allocation


@pytest.mark.parametrize("party", ["auctioneer", "agent"])
def test_one_party_alone_makes_the_draw_random(tmp_path, monkeypatch, party):
    """All else is held fixed. Were the draw fair, one of three would never win in 10⁻⁵ of the choices of shares."""
    parties, winners = Parties(TIED, tmp_path, signed=False), set()
    for number in range(32):
        monkeypatch.setattr(
            "auctioneer.driver.os.urandom", lambda size, n=number: bytes([n * (party == "auctioneer")]) * size
        )
        parties.layers = [Trust(None, secret=b"%d" % (number * (party == "agent" and n == 2))) for n in range(3)]
        winners.add(winner(parties.run(seed="joint", auction_id=ID)))
    assert winners == {"alice", "bruno", "carol"}


def test_one_who_withholds_is_named_and_asking_again_brings_the_same_draw(tmp_path, capsys):
    parties, record, copy = Parties(TIED, tmp_path), tmp_path / "record", tmp_path / "copy"
    with pytest.raises(AuctionError, match=r'Agent "agent-2" gave no answer in 30 s\. It withheld its share'):
        parties.run(seed="joint", between=withholding, record=record)
    copy.write_bytes(record.read_bytes())
    parties.run(seed="joint", record=record, resume=True)
    parties.layers = [parties.layer(agent) for agent in range(3)]
    parties.run(seed="joint", record=copy, resume=True)
    assert seed_in(capsys, record) == seed_in(capsys, copy)


def test_one_who_withholds_and_is_dropped_wins_nothing_and_the_record_says_so(tmp_path, capsys):
    outcome = Parties(TIED, tmp_path).run(
        seed="joint", between=withholding, on_failure="drop", record=tmp_path / "record"
    )
    assert outcome.dropped == ("bruno",)
    assert "withheld its share" in outcome.faults[0]
    assert winner(outcome) != "bruno"
    assert 'The draw went without the share of agent "agent-2"' in verified(capsys, tmp_path / "record")


def test_a_share_that_was_not_committed_to_is_refused(tmp_path):
    def other_share(agent, stream, query):
        if agent == 2 and asked(query) == "reveal":
            return pb.Answer(trust=trust_pb2.TrustAnswer(share=bytes(32)).SerializeToString()).SerializeToString()
        return stream(query)

    with pytest.raises(AuctionError, match='"agent-3" withheld its share of the lottery: it revealed one that'):
        Parties(TIED, tmp_path, signed=False).run(seed="joint", between=other_share)


def test_the_auctioneer_cannot_change_its_share_afterwards(tmp_path, capsys):
    """It tries shares until the recorded allocation follows from one, and signs that record anew."""
    parties, record = Parties(TIED, tmp_path), tmp_path / "record"
    parties.run(seed="joint", record=record)
    first, *rest = read_entries(record)
    for number in range(99):
        body = re.sub(rb'"share": "\w+"', b'"share": "%064x"' % number, first.body)
        rewrite(record, [first._replace(body=body), *rest])
        rewrite(record, [first._replace(body=body), *rest], keys("auctioneer"))
        assert main(["verify", str(record), "--certs", str(parties.certs)]) == 4
        if "fails on its signatures" in capsys.readouterr().err:
            return
    pytest.fail("no other share gave the same winner")


def test_an_agent_reveals_for_one_set_of_commitments_only(tmp_path):
    rogue = Rogue(Parties(TIED, tmp_path), seed="joint")
    rogue.open(0, [0])

    def ask(**kind):
        return rogue.ask(0, trust=trust_pb2.TrustQuery(**kind).SerializeToString())

    assert ask(commitments=digest("commitments", b"a")).trust == b""
    assert "a second draw" in ask(reveal=digest("commitments", b"b")).refusal.reason
    rogue.open(0, [0])
    share = trust_pb2.TrustAnswer.FromString(ask(reveal=digest("commitments", b"a")).trust).share
    assert commitment("agent-1", share) == rogue.hellos[0].commitment


def test_an_auction_that_is_given_up_after_the_reveal_shows_in_the_receipts(tmp_path, capsys):
    parties = Parties(TIED, tmp_path, receipts=True)
    with pytest.raises(AuctionError):
        parties.run(seed="joint", between=withholding)
    assert main(["verify", str(parties.receipt(0))]) == 4
    assert "to hold the auction again is a second draw" in capsys.readouterr().err


def test_an_agent_that_knows_no_joint_lottery_is_named_before_prices_move(tmp_path):
    parties = Parties(TIED, tmp_path)
    parties.layers[0] = None
    with pytest.raises(AuctionError, match='Agent "agent-1" cannot take part in a joint lottery'):
        parties.run(seed="joint")
    assert {query.WhichOneof("kind") for queries in parties.answered for query in queries} == {"open"}


@pytest.mark.parametrize("options", [{}, {"auction": "descend-maximal"}, {"payments": "vcg"}, {"ties": "pro-rata"}])
def test_run_draws_jointly(tmp_path, capsys, options):
    result = walras.run(TIED, seed="joint", in_process=True, agents=3, record=tmp_path / "record", **options)
    assert winner(result) == winner(
        walras.run(TIED, seed=seed_in(capsys, tmp_path / "record"), in_process=True, **options)
    )
