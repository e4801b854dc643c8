"""Labelled digests, signatures on them, and the seals that carry both. trust.proto says what is signed.

`cryptography` is imported only once there is a key, so an agent without one starts as quickly as ever.
"""

import hashlib
from collections.abc import Callable
from functools import lru_cache
from typing import TYPE_CHECKING, Any

from google.protobuf.message import DecodeError

from walras_protocol.v1 import trust_pb2

if TYPE_CHECKING:
    from walras_protocol.security.tls import Credentials


def digest(label: str, *parts: bytes) -> bytes:
    """No two labels, and no two lists of parts, have the same input: each goes in after its length."""
    hashed = hashlib.sha256()
    for part in (b"walras 1 " + label.encode(), *parts):
        hashed.update(len(part).to_bytes(8))
        hashed.update(part)
    return hashed.digest()


def first_hash(sale: bytes, agent: str) -> bytes:
    """Where an agent's running hash begins. It ties every answer to one auction and one agent."""
    return digest("start", sale, agent.encode())


def next_hash(so_far: bytes, query_digest: bytes, answer: bytes, hello: bytes) -> bytes:
    """The running hash with one more exchange. A query goes in by its digest, so that a receipt can leave it out."""
    return digest("exchange", so_far, query_digest, answer, hello)


def outcome_digest(sale: bytes, so_far: bytes, close: bytes) -> bytes:
    """What the auctioneer signs for an agent at the end: the sale, all that the two have said, and the outcome."""
    return digest("outcome", sale, so_far, digest("query", close))


def signer(credentials: "Credentials") -> Callable[[bytes], bytes]:
    """A function that signs a digest with this party's key."""
    return _signer(credentials.key)


def signed_by(certificate: bytes, signature: bytes, signed: bytes) -> bool:
    """Whether the holder of this certificate signed this digest. That says nothing of who the holder is."""
    return _verifier(certificate)(signature, signed)


def sealed(body: bytes, seal: bytes) -> bytes:
    """An encoded Query or Answer with a seal as its last field."""
    return body + trust_pb2.Sealed(seal=seal).SerializeToString()


def unsealed(message: bytes) -> tuple[bytes, bytes]:
    """The body of an encoded Query or Answer, and its seal. A seal anywhere but at the end is a DecodeError."""
    if not (seal := trust_pb2.Sealed.FromString(message).seal):
        return message, b""
    field = sealed(b"", seal)
    if not message.endswith(field):
        raise DecodeError("the seal is not the last field")
    return message[: -len(field)], seal


@lru_cache(maxsize=16)
def _signer(pem: bytes) -> Callable[[bytes], bytes]:
    from cryptography.hazmat.primitives.serialization import load_pem_private_key

    key: Any = load_pem_private_key(pem, password=None)
    scheme = _scheme(key.public_key())
    return lambda signed: bytes(key.sign(signed, *scheme))


@lru_cache(maxsize=2048)
def _verifier(certificate: bytes) -> Callable[[bytes, bytes], bool]:
    from cryptography import x509
    from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm

    try:
        key: Any = x509.load_pem_x509_certificate(certificate).public_key()
        scheme = _scheme(key)
    except (ValueError, UnsupportedAlgorithm, x509.InvalidVersion):
        return lambda signature, signed: False

    def verify(signature: bytes, signed: bytes) -> bool:
        try:
            key.verify(signature, signed, *scheme)
        except (InvalidSignature, ValueError):
            return False
        return True

    return verify


def _scheme(key: object) -> tuple[object, ...]:
    """What `sign` and `verify` take after the message, for this kind of public key."""
    from cryptography.hazmat.primitives.asymmetric import ec, ed448, ed25519, padding, rsa
    from cryptography.hazmat.primitives.hashes import SHA256

    if isinstance(key, ec.EllipticCurvePublicKey):
        return (ec.ECDSA(SHA256()),)
    if isinstance(key, rsa.RSAPublicKey):
        return padding.PSS(padding.MGF1(SHA256()), padding.PSS.DIGEST_LENGTH), SHA256()
    if isinstance(key, ed25519.Ed25519PublicKey | ed448.Ed448PublicKey):
        return ()
    raise ValueError("this kind of key cannot sign")
