"""A record's signatures, against a forger who makes all its hashes anew and may even hold the auctioneer's key."""

import sqlite3
from contextlib import closing
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from google.protobuf.message import DecodeError

from auctioneer.audit.signatures import check_signatures
from auctioneer.model.replies import Lost
from auctioneer.records.header import header_of
from auctioneer.records.storage import chain, read_entries
from auctioneer.transport.signing import Signing
from bidder_agent.transport.trust import Trust
from tests.trust.parties import LOWEST, ROOMS, Parties, keys, kind_of, unit
from walras.cli import main
from walras_protocol.errors import AuctionError, VerificationError
from walras_protocol.security import signatures
from walras_protocol.security.certificates import Authority, export_key
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import bidder_pb2 as pb

ID = "0e5b9a52-6a0c-4c57-9a49-3c1f0d7be001"


@pytest.fixture
def parties(tmp_path):
    return Parties(ROOMS, tmp_path)


@pytest.fixture
def record(parties):
    parties.run(record=parties.folder / "record", auction_id=ID)
    return parties.folder / "record"


def rewrite(path, entries, signer=None):
    """With new numbers and hashes, and the last signature made anew if there is a signer."""
    header, rows, last = header_of(path), [], b""
    for number, entry in enumerate(entries, 1):
        if signer and entry.kind == "signature":
            entry = entry._replace(
                body=Signing(header.terms, header.auction_id, header.share, signer).sign_record(last)
            )
        fields = number, entry.round, entry.time, entry.agent, entry.kind, entry.body
        rows.append((*fields, last := chain(last, *fields)))
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("DELETE FROM entries")
        database.executemany("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", rows)


def answers(entries, agent="agent-1"):
    return [place for place, entry in enumerate(entries) if (entry.kind, entry.agent) == ("answer", agent)]


def verify(capsys, *arguments):
    status = main(["verify", *map(str, arguments)])
    return status, "".join(capsys.readouterr())


def test_a_signed_record_verifies_and_says_what_it_took_on_trust(parties, record, capsys):
    status, said = verify(capsys, record, "--certs", parties.certs)
    assert status == 0
    assert "vouch for every signer" in said
    assert "Not checked" not in said
    rewrite(record, list(read_entries(record)), keys("auctioneer"))
    status, said = verify(capsys, record)
    assert status == 0
    assert "Not checked: who the signers are" in said


@pytest.mark.parametrize("signer", [None, keys("auctioneer")], ids=["anyone", "the auctioneer"])
@pytest.mark.parametrize("forgery", ["changed", "dropped", "reordered", "another auction's", "a rival's", "unsigned"])
def test_a_forged_answer_is_refused_though_the_auction_would_go_just_the_same(parties, record, capsys, forgery, signer):
    """Each forgery leaves what the answers say as it was, so only the signatures can tell."""
    entries = list(read_entries(record))
    parts = {place: signatures.unsealed(entries[place].body) for place in answers(entries)}
    one, other = next((a, b) for a in parts for b in parts if a < b and parts[a][0] == parts[b][0])
    if forgery == "changed":
        body = signatures.sealed(parts[one][0] + b"\xa0\x06\x01", parts[one][1])
    elif forgery == "dropped":
        body = entries[other].body
    elif forgery == "reordered":
        body, entries[other] = entries[other].body, entries[other]._replace(body=entries[one].body)
    elif forgery == "another auction's":
        parties.run(record=parties.folder / "another")
        body = list(read_entries(parties.folder / "another"))[one].body
    elif forgery == "a rival's":
        body = signatures.sealed(parts[one][0], signatures.unsealed(entries[one + 1].body)[1])
    else:
        body = parts[one][0]
    entries[one] = entries[one]._replace(body=body)
    rewrite(record, entries, signer)
    status, said = verify(capsys, record, "--certs", parties.certs)
    assert status == 4
    assert f'at entry {one + 1}: agent "agent-1"' in said


def test_no_exchange_can_be_cut_out_even_where_a_stream_broke(parties):
    record, count = parties.folder / "record", iter(range(999))

    def breaking(agent, stream, query):
        return Lost("broke off") if agent == 0 and next(count) in (4, 6) else stream(query)

    parties.run(record=record, between=breaking)
    entries = list(read_entries(record))
    assert "vouch for every signer" in " ".join(check_signatures(record, parties.certs))
    for place in answers(entries)[:-1]:
        rewrite(record, entries[:place] + entries[place + 1 :], keys("auctioneer"))
        with pytest.raises(VerificationError, match="a signature that does not fit"):
            check_signatures(record, parties.certs)


def test_a_record_made_up_with_other_keys_is_refused_by_the_true_certificates(parties, capsys, tmp_path):
    forger, record = Authority(), tmp_path / "made-up"
    (tmp_path / "forger").mkdir()
    made_up = Parties(
        ROOMS | {"bidders": [unit(name, north=7) for name in ("alice", "bruno", "carol")]}, tmp_path / "forger"
    )
    made_up.layers = [Trust(forger.issue(name)) for name in made_up.names]
    made_up.auctioneer = forger.issue("auctioneer")
    made_up.run(record=record)
    assert verify(capsys, record)[0] == 0
    status, said = verify(capsys, record, "--certs", parties.certs)
    assert status == 4
    assert "a certificate that --certs does not vouch for" in said


