import shutil
from dataclasses import replace
from datetime import timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from auctioneer.model.replies import Failed
from tests.transport.peers import OPEN, echo, linked, real_agent, scripted
from walras.cli import main
from walras_protocol.errors import InputError
from walras_protocol.security import certificates
from walras_protocol.security.certificates import Authority, self_signed, write_credentials
from walras_protocol.security.tls import Credentials
from walras_protocol.v1.bidder_pb2 import Answer

EXPIRED = timedelta(days=-2)


def walras(*arguments):
    return main(list(map(str, arguments)))


def minted(name, by):
    """A certificate in another's name, signed with a party's own key."""
    key = ec.generate_private_key(ec.SECP256R1())
    pem = certificates._sign(name, key, by.name, load_pem_private_key(by.key, None), timedelta(days=1))
    return Credentials(name, certificates.export_key(key), pem + by.certificate)


async def reason(address, credentials):
    """With a day's patience, a link that waited it out would never return."""
    async with linked(address, credentials, patience=86400) as link:
        reply = await link.ask(OPEN, opening=True)
    assert isinstance(reply, Failed)
    return reply.reason


@pytest.mark.parametrize(
    ("client", "told", "logged"),
    [
        (lambda ours: ours.issue("agent-2"), "answers only its auctioneer", 'wrong certificate, that of "agent-2"'),
        (lambda ours: ours.issue("agent-1"), "answers only its auctioneer", 'wrong certificate, that of "agent-1"'),
        (lambda ours: ours.issue("operator"), "answers only its auctioneer", 'wrong certificate, that of "operator"'),
        (lambda ours: ours.issue("auctioneer", EXPIRED), "has expired", "its certificate has expired"),
        (lambda ours: Authority().issue("auctioneer"), "not trusted there", "its certificate is not trusted"),
        (lambda ours: minted("auctioneer", ours.issue("agent-2")), "not trusted there", "is not trusted"),
        (lambda ours: None, "certificate is missing", "its certificate is missing"),
    ],
)
async def test_an_agent_answers_only_its_auctioneer_and_both_sides_name_the_cause(
    agent, authority, client, told, logged
):
    credentials, before = client(authority), len(agent.log)
    if credentials:
        credentials = replace(credentials, authority=authority.issue("any").authority)
    assert told in await reason(agent.address, credentials)
    assert logged in agent.log[before:]


@pytest.mark.parametrize(
    ("server", "told"),
    [
        (lambda ours: ours.issue("agent-2"), 'wrong certificate: it names "agent-2", not "agent-1"'),
        (lambda ours: ours.issue("agent-1", EXPIRED), "has expired"),
        (lambda ours: Authority().issue("agent-1"), "not trusted"),
        (lambda ours: None, "showed no certificate"),
    ],
)
async def test_the_auctioneer_accepts_an_agent_only_under_its_listed_name(authority, server, told):
    async with scripted(echo, credentials=server(authority)) as address:
        assert told in await reason(address, authority.issue("auctioneer"))


async def test_a_trusted_party_cannot_sign_for_another():
    honest, rival = self_signed("agent-1"), self_signed("agent-2")
    ours = replace(self_signed("auctioneer"), peers={"agent-1": honest.certificate, "agent-2": rival.certificate})
    forged = replace(minted("agent-1", rival), peers={"auctioneer": ours.certificate})
    async with scripted(echo, credentials=forged) as address:
        assert "not trusted" in await reason(address, ours)
    assert ours.identify(forged.certificate) is None
    assert ours.identify(self_signed("agent-1").certificate) is None
    assert ours.identify(honest.certificate) == "agent-1"


def test_the_authority_vouches_for_what_it_signed_while_that_is_valid(authority):
    ours = authority.issue("auctioneer")
    assert ours.identify(authority.issue("operator").certificate) == "operator"
    assert ours.identify(authority.issue("operator", EXPIRED).certificate) is None
    assert ours.identify(Authority().issue("operator").certificate) is None
    assert ours.identify(b"nonsense") is None


