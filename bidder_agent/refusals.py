"""Why an agent will not answer: in full for its owner, and without any value for the auctioneer."""

from enum import IntEnum

from walras_protocol.errors import InputError, quote


class Cause(IntEnum):
    """The kinds of refusal, numbered as in bidder.proto."""

    BAD_QUERY = 1
    TERMS = 2
    DISCLOSURE = 3
    VALUATION = 4


class Refused(InputError):
    """The message is for the valuation's owner and may show values. `reason` is safe to send and to log."""

    def __init__(self, cause: Cause, reason: str, message: str | None = None) -> None:
        super().__init__(message or reason)
        self.cause, self.reason = cause, reason


def bad_query(reason: str) -> Refused:
    """The refusal of a query that breaks the protocol."""
    return Refused(Cause.BAD_QUERY, reason)


def complements(bidder: str) -> Refused:
    """The refusal to go on with a bidder whose answers have shown that it is not substitutes."""
    reason = f"Bidder {quote(bidder)} turns out to have complements. These auctions need substitutes."
    return Refused(Cause.VALUATION, reason)
