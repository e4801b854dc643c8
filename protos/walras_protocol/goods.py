"""What is on sale."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import localcontext
from typing import Literal, NamedTuple, TypeAlias

from walras_protocol.money import EXACT, Amount, Quantity, tidy

DemandCap: TypeAlias = Literal["supply", "none"]
"""Whether a bidder's demand for a good stops at its supply."""


class _Unstated(int):
    """A 0 that nobody wrote."""


NO_RESERVE = _Unstated(0)
"""Where the highest win it is a reserve of 0. Where the lowest win, a reserve has yet to be chosen."""


class SupplyStep(NamedTuple):
    """So many units, for sale from this reserve up or, where the lowest win, needed from it down."""

    units: Quantity
    reserve: Amount


@dataclass(frozen=True, slots=True)
class Good:
    """One kind of good, in the file's own units and money."""

    name: str
    supply: Quantity = 1
    reserve: Amount = NO_RESERVE
    supply_curve: Sequence[SupplyStep] = ()
    """If there is one, `supply` is set to its total and `reserve` to its first step's."""

    max_units: Quantity | None = None
    """The most of this good that one bidder may win."""

    def __post_init__(self) -> None:
        if curve := tuple(SupplyStep(*step) for step in self.supply_curve):
            with localcontext(EXACT):
                object.__setattr__(self, "supply", tidy(sum(step.units for step in curve)))
            object.__setattr__(self, "reserve", curve[0].reserve)
        object.__setattr__(self, "supply_curve", curve)

    @property
    def has_reserve(self) -> bool:
        """Whether one was stated, even one of 0."""
        return not isinstance(self.reserve, _Unstated)

    @property
    def steps(self) -> Sequence[SupplyStep]:
        """The supply curve, which is a single step for a plain good."""
        return self.supply_curve or (SupplyStep(self.supply, self.reserve),)
