"""What the server hands to the process that runs one auction."""

import signal
from dataclasses import dataclass
from pathlib import Path

from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from walras_protocol.security.tls import Credentials

CANCEL = signal.SIGUSR1
"""Ends the process at once, however busy it is, unless prices are final: from then on the process ignores it.

So the kernel decides the race between a cancellation and telling the agents what they won.
"""


@dataclass(frozen=True)
class Job:
    listing: Listing
    options: Options
    credentials: Credentials | None
    record: Path
    journal: Path
    last_round: bytes = b""
    """The last Round that is in the journal already, serialised."""
