"""How an auction is to be run, in the user's own terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from walras_protocol.money import Amount, Quantity
from walras_protocol.rules import PaymentRule, TieRule, Wins


@dataclass(frozen=True, kw_only=True)
class Options:
    """Prices, directions and quantities here are all real ones. `Terms.options` has the defaults filled in."""

    auction: str = ""
    """Empty takes the one that suits the rules."""

    start: Mapping[str, Amount] | None = None
    """Opening prices. A good that is left out opens at its reserve."""

    increment: str = "10%"
    """An amount, a percentage of the highest current price, or "unlimited"."""

    min_increment: Amount | None = None
    """A floor under a percentage increment. By default it is one tick."""

    windows: bool = True
    """Whether agents may state many bends in one answer."""

    seed: int | Literal["joint"] = 0
    ceiling: Amount | None = None
    """An agent that bids a price past this breaks the rules. Where the lowest win, it is a floor."""

    patience: float = 30.0
    on_failure: Literal["abort", "drop"] = "abort"

    # Each of these, if given, stands in place of the file's rule. See `Rules`.
    payments: PaymentRule | None = None
    ties: TieRule | None = None
    wins: Wins | None = None
    max_units: Quantity | str | None = None
    lot: Quantity | None = None
