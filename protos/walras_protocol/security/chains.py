"""Reading certificates, and finding out which names one has a right to. Nothing here holds a key."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import TypeVar

from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, ed25519, rsa
from cryptography.x509.oid import NameOID

from walras_protocol.errors import InputError, quote

E = TypeVar("E", bound=x509.ExtensionType)

LARGEST_FILE = 2**20
_LONGEST_CHAIN = 20
_CURVES = {"secp256r1": "a P-256", "secp384r1": "a P-384", "secp521r1": "a P-521"}
_DAMAGE = (ValueError, x509.InvalidVersion, x509.DuplicateExtension, x509.UnsupportedGeneralNameType)


def parse(data: bytes) -> list[x509.Certificate]:
    """The certificates in PEM text, or the one in DER. None at all if any is damaged."""
    try:
        found = x509.load_pem_x509_certificates(data) if b"-----" in data else [x509.load_der_x509_certificate(data)]
        for certificate in found:
            _ = certificate.extensions, certificate.subject, certificate.issuer  # These are parsed on first use.
    except _DAMAGE:
        return []
    return found


def read_certificates(path: Path) -> list[x509.Certificate]:
    """All that a file holds. A party's own certificate comes first, wherever in its chain the file has it."""
    with path.open("rb") as file:
        found = parse(file.read(LARGEST_FILE))
    if not found:
        raise InputError(f"{path} is not a certificate in PEM form.")
    issuers = {each.issuer for each in found if each.issuer != each.subject}
    chain = [next((each for each in found if each.subject not in issuers), found[0])]
    while issuer := next((each for each in found if each.subject == chain[-1].issuer and each not in chain), None):
        chain.append(issuer)
    return [*chain, *(each for each in found if each not in chain)]


def to_pem(certificates: Sequence[x509.Certificate]) -> bytes:
    """These certificates as one text."""
    return b"".join(certificate.public_bytes(serialization.Encoding.PEM) for certificate in certificates)


def extension(certificate: x509.Certificate, kind: type[E]) -> E | None:
    """The certificate's extension of this kind, if it has one."""
    return next((each.value for each in certificate.extensions if isinstance(each.value, kind)), None)


def dns_names(certificate: x509.Certificate) -> list[str]:
    """The names under which it can serve. TLS looks at the common name only where there are none."""
    others = extension(certificate, x509.SubjectAlternativeName)
    return others.get_values_for_type(x509.DNSName) if others else []


def names_in(certificate: x509.Certificate) -> list[str]:
    """All the names that it claims: its common name, and then its DNS names."""
    common = [str(part.value) for part in certificate.subject.get_attributes_for_oid(NameOID.COMMON_NAME)]
    return list(dict.fromkeys([*common, *dns_names(certificate)]))


def fingerprint(certificate: x509.Certificate) -> str:
    """SHA-256, in groups that can be read out."""
    return certificate.fingerprint(hashes.SHA256()).hex(" ", 4)


def out_of_date(certificate: x509.Certificate, at: datetime | None = None) -> str | None:
    """Why the certificate is not valid now, or `at` that time, as the rest of a sentence about it."""
    at = at or datetime.now(UTC)
    if at > certificate.not_valid_after_utc:
        return f"expired on {certificate.not_valid_after_utc:%Y-%m-%d}"
    if at < certificate.not_valid_before_utc:
        return f"is not valid before {certificate.not_valid_before_utc:%Y-%m-%d %H:%M} UTC"
    return None


def check_party(certificate: x509.Certificate, name: str, path: Path) -> None:
    """Refuse a certificate that is not just this one party's."""
    constraints = extension(certificate, x509.BasicConstraints)
    if constraints.ca if constraints else certificate.issuer == certificate.subject:
        raise InputError(
            f"{path} could sign certificates in other parties' names. Ask for one with CA:FALSE.\n"
            "If you do trust it that far, call it authority.pem."
        )
    if name not in (names := names_in(certificate)):
        raise InputError(f"{path} is the wrong certificate: it names {quote(', '.join(names))}, not {quote(name)}.")
    if trouble := unusable_key(certificate):
        raise InputError(f"{path} is a certificate {trouble}.")


