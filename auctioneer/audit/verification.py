"""Audit a record, with no valuation.

The answers are fed to the engine again, which must ask the recorded queries and come to the recorded outcome. Then the
outcome is held against the messages a second time, by code that shares nothing with the engine's flows.
"""

from collections import Counter
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from auctioneer.audit.equilibrium import flaws
from auctioneer.audit.history import History
from auctioneer.audit.signatures import check_signatures, lottery_findings
from auctioneer.driver import drive_record
from auctioneer.model.outcome import Outcome
from auctioneer.model.progress import Watcher
from auctioneer.model.terms import Terms
from auctioneer.records.header import header_of
from auctioneer.records.storage import Entry, read_entries
from walras_protocol.errors import AuctionError, VerificationError


class Unfinished(VerificationError):
    """The record is sound as far as it goes, and stops before the end of its auction."""


class NoOutcome(VerificationError):
    """The record is sound and whole, and its auction rightly ended in an error."""

    exit_status = AuctionError.exit_status


@dataclass(frozen=True)
class Verification:
    """A record that has passed."""

    auction_id: str
    terms: Terms
    outcome: Outcome
    entries: int
    queries: int
    answers: int
    finished: datetime
    """By the auctioneer's clock."""

    hash: str
    """Of the last entry, in hexadecimal. It stands for the whole record."""

    findings: tuple[str, ...]
    """Sentences on the signatures and on a joint lottery: what was checked, and what was not."""


def verify(path: Path, watcher: Watcher | None = None, certs: Path | None = None) -> Verification:
    """Raises VerificationError, with the round, unless the record leads by the rules to an outcome that clears.

    The watcher hears the auction as it went. `certs` is a folder with the authority that signatures must lead to.
    """
    header, kinds = header_of(path), Counter[str]()
    with closing(read_entries(path)) as entries:
        last = next(entries)

        def counted() -> Iterator[Entry]:
            nonlocal last
            for last in entries:
                kinds[last.kind] += 1
                yield last

        replay, end, conversation = drive_record(header, counted(), path, watcher)
    if isinstance(end, AuctionError):
        cause = str(end).partition("\n")[0]
        raise NoOutcome(f"{path} is sound, but its auction ended in round {replay.round} with no outcome.\n{cause}")
    if not isinstance(end, Outcome):
        why = f"It was aborted: {replay.aborted}" if replay.aborted else "It is running, was stopped, or was cut short."
        raise Unfinished(f"{path} is unfinished: it stops in round {replay.round}, with no outcome to verify.\n{why}")
    if flaw := next(flaws(History(path), end), None):
        raise replay.wrong(flaw)
    findings = (*check_signatures(path, certs), *(lottery_findings(conversation.trust.lottery) if conversation else ()))
    counts = last.number, kinds["query"], kinds["answer"]
    return Verification(header.auction_id, header.terms, end, *counts, last.moment, last.hash.hex(), findings)
