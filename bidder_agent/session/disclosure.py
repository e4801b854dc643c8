"""What an agent's owner allows it to give away."""

from dataclasses import dataclass

from walras_protocol.money import Amount


@dataclass(frozen=True)
class Disclosure:
    """The owner's rules. An agent refuses a query that they do not allow."""

    look_ahead: Amount | None = None
    """The furthest beyond the current prices that the agent will answer for; never less than one tick."""

    exact_utility: bool = False
    """State V itself, which gives away the value of each demanded bundle, and not just its change since the opening."""

    max_auctions: int | None = None
    """How many auctions the agent will take part in. Each one shows a little more of the same values."""

    allow_rounding: bool = False
    """Round values that are off the auction's price grid, where the agent would otherwise refuse."""

    windows: bool = True
    """State the bends of a whole box of prices at once, where the auctioneer offers it. That saves most round trips."""
