"""A gRPC channel to one party, which is not trusted to behave."""

import os
from collections.abc import Sequence

# gRPC's core logs straight to standard error, and reads this setting as it loads. Failures reach users as messages.
os.environ.setdefault("GRPC_VERBOSITY", "NONE")

import grpc

from walras_protocol.limits import MAX_MESSAGE_BYTES
from walras_protocol.security.tls import Credentials

__all__ = ["grpc", "open_channel"]

_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_MESSAGE_BYTES),
    ("grpc.compression_enabled_algorithms_bitset", 1),  # None: a small message must not unpack into a huge one.
    ("grpc.enable_http_proxy", 0),
    ("grpc.enable_retries", 0),
    ("grpc.service_config_disable_resolution", 1),
    ("grpc.use_local_subchannel_pool", 1),  # A new channel starts afresh, without an older one's backoff.
)


def open_channel(
    address: str, name: str, credentials: Credentials | None, options: Sequence[tuple[str, int]] = ()
) -> grpc.aio.Channel:
    """A channel that connects only if the party at `address` proves to be `name`. Without credentials, plaintext."""
    target = f"dns:///{address}"
    if credentials is None:
        return grpc.aio.insecure_channel(target, [*_OPTIONS, *options])
    # Given no roots at all, gRPC would fall back on the public authorities.
    roots = credentials.roots(name) or credentials.certificate
    secret = grpc.ssl_channel_credentials(roots, credentials.key, credentials.certificate)
    return grpc.aio.secure_channel(target, secret, [*_OPTIONS, *options, ("grpc.ssl_target_name_override", name)])
