"""The auctioneer's way to one agent, whatever lies between them."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeAlias

from auctioneer.model.replies import Lost, Reply

NO_STREAM = Lost("has no stream yet")


class Connection(Protocol):
    """One question at a time, as bytes each way. What goes wrong on the way is a reply, and never an exception."""

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        """Send a Query and wait for its Answer. Without a stream, only an `opening` query starts one."""

    async def close(self) -> None:
        """End the stream, if there is one."""


Connect: TypeAlias = Callable[[str], Sequence[Connection]]
"""Given an auction's identifier, makes a connection for each agent in the listing's order."""
