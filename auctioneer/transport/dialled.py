"""The connection to an agent that listens: the auctioneer dials it."""

import asyncio
import contextlib
import time
from collections.abc import Coroutine
from typing import Any, TypeAlias

from auctioneer.model.listing import ListedAgent
from auctioneer.model.replies import Failed, Lost, Reply
from auctioneer.transport.channel import grpc, open_channel
from auctioneer.transport.diagnosis import diagnose
from auctioneer.transport.patience import PatientConnection
from walras_protocol.errors import printable, quote
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security.tls import Credentials
from walras_protocol.wire import AUCTION_ID_HEADER, BID_METHOD, proxy_cut, proxy_fault

_Call: TypeAlias = "grpc.aio.StreamStreamCall[bytes, bytes]"
_Ending: TypeAlias = tuple[grpc.StatusCode, str]


class DialledConnection(PatientConnection):
    """Makes a stream to the agent's address whenever there is none, and tells a break from a deliberate end."""

    def __init__(
        self, agent: ListedAgent, *, credentials: Credentials | None, auction_id: str, patience: float
    ) -> None:
        assert agent.address
        where = f"at {printable(agent.address)}"
        super().__init__(where, f"could not be reached {where}", patience)
        self._name, self._address = agent.name, agent.address
        self._credentials = credentials
        self._auction_id = auction_id
        self._channel: grpc.aio.Channel | None = None
        self._call: _Call | None = None
        self._endings: list[_Ending] = []
        self._pings = True
        self._sent = 0

    async def _join(self, deadline: float) -> Failed | None:
        """Each try has a new channel, which looks the host's name up again, and the newest certificate."""
        while True:
            await self._pause(deadline)
            left = deadline - asyncio.get_running_loop().time()
            self._channel = open_channel(self._address, self._name, self._credentials, self._keepalive())
            self._call = self._channel.stream_stream(BID_METHOD)(metadata=((AUCTION_ID_HEADER, self._auction_id),))
            self._endings, self._sent = _watch_ending(self._call), 0
            try:
                # A host that has moved never answers at its old address, so one try must not use up all the time.
                async with asyncio.timeout(min(max(left / 3, 1), 10)):
                    if await _connected(self._call):
                        return None
                    verdict = await diagnose(self._address, self._name, self._credentials)
            except TimeoutError:
                verdict = Lost(f"could not be reached {self._where}: nothing answers there")
            if isinstance(verdict, Failed):
                return verdict
            self._trouble = verdict.reason
            await self._hang_up(politely=False)

    async def _exchange(self, query: bytes) -> Reply:
        call = self._call
        assert call
        asked = time.monotonic()
        self._sent += len(query)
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
                break
            await asyncio.sleep(0.005)
        code, details = self._endings[0] if self._endings else (grpc.StatusCode.UNAVAILABLE, "")
        if fault := proxy_fault(details):
            return (Lost if code is grpc.StatusCode.UNAVAILABLE or "Stream removed" in details else Failed)(
                f"could not be reached {self._where}: {fault}"
            )
        if "RST_STREAM" in details or not self._endings:
            server = (await call.initial_metadata()).get("server")
            if cut := proxy_cut(str(server) if server else None, self._sent, time.monotonic() - asked):
                return Lost(f"could not be heard {self._where}: {cut}")
        if not self._endings:
            return Lost(f"could not be heard {self._where}: the stream ended, at its own end or at a proxy on the way")
        return self._judge(code, details)

    def _judge(self, code: grpc.StatusCode, details: str) -> Lost | Failed:
        """Tell a stream that broke from one that the agent ended on purpose."""
        status = grpc.StatusCode
        if "too many pings" in details.lower().replace("_", " "):
            self._pings = False
        elif code is status.RESOURCE_EXHAUSTED and "received message larger" in details.lower():
            return Failed(f"sent an oversized answer: the limit is {MAX_MESSAGE_BYTES // 2**20} MiB")
        elif code in (status.PERMISSION_DENIED, status.UNAUTHENTICATED):
            return Failed(f"{self._where} turned us away: {quote(details, 200)}")
        elif code is status.UNIMPLEMENTED:
            return Failed(f"{self._where} does not serve {BID_METHOD}: {quote(details)}")
        elif code not in (status.OK, status.UNAVAILABLE, status.CANCELLED) and not any(
            sign in details for sign in ("RST_STREAM", "Stream removed")
        ):
            return Failed(f"{self._where} ended the stream with the error {code.name}: {quote(details, 200)}")
        return Lost(
            f"{self._where} broke off the stream" + (f": {quote(details)}" if details else " without an answer")
        )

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

    async def _hang_up(self, *, politely: bool) -> None:
        channel, call, self._channel, self._call = self._channel, self._call, None, None
        try:
            if call and politely:
                with contextlib.suppress(TimeoutError, grpc.RpcError):
                    async with asyncio.timeout(0.5):
                        await call.done_writing()
                        await call.code()
        finally:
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
        return error.code() is not grpc.StatusCode.UNAVAILABLE or bool(proxy_fault(error.details() or ""))
    return True