def unusable_key(certificate: x509.Certificate, *, of_issuer: bool = False) -> str | None:
    """What is wrong with its kind of key, as the rest of "a certificate …".

    gRPC's TLS library checks more kinds of signature on a certificate than it can use in a handshake.
    """
    try:
        key = certificate.public_key()
    except (UnsupportedAlgorithm, ValueError):
        kind = "an unknown kind of"
    else:
        if isinstance(key, rsa.RSAPublicKey):
            kind = "RSA" if key.key_size >= 2048 else f"a {key.key_size}-bit RSA"
        elif isinstance(key, ec.EllipticCurvePublicKey):
            kind = _CURVES.get(key.curve.name, f"a {key.curve.name}")
        else:
            kind = "an Ed25519" if isinstance(key, ed25519.Ed25519PublicKey) else "an Ed448 or DSA"
    if kind in ("RSA", "a P-256", "a P-384") or (of_issuer and kind in ("a P-521", "an Ed25519")):
        return None
    return f"for {kind} key, which gRPC's TLS cannot use. Ask for one with P-256, P-384, or RSA of 2,048 bits or more"


def rightful_names(shown: bytes, authorities: bytes, on_file: Mapping[str, bytes], at: datetime | None) -> list[str]:
    """The name that the first certificate is on file under, or those that an authority vouches for through the rest."""
    chain = parse(shown)[:_LONGEST_CHAIN]
    if not chain or out_of_date(chain[0], at):
        return []
    names, pem = names_in(chain[0]), to_pem(chain[:1])
    if pinned := [name for name in names if on_file.get(name, b"").startswith(pem)]:
        return pinned
    issuers = path_to_authority(chain, parse(authorities), at)
    return [name for name in names if issuers and all(_may_name(issuer, name) for issuer in issuers)]


def path_to_authority(
    chain: Sequence[x509.Certificate], authorities: Sequence[x509.Certificate], at: datetime | None = None
) -> list[x509.Certificate]:
    """A shortest row of valid issuers from the first certificate up to an authority, or nothing.

    The verifier in `cryptography` holds a chain to the rules of the public web, which a company's need not keep.
    """
    paths, unused = [[chain[0]]], [each for each in (*authorities, *chain[1:]) if not out_of_date(each, at)]
    for path in paths:
        for issuer in [each for each in unused if _issued(each, path, each in authorities)]:
            if issuer in authorities:
                return [*path[1:], issuer]
            unused.remove(issuer)
            paths.append([*path, issuer])
    return []


def _issued(issuer: x509.Certificate, path: Sequence[x509.Certificate], trusted: bool) -> bool:
    constraints, usage = extension(issuer, x509.BasicConstraints), extension(issuer, x509.KeyUsage)
    if not (constraints.ca if constraints else trusted) or (usage and not usage.key_cert_sign):
        return False
    if constraints and constraints.path_length is not None and constraints.path_length < len(path) - 1:
        return False
    try:
        path[-1].verify_directly_issued_by(issuer)
    except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
        return False
    return True


def _may_name(issuer: x509.Certificate, name: str) -> bool:
    def covered(subtrees: Sequence[x509.GeneralName] | None) -> list[bool]:
        domains = [tree.value.lower().lstrip(".") for tree in subtrees or () if isinstance(tree, x509.DNSName)]
        return [not domain or f".{name.lower()}".endswith(f".{domain}") for domain in domains]

    if not (limits := extension(issuer, x509.NameConstraints)):
        return True
    return any(covered(limits.permitted_subtrees) or [True]) and not any(covered(limits.excluded_subtrees))
