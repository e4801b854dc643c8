"""Certificates as a company issues them, and their renewal."""

import shutil
from datetime import UTC, datetime, timedelta

import pytest
from cryptography import x509

from auctioneer.model.replies import Failed
from bidder_agent.transport.listening import serving
from tests.transport.company import CLIENT, PEM, SERVER, Company, certify
from tests.transport.peers import OPEN, accepting, linked, opens, running, until
from walras_protocol.errors import InputError
from walras_protocol.security.diagnosis import Route
from walras_protocol.security.tls import Credentials, trusted_in


async def both_ways(folder):
    """An auction opens, whichever side dials."""
    ours = Credentials.load(folder / "auctioneer")
    async with running(listen="127.0.0.1:0", certs=folder / "agent-1") as agent, linked(agent.address, ours) as dialled:
        assert await opens(dialled)
    async with accepting(ours) as calls, running(connect=calls.address, certs=folder / "agent-1"):
        assert await opens(calls.connection("agent-1", "first", 60))


@pytest.mark.parametrize(
    ("issuer", "party"), [("P-256", "P-256"), ("Ed25519", "P-384"), ("P-521", "RSA-2048"), ("RSA-2048", "P-256")]
)
async def test_a_chain_through_an_intermediate_serves_with_the_name_only_in_the_san(tmp_path, issuer, party):
    company = Company(kind=issuer)
    company.folder(tmp_path, "auctioneer", kind=party)
    company.folder(tmp_path, "agent-1", kind=party, common_name="Bidding desk")
    await both_ways(tmp_path)
    assert Credentials.load(tmp_path, "agent-1").warnings() == []


async def test_two_companies_can_trust_each_others_one_certificate_and_not_its_issuer(tmp_path):
    bank = Company()
    ours, theirs = Company().folder(tmp_path, "auctioneer"), bank.folder(tmp_path, "agent-1")
    for folder, other in ((ours, theirs / "agent-1.pem"), (theirs, ours / "auctioneer.pem")):
        (folder / "authority.pem").unlink()
        shutil.copy(other, folder)
    await both_ways(tmp_path)
    sibling = Credentials.load(bank.folder(tmp_path / "sibling", "agent-1"))
    assert Credentials.load(ours).identify(sibling.certificate) is None
    assert Credentials.load(ours).roots("agent-1").count(b"BEGIN") == 1


async def test_a_chain_may_be_in_any_order_and_come_with_text_and_windows_line_ends(tmp_path):
    company = Company()
    for name in ("auctioneer", "agent-1"):
        path = company.folder(tmp_path, name) / f"{name}.pem"
        parts = [company.root[1], *reversed(x509.load_pem_x509_certificates(path.read_bytes()))]
        path.write_bytes(
            b"".join(b"Bag Attributes\n" + part.public_bytes(PEM) for part in parts).replace(b"\n", b"\r\n")
        )
    await both_ways(tmp_path)


@pytest.mark.parametrize(
    ("kind", "cause"),
    [
        ("Ed25519", "an Ed25519 key"),
        ("P-521", "a P-521 key"),
        ("secp256k1", "a secp256k1 key"),
        ("RSA-1024", "1024-bit"),
    ],
)
def test_a_key_that_grpc_cannot_use_is_named_at_start_up(tmp_path, kind, cause):
    with pytest.raises(InputError, match=f"agent-1.pem is a certificate for .*{cause}.*P-256, P-384, or RSA"):
        Credentials.load(Company().folder(tmp_path, "agent-1", kind=kind))


async def test_the_auctioneer_names_such_a_key_in_someone_elses_agent(tmp_path):
    company = Company()
    folder = company.folder(tmp_path, "agent-1", kind="Ed25519")
    theirs = Credentials(
        "agent-1", *((folder / name).read_bytes() for name in ("agent-1.key", "agent-1.pem", "authority.pem"))
    )
    ours = Credentials.load(company.folder(tmp_path, "auctioneer"))
    async with serving([], "127.0.0.1", 0, theirs) as port, linked(f"127.0.0.1:{port}", ours) as connection:
        reply = await connection.ask(OPEN, opening=True)
    assert isinstance(reply, Failed)
    assert "an Ed25519 key" in reply.reason


