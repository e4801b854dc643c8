"""A container's health check. It runs every few seconds, so it speaks just enough HTTP/2 to do without loading gRPC."""

import socket
import ssl
from pathlib import Path

from h2.connection import H2Connection
from h2.events import DataReceived, StreamEnded, StreamReset
from h2.exceptions import ProtocolError

from walras_protocol.address import join_address
from walras_protocol.errors import AuctionError, VerificationError
from walras_protocol.security.tls import AUCTIONEER, find_key

CHECK_METHOD = "/grpc.health.v1.Health/Check"
SERVING = b"\x08\x01"
"""HealthCheckResponse(status=SERVING)"""


def require_serving(host: str, port: int, certs: Path | None, patience: float) -> None:
    """Raise AuctionError if nothing can be reached there, and VerificationError if it is not serving."""
    address = join_address(host, port)
    context = _context(find_key(certs, AUCTIONEER)) if certs else None
    try:
        plain = socket.create_connection((host, port), patience)
        with context.wrap_socket(plain) if context else plain as connection:
            response = _check(connection, address, "https" if context else "http")
    except (OSError, UnicodeError, ProtocolError) as error:
        cause = getattr(error, "verify_message", None) or getattr(error, "strerror", None) or str(error)
        if "UNSUPPORTED_CERTIFICATE" in cause:
            cause = "our certificate is not for client use"
        raise AuctionError(f"The service could not be reached at {address}: {cause.lower()}.") from None
    if response != b"\0" + len(SERVING).to_bytes(4) + SERVING:
        raise VerificationError(f"The service at {address} does not say that it is serving. Try without --health.")


def _context(key: Path) -> ssl.SSLContext:
    """Any party that the folder trusts may answer: all that it can do is call itself healthy."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN
    context.set_alpn_protocols(["h2"])
    context.load_cert_chain(key.with_suffix(".pem"), key, password="")
    for certificate in key.parent.glob("*.pem"):
        context.load_verify_locations(certificate)
    return context


def _check(connection: socket.socket, address: str, scheme: str) -> bytes:
    http = H2Connection()
    http.initiate_connection()
    request = {":method": "POST", ":scheme": scheme, ":authority": address, ":path": CHECK_METHOD}
    http.send_headers(1, [*request.items(), ("content-type", "application/grpc"), ("te", "trailers")])
    http.send_data(1, bytes(5), end_stream=True)  # The frame of an empty HealthCheckRequest.
    response = b""
    while True:
        connection.sendall(http.data_to_send())
        if not (data := connection.recv(2**16)):
            raise ConnectionError("it hung up")
        for event in http.receive_data(data):
            if isinstance(event, DataReceived):
                response += event.data
            elif isinstance(event, StreamEnded | StreamReset):
                return response
