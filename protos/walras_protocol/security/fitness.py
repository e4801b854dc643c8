"""Whether a party's own key and certificate can do their job, and if not, the true cause."""

from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.x509.oid import ExtendedKeyUsageOID

from walras_protocol.errors import InputError, quote
from walras_protocol.security import chains

NOTICE = timedelta(days=30)
"""How long before a certificate's end there is a warning, unless that is more than a third of its life."""


def read_key(key_file: Path, chain: list[x509.Certificate]) -> bytes:
    """The private key, if it belongs to the chain's first certificate and TLS can use that."""
    own_file = key_file.with_suffix(".pem")
    with key_file.open("rb") as file:
        try:
            key = serialization.load_pem_private_key(file.read(chains.LARGEST_FILE), password=None)
        except (ValueError, TypeError, UnsupportedAlgorithm):
            raise InputError(f"{key_file} is not a private key in PEM form without a passphrase.") from None
    if chain[0].public_key() != key.public_key():
        raise InputError(f"{own_file} is the wrong certificate for the key {key_file.name}.")
    if trouble := chains.out_of_date(chain[0]):
        raise InputError(f"{own_file}: the certificate {trouble}. Get a new one, as from `walras certs`.")
    for issuer in chain[1:]:
        if trouble := chains.unusable_key(issuer, of_issuer=True):
            raise InputError(f"{own_file} has an issuer's certificate {trouble}.")
    if isinstance(chain[0].signature_hash_algorithm, hashes.SHA1 | hashes.MD5):
        raise InputError(
            f"{own_file}: the certificate is signed with SHA-1 or MD5, which TLS refuses. Ask for SHA-256."
        )
    return export_key(key)


def missing_issuer(chain: list[x509.Certificate], authorities: list[x509.Certificate]) -> str | None:
    """The name of the issuer that would link this chain to an authority, if it is to be found in neither."""
    if not authorities or chain[-1].issuer == chain[-1].subject or chains.path_to_authority(chain, authorities):
        return None
    return None if any(each.subject == chain[-1].issuer for each in authorities) else chain[-1].issuer.rfc4514_string()


def export_key(key: PrivateKeyTypes) -> bytes:
    """The one form of PEM that both TLS libraries read."""
    return key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def unfit_for(certificate: x509.Certificate, name: str, *, server: bool) -> str | None:
    """Why it cannot be shown at this end of a connection, as the rest of a sentence about it."""
    uses = chains.extension(certificate, x509.ExtendedKeyUsage)
    if server and uses and ExtendedKeyUsageOID.SERVER_AUTH not in uses:
        return "is not for server use: its extended key usage lacks serverAuth, which it needs to take calls"
    if not server and uses and ExtendedKeyUsageOID.CLIENT_AUTH not in uses:
        return "is not for client use: its extended key usage lacks clientAuth, which it needs to make calls"
    if server and name not in (hosts := chains.dns_names(certificate) or [name]):
        return f"cannot serve as {quote(name)}: its DNS names are {quote(', '.join(hosts))}"
    return None


def nearing_end(certificate: x509.Certificate) -> str | None:
    """When it expires or expired, as the rest of a sentence about it, if it is time to get another."""
    end = certificate.not_valid_after_utc
    left = end - datetime.now(UTC)
    if left > min(NOTICE, max((end - certificate.not_valid_before_utc) / 3, timedelta(days=7))):
        return None
    return f"{'expires' if left > timedelta() else 'expired'} on {end:%Y-%m-%d at %H:%M} UTC"
