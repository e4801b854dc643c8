"""Who a party is, and whom it believes.

A party's folder holds NAME.key and NAME.pem, its own key and certificate. Beside them stand `authority.pem`, which
vouches for any name that it has signed, or other parties' NAME.pem files, each of which vouches for that name alone.
`cryptography` is slow to load and plaintext needs none of it, so it is imported where it is used.
"""

import argparse
import contextlib
import os
import ssl
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Any, TypeAlias
from urllib.parse import unquote_to_bytes

from walras_protocol.errors import InputError, quote

AUCTIONEER = "auctioneer"
OPERATOR = "operator"
AUTHORITY = "authority"


@dataclass(frozen=True)
class Trusted:
    """The certificates that someone believes, as PEM: authorities, and parties' own by name."""

    authority: bytes
    parties: Mapping[str, bytes]

    def identify(self, chain: bytes, at: datetime | None = None, *, among: Collection[str] = ()) -> str | None:
        """The name that a certificate, followed by its issuers, has a right to now, or had `at` that time.

        Of several names, it is one that is `among` those expected, if there is such a one.
        """
        from walras_protocol.security.chains import rightful_names

        names = rightful_names(chain, self.authority, self.parties, at)
        return next((name for name in names if name in among), names[0] if names else None)


@dataclass(frozen=True)
class Credentials:
    """One party's folder in memory. Keys and certificates are PEM, and its own is followed by any issuers'."""

    name: str
    key: bytes = field(repr=False)
    certificate: bytes = field(repr=False)
    authority: bytes = field(default=b"", repr=False)
    peers: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    key_file: Path | None = field(default=None, init=False, compare=False)
    """Where they were read from, and where renewed ones will be found."""

    @classmethod
    def load(cls, folder: str | os.PathLike[str], party: str = AUCTIONEER) -> "Credentials":
        """Read and check a party's folder. Given one that holds several parties' keys or folders, take `party`'s."""
        return _read_credentials(find_key(Path(folder), party))

    def current(self) -> "Credentials":
        """What the folder holds now. While that is faulty, as in the middle of a renewal, the last that was good."""
        if self.key_file is None:
            return self
        seen, good = _newest.get(self.key_file, (None, self))
        if (stamp := _stamp(self.key_file)) != seen:
            try:
                good = _read_credentials(self.key_file)
            except (InputError, OSError):
                _newest[self.key_file] = stamp, good
        return good

    def warnings(self) -> list[str]:
        """Sentences for the log: certificates that will soon expire or lack an issuer, and a renewal that failed."""
        from walras_protocol.security import chains, fitness

        found, now = [], self.current()
        if self.key_file:
            try:
                now = _read_credentials(self.key_file)
            except (InputError, OSError) as error:
                found.append(f"The certificates on disk cannot be used, so the earlier ones still are: {error}")
        if issuer := fitness.missing_issuer(chains.parse(now.certificate), chains.parse(now.authority)):
            found.append(
                f"The certificate in {now.name}.pem leads to {quote(issuer)}, which is not in {AUTHORITY}.pem. "
                f"If that is an intermediate authority, add its certificate to the end of {now.name}.pem."
            )
        for name, pem in {now.name: now.certificate, AUTHORITY: now.authority, **now.peers}.items():
            for certificate in chains.parse(pem):
                if when := fitness.nearing_end(certificate):
                    whose = quote(next(iter(chains.names_in(certificate)), name))
                    found.append(f"The certificate of {whose} in {name}.pem {when}. Put a renewed one in its place.")
        return found

    def require(self, *, server: bool) -> None:
        """Refuse to go on with a certificate that the other side would turn away at this end of a connection."""
        from walras_protocol.security import chains, fitness

        if trouble := fitness.unfit_for(chains.parse(self.certificate)[0], self.name, server=server):
            place = self.key_file.with_suffix(".pem") if self.key_file else quote(self.name)
            raise InputError(f"{place}: the certificate {trouble}. Ask its issuer for another.")

    def roots(self, *names: str) -> bytes:
        """What TLS should trust when the peer is to be one of `names`, or any known party if none is given.

        With more than one name, that proves only that the peer is one of them. Ask `identify` which.
        """
        known = {**self.peers, self.name: self.certificate}
        return self.authority + b"".join(_first(known.get(name, b"")) for name in names or known)

    def identify(self, chain: bytes, at: datetime | None = None, *, among: Collection[str] = ()) -> str | None:
        """As `Trusted.identify`, by all that this party believes."""
        return Trusted(self.authority, {**self.peers, self.name: self.certificate}).identify(chain, at, among=among)

    def caller(self, chain: bytes, forwarded: str, among: Collection[str]) -> str | None:
        """Who showed this chain in a handshake or, if that is this party's own proxy, the one that it `forwarded`.

        A proxy that ends TLS in a party's name holds its key already, so believing it gives it no new power.
        """
        if forwarded and self.identify(chain, among=[self.name]) == self.name:
            from walras_protocol.security import chains

            # nginx forwards no issuers, and this party's own may well be the caller's too.
            theirs = chains.parse(unquote_to_bytes(forwarded))
            chain = chains.to_pem([*theirs, *chains.parse(chain)]) if theirs else b""
        return self.identify(chain, among=among)

    def context(self, *names: str, server: bool) -> ssl.SSLContext:
        """Mutual TLS for gRPC with the standard library, trusting `roots(*names)`."""
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if server else ssl.PROTOCOL_TLS_CLIENT)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.verify_mode = ssl.CERT_REQUIRED
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
        if server:  # A resumed session would pass over the check of a certificate that has since been withdrawn.
            context.options |= ssl.OP_NO_TICKET
            context.num_tickets = 0
        context.set_alpn_protocols(["h2"])
        if roots := self.roots(*names):
            context.load_verify_locations(cadata=roots.decode())
        _load_chain(context, self.key + self.certificate)
        return context


