"""Who gets in, and how much they may send."""

import logging
import ssl
from typing import Any

from grpclib.const import Status
from grpclib.events import RecvRequest
from grpclib.exceptions import GRPCError
from grpclib.protocol import Peer
from grpclib.server import Stream

from walras_protocol.errors import quote
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security.tls import AUCTIONEER, Credentials

log = logging.getLogger("bidder_agent")

_CAUSES = {
    "PEER_DID_NOT_RETURN_A_CERTIFICATE": "its certificate is missing",
    "WRONG_VERSION_NUMBER": "it speaks plaintext, so its certificate is missing",
    "HTTP_REQUEST": "it speaks plaintext, so its certificate is missing",
}


class _ExplainedHandshake(ssl.SSLObject):
    """Logs why a handshake failed, and lets the client know. asyncio by itself hangs up without a word to either."""

    _failure: ssl.SSLError | None = None

    def do_handshake(self) -> None:
        if self._failure:
            raise self._failure
        try:
            super().do_handshake()
        except (ssl.SSLWantReadError, ssl.SSLWantWriteError, ssl.SSLSyscallError, ssl.SSLEOFError):
            raise
        except ssl.SSLError as error:
            log.warning("Turned away a client: %s.", _cause(error))
            if error.reason in ("WRONG_VERSION_NUMBER", "HTTP_REQUEST"):
                raise
            # Asking for more input makes asyncio send what is waiting to go out, which is the alert.
            self._failure = error
            raise ssl.SSLWantReadError from None


def _cause(error: ssl.SSLError) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        if "expired" in error.verify_message:
            return "its certificate has expired"
        return f"its certificate is not trusted ({error.verify_message})"
    reason = error.reason or "unknown"
    return _CAUSES.get(reason, f"the TLS handshake failed ({reason.lower().replace('_', ' ')})")


def tls_context(credentials: Credentials) -> ssl.SSLContext:
    """Only the authority, the auctioneer and the agent itself can vouch for a client. No rival can."""
    context = credentials.context(AUCTIONEER, credentials.name, server=True)
    context.sslobject_class = _ExplainedHandshake
    return context


class Gate:
    """Stands before every method. The auctioneer may call any, and the agent's own certificate may check its health."""

    def __init__(self, credentials: Credentials | None) -> None:
        self._own_name = credentials.name if credentials else None

    async def __call__(self, request: RecvRequest) -> None:
        if self._own_name is not None:
            name = _name_of(request.peer)
            own_health = name == self._own_name and request.method_name.startswith("/grpc.health.v1.")
            if name != AUCTIONEER and not own_health:
                log.warning("Turned away a client: it has the wrong certificate, that of %s.", quote(name))
                raise GRPCError(
                    Status.PERMISSION_DENIED, f"wrong certificate: this agent answers only its auctioneer, not {name}"
                )
        method = request.method_func

        async def limited(stream: Stream[Any, Any]) -> None:
            _limit_messages(stream)
            await method(stream)

        request.method_func = limited


def _name_of(peer: Peer) -> str:
    subject = (peer.cert() or {}).get("subject", ())
    return ", ".join(value for part in subject for key, value in part if key == "commonName")


def _limit_messages(stream: Stream[Any, Any]) -> None:
    """grpclib has no limit of its own. It reads a message's length and then asks for that many bytes: refuse there."""
    read = stream._stream.buffer.read

    async def read_within_limit(size: int) -> bytes:
        if size > MAX_MESSAGE_BYTES:
            log.warning("Refused a message of %d bytes.", size)
            raise GRPCError(Status.RESOURCE_EXHAUSTED, f"the query is past the limit of {MAX_MESSAGE_BYTES} bytes")
        return await read(size)

    stream._stream.recv_data = read_within_limit  # type: ignore[method-assign]
