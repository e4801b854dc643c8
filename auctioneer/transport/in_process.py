"""A connection to an agent in this very process. It carries the same bytes that a network would."""

from collections.abc import Callable
from typing import TypeAlias

from auctioneer.model.replies import Reply
from auctioneer.transport.connection import NO_STREAM

Stream: TypeAlias = Callable[[bytes], Reply]
"""The agent's end of one stream: an encoded Query in, and an encoded Answer out."""


class InProcess:
    """A Connection that never waits. `start` begins a stream, at first and again after one has broken."""

    def __init__(self, start: Callable[[], Stream]) -> None:
        self._start = start
        self._stream: Stream | None = None

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        if self._stream is None:
            if not opening:
                return NO_STREAM
            self._stream = self._start()
        reply = self._stream(query)
        if not isinstance(reply, bytes):
            self._stream = None
        return reply

    async def close(self) -> None:
        self._stream = None