_Stamp: TypeAlias = list[tuple[str, int, int, int]]
_newest: dict[Path, tuple[_Stamp, Credentials]] = {}
"""By key file: how its folder looked when last read, and the last good credentials in it."""


def _stamp(key_file: Path) -> _Stamp:
    with contextlib.suppress(OSError):
        files = [(path.name, path.stat()) for path in (key_file, *sorted(key_file.parent.glob("*.pem")))]
        return [(name, file.st_ino, file.st_size, file.st_ctime_ns + file.st_mtime_ns) for name, file in files]
    return []


def _read_credentials(key_file: Path) -> Credentials:
    from walras_protocol.security import chains, fitness

    name, own_file, stamp = key_file.stem, key_file.with_suffix(".pem"), _stamp(key_file)
    if not own_file.is_file():
        raise InputError(f"{own_file}: the certificate is missing. `walras certs` makes a key and its certificate.")
    trusted = _read_trusted(sorted(key_file.parent.glob("*.pem")))
    peers = dict(trusted.parties)
    own = peers.pop(name, b"")
    key = fitness.read_key(key_file, chains.read_certificates(own_file))
    if not trusted.authority and not peers:
        raise InputError(
            f"{key_file.parent} trusts nobody: both {AUTHORITY}.pem and the other side's certificate are missing.\n"
            "Add it with `walras certs trust`."
        )
    credentials = Credentials(name, key, own, trusted.authority, peers)
    object.__setattr__(credentials, "key_file", key_file.absolute())  # A copy with other fields has no such home.
    _newest[key_file.absolute()] = stamp, credentials
    return credentials


def trusted_in(folder: Path) -> Trusted:
    """What a folder believes, with or without a key in it. One above several parties' believes all that they do."""
    if folder.is_file():
        return _read_trusted([folder])
    for pattern in ("*.pem", "*/*.pem", "certs/*/*.pem"):
        if files := sorted(folder.glob(pattern)):
            return _read_trusted(files)
    raise InputError(f"{folder} holds no certificate. It needs {AUTHORITY}.pem, or each party's NAME.pem.")


def _read_trusted(files: Sequence[Path]) -> Trusted:
    from walras_protocol.security import chains

    authorities, parties = [], {}
    for path in files:
        chain = chains.read_certificates(path)
        if path.stem == AUTHORITY:
            authorities += chain
            if all(troubles := [chains.unusable_key(each, of_issuer=True) for each in chain]):
                raise InputError(f"{path} is a certificate {troubles[0]}.")
        else:
            chains.check_party(chain[0], path.stem, path)
            parties[path.stem] = chains.to_pem(chain)
    return Trusted(chains.to_pem(list(dict.fromkeys(authorities))), parties)


def _first(chain: bytes) -> bytes:
    """A party's own certificate without its issuers', which must not come to be trusted with it."""
    return b"".join(chain.partition(b"-----END CERTIFICATE-----\n")[:2])


def chain_shown(handshake: ssl.SSLObject) -> bytes:
    """The other side's certificates, as PEM. `ssl` has them in public only from Python 3.13 on."""
    inner: Any = handshake._sslobj  # type: ignore[attr-defined]
    return "".join(each.public_bytes() for each in inner.get_unverified_chain() or ()).encode()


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
    """--certs and --insecure, one of which must be given."""
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("--certs", metavar="DIR", type=Path, help="this party's key and certificates, for mutual TLS")
    choice.add_argument("--insecure", action="store_true", help="use plaintext, and believe anyone who connects")


def credentials_from(args: argparse.Namespace, party: str = AUCTIONEER) -> Credentials | None:
    """None means plaintext. `party` picks a key where --certs holds several."""
    return None if args.insecure else Credentials.load(args.certs, party)
