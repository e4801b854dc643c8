"""A finished study, as tidy rows and as groups to average over."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from walras.study.design import Design
from walras.study.trial import MEASURES, Measures

FACTORS = ("kind", "values", "goods", "bidders", "supply", "seed", "auction", "start", "increment")

HEADLINES = {
    "updates": "Updates",
    "round_trips": "Round trips",
    "revenue": "Revenue",
    "winners_exposed": "Winners exposed",
    "losers_exposed": "Losers exposed",
}
"""The measures that are drawn and printed."""


@dataclass
class Cell:
    """One auction, start and increment, over all the markets of one description."""

    kind: str
    values: str
    auction: str
    start: str
    increment: str
    samples: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))
    wrong_side: int = 0

    @property
    def complete(self) -> bool:
        """A mean over only the markets where the start happened to suit would flatter it."""
        return not self.wrong_side


def rows(design: Design, finished: Mapping[int, Measures]) -> Iterator[list[int | str | None]]:
    """The header and one row for each run, in the design's order whatever the order in which they finished."""
    yield [*FACTORS, "status", *MEASURES]
    for number, trial in enumerate(design.trials()):
        recipe, measures = trial.recipe, finished[number]
        market: list[int | str] = [recipe.kind, trial.values, recipe.goods, recipe.bidders, recipe.supply, recipe.seed]
        status = "cleared" if measures else "wrong side"
        yield [*market, trial.auction, trial.start, trial.increment, status, *map(measures.get, MEASURES)]


def cells(design: Design, finished: Mapping[int, Measures]) -> list[Cell]:
    """The finished trials, gathered by all that they share but the seed."""
    found: dict[tuple[str, ...], Cell] = {}
    for number, trial in enumerate(design.trials()):
        key = trial.recipe.kind, trial.values, trial.auction, trial.start, trial.increment
        cell = found.setdefault(key, Cell(*key))
        cell.wrong_side += not finished[number]
        for name, amount in finished[number].items():
            cell.samples[name].append(amount)
    return list(found.values())
