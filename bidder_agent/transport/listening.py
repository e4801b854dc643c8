"""An agent that listens: the gRPC server of bidder.proto."""

import contextlib
import os
import weakref
from collections.abc import AsyncIterator, Sequence
from typing import Any

from grpclib.const import Cardinality, Handler, Status
from grpclib.events import RecvRequest, listen
from grpclib.exceptions import GRPCError
from grpclib.protocol import H2Protocol
from grpclib.server import Server, Stream

from bidder_agent.transport.access import Admission, tls_context
from bidder_agent.transport.framing import Encoded, keepalive
from bidder_agent.transport.participant import Participant
from walras_protocol.address import join_address
from walras_protocol.errors import InputError
from walras_protocol.proxy import why_no_connection
from walras_protocol.security.tls import Credentials
from walras_protocol.wire import AUCTION_ID_HEADER, BID_METHOD


class BidderService:
    """Hands each stream that the auctioneer opens to the participant."""

    def __init__(self, participant: Participant) -> None:
        self._participant = participant

    def __mapping__(self) -> dict[str, Handler]:
        return {BID_METHOD: Handler(self._bid, Cardinality.STREAM_STREAM, Encoded, Encoded)}

    async def _bid(self, call: Stream[Encoded, Encoded]) -> None:
        # A stream that does not say which auction it belongs to counts as an auction of its own.
        auction_id = str((call.metadata and call.metadata.get(AUCTION_ID_HEADER)) or os.urandom(8).hex())
        try:
            with self._participant.stream(auction_id) as stream:
                await call.send_initial_metadata()  # Only then does a proxy on the way show itself to the auctioneer.
                while query := await call.recv_message():
                    await call.send_message(Encoded(await stream.answer(query.data)))
        except (AssertionError, NotImplementedError):  # These are grpclib's word for bad framing.
            raise GRPCError(Status.INVALID_ARGUMENT, "that was not an uncompressed Query") from None


class _Server(Server):
    """Hangs up on its clients when it closes. grpclib's own leaves them connected, and goes on serving them."""

    def __init__(self, services: Sequence[Any]) -> None:
        super().__init__(services, config=keepalive(30))
        self._clients: weakref.WeakSet[H2Protocol] = weakref.WeakSet()

    def _protocol_factory(self) -> H2Protocol:
        self._clients.add(client := super()._protocol_factory())
        return client

    def close(self) -> None:
        super().close()
        for client in list(self._clients):
            if hasattr(client, "processor"):  # It has one once its handshake is over.
                client.processor.close()


@contextlib.asynccontextmanager
async def serving(services: Sequence[Any], host: str, port: int, credentials: Credentials | None) -> AsyncIterator[int]:
    """Serve until the block ends, and yield the port. Port 0 takes any free one, and no host means all interfaces."""
    server = _Server(services)
    listen(server, RecvRequest, Admission(credentials))
    context = tls_context(credentials) if credentials else None
    try:
        if port == 0 and host in ("", "localhost"):
            host = "127.0.0.1" if host else "0.0.0.0"  # Each address of a host would get a port of its own.
        await server.start(host or None, port, ssl=context)
    except (OSError, UnicodeError) as error:
        cause = why_no_connection(error) if isinstance(error, OSError) else "the host name is unknown"
        raise InputError(f"Cannot listen on {join_address(host, port)}: {cause}. Choose another --listen.") from None
    try:
        yield server._server.sockets[0].getsockname()[1]  # type: ignore[union-attr]
    finally:
        server.close()
