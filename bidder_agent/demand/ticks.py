"""Values in inner ticks, exactly or rounded where the owner allows it, and quantities in lots."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from walras_protocol.limits import MAX_QUANTITY, MAX_TICKS
from walras_protocol.money import Amount, Grid, Quantity, format_amount
from walras_protocol.rules import Scale


class Unfit(Exception):
    """Something in a valuation that the sale cannot take. Both texts go on from the bidder's name."""

    def __init__(self, public: str, private: str | None = None) -> None:
        super().__init__(public)
        self.public, self.private = public, private or public
        """The first shows no amount of the bidder's, and the second is for its owner."""

    @classmethod
    def amount(cls, noun: str, amount: Amount, flaw: str) -> "Unfit":
        """`flaw` goes on from "a value that"."""
        return cls(f" has a {noun} that {flaw}", f": the {noun} {format_amount(amount)} {flaw}")


class Ticks(dict[Amount, int]):
    """Maps the value of a unit to its inner ticks, or to 0 if no price is that low. Markets repeat values often."""

    def __init__(self, scale: Scale, *, rounding: bool, limited: bool = True) -> None:
        self.scale = scale
        self._rounding, self._limited = rounding, limited
        self._per_unit: Fraction = Grid(scale.tick).ticks(1)
        self._zero = int(scale.ticks(0))
        self._lots: dict[Quantity, int] = {}

    def __missing__(self, value: Amount) -> int:
        ticks = self[value] = self.of_unit(value) if self.counts(value) else 0
        return ticks

    def counts(self, value: Amount) -> bool:
        """Whether some price could meet this value."""
        return value < self.scale.origin if self.scale.lowest_wins else value > self.scale.origin

    def wanted(self, values: Mapping[str, Amount]) -> list[str]:
        """The goods whose values some price could meet."""
        origin = self.scale.origin
        if self.scale.lowest_wins:
            return [good for good, value in values.items() if value < origin]
        return [good for good, value in values.items() if value > origin]

    def of_bundle(self, value: Amount) -> int:
        """An amount that is already counted from the origin. Halves round up."""
        top, bottom = value.as_integer_ratio()
        top, bottom = top * self._per_unit.numerator, bottom * self._per_unit.denominator
        if top % bottom and not self._rounding:
            way_out = "Use a finer tick, or have its agent allow rounding."
            raise Unfit.amount("value", value, f"is not a multiple of the tick, {self._tick}. {way_out}")
        return (2 * top + bottom) // (2 * bottom)

    def of_unit(self, value: Amount) -> int:
        """The value or cost of a unit, even where that comes out below 0."""
        return self.checked(self._zero + self.scale.sign * self.of_bundle(value))

    def checked(self, ticks: int) -> int:
        """The worth of one unit, if it is within the limit."""
        if abs(ticks) > MAX_TICKS and self._limited:
            beyond = " beyond the reserves" if self._zero else ""
            limit = f"a unit may be worth at most {MAX_TICKS:.0e} ticks of {self._tick}{beyond}"
            raise Unfit.amount("value", self.scale.price(ticks), f"is too large to stay exact: {limit}.")
        return ticks

    def of_units(self, values: Sequence[Amount]) -> NDArray[np.int64]:
        """Many values at once. Whole ones on a grid of whole fractions need no lookup."""
        scale, step = self.scale, self._per_unit
        if step.denominator == 1 and step < MAX_TICKS and set(map(type, values)) == {int}:
            try:
                whole = scale.sign * np.fromiter(values, np.int64, len(values))
            except OverflowError:
                pass
            else:
                if int(whole.min()) > -(2**63):
                    _ = self[scale.sign * int(whole.max())]
                    whole = np.maximum(whole, math.floor(scale.sign * Fraction(scale.origin)))
                    return np.maximum(whole * step.numerator + self._zero, 0)
        return np.fromiter(map(self.__getitem__, values), np.int64, len(values))

    def lots(self, quantity: Quantity) -> int:
        """A quantity, which is never rounded."""
        if (lots := self._lots.get(quantity)) is None:
            lot = self.scale.lot
            exact = quantity if lot == 1 and isinstance(quantity, int) else self.scale.lots(quantity)
            if exact.denominator != 1:
                flaw = f"is not a whole number of lots of {format_amount(lot)}. Use a finer --lot."
                raise Unfit.amount("quantity", quantity, flaw)
            if abs(exact.numerator) > MAX_QUANTITY:
                flaw = f"is more than the limit of {MAX_QUANTITY:.0e} lots of {format_amount(lot)}."
                raise Unfit.amount("quantity", quantity, flaw)
            lots = self._lots[quantity] = exact.numerator
        return lots

    def limit(self, quantity: Quantity | None, cap: int | None) -> int | None:
        """The lesser of a bidder's own limit and the sale's, in lots. One between two lots goes down to the lower."""
        if quantity is None:
            return cap
        lots = quantity if self.scale.lot == 1 and isinstance(quantity, int) else int(self.scale.lots(quantity))
        return lots if cap is None else min(lots, cap)

    @property
    def _tick(self) -> str:
        return format_amount(self.scale.tick)
