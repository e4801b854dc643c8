"""Who gets in to an agent that listens."""

import logging
import ssl
from typing import Any

from grpclib.const import Status
from grpclib.events import RecvRequest
from grpclib.exceptions import GRPCError
from grpclib.server import Stream

from bidder_agent.transport.framing import limit_messages
from walras_protocol.errors import quote
from walras_protocol.security.tls import AUCTIONEER, Credentials, chain_shown
from walras_protocol.wire import FORWARDED_CERTIFICATE_HEADER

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
        if "purpose" in error.verify_message:
            return "its certificate is not for client use"
        return f"its certificate is not trusted ({error.verify_message})"
    reason = error.reason or "unknown"
    return _CAUSES.get(reason, f"the TLS handshake failed ({reason.lower().replace('_', ' ')})")


def tls_context(credentials: Credentials) -> ssl.SSLContext:
    """Only the authority, the auctioneer and the agent itself can vouch for a client. No rival can."""
    credentials.require(server=True)
    in_use, context = credentials, credentials.context(AUCTIONEER, credentials.name, server=True)
    first = context

    def take_newest(handshake: ssl.SSLObject, *_: object) -> None:
        nonlocal in_use, context
        if (newest := credentials.current()) != in_use:
            in_use, context = newest, newest.context(AUCTIONEER, newest.name, server=True)
        if context is not first:
            handshake.context = context

    first.sslobject_class = _ExplainedHandshake
    first.sni_callback = take_newest
    return first


class Admission:
    """Stands before every method. The auctioneer may call any, and the agent's own certificate may check its health."""

    def __init__(self, credentials: Credentials | None) -> None:
        self._credentials = credentials

    async def __call__(self, request: RecvRequest) -> None:
        if self._credentials:
            name = _caller(request, self._credentials.current()) or "nobody that it knows"
            own_health = name == self._credentials.name and request.method_name.startswith("/grpc.health.v1.")
            if name != AUCTIONEER and not own_health:
                log.warning("Turned away a client: it has the wrong certificate, that of %s.", quote(name))
                raise GRPCError(
                    Status.PERMISSION_DENIED, f"wrong certificate: this agent answers only its auctioneer, not {name}"
                )
        method = request.method_func

        async def limited(stream: Stream[Any, Any]) -> None:
            limit_messages(stream)
            await method(stream)

        request.method_func = limited


def _caller(request: RecvRequest, credentials: Credentials) -> str | None:
    chain = chain_shown(request.peer._transport.get_extra_info("ssl_object"))
    forwarded = str(request.metadata.get(FORWARDED_CERTIFICATE_HEADER, ""))
    return credentials.caller(chain, forwarded, [AUCTIONEER, credentials.name])
