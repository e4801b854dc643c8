"""Exact money: decimals outside, whole ticks inside.

Decimal arithmetic rounds to the precision of the current context, so sums and products of amounts go through `EXACT`.
"""

import decimal
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import TypeAlias

from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_AMOUNT, MAX_DECIMAL_PLACES

Amount: TypeAlias = int | Decimal
"""A sum of money in the user's own unit. Whole amounts are ints."""

Quantity: TypeAlias = int | Decimal
"""A number of units in the user's own measure. It is a whole number of lots."""

EXACT = decimal.Context(prec=200, traps=[decimal.Inexact, decimal.InvalidOperation, decimal.Overflow])


def tidy(amount: Amount) -> Amount:
    """The same amount as an int if it is whole, and otherwise without trailing zeros."""
    if isinstance(amount, int):
        return int(amount)
    return int(amount) if amount == amount.to_integral_value() else amount.normalize(EXACT)


def decimal_places(amount: Amount) -> int:
    """How many digits the amount needs after the point."""
    amount = tidy(amount)
    return 0 if isinstance(amount, int) else -int(amount.as_tuple().exponent)


def finest_place(amounts: Iterable[Amount]) -> Amount:
    """The largest power of ten, up to 1, of which all the amounts are multiples."""
    places = max((decimal_places(amount) for amount in amounts if type(amount) is not int), default=0)
    return Decimal(1).scaleb(-places) if places else 1


def format_amount(amount: Amount) -> str:
    """Every digit, and no exponent."""
    amount = tidy(amount)
    return str(amount) if isinstance(amount, int) else f"{amount:f}"


def to_amount(value: object) -> Amount:
    """An amount from a number or from plain digits. A float counts as the decimal that it prints as.

    The error says what is wrong; the caller adds where.
    """
    if type(value) is int and -MAX_AMOUNT <= value <= MAX_AMOUNT:
        return value
    if isinstance(value, int) and abs(value) > MAX_AMOUNT:
        raise InputError(f"the amount is too large to stay exact: the limit is {MAX_AMOUNT:.0e}.")
    text = str(value).strip()
    try:
        if isinstance(value, Fraction):
            number = EXACT.divide(value.numerator, value.denominator)
        else:
            number = EXACT.create_decimal(text)
    except decimal.Overflow:
        number = Decimal(MAX_AMOUNT + 1)
    except decimal.DecimalException:
        number = Decimal("NaN")
    if not number.is_finite():
        raise InputError(f"{quote(text)} is not an amount.")
    if number.copy_abs() > MAX_AMOUNT:
        raise InputError(f"{quote(text)} is too large to stay exact: the limit is {MAX_AMOUNT:.0e}.")
    if decimal_places(number) > MAX_DECIMAL_PLACES:
        raise InputError(f"{quote(text)} has more than {MAX_DECIMAL_PLACES} decimal places.")
    return tidy(number)


@dataclass(frozen=True)
class Grid:
    """The prices that an auction can name: the whole multiples of a tick."""

    tick: Amount

    def __post_init__(self) -> None:
        if self.tick <= 0:
            raise InputError(f"The tick must be above 0, not {format_amount(self.tick)}.")

    def ticks(self, amount: Amount) -> Fraction:
        """The amount in ticks. It is on the grid if the denominator is 1."""
        return Fraction(amount) / Fraction(self.tick)

    def amount(self, ticks: int) -> Amount:
        """The money in so many ticks."""
        if isinstance(self.tick, int):
            return ticks * self.tick
        return tidy(EXACT.multiply(self.tick, ticks))


def to_json(value: object) -> str:
    """JSON in which amounts are numbers with their exact digits."""
    if isinstance(value, Decimal):
        return format_amount(value)
    try:
        return json.dumps(value)
    except TypeError:
        if isinstance(value, Mapping):
            return "{" + ", ".join(f"{json.dumps(key)}: {to_json(item)}" for key, item in value.items()) + "}"
        if isinstance(value, list | tuple):
            return "[" + ", ".join(map(to_json, value)) + "]"
        raise
