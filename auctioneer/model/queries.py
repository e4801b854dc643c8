"""What an auctioneer asks and what an agent answers, as plain types. bidder.proto says what each of them means.

Bidders go by their numbers in the whole auction, and money is in inner ticks.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

from auctioneer.model.auctions import Direction
from auctioneer.model.demand import Bundle, Demand, Loss


class Screen(NamedTuple):
    """Would any bidder take anything if every good cost this much?"""

    price: int


class Open(NamedTuple):
    """Start, or start again, at these prices."""

    opening: Sequence[int]
    prices: Sequence[int]
    absent: int | None = None
    holdings: Mapping[int, Bundle] = {}
    windows: bool = False


class Look(NamedTuple):
    """How far can these goods move before some bidder's V bends?"""

    direction: Direction
    goods: Sequence[int]
    ticks: int


class Move(NamedTuple):
    """Prices move along a ray."""

    step: Look
    holdings: Mapping[int, Bundle] = {}


class Advance(NamedTuple):
    """These prices change, and the agent states a window from there."""

    prices: Mapping[int, int]
    direction: Direction | None
    ticks: int
    budget: int


class Exchange(NamedTuple):
    """These bidders hold other bundles now. Which exchanges are open to them?"""

    holdings: Mapping[int, Bundle]


class Close(NamedTuple):
    """The outcome, with a bundle and a payment for each of the agent's winners."""

    prices: Sequence[int]
    awards: Mapping[int, tuple[Bundle, int]]


class Trust(NamedTuple):
    """A question or an answer about proofs or the joint seed, which the engine only carries."""

    body: bytes


Query: TypeAlias = Screen | Open | Look | Move | Advance | Exchange | Close | Trust


class Statement(NamedTuple):
    """All that one bidder says of its demand, in place of what it said before."""

    bidder: int
    demand: Demand
    utility: int
    losses: Sequence[Loss] = ()
    """In a window, the arcs of its network that lose something."""
    as_bids: bool = False
    """Whether its choices are the first bids of a window, which later windows add to."""


class Opened(NamedTuple):
    """The answer to Open."""

    statements: list[Statement]
    exact: bool
    look_ahead: int
    windows: bool
    seal: bytes


class Window(NamedTuple):
    """The answer to Advance."""

    ticks: int
    bids: Sequence[tuple[int, int, int]]
    """The bidder, the units and the first option of each new bid."""
    options: tuple[Sequence[int], Sequence[int], Sequence[int]]
    """As columns, the bid, the good and the loss of each new option."""
    networks: list[Statement]


Answer: TypeAlias = bool | Opened | int | list[Statement] | Window | Trust | None
"""Screen gets yes or no, Look its reach, Move and Exchange statements, and Close nothing."""
