"""What travels outside the messages of bidder.proto and dial.proto: names of methods, headers, and proxies' errors."""

import re

from walras_protocol.errors import quote

BIDDER_SERVICE = "walras_protocol.v1.BidderService"
BID_METHOD = f"/{BIDDER_SERVICE}/Bid"
AUCTION_ID_HEADER = "walras-auction-id"

DIAL_SERVICE = "walras_protocol.v1.DialService"
DIAL_METHOD = f"/{DIAL_SERVICE}/Dial"
AGENT_HEADER = "walras-agent-bin"
COPY_HEADER = "walras-copy"
ENVELOPE_BYTES = 8
"""The most that dial.proto adds to a query or an answer."""

FORWARDED_CERTIFICATE_HEADER = "walras-client-certificate"
"""Where a party's own proxy puts the certificate that a caller showed it, as URL-encoded PEM."""

_HTTP_STATUS = re.compile(r"(?:http2 header with status: |:status = ')([0-9]{3})", re.IGNORECASE)
_PROXY_FAULTS = {
    "400": "found the call faulty, as it does when it refuses our certificate",
    "403": "forbids the call",
    "404": "has no route for the call",
    "413": "refused a stream for its size: raise its limit, which is client_max_body_size in nginx",
    "495": "refused our certificate",
    "496": "needs a certificate from us",
    "502": "cannot reach what is behind it",
    "503": "cannot reach what is behind it",
    "504": "ran out of time for an answer: raise its limit, which is grpc_read_timeout in nginx",
}


def proxy_fault(details: str) -> str | None:
    """What a proxy did, if either gRPC library's text for an error has an HTTP status. No gRPC server sends one."""
    if not (status := _HTTP_STATUS.search(details)):
        # grpcio can lose the status, and tell only that the response ended as a web page does.
        return "a proxy on the way sent an error page" if "Data frame with END_STREAM" in details else None
    return f"a proxy on the way {_PROXY_FAULTS.get(status[1], 'refused the call')} (HTTP {status[1]})"


def proxy_cut(server: str | None, sent: int, quiet: float) -> str | None:
    """Why a proxy may have cut a stream, after `sent` bytes and so many `quiet` seconds, if there is any sign of that.

    `server` is the response's header of that name, which a proxy sets and a gRPC server does not.
    """
    causes = []
    if sent > 2**20:
        causes.append(f"{sent / 2**20:.1f} MiB passed its size limit (client_max_body_size in nginx)")
    if quiet >= 1:
        causes.append(f"{quiet:.0f} s of quiet passed a time limit (grpc_read_timeout or client_body_timeout in nginx)")
    if server:
        causes.append("what is behind it went away" if causes else "it has a limit, or what is behind it went away")
        return f"a proxy on the way, {quote(server)}, cut the stream: {', or '.join(causes)}"
    return f"the stream was cut. If there is a proxy on the way, {', or '.join(causes)}" if causes else None
