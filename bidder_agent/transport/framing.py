"""How the agent uses grpclib, whichever way it connects: bytes as they are, a limit on their size, and pings."""

import logging
from dataclasses import dataclass
from typing import Any

from grpclib.config import Configuration
from grpclib.const import Status
from grpclib.exceptions import GRPCError

from walras_protocol.limits import MAX_MESSAGE_BYTES

log = logging.getLogger("bidder_agent")


def keepalive(seconds: float) -> Configuration:
    """Pings at this interval find out an auctioneer that has vanished."""
    return Configuration(
        _keepalive_time=seconds,
        _keepalive_timeout=seconds,
        _http2_max_pings_without_data=0,
        _http2_min_sent_ping_interval_without_data=seconds / 2,
    )


@dataclass(slots=True)
class Encoded:
    """A message that grpclib leaves as it is on the wire, since signatures cover those very bytes."""

    data: bytes

    @classmethod
    def FromString(cls, data: bytes) -> "Encoded":
        return cls(data)

    def SerializeToString(self) -> bytes:
        return self.data


def limit_messages(call: Any, allowance: int = 0) -> None:
    """grpclib has no limit of its own. It reads a message's length and then asks for that many bytes: refuse there."""
    read = call._stream.buffer.read

    async def read_within_limit(size: int) -> Any:
        if size > MAX_MESSAGE_BYTES + allowance:
            log.warning("Refused a message of %d bytes.", size)
            raise GRPCError(Status.RESOURCE_EXHAUSTED, f"the query is past the limit of {MAX_MESSAGE_BYTES} bytes")
        return await read(size)

    call._stream.recv_data = read_within_limit
