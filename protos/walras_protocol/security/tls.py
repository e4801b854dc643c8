"""Who a party is, and whom it believes.

A party's folder holds NAME.key and NAME.pem, its own key and certificate. Beside them stand `authority.pem`, which
vouches for any name that it has signed, or other parties' NAME.pem files, each of which vouches for that name alone.
"""

import argparse
import os
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from walras_protocol.errors import InputError, quote

AUCTIONEER = "auctioneer"
OPERATOR = "operator"
AUTHORITY = "authority"


@dataclass(frozen=True)
class Credentials:
    """One party's folder in memory. Keys and certificates are PEM."""

    name: str
    key: bytes = field(repr=False)
    certificate: bytes = field(repr=False)
    authority: bytes = field(default=b"", repr=False)
    peers: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    @classmethod
    def load(cls, folder: str | os.PathLike[str], party: str = AUCTIONEER) -> "Credentials":
        """Read and check a party's folder. Given one that holds several parties' keys or folders, take `party`'s."""
        from walras_protocol.security.certificates import read_credentials

        return read_credentials(find_key(Path(folder), party))

    def roots(self, *names: str) -> bytes:
        """What TLS should trust when the peer is to be one of `names`, or any known party if none is given.

        With more than one name, that proves only that the peer is one of them. Ask `identify` which.
        """
        known = {**self.peers, self.name: self.certificate}
        return self.authority + b"".join(known.get(name, b"") for name in names or known)

    def identify(self, certificate: bytes) -> str | None:
        """The name of the party that showed this certificate in a TLS handshake, if it has a right to that name."""
        from walras_protocol.security.certificates import rightful_name

        return rightful_name(certificate, self)

    def context(self, *names: str, server: bool) -> ssl.SSLContext:
        """Mutual TLS for gRPC with the standard library, trusting `roots(*names)`."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if server else ssl.PROTOCOL_TLS_CLIENT)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.verify_mode = ssl.CERT_REQUIRED
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        context.set_alpn_protocols(["h2"])
        if roots := self.roots(*names):
            context.load_verify_locations(cadata=roots.decode())
        _load_chain(context, self.key + self.certificate)
        return context


def _load_chain(context: ssl.SSLContext, pem: bytes) -> None:
    """`ssl` reads keys from files only. Where it can, keep that file off the disk."""
    if hasattr(os, "memfd_create") and Path("/proc/self/fd").is_dir():
        with os.fdopen(os.memfd_create("key"), "wb", buffering=0) as file:
            file.write(pem)
            context.load_cert_chain(f"/proc/self/fd/{file.fileno()}")
        return
    import tempfile

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "key")
        path.write_bytes(pem)
        context.load_cert_chain(path)


def find_key(folder: Path, party: str) -> Path:
    """The key that is meant by a party's folder, a file in it, the folder above it, or a deployment's folder."""
    if folder.is_file():
        return folder.with_suffix(".key") if folder.with_suffix(".key").is_file() else find_key(folder.parent, party)
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder of certificates. `walras certs` makes one.")
    next(folder.iterdir(), None)  # `glob` would take a folder that may not be read for an empty one.
    for pattern in ("*.key", "*/*.key", "certs/*.key", "certs/*/*.key"):
        keys = {key.stem: key for key in sorted(folder.glob(pattern)) if key.stem != AUTHORITY}
        if party in keys:
            return keys[party]
        if len(keys) == 1:
            return keys.popitem()[1]
        if keys:
            raise InputError(
                f"{folder} holds the keys of {quote(', '.join(keys))}, and none for {quote(party)}.\n"
                f"Point --certs at one party's, such as {next(iter(keys.values())).parent}."
            )
    raise InputError(f"{folder}: the key is missing: there is no NAME.key file. `walras certs` makes one.")


def add_security_options(parser: argparse.ArgumentParser) -> None:
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--certs", metavar="DIR", type=Path, help="this party's key and certificates, for mutual TLS")
    choice.add_argument("--insecure", action="store_true", help="use plaintext, and believe anyone who connects")


def credentials_from(args: argparse.Namespace, party: str = AUCTIONEER) -> Credentials | None:
    """None means plaintext. `party` picks a key where --certs holds several."""
    return None if args.insecure else Credentials.load(args.certs, party)
