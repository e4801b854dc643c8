"""The names that bidder.proto gives to things outside its messages."""

BIDDER_SERVICE = "walras_protocol.v1.BidderService"
BID_METHOD = f"/{BIDDER_SERVICE}/Bid"
AUCTION_ID_HEADER = "walras-auction-id"
