"""What an auction came to, with goods and bidders by name and money in exact decimals."""

from dataclasses import dataclass, field
from typing import Literal

from walras_protocol.money import Amount, to_json
from walras_protocol.rules import PaymentRule


@dataclass(frozen=True)
class Move:
    """A stretch of the price path."""

    direction: Literal["up", "down"]
    goods: tuple[str, ...]
    ticks: int


@dataclass(frozen=True)
class Bound:
    """The most price updates that the theory allows between this start and this end."""

    theorem: str
    up: int
    down: int
    exact: bool
    """Whether the theory says that there are just so many."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    auction: str
    prices: dict[str, Amount]
    allocation: dict[str, dict[str, int]]
    unsold: dict[str, int]
    payments: dict[str, Amount]
    revenue: Amount
    path: tuple[Move, ...]
    updates: dict[str, int]
    bound: Bound | None
    """None once bidders were dropped: the theorems are about one market."""

    rounds: int
    round_trips: int
    seconds: float
    tick: Amount
    start: dict[str, Amount]
    payment_rule: PaymentRule
    excess_demand: tuple[tuple[str, ...], ...] | None = None
    """In a Vickrey auction, the maximal set in (positive) excess demand all along each move of `path`."""

    dropped: tuple[str, ...] | None = None
    faults: tuple[str, ...] = field(default=())
    """Why each dropped agent was dropped."""

    def to_dict(self) -> dict[str, object]:
        """The JSON result as plain Python values. Fields that do not apply to this auction are left out."""
        fields = {name: value for name, value in vars(self).items() if value is not None}
        fields["path"] = [{**vars(move), "goods": list(move.goods)} for move in self.path]
        if self.bound:
            fields["bound"] = dict(vars(self.bound))
        if not self.faults:
            del fields["faults"]
        return fields

    def to_json(self) -> str:
        return to_json(self.to_dict())
