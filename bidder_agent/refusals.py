"""Why an agent will not answer: in full for its owner, and without any value for the auctioneer."""

from walras_protocol.errors import InputError, quote
from walras_protocol.v1 import bidder_pb2 as pb


class Refused(InputError):
    """The message is for the valuation's owner and may show values. `reason` is safe to send and to log."""

    def __init__(self, cause: "pb.Refusal.Cause", reason: str, message: str | None = None) -> None:
        super().__init__(message or reason)
        self.cause, self.reason = cause, reason


def bad_query(reason: str) -> Refused:
    return Refused(pb.Refusal.CAUSE_BAD_QUERY, reason)


def complements(bidder: str) -> Refused:
    reason = f"Bidder {quote(bidder)} turns out to have complements. These auctions need substitutes."
    return Refused(pb.Refusal.CAUSE_VALUATION, reason)
