"""The names that bidder.proto and dial.proto give to things outside their messages."""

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
