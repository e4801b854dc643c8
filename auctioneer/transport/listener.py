"""What every gRPC server of the auctioneer needs: its port, its certificate, and who is calling."""

import contextlib
import socket
from collections.abc import Collection
from typing import Any, TypeAlias

from auctioneer.transport.channel import grpc
from walras_protocol.address import join_address
from walras_protocol.errors import InputError
from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security.tls import Credentials
from walras_protocol.wire import ENVELOPE_BYTES, FORWARDED_CERTIFICATE_HEADER

Context: TypeAlias = "grpc.aio.ServicerContext[Any, Any]"

SERVER_OPTIONS = (
    ("grpc.so_reuseport", 0),
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES + ENVELOPE_BYTES),
    ("grpc.compression_enabled_algorithms_bitset", 1),  # None: a small message must not unpack into a huge one.
    ("grpc.max_concurrent_streams", 128),
    # A caller that says nothing, or has vanished, gives up its place.
    ("grpc.server_handshake_timeout_ms", 10_000),
    ("grpc.max_connection_idle_ms", 60_000),
    ("grpc.keepalive_time_ms", 10_000),
    ("grpc.keepalive_timeout_ms", 10_000),
    ("grpc.http2.ping_timeout_ms", 10_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.http2.min_ping_interval_without_data_ms", 5_000),
)


def bind(server: grpc.aio.Server, host: str, port: int, credentials: Credentials | None) -> str:
    """Give the server its port, and return the address. Each new connection gets the folder's newest certificates."""
    host = host or "0.0.0.0"
    address = join_address(host, port)
    _allow_many_connections()
    try:
        if credentials is None:
            return join_address(host, server.add_insecure_port(address))
        credentials.require(server=True)
        return join_address(host, server.add_secure_port(address, _renewing(credentials)))
    except RuntimeError:
        raise InputError(f"Cannot listen on {address}: {_why_not(host, port)}. Choose another --listen.") from None


def caller(context: Context, credentials: Credentials, among: Collection[str]) -> str | None:
    """The name that the caller has a right to, whether it calls directly or through our own proxy.

    Of several names in its certificate, it is one `among` those that are expected here, if there is such a one.
    """
    shown = context.auth_context()
    chain = b"".join((*shown.get("x509_pem_cert", ()), *shown.get("x509_pem_cert_chain", ())))
    return credentials.current().caller(chain, str(headers(context).get(FORWARDED_CERTIFICATE_HEADER, "")), among)


def headers(context: Context) -> dict[str, str | bytes]:
    """The request's headers."""
    pairs: Any = context.invocation_metadata() or ()
    return dict(pairs)


def _renewing(credentials: Credentials) -> grpc.ServerCredentials:
    in_use = credentials

    def configuration() -> grpc.ServerCertificateConfiguration:
        return grpc.ssl_server_certificate_configuration([(in_use.key, in_use.certificate)], in_use.roots())

    def renewed() -> grpc.ServerCertificateConfiguration | None:
        nonlocal in_use
        before, in_use = in_use, credentials.current()
        return None if in_use == before else configuration()

    return grpc.dynamic_ssl_server_credentials(configuration(), renewed, True)  # type: ignore[arg-type]


def _allow_many_connections() -> None:
    """The usual limit of 1,024 open files leaves little room for the agents, and is soon filled by idle callers."""
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = 2**16 if hard == resource.RLIM_INFINITY else min(hard, 2**16)
        if 0 <= soft < wanted:
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _why_not(host: str, port: int) -> str:
    """gRPC does not say."""
    try:
        socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET).close()
    except OSError as error:
        return str(error.strerror).partition(" (")[0].lower()
    return "gRPC refuses it"
