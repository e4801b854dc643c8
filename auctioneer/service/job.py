"""What the server and the process that runs one auction say to each other, over that process's pipes."""

import pickle
import signal
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

from auctioneer.model.listing import Listing
from auctioneer.model.options import Options
from auctioneer.model.progress import AgentState
from auctioneer.model.replies import Reply
from walras_protocol.security.tls import Credentials
from walras_protocol.v1 import auctioneer_pb2 as pb

CANCEL = signal.SIGUSR1
"""Ends the process at once, however busy it is, unless prices are final: from then on the process ignores it.

So the kernel decides the race between a cancellation and telling the agents what they won.
"""

LENGTH_BYTES = 8


@dataclass(frozen=True)
class Job:
    """The server's first message: the auction to run or to resume."""

    id: str
    listing: Listing
    options: Options
    credentials: Credentials | None
    record: Path
    journal: Path
    last_round: bytes = b""
    """The last Round that is in the journal already, serialised."""


@dataclass(frozen=True)
class RelayQuery:
    """Put this to an agent that has dialled in. Its call is the server's, as it outlasts the auction."""

    agent: str
    query: bytes
    opening: bool


@dataclass(frozen=True)
class RelayedReply:
    """What came of a RelayQuery."""

    agent: str
    reply: Reply


@dataclass(frozen=True)
class PricesFinal:
    """Prices have come to rest or, as an agent was dropped, move again."""

    final: bool


@dataclass(frozen=True)
class Awaiting:
    """The agents whose answers are long in coming."""

    agents: tuple[str, ...]


FromWorker: TypeAlias = RelayQuery | PricesFinal | Awaiting | AgentState | pb.Ending


def pack(message: Job | RelayedReply | FromWorker) -> bytes:
    """Its length, and its pickle. Both ends are our own: an agent's bytes are only ever carried as bytes."""
    body = pickle.dumps(message)
    return len(body).to_bytes(LENGTH_BYTES) + body
