"""Whether a value of 0 is a bid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import compress

from walras_protocol.money import Amount


@dataclass
class Zeros:
    """A 0 is a bid where it is a cost, or where prices may be below it.

    Elsewhere it is like an empty cell, and most cells of a large matrix may hold one, so it is not kept.
    """

    count: bool
    left_out: bool = False

    def values(self, goods: Iterable[str], amounts: Sequence[Amount | None]) -> dict[str, Amount]:
        """The amounts of one row by good. None is an empty cell."""
        pairs = zip(goods, amounts, strict=False)
        if self.count:
            return {good: amount for good, amount in pairs if amount is not None}
        values: dict[str, Amount] = dict(compress(pairs, amounts))  # type: ignore[arg-type]
        if len(values) < len(amounts) and not self.left_out:
            self.left_out = 0 in amounts
        return values
