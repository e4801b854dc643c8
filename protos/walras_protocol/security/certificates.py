"""Making keys and certificates, and checking the ones that are found in a party's folder."""

import os
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from walras_protocol.errors import InputError, quote
from walras_protocol.security.tls import AUTHORITY, Credentials

LIFETIME = timedelta(days=365)
_PEM = serialization.Encoding.PEM
_CLOCK_SKEW = timedelta(days=1)
_LARGEST_FILE = 2**20

# A name serves as a host name in TLS and as a file name, and must not pass for an IP address.
_NAME = re.compile(r"(?![0-9]+(\.[0-9]+){3}$)(?=.{1,63}$)[A-Za-z0-9][\w-]*(\.[\w-]+)*", re.ASCII)


class Authority:
    """Signs certificates for as long as it is in memory. Its key is never stored, so nobody can sign more later."""

    def __init__(self, lifetime: timedelta = LIFETIME) -> None:
        self._key = ec.generate_private_key(ec.SECP256R1())
        self._name = f"Walras authority {os.urandom(4).hex()}"
        self._certificate = _sign(self._name, self._key, self._name, self._key, lifetime, authority=True)

    def issue(self, name: str, lifetime: timedelta = LIFETIME) -> Credentials:
        check_names([name])
        key = ec.generate_private_key(ec.SECP256R1())
        return Credentials(name, _export(key), _sign(name, key, self._name, self._key, lifetime), self._certificate)


def self_signed(name: str, lifetime: timedelta = LIFETIME) -> Credentials:
    """A party that answers to no authority, and so far trusts nobody."""
    check_names([name])
    key = ec.generate_private_key(ec.SECP256R1())
    return Credentials(name, _export(key), _sign(name, key, name, key, lifetime))


def check_names(names: Sequence[str]) -> None:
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


def read_credentials(key_file: Path) -> Credentials:
    """The party that owns this key, with all that it trusts."""
    name, own_file = key_file.stem, key_file.with_suffix(".pem")
    if not own_file.is_file():
        raise InputError(f"{own_file}: the certificate is missing. `walras certs` makes a key and its certificate.")
    try:
        key = serialization.load_pem_private_key(_read(key_file), password=None)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(f"{key_file} is not a private key in PEM form without a passphrase.") from None

    found = {path.stem: read_certificates(path) for path in sorted(key_file.parent.glob("*.pem"))}
    authority = b"".join(certificate.public_bytes(_PEM) for certificate in found.pop(AUTHORITY, []))
    for party, (certificate, *_) in found.items():
        check_party(certificate, party, key_file.with_name(f"{party}.pem"))
    own = found.pop(name)[0]
    if own.public_key() != key.public_key():
        raise InputError(f"{own_file} is the wrong certificate for the key {key_file.name}.")
    if trouble := out_of_date(own):
        raise InputError(f"{own_file}: the certificate {trouble}. Make a new one with `walras certs`.")
    if not authority and not found:
        raise InputError(
            f"{key_file.parent} trusts nobody: both {AUTHORITY}.pem and the other side's certificate are missing.\n"
            "Add it with `walras certs trust`."
        )
    peers = {party: certificates[0].public_bytes(_PEM) for party, certificates in found.items()}
    return Credentials(name, _export(key), own.public_bytes(_PEM), authority, peers)


def read_certificates(path: Path) -> list[x509.Certificate]:
    try:
        return x509.load_pem_x509_certificates(_read(path))
    except (ValueError, x509.InvalidVersion):
        raise InputError(f"{path} is not a certificate in PEM form.") from None


def check_party(certificate: x509.Certificate, name: str, path: Path) -> None:
    """Refuse a certificate that is not just this one party's."""
    try:
        signs_others = certificate.extensions.get_extension_for_class(x509.BasicConstraints).value.ca
    except x509.ExtensionNotFound:
        signs_others = certificate.issuer == certificate.subject
    except (ValueError, x509.DuplicateExtension):
        raise InputError(f"{path} is a damaged certificate.") from None
    if signs_others:
        raise InputError(
            f"{path} could sign certificates in other parties' names. Ask for one with CA:FALSE.\n"
            f"If you do trust it that far, call it {AUTHORITY}.pem."
        )
    if name_in(certificate) != name:
        raise InputError(f"{path} is the wrong certificate: it names {quote(name_in(certificate))}, not {quote(name)}.")


def rightful_name(shown: bytes, credentials: Credentials) -> str | None:
    """The name in a certificate (PEM or DER) that is on file under that name, or that the authority signed."""
    try:
        load = x509.load_pem_x509_certificate if shown.startswith(b"-----") else x509.load_der_x509_certificate
        certificate = load(shown)
        name = name_in(certificate)
    except (ValueError, x509.InvalidVersion):
        return None
    if out_of_date(certificate):
        return None
    on_file = credentials.certificate if name == credentials.name else credentials.peers.get(name)
    if certificate.public_bytes(_PEM) == on_file:
        return name
    for authority in x509.load_pem_x509_certificates(credentials.authority) if credentials.authority else ():
        try:
            certificate.verify_directly_issued_by(authority)
        except (ValueError, TypeError, InvalidSignature):
            continue
        return name
    return None


def name_in(certificate: x509.Certificate) -> str:
    return ", ".join(str(part.value) for part in certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME))


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex(" ", 4)


def out_of_date(certificate: x509.Certificate) -> str | None:
    """Why the certificate is not valid now, as the rest of a sentence about it."""
    now = datetime.now(UTC)
    if now > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if now < certificate.not_valid_before_utc:
        return f"is not valid before {certificate.not_valid_before_utc:%Y-%m-%d %H:%M} UTC"
    return None


def _read(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_LARGEST_FILE)


def _export(key: PrivateKeyTypes) -> bytes:
    return key.private_bytes(_PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())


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
