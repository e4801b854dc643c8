"""Making keys and certificates, for parties that have no authority of their own."""

import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from walras_protocol.errors import InputError, quote
from walras_protocol.security.fitness import export_key
from walras_protocol.security.tls import AUTHORITY, Credentials

LIFETIME = timedelta(days=365)
_PEM = serialization.Encoding.PEM
_CLOCK_SKEW = timedelta(days=1)

# A name serves as a host name in TLS and as a file name, and must not pass for an IP address.
_NAME = re.compile(r"(?![0-9]+(\.[0-9]+){3}$)(?=.{1,63}$)[A-Za-z0-9][\w-]*(\.[\w-]+)*", re.ASCII)


class Authority:
    """Signs certificates for as long as it is in memory. Its key is never stored, so nobody can sign more later."""

    def __init__(self, lifetime: timedelta = LIFETIME) -> None:
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._name = f"Walras authority {os.urandom(4).hex()}"
        self._certificate = _sign(self._name, self._key, self._name, self._key, lifetime, authority=True)

    def issue(self, name: str, lifetime: timedelta = LIFETIME) -> Credentials:
        """A new key for this party, with a certificate from this authority."""
        check_names([name])
        key = ec.generate_private_key(ec.SECP256R1())
        return Credentials(name, export_key(key), _sign(name, key, self._name, self._key, lifetime), self._certificate)


def self_signed(name: str, lifetime: timedelta = LIFETIME) -> Credentials:
    """A party that answers to no authority, and so far trusts nobody."""
    check_names([name])
    key = ec.generate_private_key(ec.SECP256R1())
    return Credentials(name, export_key(key), _sign(name, key, name, key, lifetime))


def check_names(names: Sequence[str]) -> None:
    """Refuse names that cannot stand in a certificate, or that two parties would share."""
    taken = {AUTHORITY}
    for name in names:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{quote(name)} cannot be the name in a certificate. Use up to 63 letters, digits, hyphens and dots."
            )
        if name.lower() in taken:
            raise InputError(f"The name {quote(name)} is taken. Each party needs its own, whatever the letter case.")
        taken.add(name.lower())


def issue_folders(names: Sequence[str], parent: Path, lifetime: timedelta = LIFETIME) -> None:
    """Give each party a folder of its name, all under one new authority."""
    check_names(names)
    for name in names:
        if any((parent / name).glob("*")):
            raise InputError(f"{parent / name} is not empty. To start afresh with new keys, remove {parent} first.")
    authority = Authority(lifetime)
    for name in names:
        write_credentials(authority.issue(name, lifetime), parent / name)


def write_credentials(credentials: Credentials, folder: Path) -> None:
    """Write a party's folder. No file is overwritten, and only its owner can read the key."""
    folder.mkdir(parents=True, exist_ok=True)
    with open(folder / f"{credentials.name}.key", "xb", opener=lambda path, flags: os.open(path, flags, 0o600)) as file:
        file.write(credentials.key)
    certificates = {credentials.name: credentials.certificate, AUTHORITY: credentials.authority, **credentials.peers}
    for name, pem in certificates.items():
        if pem:
            with (folder / f"{name}.pem").open("xb") as file:
                file.write(pem)


def _sign(
    name: str,
    key: ec.EllipticCurvePrivateKey,
    issuer: str,
    issuer_key: ec.EllipticCurvePrivateKey,
    lifetime: timedelta,
    authority: bool = False,
) -> bytes:
    now = datetime.now(UTC)
    builder = (
        x509.CertificateBuilder()
        .subject_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, name)]))
        .issuer_name(x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, issuer)]))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(min(now, now + lifetime) - _CLOCK_SKEW)
        .not_valid_after(now + lifetime)
        .add_extension(x509.BasicConstraints(ca=authority, path_length=0 if authority else None), critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(issuer_key.public_key()), critical=False)
    )
    if authority:
        signing_only = x509.KeyUsage(False, False, False, False, False, True, True, False, False)
        builder = builder.add_extension(signing_only, critical=True)
    else:
        both_ends = x509.ExtendedKeyUsage([ExtendedKeyUsageOID.SERVER_AUTH, ExtendedKeyUsageOID.CLIENT_AUTH])
        builder = builder.add_extension(both_ends, critical=False)
        builder = builder.add_extension(x509.SubjectAlternativeName([x509.DNSName(name)]), critical=False)
    return builder.sign(issuer_key, hashes.SHA256()).public_bytes(_PEM)
