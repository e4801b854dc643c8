"""Writing receipts: an agent's copy of each conversation, line by line as it goes, so that it outlives a restart."""

import hashlib
import logging
import os
import re
import tempfile
import threading
from datetime import UTC, datetime
from pathlib import Path

from walras_protocol.errors import InputError
from walras_protocol.security.signatures import digest, signer
from walras_protocol.security.tls import Credentials
from walras_protocol.trust.receipt import FIRST_LINE, SUFFIX, End, Exchange, to_line

log = logging.getLogger("bidder_agent")

_PLAIN = re.compile(r"\w[\w.-]{0,63}", re.ASCII)


class Receipts:
    """A folder with one file for each auction."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.Lock()
        self._unwritable: Path | None = None
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise InputError(f"{folder}: receipts cannot be written there: {error.strerror}.") from None

    def path(self, auction: str, agent: str) -> Path:
        """The auctioneer picks both names, so anything odd in them is replaced by a hash."""
        names = (
            name if _PLAIN.fullmatch(name) else digest("file", name.encode()).hex()[:32] for name in (auction, agent)
        )
        return self._folder / (".".join(names) + SUFFIX)

    def add(self, path: Path, exchange: Exchange, *, last: bool, credentials: Credentials | None) -> None:
        """After the `last` exchange the file is signed, and on the disk. A full disk does not cost the auction."""
        try:
            with self._lock, open(path, "a+b", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
                if size := file.seek(0, os.SEEK_END):
                    file.seek(size - 1)
                    if file.read(1) != b"\n":  # A crash cut the last line short.
                        file.seek(0)
                        size = file.truncate(file.read().rfind(b"\n") + 1)
                file.write((b"" if size else FIRST_LINE) + to_line(exchange))
                if last:
                    file.seek(0)
                    time = datetime.now(UTC).isoformat(timespec="seconds").encode()
                    certificate = credentials.certificate if credentials else b""
                    signed = digest("receipt", hashlib.file_digest(file, "sha256").digest(), time, certificate)
                    signature = signer(credentials)(signed) if credentials else b""
                    file.write(to_line(End(time, signed, signature, certificate)))
                    file.flush()
                    os.fsync(file.fileno())
                    log.info("Wrote the receipt %s.", path)
        except OSError as error:
            if path != self._unwritable:
                log.error("The receipt %s cannot be written: %s.", path, error.strerror)
            self._unwritable = path
