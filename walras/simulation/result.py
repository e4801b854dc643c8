"""What a simulated auction came to."""

import importlib
from dataclasses import dataclass
from typing import Any

from auctioneer.model.outcome import Outcome
from walras.simulation.rounding import Rounding
from walras_protocol.money import Amount


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """The fields of the JSON result. Amounts are ints or Decimals, never floats."""

    welfare: Amount | None = None
    """The winners' values, less the sellers' costs, plus unsold units at their reserves."""

    cost: Amount | None = None
    """The winners' total. It stands in place of `welfare` where the lowest win."""

    rounding: Rounding | None = None
    explanation: str | None = None
    """Why the bidder that `explain` named won what it did."""

    def to_dict(self) -> dict[str, object]:
        fields = super().to_dict()
        if self.rounding:
            fields["rounding"] = dict(vars(self.rounding))
        return fields

    def to_frame(self) -> Any:
        """The awards as a pandas table: a row for each bidder and good, with the units and the good's price."""
        try:
            pandas = importlib.import_module("pandas")
        except ImportError:
            raise ImportError("Result.to_frame() needs pandas: pip install pandas") from None

        rows = [
            (bidder, good, units, self.prices[good])
            for bidder, bundle in self.allocation.items()
            for good, units in bundle.items()
        ]
        return pandas.DataFrame(rows, columns=["bidder", "good", "units", "price"])

    def plot(self) -> Any:
        """The price path, as a Plotly figure."""
        from walras.pages.notebook import plot_path

        return plot_path(self)

    def _repr_html_(self) -> str:
        from walras.pages.notebook import result_html

        return result_html(self)
