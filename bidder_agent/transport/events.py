"""What an agent lets its owner's side watch: its page, its log, and `walras.bid`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from bidder_agent.transport.conversation import Agent
from bidder_agent.valuations.kinds import Bidder
from walras_protocol.v1 import bidder_pb2 as pb


@dataclass(frozen=True)
class Auction:
    """One auction that the agent takes part in. The bidders stay the same for all its streams."""

    id: str
    bidders: Sequence[Bidder]
    agent: Agent


@dataclass(frozen=True)
class Loaded:
    """The bidders that the next auction will get, and what has changed, in sentences that show no value."""

    bidders: Sequence[Bidder]
    changes: Sequence[str] = ()


@dataclass(frozen=True)
class Unreadable:
    """The file has a fault, so the agent joins no new auction. The message may show values."""

    message: str


@dataclass(frozen=True)
class Reachability:
    """Whether the auctioneer can get at the agent, with a sentence that says where, or why not."""

    state: Literal["listening", "dialling", "connected", "turned away"]
    text: str


@dataclass(frozen=True)
class Answered:
    """A query, and the answer that is about to be sent, as they are on the wire. The answer may be a refusal."""

    auction: Auction
    query: pb.Query
    answer: pb.Answer


@dataclass(frozen=True)
class Joined:
    """The agent has given its first real answer in this auction."""

    auction: Auction
    not_on_sale: Sequence[str] = ()
    """Goods that its bidders value, and cannot have in this auction."""


@dataclass(frozen=True)
class Closed:
    """The agent has been told the outcome. This follows the Answered that holds it."""

    auction: Auction
    terms: pb.Terms
    close: pb.Close


@dataclass(frozen=True)
class Declined:
    """The agent has refused a query, and so is out of this auction."""

    auction_id: str
    message: str
    """Why, for its owner. It may show values."""

    reason: str = ""
    """What the auctioneer is told."""


@dataclass(frozen=True)
class StreamEnded:
    """The auction's last stream has ended. Unless it has closed, the auctioneer will try to make another."""

    auction: Auction


Event: TypeAlias = Loaded | Unreadable | Reachability | Answered | Joined | Closed | Declined | StreamEnded
Watcher: TypeAlias = Callable[[Event], None]
"""Is called on the event loop, and should be quick."""
