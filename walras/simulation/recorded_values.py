"""Knowing a recorded simulation's values again, where no answer in its record shows that they have changed.

A fingerprint of values can be guessed, so it stays in the user's own state folder and out of the record.
"""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from bidder_agent.transport.fingerprints import fingerprint
from bidder_agent.transport.memory import state_home
from bidder_agent.valuations.kinds import Bidder, Function
from walras_protocol.errors import InputError
from walras_protocol.security.signatures import digest


def new_auction_id(bidders: Sequence[Bidder]) -> str:
    """An identifier, under which these values are noted if there is anywhere to write."""
    auction_id = str(uuid4())
    with suppress(OSError, RuntimeError):
        path = _path(auction_id)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT, 0o600), "wb") as file:
            file.write(_fingerprint(bidders))
    return auction_id


def check_noted_values(record: Path, auction_id: str, bidders: Sequence[Bidder]) -> None:
    """Raises InputError if other values were noted for this auction."""
    with suppress(OSError, RuntimeError):
        if _path(auction_id).read_bytes() not in (b"", _fingerprint(bidders)):
            raise InputError(
                f"The market differs from the one in {record}: some values have changed since it began.\n"
                "To run this market, leave out --resume and name another record."
            )


def _fingerprint(bidders: Sequence[Bidder]) -> bytes:
    """A function may move or be rewritten and mean the same, so it is known by its answers alone."""
    return fingerprint(bidder for bidder in bidders if not isinstance(bidder.valuation, Function))


def _path(auction_id: str) -> Path:
    return state_home() / "runs" / digest("run", auction_id.encode()).hex()[:32]
