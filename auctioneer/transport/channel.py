"""A gRPC channel to one party, which is not trusted to behave."""

import os
from collections.abc import Sequence
from typing import TypeAlias

# gRPC's core logs straight to standard error, and reads this setting as it loads. Failures reach users as messages.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")

import grpc

from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.proxy import Proxy, proxy_to
from walras_protocol.security.tls import Credentials

__all__ = ["grpc", "open_blocking_channel", "open_channel", "proxy_for"]

_Options: TypeAlias = Sequence[tuple[str, int | str]]

_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.compression_enabled_algorithms_bitset", 1),  # None: a small message must not unpack into a huge one.
    ("grpc.enable_retries", 0),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.use_local_subchannel_pool", 1),  # A new channel starts afresh, without an older one's backoff.
)


def open_channel(address: str, name: str, credentials: Credentials | None, options: _Options = ()) -> grpc.aio.Channel:
    """A channel that connects only if the party at `address` proves to be `name`. Without credentials, plaintext."""
    target, secret, options = _settings(address, name, credentials, options)
    return grpc.aio.secure_channel(target, secret, options) if secret else grpc.aio.insecure_channel(target, options)


def open_blocking_channel(
    address: str, name: str, credentials: Credentials | None, options: _Options = ()
) -> grpc.Channel:
    """`open_channel`, for code with no event loop."""
    target, secret, options = _settings(address, name, credentials, options)
    return grpc.secure_channel(target, secret, options) if secret else grpc.insecure_channel(target, options)


def proxy_for(address: str) -> Proxy | None:
    """The proxy that the user has opted in to. The agents of a simulation, like all of loopback, never need one."""
    host = address.rpartition(":")[0].strip("[]")
    return None if host in ("127.0.0.1", "::1") else proxy_to(host)


def _settings(
    address: str, name: str, credentials: Credentials | None, options: _Options
) -> tuple[str, grpc.ChannelCredentials | None, _Options]:
    proxy = proxy_for(address)
    route = ("grpc.http_proxy", proxy.url) if proxy else ("grpc.enable_http_proxy", 0)
    target, options = f"dns:///{address}", list(dict([*_OPTIONS, route, *options]).items())
    if credentials is None:
        return target, None, options
    ours = credentials.current()
    # Given no roots at all, gRPC would fall back on the public authorities.
    secret = grpc.ssl_channel_credentials(ours.roots(name) or ours.roots(ours.name), ours.key, ours.certificate)
    return target, secret, [*options, ("grpc.ssl_target_name_override", name)]
