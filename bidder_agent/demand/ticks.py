"""Values in ticks: exactly, or rounded where the owner allows it."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from walras_protocol.limits import MAX_TICKS
from walras_protocol.money import Amount, Grid, format_amount


class Unfit(Exception):
    """A value that the grid cannot hold. `flaw` goes on from "a value that"."""

    def __init__(self, value: Amount, flaw: str) -> None:
        super().__init__(flaw)
        self.value, self.flaw = value, flaw


class Ticks(dict[Amount, int]):
    """Maps a value to its ticks, and remembers. Markets repeat few values many times."""

    def __init__(self, grid: Grid, *, rounding: bool, limited: bool = True) -> None:
        self.grid = grid
        self._rounding, self._limited = rounding, limited
        self._per_unit = grid.ticks(1)

    def __missing__(self, value: Amount) -> int:
        ticks = self[value] = self.of_unit(value) if value > 0 else 0
        return ticks

    def of_bundle(self, value: Amount) -> int:
        """Halves round up."""
        top, bottom = value.as_integer_ratio()
        top, bottom = top * self._per_unit.numerator, bottom * self._per_unit.denominator
        if top % bottom and not self._rounding:
            raise Unfit(value, f"is not a multiple of the tick, {format_amount(self.grid.tick)}")
        return (2 * top + bottom) // (2 * bottom)

    def of_unit(self, value: Amount) -> int:
        return self.checked(self.of_bundle(value))

    def checked(self, ticks: int) -> int:
        """The worth of one unit, if it is within the limit."""
        if ticks >= MAX_TICKS and self._limited:
            tick = format_amount(self.grid.tick)
            flaw = f"is too large to stay exact: a unit must be worth less than {MAX_TICKS:.0e} ticks of {tick}"
            raise Unfit(self.grid.amount(ticks), flaw)
        return ticks

    def of_units(self, values: Sequence[Amount]) -> NDArray[np.int64]:
        """Those of 0 or less come out as 0."""
        scale: Fraction = self._per_unit
        if scale.denominator == 1 and scale < MAX_TICKS and set(map(type, values)) == {int}:
            try:
                whole = np.maximum(np.fromiter(values, np.int64, len(values)), 0)
            except OverflowError:
                pass
            else:
                self.of_unit(int(whole.max()))
                return whole * scale.numerator
        return np.fromiter(map(self.__getitem__, values), np.int64, len(values))
