"""How long the auctioneer waits for an agent that is slow, away, or keeps breaking off."""

import asyncio
import random
from abc import ABC, abstractmethod

from google.protobuf.message import DecodeError

from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.transport.connection import NO_STREAM
from walras_protocol.v1 import bidder_pb2 as pb

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0

_BREAKS_AT_ONE_QUESTION = 3
"""An agent that has broken off so often at the same question gets no fresh patience by rejoining."""

_RECOVERY = 20
"""So many answers in a row wipe out all earlier breaks."""


class PatientConnection(ABC):
    """A Connection over a network, whichever side dials. Only time makes it give up.

    The patience starts with the wait for an answer, and runs on through any Lost until an answer comes. An agent that
    rejoins each time and breaks off at the same question fails once that has gone on for longer than the patience.
    """

    def __init__(self, where: str, absence: str, patience: float) -> None:
        """`where` and `absence` go on from the agent's name: how to know it, and what to say if it never comes."""
        self._where = where
        self._trouble = absence
        self._patience = patience
        self._joined = False
        self._owes_answer = False
        self._waited = 0.0
        """A clock that runs only within `ask`, so that waiting for another agent costs this one nothing."""

        self._answered_at = 0.0
        self._breaks: dict[int, list[float]] = {}
        self._answers_in_a_row = 0
        self._tries = 0

    @abstractmethod
    async def _join(self, deadline: float) -> Failed | None:
        """Get a stream, trying until that works or cannot work. Keep `_trouble` up to date meanwhile."""

    @abstractmethod
    async def _exchange(self, query: bytes) -> Reply:
        """Send the query on the stream, and wait for what comes of it."""

    @abstractmethod
    async def _hang_up(self, *, politely: bool) -> None:
        """Give up the stream, or the attempt at one."""

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        """Send a Query and wait for its Answer. Only an opening query, Screen or Open, can start a new stream."""
        if not (self._joined or opening):
            return NO_STREAM
        clock, self._owes_answer = asyncio.get_running_loop().time, True
        began = clock()
        deadline = began + self._patience - (self._waited - self._answered_at)
        try:
            async with asyncio.timeout_at(deadline):
                failure = None if self._joined else await self._join(deadline)
                self._joined = failure is None
                reply = failure or await self._exchange(query)
        except TimeoutError:
            reply = self._out_of_patience()
        self._waited += clock() - began

        if isinstance(reply, bytes):
            self._note_answer(query)
            return reply
        self._joined = False
        await self._hang_up(politely=False)
        if isinstance(reply, Lost):
            reply = self._note_break(query, reply)
        if isinstance(reply, Failed):  # If it is asked again all the same, that is a fresh start.
            self._answered_at = self._waited
        return reply

    async def close(self) -> None:
        """End the stream, politely if the agent owes no answer."""
        politely, self._joined = self._joined and not self._owes_answer, False
        await self._hang_up(politely=politely)

    async def _pause(self, deadline: float) -> None:
        """Before each try at a stream: not at all the first time, and then longer and longer."""
        if self._tries:
            pause = min(_FIRST_PAUSE * 2 ** min(self._tries - 1, 10), _LONGEST_PAUSE) * random.uniform(0.7, 1)
            left = deadline - asyncio.get_running_loop().time()
            await asyncio.sleep(min(pause, max(left / 2, _FIRST_PAUSE)))
        self._tries += 1

    def _out_of_patience(self) -> Failed:
        waited = f"{self._patience:g} s"
        # A stream that has only just been made, after others that broke, shows no silence on the agent's part.
        if self._joined and not (self._breaks and self._answers_in_a_row == 0):
            return Failed(f"{self._where} stalled: it gave no answer in {waited}")
        return Failed(f"{self._trouble} (tried for {waited})")

    def _note_answer(self, query: bytes) -> None:
        self._owes_answer, self._answered_at = False, self._waited
        self._answers_in_a_row += 1
        if self._breaks:
            self._breaks.pop(_question(query), None)
        if not self._breaks or self._answers_in_a_row >= _RECOVERY:
            self._breaks.clear()
            self._tries = 0

    def _note_break(self, query: bytes, lost: Lost) -> Lost | Failed:
        self._trouble, rejoined, self._answers_in_a_row = lost.reason, self._answers_in_a_row > 0, 0
        times = self._breaks.setdefault(_question(query), [])
        if rejoined:
            times.append(self._waited)
            if len(times) >= _BREAKS_AT_ONE_QUESTION and self._waited - times[0] > self._patience:
                return Failed(
                    f"{lost.reason}. It has rejoined for {self._patience:g} s and never got past one question"
                )
        return lost


def _question(query: bytes) -> int:
    """The same for a query each time it is put, however it is signed."""
    try:
        message = pb.Query.FromString(query)
    except DecodeError:
        return hash(query)
    message.ClearField("seal")
    return hash(b"trust" if message.HasField("trust") else message.SerializeToString())
