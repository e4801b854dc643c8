"""The auctioneer's end of one agent's stream: raw bytes each way, and patience with an agent that comes and goes."""

import asyncio
import contextlib
import random
from collections.abc import Coroutine, Sequence
from typing import Any, TypeAlias

from auctioneer.model.listing import ListedAgent
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.transport.channel import grpc, open_channel
from auctioneer.transport.diagnosis import diagnose
from walras_protocol.errors import printable, quote
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security.tls import Credentials
from walras_protocol.wire import AUCTION_ID_HEADER, BID_METHOD

_Call: TypeAlias = "grpc.aio.StreamStreamCall[bytes, bytes]"
_Ending: TypeAlias = tuple[grpc.StatusCode, str]

_FIRST_PAUSE, _LONGEST_PAUSE = 0.05, 1.0

_BREAKS_IN_A_ROW = 5
"""An agent that rejoins so often without getting past the same question has no fresh claim on our patience."""


class Link:
    """One question at a time to one agent.

    The patience starts with the wait for an answer, and runs on through any Lost until an answer comes.
    """

    def __init__(
        self, agent: ListedAgent, *, credentials: Credentials | None, auction_id: str, patience: float
    ) -> None:
        self.agent = agent
        self._credentials = credentials
        self._auction_id = auction_id
        self._patience = patience
        self._at = f"at {printable(agent.address)}"
        self._channel: grpc.aio.Channel | None = None
        self._call: _Call | None = None
        self._endings: list[_Ending] = []
        self._deadline: float | None = None
        self._pause = 0.0
        self._trouble = f"could not be reached {self._at}"
        self._breaks: list[float] = []
        self._pings = True

    async def ask(self, query: bytes, *, opening: bool) -> Reply:
        """Send a Query and wait for its Answer. Only an opening query, Screen or Open, can start a new stream."""
        now = asyncio.get_running_loop().time()
        if self._deadline is None:
            self._deadline = now + self._patience
        if self._call is None and not opening:
            return Lost("has no stream yet")
        try:
            async with asyncio.timeout_at(self._deadline):
                call = self._call or await self._connect(self._deadline)
                reply = call if isinstance(call, Failed) else await self._exchange(call, query)
        except TimeoutError:
            waited = f"{self._patience:g} s"
            silent = f"{self._at} stalled: it gave no answer in {waited}"
            reply = Failed(silent if self._call else f"{self._trouble} (tried for {waited})")

        if isinstance(reply, bytes):
            self._deadline = None
            if not opening:
                self._pause = 0.0
                self._breaks.clear()
            return reply
        await self._hang_up()
        if isinstance(reply, Lost):
            self._trouble = reply.reason
            if not opening:
                self._breaks.append(now)
                if len(self._breaks) >= _BREAKS_IN_A_ROW and now - self._breaks[0] > self._patience:
                    return Failed(f"{self._at} stalled: it keeps rejoining, and breaks off at the next question")
        return reply

    async def close(self) -> None:
        """End the stream, politely if the agent owes no answer."""
        try:
            if self._call and self._deadline is None:
                with contextlib.suppress(TimeoutError, grpc.RpcError):
                    async with asyncio.timeout(0.5):
                        await self._call.done_writing()
                        await self._call.code()
        finally:
            await self._hang_up()

    async def _exchange(self, call: _Call, query: bytes) -> Reply:
        try:
            await call.write(query)
            answer = await call.read()
            if isinstance(answer, bytes):
                return answer
        except (grpc.RpcError, asyncio.InvalidStateError):
            pass
        await call.code()
        for _ in range(20):
            if self._endings:
                return self._judge(*self._endings[0])
            await asyncio.sleep(0.005)
        return self._judge(grpc.StatusCode.UNAVAILABLE, "")

    def _judge(self, code: grpc.StatusCode, details: str) -> Lost | Failed:
        """Tell a stream that broke from one that the agent ended on purpose."""
        status = grpc.StatusCode
        if "too many pings" in details.lower().replace("_", " "):
            self._pings = False
        elif code is status.RESOURCE_EXHAUSTED and "received message larger" in details.lower():
            return Failed(f"sent an oversized answer: the limit is {MAX_MESSAGE_BYTES // 2**20} MiB")
        elif code in (status.PERMISSION_DENIED, status.UNAUTHENTICATED):
            return Failed(f"{self._at} turned us away: {quote(details, 200)}")
        elif code is status.UNIMPLEMENTED:
            return Failed(f"{self._at} does not serve {BID_METHOD}: {quote(details)}")
        elif code not in (status.OK, status.UNAVAILABLE, status.CANCELLED) and not any(
            sign in details for sign in ("RST_STREAM", "Stream removed")
        ):
            return Failed(f"{self._at} ended the stream with the error {code.name}: {quote(details, 200)}")
        return Lost(f"{self._at} broke off the stream" + (f": {quote(details)}" if details else " without an answer"))

    async def _connect(self, deadline: float) -> "_Call | Failed":
        """Try until it works or cannot work. Each try has a new channel, which looks the host's name up again."""
        while True:
            left = deadline - asyncio.get_running_loop().time()
            await asyncio.sleep(min(self._pause * random.uniform(0.7, 1), max(left / 2, _FIRST_PAUSE)))
            self._pause = min(max(2 * self._pause, _FIRST_PAUSE), _LONGEST_PAUSE)
            self._channel = open_channel(self.agent.address, self.agent.name, self._credentials, self._keepalive())
            call: _Call = self._channel.stream_stream(BID_METHOD)(metadata=((AUCTION_ID_HEADER, self._auction_id),))
            self._endings = _watch_ending(call)
            try:
                # A host that has moved never answers at its old address, so one try must not use up all the time.
                async with asyncio.timeout(min(max(left / 3, 1), 10)):
                    if await _connected(call):
                        self._call = call
                        return call
                    verdict = await diagnose(self.agent.address, self.agent.name, self._credentials)
            except TimeoutError:
                verdict = Lost(f"could not be reached {self._at}: nothing answers there")
            if isinstance(verdict, Failed):
                return verdict
            self._trouble = verdict.reason
            await self._hang_up()

    def _keepalive(self) -> list[tuple[str, int]]:
        """Pings tell a dead connection from a thinking agent, in time to rejoin within half of the patience."""
        if not self._pings:
            return []
        interval = round(1000 * min(max(self._patience / 6, 1), 10))
        return [
            ("grpc.keepalive_time_ms", interval),
            ("grpc.keepalive_timeout_ms", 2 * interval),
            ("grpc.http2.ping_timeout_ms", 2 * interval),
            ("grpc.http2.max_pings_without_data", 0),
        ]

    async def _hang_up(self) -> None:
        channel, self._channel, self._call = self._channel, None, None
        if channel:
            await channel.close()


def _watch_ending(call: _Call) -> list[_Ending]:
    """A list that gets the status with which the agent ends the call.

    When a write fails, grpc.aio puts a status of its own over the agent's, just before or after that arrives. So take
    each one the moment it is set.
    """
    endings: list[_Ending] = []

    def note(_: object) -> None:
        details = _at_once(call.details()) or ""
        if details != "Internal error from Core":
            endings.append((_at_once(call.code()), details))

    call.add_done_callback(note)
    return endings


def _at_once(ready: Coroutine[Any, Any, Any]) -> Any:
    """The result of a coroutine that has nothing to wait for."""
    try:
        ready.send(None)
    except StopIteration as done:
        return done.value


async def _connected(call: _Call) -> bool:
    try:
        await call.wait_for_connection()
    except grpc.aio.AioRpcError as error:
        return error.code() is not grpc.StatusCode.UNAVAILABLE
    return True


async def ask_all(asks: Sequence[tuple[Link, bytes, bool]]) -> list[Reply]:
    """Put each query to its link, all at once. The flag says whether the query is an opening one."""
    return await asyncio.gather(*(link.ask(query, opening=opening) for link, query, opening in asks))