async def test_a_certificate_for_one_end_of_a_connection_serves_there_and_is_refused_at_the_other(tmp_path):
    company, nowhere = Company(), "127.0.0.1:1"
    client = Credentials.load(company.folder(tmp_path, "auctioneer", uses=[CLIENT]))
    server = company.folder(tmp_path, "agent-1", uses=[SERVER])
    async with running(listen="127.0.0.1:0", certs=server) as agent, linked(agent.address, client) as connection:
        assert await opens(connection)
    with pytest.raises(InputError, match=r"agent-1\.pem: the certificate is not for client use"):
        await running(connect=nowhere, certs=server).__aenter__()
    with pytest.raises(InputError, match=r"auctioneer\.pem: the certificate is not for server use"):
        await accepting(client).__aenter__()
    elsewhere = company.folder(tmp_path, "agent-2", common_name="agent-2", dns=["host.example"])
    with pytest.raises(InputError, match=r'cannot serve as "agent-2": its DNS names are "host\.example"'):
        await running(listen="127.0.0.1:0", certs=elsewhere).__aenter__()


def test_a_missing_intermediate_and_a_near_expiry_are_warned_of(tmp_path):
    folder = Company().folder(tmp_path, "agent-1", days=10)
    own = x509.load_pem_x509_certificates((folder / "agent-1.pem").read_bytes())[0]
    (folder / "agent-1.pem").write_bytes(own.public_bytes(PEM))
    missing, expiry = Credentials.load(folder).warnings()
    assert "CN=Example issuing" in missing
    assert f"agent-1.pem expires on {own.not_valid_after_utc:%Y-%m-%d}" in expiry


async def test_a_bidder_logs_that_its_certificate_will_expire(tmp_path, caplog):
    async with running(listen="127.0.0.1:0", certs=Company().folder(tmp_path, "agent-1", days=3)):
        await until(lambda: "agent-1.pem expires on" in caplog.text)


def test_an_issuer_vouches_only_within_its_limits_and_its_time(tmp_path):
    company = Company(x509.NameConstraints([x509.DNSName("bank.example")], None))
    trusted = trusted_in(company.folder(tmp_path, "desk.bank.example", dns=["desk.bank.example"]) / "authority.pem")
    inside = (tmp_path / "desk.bank.example" / "desk.bank.example.pem").read_bytes()
    outside = (company.folder(tmp_path, "auctioneer") / "auctioneer.pem").read_bytes()
    assert [trusted.identify(chain) for chain in (inside, outside)] == ["desk.bank.example", None]
    assert trusted.identify(inside, datetime.now(UTC) + timedelta(301)) is None

    # The intermediate may have no issuer below it.
    below = certify("Below", "P-256", company.intermediate, x509.BasicConstraints(True, None))
    chain = [certify("x.bank.example", "P-256", below), below, company.intermediate]
    assert trusted.identify(b"".join(certificate.public_bytes(PEM) for _, certificate in chain)) is None


async def test_both_sides_take_renewed_certificates_and_a_stream_that_is_open_goes_on(tmp_path):
    old, new = Company(), Company()
    ours, theirs = Credentials.load(old.folder(tmp_path, "auctioneer")), old.folder(tmp_path, "agent-1")
    async with (
        running(listen="127.0.0.1:0", certs=theirs) as agent,
        linked(agent.address, ours) as dialled,
        accepting(ours) as calls,
        running(connect=calls.address, certs=theirs),
    ):
        accepted = calls.connection("agent-1", "first", 60)
        assert [await opens(dialled), await opens(accepted)] == [True, True]

        (theirs / "agent-1.key").write_text("half written")
        async with linked(agent.address, ours) as another:
            assert await opens(another)

        for name in ("auctioneer", "agent-1"):
            new.folder(tmp_path, name)
        assert [await opens(dialled), await opens(accepted)] == [True, True]
        # Only the new authority is trusted now, on both sides. The second call was made after the renewal.
        async with linked(agent.address, ours) as another:
            assert await opens(another)
        for auction in ("second", "third"):
            assert await opens(calls.connection("agent-1", auction, 60))
        for address, name in ((agent.address, "agent-1"), (calls.address, "auctioneer")):
            shown = await Route(address, name, ours).shown()
            assert shown.startswith((tmp_path / name / f"{name}.pem").read_bytes()[:400])


def test_a_renewal_that_cannot_be_used_is_reported_and_passed_over(tmp_path):
    company = Company()
    first = Credentials.load(company.folder(tmp_path, "agent-1"))
    company.folder(tmp_path, "agent-1", days=-1)
    assert first.current() == first
    assert "expired on" in first.warnings()[0]
