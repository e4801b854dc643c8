"""Where an agent's bidders come from. Their file is read again for each new auction, and never half way."""

import contextlib
import hashlib
import threading
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from bidder_agent.demand.negative_lists import check_before_any_sale
from bidder_agent.transport.fingerprints import code_of
from bidder_agent.valuations.kinds import Bidder
from bidder_agent.valuations.substitutes import check_bidder
from walras_protocol.errors import InputError

_SETTLED_SECONDS = 0.25
"""A file that was written to more lately than this may not be whole yet."""

_TRIES = 20


class Source:
    """Gives the bidders that `read` finds in the file as it is now. What is not a file is read only once."""

    def __init__(self, read: Callable[[], Sequence[Bidder]], path: Path | None, *, allow_code: bool) -> None:
        self.path = path if path and path.is_file() else None
        self._read = read
        self._allow_code = allow_code
        self._reading = threading.Lock()
        self._last: tuple[bytes, list[bytes], Sequence[Bidder]] | None = None

    def bidders(self) -> Sequence[Bidder]:
        """The very same object for as long as nothing changes. A fault is an InputError that names its place."""
        with self._reading:
            try:
                return self._newest()
            except OSError as error:
                raise InputError(f"{error.filename or self.path}: {error.strerror or error}.") from None

    def _newest(self) -> Sequence[Bidder]:
        for _ in range(_TRIES):
            content = self._content()
            if content is None:
                continue
            if self._last and self._last[:2] == (content, self._code(self._last[2])):
                return self._last[2]
            try:
                bidders = self._read()
            except InputError:
                if self._content() == content:
                    raise
                continue
            for bidder in bidders:
                check_bidder(bidder, None, allow_code=self._allow_code)
                check_before_any_sale(bidder)
            if self._content() == content:
                self._last = content, self._code(bidders), bidders
                return bidders
        raise InputError(f"{self.path} keeps changing. Write it under another name, and rename it when it is whole.")

    def _code(self, bidders: Sequence[Bidder]) -> list[bytes]:
        return code_of(bidders) if self.path else []

    def _content(self) -> bytes | None:
        """A digest of the file, or None after a wait if it may still be being written."""
        if self.path is None:
            return b""
        with contextlib.suppress(FileNotFoundError):
            return _digest_if_settled(self.path)
        time.sleep(_SETTLED_SECONDS)  # Some programs save by removing the file and renaming another.
        return _digest_if_settled(self.path)


def _digest_if_settled(path: Path) -> bytes | None:
    age = time.time() - (written := path.stat().st_mtime)
    if -_SETTLED_SECONDS < age < _SETTLED_SECONDS:
        time.sleep(_SETTLED_SECONDS - age)
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").digest()
    return digest if path.stat().st_mtime == written else None
