"""What a simulated auction came to."""

from dataclasses import dataclass
from typing import Any

from auctioneer.model.outcome import Outcome
from walras.simulation.rounding import Rounding
from walras_protocol.money import Amount


@dataclass(frozen=True, kw_only=True)
class Result(Outcome):
    """The fields of the JSON result. Amounts are ints or Decimals, never floats."""

    welfare: Amount
    rounding: Rounding | None = None

    def to_dict(self) -> dict[str, object]:
        fields = super().to_dict()
        if self.rounding:
            fields["rounding"] = dict(vars(self.rounding))
        return fields

    def plot(self) -> Any:
        """The price path, as a Plotly figure."""
        from walras.pages.notebook import plot_path

        return plot_path(self)

    def _repr_html_(self) -> str:
        from walras.pages.notebook import result_html

        return result_html(self)