@pytest.mark.parametrize("forgery", ["time", "no signature", "a rival's signature"])
def test_the_auctioneer_vouches_for_the_whole_record(parties, record, forgery):
    entries = list(read_entries(record))
    if forgery == "time":
        entries[5] = entries[5]._replace(time=entries[5].time + 1)
    rewrite(
        record, entries[: -1 if forgery == "no signature" else None], keys("agent-1") if "rival" in forgery else None
    )
    with pytest.raises(VerificationError, match="the auctioneer"):
        check_signatures(record, parties.certs)


def test_a_record_without_signatures_says_so(parties, tmp_path, capsys):
    Parties(ROOMS, tmp_path, signed=False).run(record=tmp_path / "plain")
    status, said = verify(capsys, tmp_path / "plain", "--certs", parties.certs)
    assert status == 0
    assert "Not checked: who gave the answers and the outcome, since there are no signatures" in said


def test_a_record_of_format_1_says_so(parties, capsys, request):
    status, said = verify(
        capsys, request.config.rootpath / "tests/faults/records/1-greedy.record", "--certs", parties.certs
    )
    assert status == 0
    assert "there are no signatures. Format 1 has none" in said


def test_an_agent_that_knows_no_seals_takes_part_and_is_named_as_unchecked(parties, capsys):
    parties.layers[1] = None
    assert list(parties.run(record=parties.folder / "record").prices.values()) == LOWEST
    status, said = verify(capsys, parties.folder / "record", "--certs", parties.certs)
    assert status == 0
    assert 'unsigned answers of agent "agent-2"' in said


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda body, seal: body, "left an answer unsigned"),
        (
            lambda body, seal: signatures.sealed(body, seal[:-1] + bytes([seal[-1] ^ 1])),
            "has a signature that does not fit",
        ),
        (lambda body, seal: signatures.sealed(b"", seal) + body, "sent a malformed answer"),
    ],
)
def test_an_answer_that_is_badly_signed_names_its_agent_at_once(parties, change, words):
    def spoil(agent, stream, query):
        answer = stream(query)
        return change(*signatures.unsealed(answer)) if agent == 1 and kind_of(query) != "open" else answer

    with pytest.raises(AuctionError, match=f'Agent "agent-2" {words}'):
        parties.run(between=spoil, record=parties.folder / "record")
    parties.run(record=parties.folder / "record", resume=True)
    assert "vouch for every signer" in " ".join(check_signatures(parties.folder / "record", parties.certs))


def test_an_agent_cannot_sign_under_a_certificate_that_the_auctioneer_does_not_trust(parties):
    parties.layers[1] = Trust(replace(Authority().issue("agent-2"), authority=keys("auctioneer").authority))
    with pytest.raises(AuctionError, match='"agent-2" signs with a certificate that is not trusted'):
        parties.run()


def test_a_renewed_key_goes_on_with_the_same_running_hash(parties):
    from tests.trust.parties import AUTHORITY

    count = iter(range(999))

    def renew(agent, stream, query):
        if agent == 0 and next(count) == 3:
            parties.layers[0] = Trust(AUTHORITY.issue("agent-1"))
            return Lost("restarted")
        return stream(query)

    parties.run(between=renew, record=parties.folder / "record")
    assert "Not checked" not in " ".join(check_signatures(parties.folder / "record", parties.certs))


@pytest.mark.parametrize(
    "make",
    [
        lambda: rsa.generate_private_key(65537, 2048),
        lambda: ec.generate_private_key(ec.SECP521R1()),
        ed25519.Ed25519PrivateKey.generate,
    ],
    ids=["RSA", "P-521", "Ed25519"],
)
def test_each_kind_of_key_signs(make):
    key, name, now = make(), x509.Name.from_rfc4514_string("CN=firm"), datetime.now(UTC)
    builder = x509.CertificateBuilder(name, name, key.public_key(), 1, now, now + timedelta(1))
    certificate = builder.sign(key, None if isinstance(key, ed25519.Ed25519PrivateKey) else hashes.SHA256())
    pem, signed = certificate.public_bytes(serialization.Encoding.PEM), signatures.digest("total", b"x")
    signature = signatures.signer(Credentials("firm", export_key(key), pem))(signed)
    assert signatures.signed_by(pem, signature, signed)
    assert not signatures.signed_by(pem, signature, signatures.digest("outcome", b"x"))
    assert not signatures.signed_by(keys("agent-1").certificate, signature, signed)
    assert not signatures.signed_by(pem[:90], signature, signed)


def test_parts_cannot_be_shifted_from_one_to_the_next():
    assert (
        len({signatures.digest(*parts) for parts in [("a", b"b", b"c"), ("a", b"bc"), ("ab", b"c"), ("a", b"bc", b"")]})
        == 4
    )


def test_a_seal_is_the_last_field_and_leaves_the_message_as_it_was():
    body = pb.Answer(reach=pb.Reach(ticks=3)).SerializeToString()
    assert pb.Answer.FromString(signatures.sealed(body, b"s")) == pb.Answer(reach=pb.Reach(ticks=3), seal=b"s")
    assert signatures.unsealed(signatures.sealed(body, b"s")) == (body, b"s")
    with pytest.raises(DecodeError):
        signatures.unsealed(signatures.sealed(b"", b"s") + body)