async def test_parties_can_make_their_own_keys_and_exchange_certificates_only(tmp_path):
    seller, bank = tmp_path / "seller", tmp_path / "bank"
    assert walras("certs", "new", "auctioneer", "--out", seller) == 0
    assert walras("certs", "new", "north-bank", "--out", bank) == 0
    assert walras("certs", "trust", bank / "north-bank.pem", "--certs", seller) == 0
    assert walras("certs", "trust", seller / "auctioneer.pem", "--certs", bank) == 0
    assert sorted(path.name for path in bank.iterdir()) == ["auctioneer.pem", "north-bank.key", "north-bank.pem"]
    with real_agent(tmp_path, "--certs", bank) as agent:
        async with linked(agent.address, Credentials.load(seller), name="north-bank") as link:
            assert Answer.FromString(await link.ask(OPEN, opening=True)).HasField("opened")


@pytest.mark.parametrize(
    ("filename", "content", "message"),
    [
        ("agent-1.pem", lambda: Authority().issue("x").authority, "could sign certificates in other parties' names"),
        ("agent-1.pem", lambda: self_signed("operator").certificate, 'it names "operator", not "agent-1"'),
        ("agent-1.pem", lambda: self_signed("agent-1", EXPIRED).certificate, "expired on"),
        ("agent-1.pem", lambda: b"hello", "not a certificate"),
        ("authority.pem", lambda: Authority().issue("x").authority, "is taken"),
        ("agent-2.pem", lambda: self_signed("agent-2").certificate, "--replace"),
    ],
)
def test_trust_refuses_what_would_give_a_party_more_than_its_own_name(tmp_path, capsys, filename, content, message):
    folder = tmp_path / "ours"
    write_credentials(replace(self_signed("auctioneer"), peers={"agent-2": self_signed("agent-2").certificate}), folder)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    (tmp_path / filename).write_bytes(content())
    assert walras("certs", "trust", tmp_path / filename, "--certs", folder) == 2
    assert message in capsys.readouterr().err
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_issued_keys_are_private_and_never_overwritten(tmp_path):
    assert walras("certs", "issue", "agent-1", "--out", tmp_path) == 0
    keys = {path: path.read_bytes() for path in tmp_path.rglob("*.key")}
    assert sorted(path.stem for path in keys) == ["agent-1", "auctioneer", "operator"]
    assert {path.stat().st_mode & 0o777 for path in keys} == {0o600}
    assert walras("certs", "issue", "agent-1", "--out", tmp_path, "--if-missing") == 0
    assert walras("certs", "issue", "agent-1", "--out", tmp_path) == 2
    assert walras("certs", "new", "agent-1", "--out", tmp_path / "agent-1") == 2
    assert {path: path.read_bytes() for path in tmp_path.rglob("*.key")} == keys


@pytest.mark.parametrize("name", ["../up", "two words", "*", "10.0.0.1", "Authority", "Operator", "x" * 64, "a\n"])
def test_a_name_that_is_not_safe_in_a_certificate_is_refused(tmp_path, name):
    assert walras("certs", "issue", name, "--out", tmp_path / "certs") == 2
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("place", ["certs/agent-2", "certs/agent-2/agent-2.pem", "certs", "."])
def test_certs_may_point_at_a_party_a_file_of_it_or_a_folder_above(certs, tmp_path, place):
    shutil.copytree(certs, tmp_path / "certs")
    assert Credentials.load(tmp_path / place, "agent-2").name == "agent-2"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda folder: (folder / "agent-1.key").unlink(), "the key is missing"),
        (lambda folder: (folder / "agent-1.pem").unlink(), "the certificate is missing"),
        (lambda folder: (folder / "authority.pem").unlink(), "trusts nobody"),
        (lambda folder: (folder / "agent-1.key").write_text("?"), "not a private key"),
        (lambda folder: (folder / "agent-1.key").write_bytes(self_signed("a").key), "wrong certificate for the key"),
        (shutil.rmtree, "no such folder"),
    ],
)
def test_a_damaged_folder_is_refused_with_the_cause(authority, tmp_path, damage, message):
    write_credentials(authority.issue("agent-1"), tmp_path / "own")
    damage(tmp_path / "own")
    with pytest.raises(InputError, match=message):
        Credentials.load(tmp_path / "own")
