"""What is on sale."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from walras_protocol.money import Amount

DemandCap: TypeAlias = Literal["supply", "none"]
"""Whether a bidder's demand for a good stops at its supply."""


@dataclass(frozen=True, slots=True)
class Good:
    name: str
    supply: int = 1
    reserve: Amount = 0
