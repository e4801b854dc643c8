"""The rules of a sale, and the scale between its real amounts and the ones that the auction works in."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias, get_args

from walras_protocol.errors import InputError, quote
from walras_protocol.money import EXACT, Amount, Grid, Quantity, format_amount, tidy, to_amount

Wins: TypeAlias = Literal["highest", "lowest"]
TieRule: TypeAlias = Literal["lottery", "pro-rata"]
PaymentRule: TypeAlias = Literal["uniform", "vcg", "pay-as-bid"]
RULE_CHOICES: dict[str, tuple[str, ...]] = {
    "wins": get_args(Wins),
    "ties": get_args(TieRule),
    "payments": get_args(PaymentRule),
}


@dataclass(frozen=True, kw_only=True)
class Rules:
    """What sets a sale apart from the paper's market. Caps by good and supply curves are on the goods."""

    wins: Wins = "highest"
    """Where the lowest win, values are costs, the supply is what the auctioneer needs, and it is the one that pays."""

    ties: TieRule = "lottery"
    payments: PaymentRule = "uniform"
    max_units: Quantity | str | None = None
    """The most that one bidder may win in all: a quantity, or a share of the total supply such as "35%"."""

    lot: Quantity | None = None
    """The grid for quantities. None is 1 to an auctioneer, and the finest decimal place in them to a simulation."""

    sellers: bool = False
    """Whether bidders may sell. Demand then never stops at the supply."""

    def overridden(self, options: Any) -> "Rules":
        """These rules, but for those that `options` has as attributes that are not None."""
        given = {name: getattr(options, name, None) for name in self.__dataclass_fields__}
        changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
        return replace(self, **changes)


PLAIN = Rules()


def to_max_units(value: object) -> Quantity | str:
    """A cap on a bidder, from a number or a percentage. The error says what is wrong; the caller adds where."""
    text = str(value).strip()
    try:
        number = to_amount(text.removesuffix("%"))
    except InputError:
        number = 0
    if number <= 0 or (text.endswith("%") and number > 100):
        raise InputError(f"{quote(text)} is not a number of units above 0, or a share of the supply such as 35%.")
    return f"{format_amount(number)}%" if text.endswith("%") else number


@dataclass(frozen=True)
class Scale:
    """Inside an auction prices are whole ticks from 0 up, the highest win, and quantities are whole lots.

    A real price is the origin plus the inner one or, where the lowest win, less it. So one price loop serves sales,
    procurement and negative prices. Real prices are for one of the file's units, whatever the lot.
    """

    tick: Amount = 1
    origin: Amount = 0
    lowest_wins: bool = False
    lot: Quantity = 1

    @property
    def sign(self) -> int:
        """Which way a real price goes when the inner one rises."""
        return -1 if self.lowest_wins else 1

    def price(self, ticks: int) -> Amount:
        """The real price at an inner one."""
        return _plus(self.origin, _times(self.sign * ticks, self.tick))

    def ticks(self, price: Amount) -> Fraction:
        """The inner price at a real one. It is on the grid if the denominator is 1."""
        return self.sign * Grid(self.tick).ticks(_plus(price, _times(-1, self.origin)))

    def quantity(self, lots: int) -> Quantity:
        """So many lots, in the file's units."""
        return _times(lots, self.lot)

    def lots(self, quantity: Quantity) -> Fraction:
        """A real quantity in lots. It is on the grid if the denominator is 1."""
        return Fraction(quantity) / Fraction(self.lot)

    def amount(self, ticks: int, lots: int) -> Amount:
        """The real payment, value or cost of a bundle, from the inner one and the bundle's lots in all."""
        return _times(_plus(_times(lots, self.origin), _times(self.sign * ticks, self.tick)), self.lot)

    def gain(self, ticks: int) -> Amount:
        """The real money in an inner utility, or in any other difference of what bundles leave a bidder."""
        return _times(_times(ticks, self.tick), self.lot)

    def direction(self, inner: int) -> Literal["up", "down"]:
        """Which way real prices go when inner ones go up (1) or down (-1)."""
        return "up" if inner * self.sign > 0 else "down"


def _times(one: Amount, other: Amount) -> Amount:
    return one * other if isinstance(one, int) and isinstance(other, int) else tidy(EXACT.multiply(one, other))


def _plus(one: Amount, other: Amount) -> Amount:
    if not one:
        return other
    return one + other if isinstance(one, int) and isinstance(other, int) else tidy(EXACT.add(one, other))
