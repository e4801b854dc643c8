"""`walras verify`, as a function."""

import os
from dataclasses import dataclass
from pathlib import Path

from auctioneer.audit import verification
from auctioneer.model.outcome import Outcome


@dataclass(frozen=True)
class Verified:
    """A record that leads by the rules to its outcome."""

    auction_id: str
    outcome: Outcome
    hash: str
    """Of the record's last entry, in hexadecimal. It stands for the whole record."""

    findings: tuple[str, ...]
    """In sentences: what was checked of the signatures and the lottery, and what was not."""


def verify(record: str | os.PathLike[str], certs: str | os.PathLike[str] | None = None) -> Verified:
    """Audit a record with no valuation: its hash chain, each move, each bundle, the clearing and the payments.

    `certs` is a folder with the certificates that its signatures must lead to.
    Raises VerificationError, with the round, if it fails, and InputError if it cannot be read.
    """
    verified = verification.verify(Path(record), certs=None if certs is None else Path(certs))
    return Verified(verified.auction_id, verified.outcome, verified.hash, tuple(verified.findings))
