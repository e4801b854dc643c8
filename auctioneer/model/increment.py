"""How far one round may move prices, or ask ahead."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from walras_protocol.errors import InputError, quote
from walras_protocol.limits import MAX_TICKS
from walras_protocol.money import Grid, to_amount


@dataclass(frozen=True)
class Increment:
    """A fixed number of ticks, or a share of the real price that is furthest from 0."""

    ticks: int = 1
    """The whole increment, or the floor under a share."""

    share: Fraction = Fraction(0)
    zero: int = 0
    """The inner price at which the real one is 0."""

    crosses_zero: bool = False
    """Whether real prices may well pass through 0, where a share of them would crawl. The share is then of their
    distance from the reserves wherever that is larger."""

    @classmethod
    def parse(cls, text: str, grid: Grid) -> "Increment":
        """From an amount, a percentage or "unlimited"."""
        text = text.strip()
        if text.lower() == "unlimited":
            return cls(MAX_TICKS)
        try:
            number = to_amount(text.removesuffix("%"))
        except InputError:
            number = 0
        if number <= 0:
            raise InputError(f'The increment {quote(text)} is not an amount above 0, a percentage or "unlimited".')
        if text.endswith("%"):
            return cls(share=Fraction(number) / 100)
        return cls(min(max(1, int(grid.ticks(number))), MAX_TICKS))

    def at(self, prices: Sequence[int]) -> int:
        """In ticks, at these inner prices."""
        if not self.share:
            return self.ticks
        base = top = max(prices)
        if self.zero:
            base = max(abs(top - self.zero), abs(min(prices) - self.zero), top if self.crosses_zero else 0)
        return max(self.ticks, base * self.share.numerator // self.share.denominator)
