"""How an auction is to be run, in the user's own terms."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from walras_protocol.money import Amount


@dataclass(frozen=True, kw_only=True)
class Options:
    auction: str = "ascend-minimal"
    start: Mapping[str, Amount] | None = None
    """Opening prices. A good that is left out opens at its reserve."""

    increment: str = "10%"
    """An amount, a percentage of the highest current price, or "unlimited"."""

    payments: Literal["uniform", "vcg"] = "uniform"
    seed: int = 0
    ceiling: Amount | None = None
    """An agent that bids a price past this breaks the rules. By default it is the largest price there can be."""

    patience: float = 30.0
    on_failure: Literal["abort", "drop"] = "abort"
