"""What an auction came to, with goods and bidders by name, and in real prices, directions and quantities."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from decimal import localcontext
from typing import Any, Generic, Literal, Self, TypeVar

from walras_protocol.money import EXACT, Amount, Quantity, tidy, to_json
from walras_protocol.rules import PaymentRule, TieRule, Wins

T = TypeVar("T")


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


@dataclass(frozen=True)
class Notice:
    """What the notice of a tender says about one good."""

    cut_off: Amount
    share_at_cut_off: Amount | None
    """From 0 to 1: how much was allotted of the bids, or else the offers, at just that price. None if unknown."""

    sold: Quantity
    """To all buyers together."""

    average_price: Amount | None
    """Of the units sold, to two more places than the tick. None if a payment covers other goods too."""


class _OnDemand(Generic[T]):
    """A field that may be given a function in place of its tuple. That is called when the field is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, outcome: object, value: T | Callable[[], Iterable[object]]) -> None:
        vars(outcome)[self._name] = value

    def __get__(self, outcome: object, owner: type | None = None) -> T:
        value: Any = None if outcome is None else vars(outcome)[self._name]
        if callable(value):
            value = vars(outcome)[self._name] = tuple(value())
        read: T = value
        return read


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The fields of the JSON result that an auctioneer knows. Where the lowest win, `payments` go to the bidders."""

    auction: str
    prices: dict[str, Amount]
    allocation: dict[str, dict[str, Quantity]]
    """A seller's units count below 0."""

    unsold: dict[str, Quantity]
    payments: dict[str, Amount]
    revenue: Amount
    path: _OnDemand[tuple[Move, ...]] = _OnDemand()
    """A large market's names millions of goods, so it is spelt out only when it is read."""

    updates: dict[str, int]
    bound: Bound | None
    """None once bidders were dropped: the theorems are about one market."""

    rounds: int
    round_trips: int
    seconds: float
    tick: Amount
    start: dict[str, Amount]
    payment_rule: PaymentRule
    excess_demand: _OnDemand[tuple[tuple[str, ...], ...] | None] = _OnDemand()
    """In a Vickrey auction, the maximal set in (positive) excess demand all along each move of `path`."""

    dropped: tuple[str, ...] | None = None
    faults: tuple[str, ...] = field(default=())
    """Why each dropped agent was dropped."""

    wins: Wins = "highest"
    ties: TieRule = "lottery"
    lot: Quantity = 1
    notice: dict[str, Notice] | None = None
    """By good, for a sale that is a tender: of one good, or with demand past the supply, pro rata or pay-as-bid."""

    def but(self, **changes: Any) -> Self:
        """Like `dataclasses.replace`, which would read the path."""
        return type(self)(**vars(self) | changes)

    def sold(self) -> dict[str, Quantity]:
        """By good, the units that buyers won."""
        sold: dict[str, Quantity] = dict.fromkeys(self.prices, 0)
        with localcontext(EXACT):
            for bundle in self.allocation.values():
                for good, units in bundle.items():
                    sold[good] += max(units, 0)
        return {good: tidy(units) for good, units in sold.items()}

    def to_dict(self) -> dict[str, object]:
        """The JSON result as plain Python values. Fields that do not apply to this auction are left out."""
        fields = {name: value for name in vars(self) if (value := getattr(self, name)) is not None}
        fields["path"] = [{**vars(move), "goods": list(move.goods)} for move in self.path]
        if self.bound:
            fields["bound"] = dict(vars(self.bound))
        if self.notice:
            fields["notice"] = {good: dict(vars(notice)) for good, notice in self.notice.items()}
        for name in ("faults", "wins", "ties", "lot"):
            if fields[name] == getattr(Outcome, name):
                del fields[name]
        return fields

    def to_json(self) -> str:
        """With every amount's exact digits."""
        return to_json(self.to_dict())
